"""What a report shows of steps, sines, chirps and tables: the runs of each, and their dry runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from flight.analysis.common.groups import Group, group_runs
from flight.analysis.common.runs import Named, find_stages, recorded_yaw, twist, vehicle_time
from flight.analysis.common.style import display_name
from flight.analysis.report.dry_run import Simulate, fly_again
from flight.analysis.report.flown import Flown
from flight.analysis.report.page_tables import counted_runs, digits, saving_columns, series_columns
from flight.analysis.report.run_sets import RunSet
from flight.analysis.report.table import Column, Table
from flight.analysis.report.words import percent, scientific
from flight.analysis.report.yaw import Curve
from flight.logbook.log import Stream
from flight.references.kinds import logged_reference
from flight.references.timed import Timed

_MAX_POINTS = 3000  # of a noisy curve: about one for each printed dot across a page

# The figures of a run that are averaged in the tables, each with its heading and its decimals.
ERRORS = {"rms_error_deg": ("RMS\nerror (°)", 2), "max_error_deg": ("max\nerror (°)", 1)}
RESPONSES = {
    "rise_time_s": ("rise\ntime (s)", 2),
    "overshoot_deg": ("overshoot\n(°)", 1),
    "gain": ("gain", 3),
    "phase_deg": ("phase\n(°)", 1),
    "bandwidth_hz": ("bandwidth\n(Hz)", 2),
}


@dataclass(frozen=True)
class Result:
    """One row of the tables: the runs of one series with one reference, or their dry run."""

    name: str  # of the reference
    group: Group
    is_dry_run: bool = False


@dataclass(frozen=True)
class Track:
    """One run over the time of its reference. Angles are in degrees."""

    flown: Flown
    yaw: Curve
    error: Curve
    sigma: Curve
    delivered: Curve  # yaw torque


class Tracked:
    """The runs of one set with one reference. Those in `shown` stand for their series."""

    def __init__(self, runs: RunSet, case: Named, shown: list[Flown], simulate: Simulate | None) -> None:
        self.name, self.simulated, self.shown = runs.name_of(case), runs.simulated, shown
        self.results = [Result(self.name, group) for group in runs.groups if group.case == case]
        self.troubles: list[str] = []  # why a series has no dry run
        self.dry_runs = [again for one in shown if simulate and (again := self._dry_run(one, simulate))]
        self.results += [
            Result(self.name, group, True) for group in group_runs(one.run for one in self.dry_runs)
        ]

    @property
    def reference(self) -> Timed:
        reference = logged_reference(self.shown[0].info)
        assert isinstance(reference, Timed)
        return reference

    def tracks(self) -> Iterator[Track]:
        """Reads the logs again, one at a time."""
        for flown in (*self.shown, *self.dry_runs):
            log = flown.load()
            record, stages = log.streams["record"], find_stages(log)
            time, yaw, _ = recorded_yaw(record, self.reference)
            yield Track(
                flown,
                (time, np.degrees(yaw)),
                (time, np.degrees(twist(record["error"]))),
                (time, record["sigma"]),
                _delivered(stages.stage3) if stages else (np.empty(0), np.empty(0)),
            )

    def _dry_run(self, flown: Flown, simulate: Simulate) -> Flown | None:
        again, trouble = fly_again(flown, simulate)
        if not trouble:
            return again
        self.troubles.append(f"{display_name(flown.run.series)} has no dry run of {self.name}: {trouble}")
        return None


def tracking_table(results: list[Result]) -> Table:
    columns = [
        *_naming_columns(results),
        Column("runs", lambda one: (len(one.group.costs), len(one.group.runs)), counted_runs),
        *(_mean_column(metric, *shown) for metric, shown in ERRORS.items()),
        Column("Γ_exp\n(N²·m²·s)", attrgetter("group.mean"), scientific),
        *saving_columns("saving", attrgetter("group.saving")),
        Column("Γ_delivered", lambda one: one.group.mean_of("gamma_delivered"), scientific),
        saving_columns("saving", attrgetter("group.delivered_saving"))[0],
        Column("saturated", lambda one: one.group.mean_of("saturated_share"), percent),
        Column("settling\n(s)", lambda one: _settling(one.group), digits(2)),
    ]
    return Table("tracking", "Tracking by reference and controller", columns, results, pinned=2)


def response_table(results: list[Result]) -> Table:
    """Only the rows that have a figure."""
    columns = [_mean_column(metric, *shown) for metric, shown in RESPONSES.items()]
    rows = [one for one in results if any(column.value(one) is not None for column in columns)]
    return Table("response", "Responses to steps, sines and chirps", _naming_columns(rows) + columns, rows, 2)


def _settling(group: Group) -> float | None:
    """A sine or a chirp has no jump to settle from."""
    return None if any(run.gain or run.bode for run in group.runs) else group.mean_of("settling_s")


def _delivered(rows: Stream) -> Curve:
    stride = 1 + len(rows["time"]) // _MAX_POINTS
    return vehicle_time(rows)[::stride], rows["delivered"][::stride, 2]


def _naming_columns(results: list[Result]) -> list[Column]:
    origin = Column("from", lambda one: "dry run" if one.is_dry_run else "flight", look="text quiet")
    return [
        Column("reference", attrgetter("name"), look="text strong"),
        *series_columns(results, attrgetter("group")),
        *[origin] * any(one.is_dry_run for one in results),
    ]


def _mean_column(metric: str, heading: str, decimals: int) -> Column:
    return Column(heading, lambda one: one.group.mean_of(metric), digits(decimals))
