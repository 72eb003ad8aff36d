"""The values that the text of arXiv:2403.07269 gives, in section V-B. None is read off its figures."""

from collections.abc import Sequence

import numpy as np

from flight.analysis.common.runs import Pair
from flight.analysis.report.flown import Flown
from flight.params import Params

MEAN_SAVING = 0.6030  # of MPS, over five pairs of which the text names three

# Γ_exp in N²·m²·s of the single flights in its Fig. 4.
COSTS: dict[Pair, dict[str, float]] = {
    (2.0, 170.0): {"benchmark": 2.78e-5, "mps": 6.25e-6},
    (4.0, 90.0): {"benchmark": 4.82e-5, "mps": 1.29e-5},
}
SIMILAR_PAIR: Pair = (2.0, 210.0)  # of which it says only that the two costs are very similar


# Those of the bundled experiment `paper`. Two stand in for the pairs that the text does not name.
CAMPAIGN_PAIRS = {*COSTS, SIMILAR_PAIR, (3.0, 120.0), (3.0, 150.0)}


def is_its_campaign(flown: Sequence[Flown]) -> bool:
    """Only beside that does the paper's mean saving mean anything, as a saving depends on the pair."""
    named = all(one.info.get("experiment") == "paper" and same_weights(one.params) for one in flown)
    flew = (
        {one.run.case for one in flown if one.run.counts and one.run.series == name}
        for name in ("benchmark", "mps")
    )
    return named and all(pairs == CAMPAIGN_PAIRS for pairs in flew)


def same_weights(params: Params) -> bool:
    """Whether Γ_exp means what it does in the paper."""
    return np.array_equal(params.mps.r, np.eye(3)) and np.array_equal(params.mps.q, 1e-6 * np.eye(3))
