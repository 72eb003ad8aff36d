"""Flown maneuvers beside the simulator's, with the same parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace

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

DRY_RUN: Look = {"linewidth": 0.9, "linestyle": (0, (3, 1.5))}


@dataclass(frozen=True)
class DryRun:
    """One simulated maneuver, against the mean of those flown at its pair with its controller."""

    flown: Group
    run: Run | None
    trace: Trace | None
    trouble: str | None  # why it has no cost

    @property
    def cost_difference(self) -> float | None:
        """Simulated over flown, minus one."""
        cost = self.run and self.run.gamma_exp
        return cost / self.flown.mean - 1 if cost and self.flown.mean else None

    @property
    def settling_difference(self) -> float | None:
        ours, flown = self.run.settling_s if self.run else None, self.flown.mean_of("settling_s")
        return None if ours is None or flown is None else ours - flown


def fly_again(flown: Flown, simulate: Simulate) -> tuple[Flown | None, str | None]:
    """Its dry run under its own name, and why that has no cost."""
    try:
        again = examine("dry run", simulate(flown.load()))
    except InputError as error:
        return None, str(error)
    assert again, "the simulator writes logs of ours"
    run = replace(again.run, controller=flown.run.controller, variant=flown.run.variant)
    return replace(again, run=run), None if run.counts else f"aborted: {again.info.get('reason')}"


def dry_run(runs: RunSet, shown: Flown, simulate: Simulate) -> DryRun:
    group = next(group for group in runs.at_pairs if shown.run in group.runs)
    again, trouble = fly_again(shown, simulate)
    return DryRun(group, again.run if again else None, trace_of(again) if again else None, trouble)


def dry_run_figure(flown: list[Trace], simulated: list[Trace]) -> Figure:
    legend = [key(trace.flown.label, color=colour(trace.flown.run.series)) for trace in flown]
    legend.append(key("dry run", color=INK, **DRY_RUN))
    figure, axes = panels(title("Dry run", flown), flown[0].flown.run.simulated, legend, (1.4, 0.8, 0.6))
    beneath: Look = {"linewidth": 2.2, "alpha": 0.4}
    for traces, look in ((flown, beneath), (simulated, DRY_RUN)):
        for trace in traces:
            curves = trace.yaw, trace.commanded, trace.height_error
            for ax, (time, values), scale in zip(axes, curves, (1, 1e3, 1e2), strict=True):
                ax.plot(time, scale * values, color=colour(trace.flown.run.series), **look)
                ax.yaxis.set_major_locator(few_ticks())
    finish(axes, ["yaw ψ (°)", "commanded\nyaw τ (mN·m)", "height\nerror (cm)"], flown)
    return figure
