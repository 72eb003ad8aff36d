"""Replays one log: its summary, the mirror's verdict, and a what-if. Only the last two load numba."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from flight.analysis.common.signals import read_signals
from flight.analysis.replay.summary import Summary, summarise
from flight.controllers.catalogue import Controller
from flight.logbook.log import Log
from flight.params import layered_params
from flight.params.layers import Layer

if TYPE_CHECKING:
    from flight.analysis.replay.verify import Verification
    from flight.analysis.replay.whatif import WhatIf


@dataclass(frozen=True)
class Replay:
    summary: Summary
    mirror: "Verification | None"
    what_if: "WhatIf | None"

    @property
    def failed(self) -> bool:
        return bool(self.mirror and self.mirror.first)

    def as_json(self) -> dict[str, Any]:
        parts = asdict(self)
        return parts.pop("summary") | parts


def replay(log: Log, selector: "Controller | None" = None, overrides: Sequence[Layer] = ()) -> Replay:
    """With a `selector`, or `overrides` for the log's own parameters, it has a what-if."""
    signals = read_signals(log)
    summary, mirror, compared = summarise(log, signals), None, None
    if log.params:
        from flight.analysis.replay.verify import verify, why_unchecked

        mirror = verify(log)
        if mirror and mirror.scope == "none":
            summary = replace(
                summary, warnings=[*summary.warnings, f"the mirror was not run: {why_unchecked(log)}"]
            )
    if selector is not None or overrides:
        from flight.analysis.replay.whatif import CannotCompareError, what_if

        params = layered_params(overrides, log.params)
        try:
            compared = what_if(log, signals, selector, params)
        except CannotCompareError as cause:
            summary = replace(summary, warnings=[*summary.warnings, f"no what-if: {cause}"])
    return Replay(summary, mirror, compared)
