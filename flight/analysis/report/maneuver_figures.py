"""The figures of one pair: the paper's Fig. 4 and Fig. 5, and what the maneuver asked of the vehicle."""

import math
import textwrap
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MultipleLocator

from flight.analysis.common.style import FAINT, INK, MUTED, PAGE, WASH, colour, line, plain
from flight.analysis.report.drawing import Look, few_ticks, key, label_x, panels, stack
from flight.analysis.report.traces import Trace, leading
from flight.analysis.report.words import case_name, number, power_of_ten
from flight.analysis.report.yaw import Curve
from flight.logbook.log import Array

SEQUENCE_TIMES = (-0.4, -0.2, 0.0, 0.2, 0.4, 0.6, 0.9, 1.5)  # s
_DASHED: Look = {"color": INK, "linewidth": 0.7, "linestyle": (0, (4, 2))}


def tracking_figure(traces: list[Trace], others: list[tuple[str, Curve]]) -> Figure:
    """Fig. 4, with the yaw of `others` of the same pair, by controller, drawn faintly."""
    legend = [*_keys(traces), key("reference", **_DASHED)]
    figure, axes = panels(title("Tracking", traces), _simulated(traces), legend, (1.65, 1.0, 0.48))
    yaw, difference, sigma = axes
    faint = [np.column_stack(curve) for _, curve in others]
    yaw.add_collection(LineCollection(faint, colors=[colour(name) for name, _ in others], lw=0.4, alpha=0.35))
    _plot(yaw, traces, [trace.yaw for trace in traces])
    yaw.plot(*leading(traces).reference, **_DASHED)
    span = np.ptp(yaw.get_ylim())
    yaw.yaxis.set_major_locator(MultipleLocator(90 * math.ceil(span / 600)) if span > 180 else few_ticks())
    _draw_delta_gamma(difference, [trace for trace in traces if trace.delta_gamma[1].any()])
    _plot(sigma, traces, [trace.sigma for trace in traces], drawstyle="steps-post")
    sigma.set_yticks([-1, 1], ["−1", "+1"])
    sigma.set_ylim(-1.5, 1.5)
    finish(axes, ["yaw ψ (°)", "ΔΓ (N²·m²·s)", "σ"], traces)
    return figure


def effort_figure(traces: list[Trace]) -> Figure:
    figure, axes = panels(
        title("Effort", traces), _simulated(traces), _keys(traces), (0.85, 0.85, 0.65, 0.65)
    )
    curves = [(trace.commanded, trace.delivered, trace.height_error, trace.tilt) for trace in traces]
    for ax, own, scale in zip(axes, zip(*curves, strict=True), (1e3, 1e3, 1e2, 1), strict=True):
        _plot(ax, traces, [(time, scale * values) for time, values in own], width=0.8)
        ax.yaxis.set_major_locator(few_ticks())
    labels = ["commanded\nyaw τ (mN·m)", "delivered\nyaw τ (mN·m)", "height\nerror (cm)", "tilt (°)"]
    finish(axes, labels, traces)
    return figure


def sequence_figure(traces: list[Trace]) -> Figure:
    """Fig. 5 in print: a row of top views for each controller, with the first heading upwards."""
    left, count, times = 1.0, len(SEQUENCE_TIMES), list(SEQUENCE_TIMES)
    if leading(traces).ended is not None:
        times = np.linspace(leading(traces).spin[0], leading(traces).yaw[0][-1], count).tolist()
    height = (PAGE - left) / count * len(traces)
    figure, (ax,) = panels(title("Top view", traces), _simulated(traces), [], [height], width=PAGE, left=left)
    layers: dict[tuple[str, str], list[Path]] = defaultdict(list)  # a path for each look draws fastest
    for row, trace in enumerate(traces):
        for column, time in enumerate(times):
            for outline, face, edge in _top_view(trace, time) if time <= trace.yaw[0][-1] else ():
                layers[face, edge].append(Path(np.column_stack([column + outline.real, outline.imag - row])))
    for (face, edge), paths in layers.items():
        ax.add_artist(
            PathPatch(Path.make_compound_path(*paths), facecolor=face, edgecolor=edge, linewidth=0.7)
        )
    ax.set(xlim=(-0.5, count - 0.5), ylim=(0.5 - len(traces), 0.5), frame_on=False)
    label_x(ax, _time_label(traces))
    ax.set_xticks(range(count), [number(time, 1) for time in times])
    ax.set_yticks(
        -np.arange(len(traces)), [plain(textwrap.fill(trace.flown.label, 16)) for trace in traces], color=INK
    )
    ax.grid(False)
    ax.set_aspect("equal")
    return figure


