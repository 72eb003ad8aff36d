"""Decides which figures and LaTeX tables a report has, and draws them when asked."""

import gc
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, count
from typing import Any

from matplotlib.figure import Figure

from flight.analysis.common.runs import Case, Named, Pair
from flight.analysis.common.signals import read_signals
from flight.analysis.replay.summary import Summary
from flight.analysis.report import campaign_figures as campaign
from flight.analysis.report import maneuver_figures as maneuver
from flight.analysis.report import page_tables
from flight.analysis.report.allotment import choose
from flight.analysis.report.chart import Chart
from flight.analysis.report.chart_figure import chart_figure
from flight.analysis.report.dry_run import DryRun, Simulate, dry_run, dry_run_figure
from flight.analysis.report.flights import Flight
from flight.analysis.report.flown import Flown
from flight.analysis.report.foreign import coverage, foreign_chart
from flight.analysis.report.incidents import Incident, incidents_of
from flight.analysis.report.intake import Foreign
from flight.analysis.report.latex import as_latex
from flight.analysis.report.restyle import restyle
from flight.analysis.report.run_sets import RunSet
from flight.analysis.report.study_figures import MAX_PLOTS, Plot, plan_study
from flight.analysis.report.table import Table
from flight.analysis.report.timeline import timeline
from flight.analysis.report.traces import Trace, animation, on_one_clock, trace_of
from flight.analysis.report.tracking import Tracked, response_table, tracking_table
from flight.analysis.report.tracking_figures import bode_figure, following_figure
from flight.analysis.report.words import file_stem

MAX_DETAILS = 30  # pairs and references, and foreign logs, that get figures of their own
MAX_SERIES = 16  # controllers and variants that one figure can tell apart
MAX_REPEATS = 20  # of one controller, drawn in Fig. 4
MAX_FOREIGN_SAMPLES = 400_000  # of all foreign logs together: up to about 10 MB of the page
# Commands switch the garbage collector off for speed, and each figure leaves over 1 MB in cycles.
_FIGURES_BETWEEN_COLLECTIONS = 25
_UNDATED = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}


@dataclass
class Picture:
    name: str  # the stem of its files
    make: Callable[[], Figure]
    saved: bool = True  # otherwise it is drawn only for `flight.figure`
    # Known once it is drawn:
    title: str = ""
    wide: bool = False

    def draw(self) -> Figure:
        figure = self.make()
        restyle(figure)
        self.title, self.wide = str(figure.get_label()), figure.get_gid() == "wide"
        return figure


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
class ReferenceView:
    tracked: Tracked
    following: Picture | None = None
    bode: Picture | None = None


@dataclass(frozen=True)
class SetView:
    """What the templates show of a set. A figure or table is None if there is nothing to put in it."""

    runs: RunSet
    pairs: list[PairView]
    cost: Picture | None
    saving: Picture | None
    metrics: Picture | None
    health: Picture | None
    summary: Table | None
    savings: Table | None
    dry_run: Table | None
    lab: Table | None
    study: list[tuple[Plot, Picture]]
    study_left_out: int
    references: list[ReferenceView]
    tracking: Table | None
    response: Table | None

    @property
    def dry_runs(self) -> list[DryRun]:
        return [one for view in self.pairs for one in view.dry_runs]


@dataclass(frozen=True)
class ForeignView:
    name: str
    summary: Summary
    chart: Chart | None = None
    picture: Picture | None = None
    # The parts of the log that the net yaw and the peak yaw rate cover, where that is not all of it:
    yaw_span: tuple[float, float] | None = None
    rate_span: tuple[float, float] | None = None


@dataclass(frozen=True)
class FlightView:
    flight: Flight
    incidents: list[Incident]
    chart: Chart
    picture: Picture


@dataclass(frozen=True)
class Contents:
    sets: list[SetView]
    foreign: list[ForeignView]
    flights: list[Flight]
    timelines: list[FlightView]  # of as many flights as the page can hold
    incidents: list[Incident]  # crashes first


