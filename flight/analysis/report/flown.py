"""What a report keeps of one of our logs: its figures, and a way to read it again."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from flight.analysis.common.runs import Run, read_run
from flight.analysis.common.style import display_name
from flight.analysis.common.variants import as_written, parameter_values
from flight.analysis.replay.verify import Verification, verify
from flight.analysis.report.flights import Leg, leg_of
from flight.analysis.report.yaw import Curve, yaw_outline
from flight.logbook.log import Log
from flight.params import Params

Settings = dict[str, str]  # values as text, by names such as mps.horizon


@dataclass(frozen=True)
class Health:
    """The worst of a log's health rows."""

    min_battery_v: float | None
    min_link_quality: float | None
    min_pose_rate_hz: float | None
    max_pose_age_s: float | None


@dataclass(frozen=True)
class Flown(Leg):
    """A log that holds a run."""

    warnings: list[str]
    params: Params
    run: Run
    verdict: Verification | None
    health: Health
    yaw: Curve | None

    @property
    def label(self) -> str:
        """In a legend."""
        name = display_name(self.run.series)
        return name if self.run.outcome == "completed" else f"{name} ({self.run.outcome})"

    @property
    def concerns(self) -> list[str]:
        """All that is wrong with this run or its log."""
        found = [*self.warnings, *(event.text for event in self.events if event.level != "info")]
        if self.run.outcome != "completed":
            reason = str(self.info.get("reason", "the log gives no outcome"))
            found = [f"{self.run.outcome}: {reason}", *(text for text in found if text not in reason)]
        elif not self.run.counts:
            found.append("no Γ_exp: the log holds no whole record of Stage 3")
        return [f"the mirror disagrees: {self.mismatch}", *found] if self.mismatch else found

    @property
    def notes(self) -> str:
        """The user's own words."""
        return str(self.info.get("notes", ""))

    @cached_property
    def settings(self) -> Settings:
        origin = {key: str(self.info[key]) for key in ("backend", "firmware", "faults") if key in self.info}
        return origin | _as_text(self.params)


@lru_cache(maxsize=64)
def _as_text(params: Params) -> Settings:
    return {key: as_written(value) for key, value in parameter_values(params).items()}


def examine(name: str, log: Log, load: Callable[[], Log] | None = None) -> Flown | None:
    """None for a log that is not ours. Without a way to `load` it again, the log stays in memory."""
    run = read_run(log)
    if not (run and log.params):
        return None
    verdict = verify(log)
    return Flown(
        **vars(leg_of(name, log, load or (lambda: log), verdict.first if verdict else None)),
        warnings=log.warnings,
        params=log.params,
        run=run,
        verdict=verdict if verdict and verdict.scope != "none" else None,
        health=_health(log),
        yaw=yaw_outline(log),
    )


def _health(log: Log) -> Health:
    rows = log.streams.get("health", {})

    def worst(name: str, pick: Any) -> float | None:
        values = rows.get(name, np.empty(0))
        values = values[np.isfinite(values)]
        return float(pick(values)) if len(values) else None

    return Health(
        worst("battery", np.min),
        worst("link_quality", np.min),
        worst("pose_rate", np.min),
        worst("pose_age", np.max),
    )
