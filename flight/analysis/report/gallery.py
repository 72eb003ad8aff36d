"""Draws every figure of a report, and keeps each both as files and for the page."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from flight.analysis.common.runs import Pair
from flight.analysis.common.signals import read_signals
from flight.analysis.common.style import COLUMN
from flight.analysis.replay.summary import Summary, summarise
from flight.analysis.report import campaign_figures as campaign
from flight.analysis.report import maneuver_figures as maneuver
from flight.analysis.report.dry_run import DryRun, Simulate, dry_run, dry_run_figure
from flight.analysis.report.signal_figure import signal_figure
from flight.analysis.report.study import RunSet
from flight.analysis.report.traces import Trace, animation, trace_of, yaw_of
from flight.logbook.log import Log

MAX_DETAILS = 30  # pairs, and foreign logs, that get figures of their own
MAX_REPEATS = 20  # of one controller, drawn in Fig. 4
_UNDATED = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Picture:
    title: str
    address: str  # a data: URL
    wide: bool
    files: list[str]


@dataclass(frozen=True)
class PairView:
    pair: Pair
    traces: list[Trace]
    animation: dict[str, Any]
    tracking: Picture
    sequence: Picture
    effort: Picture
    dry_runs: list[DryRun]
    overlay: Picture | None


@dataclass(frozen=True)
class SetView:
    runs: RunSet
    pairs: list[PairView]
    cost: Picture | None
    saving: Picture | None
    metrics: Picture | None
    health: Picture | None

    @property
    def dry_runs(self) -> list[DryRun]:
        return [one for view in self.pairs for one in view.dry_runs]


@dataclass(frozen=True)
class ForeignView:
    name: str
    summary: Summary
    picture: Picture | None


class Gallery:
    def __init__(self, formats: Sequence[str], simulate: Simulate | None = None) -> None:
        self.files: dict[str, bytes] = {}
        self._formats, self._simulate = formats, simulate
        self._pairs_left = MAX_DETAILS

    def draw_set(self, runs: RunSet, prefix: str) -> SetView:
        pairs = [view for pair in runs.pairs if (view := self._draw_pair(runs, pair, prefix))]
        counted = any(one.group.mean for one in runs.comparisons)
        watched = any("health" in one.log.streams for one in runs.flown)
        return SetView(
            runs,
            pairs,
            self._keep(campaign.cost_figure(runs), f"{prefix}cost") if counted else None,
            self._keep(campaign.saving_figure(runs), f"{prefix}saving") if runs.findings else None,
            self._keep(campaign.metrics_figure(runs), f"{prefix}metrics") if counted else None,
            self._keep(campaign.health_figure(runs), f"{prefix}health") if watched else None,
        )

    def draw_foreign(self, number: int, name: str, log: Log) -> ForeignView:
        signals = read_signals(log)
        figure = signal_figure(signals) if number <= MAX_DETAILS else None
        picture = self._keep(figure, f"log-{number}") if figure else None
        return ForeignView(name, summarise(log, signals), picture)

    def _draw_pair(self, runs: RunSet, pair: Pair, prefix: str) -> PairView | None:
        if not self._pairs_left:
            return None
        chosen = runs.flown_at(pair).values()
        traces = [trace for own in chosen if (trace := trace_of(own[0]))]
        repeats = [one for own in chosen for one in own[1:MAX_REPEATS]]
        others = [(one.run.controller, yaw) for one in repeats if (yaw := yaw_of(one))]
        if not traces:
            return None
        self._pairs_left -= 1
        suffix = "_".join(str(value).removesuffix(".0") for value in pair)
        simulate = self._simulate if runs.flown[0].log.info.get("backend") != "simulator" else None
        dry_runs = [dry_run(runs, trace.flown, simulate) for trace in traces] if simulate else []
        simulated = [one.trace for one in dry_runs if one.trace]
        return PairView(
            pair,
            traces,
            animation(traces),
            self._keep(maneuver.tracking_figure(traces, others), f"{prefix}tracking_{suffix}"),
            self._keep(maneuver.sequence_figure(traces), f"{prefix}top-view_{suffix}"),
            self._keep(maneuver.effort_figure(traces), f"{prefix}effort_{suffix}"),
            dry_runs,
            self._keep(dry_run_figure(traces, simulated), f"{prefix}dry-run_{suffix}") if simulated else None,
        )

    def _keep(self, figure: Figure, name: str) -> Picture:
        for kind in self._formats:
            content = io.BytesIO()
            figure.savefig(content, format=kind, metadata=_UNDATED[kind])
            self.files[f"{name}.{kind}"] = content.getvalue()
        return Picture(
            ", ".join(text.get_text() for text in figure.texts),
            "data:image/svg+xml;base64," + base64.b64encode(self.files[f"{name}.svg"]).decode(),
            figure.get_figwidth() > COLUMN,
            [f"{name}.{kind}" for kind in self._formats],
        )
