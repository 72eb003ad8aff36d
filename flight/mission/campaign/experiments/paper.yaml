# The hundred flights of Gonçalves, Bena, Matveev and Pérez-Arancibia (arXiv:2403.07269), Fig. 6.
format_version: 1
name: paper
pairs:                # [omega0 in rad/s, psi0 in degrees]
  - [2, 170]
  - [3, 150]          # ours: the paper's text names only three of its five pairs
  - [3, 120]          # ours
  - [4, 90]
  - [2, 210]
controllers: [benchmark, mps]
repeats: 10
order: blocked        # ten back to back, as in the paper
seed: 0