class Gallery:
    def __init__(self, simulate: Simulate | None = None) -> None:
        self.pictures: dict[str, Picture] = {}
        self._latex: dict[str, bytes] = {}
        self._simulate, self._prefix = simulate, ""
        self._details_left = MAX_DETAILS

    def plan(self, sets: list[RunSet], foreign: list[Foreign], flights: list[Flight]) -> Contents:
        views = []
        for runs in sets:
            self._prefix = f"set{runs.number}-" if len(sets) > 1 else ""
            views.append(self._plan_set(runs))
        self._prefix = ""
        samples = MAX_FOREIGN_SAMPLES // min(len(foreign) or 1, MAX_DETAILS)
        others = [self._plan_foreign(number, one, samples) for number, one in enumerate(foreign, 1)]
        incidents = sorted(
            (one for flight in flights for one in incidents_of(flight)), key=lambda one: not one.crashed
        )
        chosen, in_full = choose(flights, incidents)
        timelines = [self._plan_flight(flight, incidents, in_full) for flight in chosen]
        return Contents(views, others, flights, timelines, incidents)

    def picture(self, name: str, draw: Callable[..., Figure], *arguments: Any) -> Picture:
        """Adds a figure, which is `draw(*arguments)`. Users' names may give the same stem, in any case."""
        stem, taken = self._prefix + name, {each.lower() for each in self.pictures}
        names = chain([stem], (f"{stem}-{number}" for number in count(2)))
        name = next(each for each in names if each.lower() not in taken)
        self.pictures[name] = Picture(name, partial(draw, *arguments))
        return self.pictures[name]

    def table(self, table: Table, simulated: bool) -> Table | None:
        """Adds a table of results, unless it has no rows."""
        if not table.rows:
            return None
        table = replace(table, name=self._prefix + table.name)
        self._latex[f"{table.name}.tex"] = as_latex(table, simulated)
        return table

    def draw(self, formats: Sequence[str]) -> dict[str, bytes]:
        """The files of all figures and tables, by name."""
        files = {}
        for number, picture in enumerate((one for one in self.pictures.values() if one.saved), 1):
            if number % _FIGURES_BETWEEN_COLLECTIONS == 0:
                gc.collect(0)
            figure = picture.draw()
            for kind in formats:
                content = io.BytesIO()
                figure.savefig(content, format=kind, metadata=_UNDATED[kind])
                files[f"{picture.name}.{kind}"] = content.getvalue()
        return files | self._latex

    def _plan_set(self, runs: RunSet) -> SetView:
        pairs = [view for pair in runs.pairs if (view := self._plan_pair(runs, pair))]
        plots, few = plan_study(runs), len(runs.series) <= MAX_SERIES
        counted = few and any(group.mean for group in runs.at_pairs)
        watched = any(one.health.min_battery_v is not None for one in runs.flown)
        dry_runs = [one for view in pairs for one in view.dry_runs]
        references = [self._plan_reference(runs, reference) for reference in runs.references]
        results = [one for view in references for one in view.tracked.results]
        return SetView(
            runs,
            pairs,
            cost=self.picture("cost", campaign.cost_figure, runs) if counted else None,
            saving=self.picture("saving", campaign.saving_figure, runs) if few and runs.findings else None,
            metrics=self.picture("metrics", campaign.metrics_figure, runs) if counted else None,
            health=self.picture("health", campaign.health_figure, runs) if watched else None,
            summary=self.table(page_tables.summary_table(runs), runs.simulated),
            savings=self.table(page_tables.savings_table(runs), runs.simulated),
            dry_run=self.table(page_tables.dry_run_table(dry_runs), runs.simulated),
            lab=self.table(page_tables.lab_table(runs), runs.simulated),
            study=[(plot, self.picture(plot.stem, plot.draw, plot)) for plot in plots[:MAX_PLOTS]],
            study_left_out=len(plots[MAX_PLOTS:]),
            references=references,
            tracking=self.table(tracking_table(results), runs.simulated),
            response=self.table(response_table(results), runs.simulated),
        )

    def _plan_foreign(self, number: int, one: Foreign, max_samples: int) -> ForeignView:
        if number > MAX_DETAILS:
            return ForeignView(one.name, one.summary)
        signals, picture = read_signals(one.load()), None
        if chart := foreign_chart(signals, max_samples):
            picture = self.picture(
                f"log-{number}", chart_figure, "Recorded signals", chart, one.summary.simulated
            )
        spans = coverage(signals, "yaw"), coverage(signals, "yaw_rate")
        return ForeignView(one.name, one.summary, chart, picture, *spans)

    def _plan_flight(self, flight: Flight, incidents: list[Incident], in_full: set[str]) -> FlightView:
        own = [one for one in incidents if one.flight is flight]
        chart = timeline(flight, own, in_full)
        picture = self.picture(
            flight.anchor, chart_figure, f"Flight {flight.number}", chart, flight.simulated
        )
        picture.saved = bool(own)  # it takes as long to draw as three other figures
        return FlightView(flight, own, chart, picture)

    def _plan_pair(self, runs: RunSet, pair: Pair) -> PairView | None:
        if not self._details_left:
            return None
        chosen = _drawn_series(runs, pair)
        traces = on_one_clock([trace for own in chosen if (trace := trace_of(own[0]))])
        others = [(one.run.series, one.yaw) for own in chosen for one in own[1:MAX_REPEATS] if one.yaw]
        if not traces:
            return None
        self._details_left -= 1
        suffix = "_".join(str(value).removesuffix(".0") for value in pair)
        simulate = self._simulator_for(runs)
        dry_runs = [dry_run(runs, trace.flown, simulate) for trace in traces] if simulate else []
        simulated = [one.trace for one in dry_runs if one.trace]
        return PairView(
            pair,
            traces,
            animation(traces),
            self.picture(f"tracking_{suffix}", maneuver.tracking_figure, traces, others),
            self.picture(f"top-view_{suffix}", maneuver.sequence_figure, traces),
            self.picture(f"effort_{suffix}", maneuver.effort_figure, traces),
            dry_runs,
            self.picture(f"dry-run_{suffix}", dry_run_figure, traces, simulated) if simulated else None,
        )

    def _plan_reference(self, runs: RunSet, reference: Named) -> ReferenceView:
        chosen = _drawn_series(runs, reference) if self._details_left else []
        shown = [own[0] for own in chosen if own[0].run.samples]
        tracked = Tracked(runs, reference, shown, self._simulator_for(runs))
        if not shown:
            return ReferenceView(tracked)
        self._details_left -= 1
        # The number keeps apart names that differ only in what a file's name cannot hold.
        suffix = f"{runs.references.index(reference) + 1}_{file_stem(reference.name)}".rstrip("_")
        has_bode = any(one.run.bode for one in shown)
        return ReferenceView(
            tracked,
            self.picture(f"reference_{suffix}", following_figure, tracked),
            self.picture(f"bode_{suffix}", bode_figure, tracked) if has_bode else None,
        )

    def _simulator_for(self, runs: RunSet) -> Simulate | None:
        """The simulator's own flights need no dry run."""
        return self._simulate if runs.flown[0].info.get("backend") != "simulator" else None


def _drawn_series(runs: RunSet, case: Case) -> list[list[Flown]]:
    """The runs of each series, or of an even sample if a figure could not tell them all apart."""
    chosen = list(runs.flown_at(case).values())
    return chosen[:: len(chosen) // (MAX_SERIES // 2)] if len(chosen) > MAX_SERIES else chosen
