"""The calibration's flight: an ordinary take-off and landing, with an excitation between them."""

from contextlib import closing
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path

from flight.calibration.guide import Guide
from flight.calibration.tape import Tape
from flight.control.flying.excitation import FULL_EXCITATION
from flight.mission.campaign.folder import exclusive
from flight.mission.flying.diagnosis import Cause
from flight.mission.flying.flight import Clearance, Ending, Flight
from flight.mission.flying.recorder import Recorder
from flight.mission.observation import Observation, ticks
from flight.mission.operator import Progress
from flight.params import Params
from flight.rig.interfaces import Rig
from flight.rig.probe import SAMPLE_PERIOD, Probe, Sampling

DURATION, FADE = 20.0, 0.6  # s of excitation, and of those for it to come and to go
MIN_SHARE = 0.5  # of the samples that must arrive


def fly_excited(
    rig: Rig, probe: Probe, params: Params, guide: Guide, make_recorder: type[Recorder], log: Path
) -> tuple[Ending, Tape | None]:
    """InputError means that no motor turned."""
    clearance = Clearance(rig, params, guide)
    height = params.maneuver.height
    clearance.confirm(f"Start the motors, and let the vehicle rock at {height:g} m for {DURATION:g} s?")
    with exclusive(log.parent), closing(make_recorder(params)) as recorder, guide.attending():
        flight = _ExcitedFlight(clearance, recorder, probe, log)
        return flight.run(), flight.tape


class _ExcitedFlight(Flight):
    def __init__(self, clearance: Clearance, recorder: Recorder, probe: Probe, log: Path) -> None:
        super().__init__(clearance, recorder)
        self.tape: Tape | None = None
        self._probe, self._log = probe, log
        self._ticks = 0  # of excitation

    def _open_first_log(self) -> None:
        started = datetime.now(timezone.utc).isoformat(timespec="seconds")
        info = {"experiment": "calibration", "backend": self._contact.rig.backend, "started": started}
        self._open_log(self._log, info)

    def _work(self) -> bool:
        self._journal.say("info", "exciting every axis")
        self.tape = tape = Tape(self._probe, Sampling.IN_FLIGHT)
        try:
            for self._ticks in range(1, ticks(DURATION) + 1):
                level = min(self._ticks / ticks(FADE), (ticks(DURATION) - self._ticks) / ticks(FADE), 1)
                self._command = replace(self._command, excitation=round(level * FULL_EXCITATION))
                self._fly_on()
                samples, frames = tape.take()
                self._recorder.write({"inertial": samples})
                if self._probe.body in frames:
                    self._recorder.write({"frames": frames[self._probe.body]})
        finally:
            self._command = replace(self._command, excitation=0)
            self._probe.listen(None)
        if (share := len(tape.samples) * SAMPLE_PERIOD / DURATION) < MIN_SHARE:
            raise self._abort(Cause.LINK, f"only {share:.0%} of the sensors' samples arrived; check the link")
        self._settle()
        self._conclude()
        return False

    def _follow(self, seen: Observation) -> None:
        """There is no record to fetch."""

    def _wind_up(self) -> None:
        """Nor after the landing."""

    def _progress(self) -> Progress:
        done, mirror = int(self._ticks / ticks(1)), self._mirror
        return Progress(
            self._contact.seen,
            "s of excitation",
            done,
            round(DURATION),
            None,
            mirror.samples,
            mirror.mismatches,
        )
