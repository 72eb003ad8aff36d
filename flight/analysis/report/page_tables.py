"""The tables of the page, rounded for reading. Those of results are written as LaTeX too."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from operator import attrgetter, itemgetter
from typing import Any

from flight.analysis.common.groups import Group
from flight.analysis.common.statistics import CONFIDENCE, Saving
from flight.analysis.common.style import colour, display_name
from flight.analysis.common.variants import as_written, value_order, varied_keys
from flight.analysis.report import paper
from flight.analysis.report.dry_run import DryRun
from flight.analysis.report.flights import Flight
from flight.analysis.report.flown import Flown
from flight.analysis.report.run_sets import RunSet
from flight.analysis.report.table import Cell, Column, Table
from flight.analysis.report.words import case_name, number, percent, scientific, turn_names
from flight.plural import counted


def summary_table(runs: RunSet) -> Table:
    def published(group: Group) -> float | str | None:
        similar = group.case == paper.SIMILAR_PAIR and group.series in ("benchmark", "mps")
        return "similar" if similar and runs.like_paper else runs.published(group)

    def always_better(group: Group) -> str | None:
        if not group.saving:
            return None
        return "same way" if group.differs is False else "yes" if group.always_better else "no"

    columns = [
        Column("ω₀, ψ₀", attrgetter("case"), case_name, "text strong"),
        *series_columns(runs.at_pairs),
        Column("runs", lambda one: (len(one.costs), len(one.runs)), counted_runs),
        Column("turn", lambda one: turn_names(one.turns) or None, look="text"),
        Column("mean Γ_exp\n(N²·m²·s)", attrgetter("mean"), scientific),
        Column("deviation", attrgetter("deviation"), partial(scientific, digits=1)),
        Column(
            "paper", published, lambda one: one if isinstance(one, str) else scientific(one), "quiet", True
        ),
        *saving_columns("saving", attrgetter("saving")),
        Column("worst\nbeats best", always_better),
        Column("mean\nΓ_delivered", lambda one: one.mean_of("gamma_delivered"), scientific),
        saving_columns("saving", attrgetter("delivered_saving"))[0],
        Column("settling\n(s)", lambda one: one.mean_of("settling_s"), digits(2)),
    ]
    return Table("summary", "Results by pair and controller", columns, runs.at_pairs, pinned=2)


def savings_table(runs: RunSet) -> Table:
    columns = [
        *series_columns(runs.findings),
        Column("pairs", attrgetter("pairs")),
        *saving_columns("Γ_exp saved", attrgetter("saving")),
        *saving_columns("Γ_delivered saved", attrgetter("delivered_saving")),
        Column("settling\n(s)", lambda one: one.settling_s and one.settling_s[0], digits(2)),
        Column("benchmark's\nsettling (s)", lambda one: one.settling_s and one.settling_s[1], digits(2)),
    ]
    return Table("savings", "Mean savings over the benchmark", columns, runs.findings)


def dry_run_table(dry_runs: list[DryRun]) -> Table:
    columns = [
        Column("ω₀, ψ₀", attrgetter("flown.case"), case_name, "text strong"),
        *series_columns(dry_runs, attrgetter("flown")),
        Column("Γ_exp\nflown", attrgetter("flown.mean"), scientific),
        Column("simulated", lambda one: one.run and one.run.gamma_exp, scientific),
        Column("difference", attrgetter("cost_difference"), percent, "strong"),
        Column("settling (s)\nflown", lambda one: one.flown.mean_of("settling_s"), digits(2)),
        Column("simulated", lambda one: one.run and one.run.settling_s, digits(2)),
        Column("difference", attrgetter("settling_difference"), digits(2), "strong"),
    ]
    return Table("dry-run", "Flown and simulated maneuvers", columns, dry_runs, pinned=2)


def lab_table(runs: RunSet) -> Table:
    names = {"latency (ms)": 1e3, "body roll (°)": 1, "body pitch (°)": 1, "body yaw (°)": 1}
    rows = [
        (name, scale * setting, *((None, None) if seen is None else (scale * seen, scale * error)), refusal)
        for (name, scale), (setting, seen, error, refusal) in zip(names.items(), runs.lab, strict=True)
    ]
    columns = [
        Column("mocap", itemgetter(0), look="text strong"),
        *(
            Column(name, itemgetter(at), digits(1))
            for at, name in enumerate(("set", "seen in flight", "standard error"), 1)
        ),
        Column("why it is unknown", lambda row: row[4] or None, look="text prose quiet"),
    ]
    return Table("lab", "The motion-capture settings, and what the flights show", columns, rows)


def events_table(flights: Sequence[Flight], drawn: Collection[int], max_rows: int) -> Table:
    """Warnings and errors are the last to be left out. The times lead to the `drawn` flights' timelines."""
    rows = [(flight, leg, event) for flight in flights for leg in flight.legs for event in leg.events]
    kept = sorted(sorted(range(len(rows)), key=lambda at: rows[at][2].level == "info")[:max_rows])
    anchors = {flight.number: flight for flight in flights if flight.number in drawn}

    def moment(value: tuple[int, float]) -> Cell:
        flight, time = anchors.get(value[0]), value[1]
        return Cell(number(time, 2), link=flight.link(time) if flight else None)

    columns = [
        Column("log", lambda row: row[1].name, look="text code"),
        Column("time (s)", lambda row: (row[0].number, row[2].time), moment),
        Column("level", lambda row: row[2].level, lambda level: Cell(level, level != "info"), "text"),
        Column("event", lambda row: row[2].text, look="text prose"),
    ]
    return Table("events", "Logged events", columns, [rows[at] for at in kept])


