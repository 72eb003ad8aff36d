# Does the choice of σ help outside the paper's maneuver? docs/references.md says what this shows.
format_version: 1
name: tracking
references:
  - {kind: step, angle_deg: 90, duration: 2}
  - {kind: step, angle_deg: 170, duration: 2}
  - {kind: chirp, amplitude_deg: 3, from_hz: 0.2, to_hz: 4, duration: 15, feedforward: false, name: chirp}
  - {kind: table, file: jumping-target.csv, name: jumping target}
controllers: [benchmark, mps, mps-fast]
repeats: 3
seed: 0