def _top_view(trace: Trace, time: float) -> list[tuple[Array, str, str]]:
    """Outlines in the complex plane, each with its face and edge colour."""
    yaw, own = math.radians(np.interp(time, *trace.yaw)), _colour(trace)
    nose, circle = 1j * np.exp(1j * yaw), np.exp(1j * np.linspace(0, math.tau, 33))
    swept = 1j * np.exp(1j * np.linspace(0, yaw, 33))
    hubs = 0.21 * nose * np.exp(1j * np.radians([45, -45, -135, 135]))
    return [
        (0.42 * circle, "none", FAINT),
        (np.append(0.435 * swept, 0.405 * swept[::-1]), own, "none"),
        (np.array([0.39j, 0.48j]), "none", INK),
        (hubs[::2], "none", INK),
        (hubs[1::2], "none", INK),
        *((hub + 0.1 * circle, own + "55", own) for hub in hubs[:2]),
        *((hub + 0.1 * circle, "none", MUTED) for hub in hubs[2:]),
        (nose * np.array([0.16, -0.07 + 0.06j, -0.07 - 0.06j, 0.16]), INK, INK),
    ]


def _draw_delta_gamma(ax: Axes, traces: list[Trace]) -> None:
    """Linear within ±δ and logarithmic beyond, as ΔΓ spans hundreds of δ."""
    if not traces:
        ax.text(
            0.5, 0.5, "no controller here predicts costs", ha="center", color=MUTED, transform=ax.transAxes
        )
        ax.set_yticks([])
        return
    deltas = {trace.flown.params.mps.delta for trace in traces}
    delta, name = min(deltas), "δ" if len(deltas) == 1 else "min δ"

    def squeezed(values: Array) -> Array:
        size = np.abs(values) / delta
        return np.sign(values) * np.where(size < 1, size, 1 + np.log10(np.maximum(size, 1)))

    ax.axhspan(-1, 1, color=MUTED, alpha=0.12, linewidth=0)
    curves = [(trace.delta_gamma[0], squeezed(trace.delta_gamma[1])) for trace in traces]
    _plot(ax, traces, curves)
    low, high = ax.get_ylim()
    ticks = {-1.0: f"−{name}", 1.0: f"+{name}"}
    first = math.ceil(math.log10(3 * delta))
    for exponent in range(first, first + 12, 1 + int((high - low) / 9)):
        place = float(squeezed(np.array(10.0**exponent)))
        ticks |= {place: power_of_ten(exponent), -place: f"−{power_of_ten(exponent)}"}
    shown = {place: label for place, label in ticks.items() if low <= place <= high}
    ax.set_yticks(list(shown), list(shown.values()))


def _plot(
    ax: Axes, traces: list[Trace], curves: list[Curve], width: float = 1.0, drawstyle: str = "default"
) -> None:
    """Earlier curves are wider, so that they show from beneath where two coincide."""
    for index, (trace, curve) in enumerate(zip(traces, curves, strict=True)):
        wider = 1 + 0.6 * math.sqrt(len(traces) - 1 - index)
        ax.plot(*curve, **line(trace.flown.run.series), linewidth=width * wider, drawstyle=drawstyle)


def finish(axes: list[Axes], labels: list[str], traces: list[Trace]) -> None:
    start, end = min(trace.yaw[0][0] for trace in traces), max(trace.yaw[0][-1] for trace in traces)
    stack(axes, labels, _time_label(traces), (start, round(end + 0.04, 1)))
    for ax in axes:
        ax.axvspan(*leading(traces).spin, color=WASH, linewidth=0, zorder=0)
        for trace in traces:
            if trace.ended is not None:
                ax.axvline(trace.ended, color=_colour(trace), linewidth=0.7, linestyle=":")


def _time_label(traces: list[Trace]) -> str:
    return f"time from the start of Stage {3 if leading(traces).has_stage3 else 2} (s)"


def title(subject: str, traces: list[Trace]) -> str:
    return f"{subject} at {case_name(traces[0].flown.run.case)}"


def _simulated(traces: list[Trace]) -> bool:
    return traces[0].flown.run.simulated


def _keys(traces: list[Trace]) -> list[Line2D]:
    return [key(trace.flown.label, **line(trace.flown.run.series)) for trace in traces]


def _colour(trace: Trace) -> str:
    return colour(trace.flown.run.series)
