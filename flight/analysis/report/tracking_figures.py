"""The figures of one reference: the yaw against time, and for a chirp the Bode plot."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from flight.analysis.common.response import HALF_POWER, MIN_COHERENCE
from flight.analysis.common.style import INK, MUTED, PAGE, WASH, colour, line
from flight.analysis.report.drawing import Look, few_ticks, key, label_x, label_y, panels, stack
from flight.analysis.report.dry_run import DRY_RUN
from flight.analysis.report.tracking import Tracked
from flight.analysis.report.yaw import Curve
from flight.control.names import PERIOD

_REFERENCE: Look = {"color": INK, "linewidth": 0.6}
_LIMIT: Look = {"color": MUTED, "linewidth": 0.6, "linestyle": (0, (1, 2))}


def following_figure(tracked: Tracked) -> Figure:
    """σ has a panel only if some controller changed it."""
    tracks, reference = list(tracked.tracks()), tracked.reference
    switched = any((track.sigma[1] < 0).any() for track in tracks)
    legend = [key("reference", **_REFERENCE), *_keys(tracked)]
    heights = (1.3, 0.8, 0.6, *[0.35] * switched)
    figure, axes = panels(tracked.name, tracked.simulated, legend, heights, width=PAGE)
    for place, track in enumerate(tracks):
        look = _look(tracked, place, track.flown.run.series)
        time, torque = track.delivered
        curves = track.yaw, _broken(track.error), (time, 1e3 * torque), track.sigma
        for ax, curve in zip(axes, curves, strict=False):
            ax.plot(*curve, **look)
    axes[0].plot(np.arange(reference.samples) * PERIOD, np.degrees(reference.motion().yaw), **_REFERENCE)
    for ax in axes:
        ax.yaxis.set_major_locator(few_ticks())
    if switched:
        axes[-1].set(ylim=(-1.4, 1.4))
        axes[-1].set_yticks([-1, 1], ["−1", "+1"])
    labels = ["yaw ψ (°)", "error (°)", "delivered\nτ (mN·m)", "σ"][: len(axes)]
    stack(axes, labels, "time from the start of the reference (s)", (0, reference.samples * PERIOD))
    return figure


def bode_figure(tracked: Tracked) -> Figure:
    runs = [one.run for one in (*tracked.shown, *tracked.dry_runs)]
    figure, axes = panels(
        f"Bode plot: {tracked.name}", tracked.simulated, _keys(tracked), (1.1, 0.9, 0.5), width=PAGE
    )
    gain, _, coherence = axes
    for place, run in enumerate(runs):
        if bode := run.bode:
            decibels = (20 * np.log10(bode.gain)).tolist()
            for ax, values in zip(axes, (decibels, bode.phase_deg, bode.coherence), strict=True):
                ax.plot(bode.frequency_hz, values, **_look(tracked, place, run.series))
        if run.bandwidth_hz and place < len(tracked.shown):
            gain.plot(run.bandwidth_hz, 20 * math.log10(HALF_POWER), "o", color=colour(run.series))
    gain.axhline(20 * math.log10(HALF_POWER), **_LIMIT)
    coherence.axhspan(0, MIN_COHERENCE, color=WASH, linewidth=0, zorder=0)
    coherence.set(ylim=(0, 1.08))
    frequencies = next(run.bode.frequency_hz for run in runs if run.bode)
    ticks = [digit * 10.0**power for power in range(-2, 2) for digit in (1, 2, 3, 5)]
    for ax, label in zip(axes, ("gain (dB)", "phase (°)", "coherence"), strict=True):
        ax.set_xscale("log")
        ax.set_xticks(ticks, [f"{tick:g}" if ax is coherence else "" for tick in ticks])
        ax.set_xlim(frequencies[0] / 1.02, frequencies[-1] * 1.02)
        ax.minorticks_off()
        ax.yaxis.set_major_locator(few_ticks(2 if ax is coherence else 5))
        label_y(ax, label)
    label_x(coherence, "frequency (Hz)")
    return figure


def _keys(tracked: Tracked) -> list[Line2D]:
    flown = [key(one.label, **line(one.run.series)) for one in tracked.shown]
    return flown + [key("dry run", color=INK, **DRY_RUN)] * bool(tracked.dry_runs)


def _look(tracked: Tracked, place: int, series: str) -> Look:
    """`place` counts the flown runs and then the dry runs. Earlier curves are wider, to show from beneath."""
    above = len(tracked.shown) - 1 - place
    if above < 0:
        return {"color": colour(series), **DRY_RUN}
    width = 1 + 0.6 * math.sqrt(above)
    return {**line(series), "linewidth": width, "alpha": 0.45 if tracked.dry_runs else 1.0}


def _broken(error: Curve) -> Curve:
    """With a gap where the error wraps from one side of ±180° to the other."""
    time, angle = error
    return time, np.where(np.abs(np.diff(angle, prepend=angle[0])) > 270, np.nan, angle)
