"""Flown maneuvers beside the simulator's, with the same parameters."""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.figure import Figure

from flight.analysis.common.groups import Group
from flight.analysis.common.runs import Run
from flight.analysis.common.style import INK, colour
from flight.analysis.report.drawing import Look, few_ticks, key, panels
from flight.analysis.report.flown import Flown, examine
from flight.analysis.report.maneuver_figures import finish, title
from flight.analysis.report.run_sets import RunSet
from flight.analysis.report.traces import Trace, trace_of
from flight.errors import InputError
from flight.logbook.log import Log

Simulate = Callable[[Log], Log]  # flies a log's maneuver again. Raises InputError if it cannot

_SIMULATED: Look = {"linewidth": 0.9, "linestyle": (0, (3, 1.5))}


@dataclass(frozen=True)
class DryRun:
    """One simulated maneuver, against the mean of those flown at its pair with its controller."""

    flown: Group
    run: Run | None
    trace: Trace | None
    trouble: str | None  # why it has no cost

    @property
    def cost_difference(self) -> float | None:
        """Simulated over flown, less one."""
        cost = self.run and self.run.gamma_exp
        return cost / self.flown.mean - 1 if cost and self.flown.mean else None

    @property
    def settling_difference(self) -> float | None:
        ours, flown = self.run.settling_s if self.run else None, self.flown.mean_of("settling_s")
        return None if ours is None or flown is None else ours - flown


def dry_run(runs: RunSet, shown: Flown, simulate: Simulate) -> DryRun:
    pair, series = shown.run.case, shown.run.series
    group = next(one.group for one in runs.comparisons if (one.pair, one.group.series) == (pair, series))
    try:
        log = simulate(shown.load())
    except InputError as error:
        return DryRun(group, None, None, str(error))
    again = examine("dry run", log)
    assert again, "the simulator writes logs of ours"
    trouble = None if again.run.counts else f"aborted: {log.info.get('reason')}"
    return DryRun(group, again.run, trace_of(again), trouble)


def dry_run_figure(flown: list[Trace], simulated: list[Trace]) -> Figure:
    legend = [key(trace.label, color=colour(trace.flown.run.series)) for trace in flown]
    legend.append(key("dry run", color=INK, **_SIMULATED))
    figure, axes = panels(title("Dry run", flown), flown[0].flown.run.simulated, legend, (1.4, 0.8, 0.6))
    beneath: Look = {"linewidth": 2.2, "alpha": 0.4}
    for traces, look in ((flown, beneath), (simulated, _SIMULATED)):
        for trace in traces:
            curves = trace.yaw, trace.commanded, trace.height_error
            for ax, (time, values), scale in zip(axes, curves, (1, 1e3, 1e2), strict=True):
                ax.plot(time, scale * values, color=colour(trace.flown.run.series), **look)
                ax.yaxis.set_major_locator(few_ticks())
    finish(axes, ["yaw ψ (°)", "commanded\nyaw τ (mN·m)", "height\nerror (cm)"], flown)
    return figure