def differences_table(sets: Sequence[RunSet], names: list[str]) -> Table:
    def values(runs: RunSet, name: str) -> str:
        counts = runs.values_of(name)
        return "; ".join(
            (value or "–") + f" ({counted(count, 'run')})" * (len(counts) > 1)
            for value, count in counts.items()
        )

    columns = [Column(f"set {runs.number}", partial(values, runs), look="text prose") for runs in sets]
    return Table(
        "differences", "Parameters that differ", [Column("parameter", str, look="text code"), *columns], names
    )


def runs_table(sets: Sequence[RunSet], links: dict[str, str]) -> Table:
    """`links` lead to the timeline of each log."""
    flown = [one for runs in sets for one in runs.flown]
    numbers = {one.name: runs.number for runs in sets for one in runs.flown}
    columns = [
        Column("log", attrgetter("name"), lambda name: Cell(name, link=links.get(name)), "text code"),
        *[Column("set", lambda one: numbers[one.name])] * (len(sets) > 1),
        Column(
            "reference" if any(runs.references for runs in sets) else "ω₀, ψ₀",
            _ranked_case,
            itemgetter(-1),
            "text",
        ),
        *series_columns(flown, attrgetter("run")),
        Column("outcome", attrgetter("run.outcome"), lambda text: Cell(text, text != "completed"), "text"),
        Column("Γ_exp", attrgetter("run.gamma_exp"), scientific),
        Column("Γ_delivered", attrgetter("run.gamma_delivered"), scientific),
        Column("net yaw\n(°)", attrgetter("run.net_yaw_deg"), digits(1)),
        Column("switches", attrgetter("run.switches"), number),
        Column("settling\n(s)", attrgetter("run.settling_s"), digits(2)),
        Column("saturated", attrgetter("run.saturated_share"), percent),
        Column("energy\n(J)", attrgetter("run.rotor_energy_j"), digits(2)),
        Column("height\nerror (m)", attrgetter("run.max_altitude_error_m"), digits(3)),
        Column("tilt\n(°)", attrgetter("run.max_tilt_deg"), digits(1)),
        Column("mirror", _verdict, lambda text: Cell(text, text == "differs"), "text"),
    ]
    return Table("runs", "Every run", columns, flown)


def series_columns(rows: Sequence[Any], of: Callable[[Any], Any] = lambda row: row) -> list[Column]:
    """The controller and each varied key, of a run, group or finding. A key that it ignores has a dash."""

    def column(key: str) -> Column:
        def value(row: Any) -> tuple[Any, str] | None:
            values = of(row).variant
            return (value_order(values[key]), as_written(values[key])) if key in values else None

        return Column(key, value, itemgetter(1))

    def cell(names: tuple[str, str]) -> Cell:
        return Cell(display_name(names[0]), colour=colour(names[1]))

    controller = Column("controller", lambda row: (of(row).controller, of(row).series), cell, "text")
    return [controller, *map(column, varied_keys(of(row).variant for row in rows))]


def saving_columns(heading: str, saving: Callable[[Any], Saving | None]) -> list[Column]:
    """The value, and its interval."""

    def ends(row: Any) -> tuple[float, float] | None:
        found = saving(row)
        return (found.low, found.high) if found and found.low is not None and found.high is not None else None

    return [
        Column(heading, lambda row: getattr(saving(row), "value", None), percent, "strong"),
        Column(
            f"{percent(CONFIDENCE, 0)} interval",
            ends,
            lambda of: f"{number(100 * of[0], 1)} to {percent(of[1])}",
        ),
    ]


def digits(count: int) -> Callable[[float], str]:
    return partial(number, digits=count)


def counted_runs(counts: tuple[int, int]) -> Cell:
    whole, flown = counts
    return Cell(str(whole)) if whole == flown else Cell(f"{whole} of {flown}", bad=True)


def _ranked_case(one: Flown) -> tuple[Any, ...]:
    """Pairs sort by their numbers, and before the other references."""
    return bool(one.run.reference), *one.run.case, case_name(one.run.case)


def _verdict(one: Flown) -> str | None:
    return "differs" if one.mismatch else "agrees" if one.verdict else None
