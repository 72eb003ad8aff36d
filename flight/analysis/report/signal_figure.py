"""The figure of a log that is not ours: whichever signals it has, over time."""

import numpy as np
from matplotlib.figure import Figure

from flight.analysis.common.runs import tilt
from flight.analysis.common.signals import Signals
from flight.analysis.common.style import CAUTION, INK, PAGE, colour
from flight.analysis.report.drawing import Look, few_ticks, key, panels, stack
from flight.logbook.log import Array

_BINS = 1200  # across the page: finer than print shows
_MEASURED: Look = {"color": colour("mps"), "linewidth": 0.7}
_REFERENCE: Look = {"color": INK, "linewidth": 0.6, "linestyle": (0, (4, 2))}
_FROZEN: Look = {"color": CAUTION, "alpha": 0.12}


def signal_figure(signals: Signals) -> Figure | None:
    """None if there is nothing to draw."""
    found = _panels(signals)
    if not found:
        return None
    legend = [key("logged", **_MEASURED)]
    if any(reference is not None for _, reference in found.values()):
        legend.append(key("reference", **_REFERENCE))
    if signals.frozen.any():
        legend.append(key("attitude or rate frozen", linewidth=6, **_FROZEN))
    figure, axes = panels("Recorded signals", False, legend, [0.68] * len(found), width=PAGE)
    edges = np.flatnonzero(np.diff(signals.frozen, prepend=False, append=False)).reshape(-1, 2)
    spans = [(signals.time[first], signals.time[last - 1] - signals.time[first]) for first, last in edges]
    for ax, (values, reference) in zip(axes, found.values(), strict=True):
        ax.plot(*envelope(signals.time, values), **_MEASURED)
        if reference is not None:
            ax.plot(*envelope(signals.time, reference), **_REFERENCE)
        ax.broken_barh(spans, (0, 1), linewidth=0, transform=ax.get_xaxis_transform(), **_FROZEN)
        ax.yaxis.set_major_locator(few_ticks())
    stack(axes, list(found), "time (s)", (0, signals.time[-1]))
    return figure


def envelope(time: Array, values: Array) -> tuple[Array, Array]:
    """At most two points for each bin, its lowest and highest, so that no peak is lost."""
    if len(time) <= 2 * _BINS:
        return time, values
    starts = np.linspace(0, len(time), _BINS, endpoint=False).astype(int)
    extremes = np.stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)], axis=1)
    return np.repeat(time[starts], 2), extremes.reshape(2 * _BINS, *values.shape[1:])


def _panels(signals: Signals) -> dict[str, tuple[Array, Array | None]]:
    """By label: the values, and their reference."""

    def scaled(values: Array | None, factor: float = 180 / np.pi) -> Array | None:
        return None if values is None else values * factor

    def along_z(values: Array | None) -> Array | None:
        return None if values is None else values[:, 2]

    possible = {
        "yaw (°)": (scaled(signals.yaw), scaled(signals.reference_yaw)),
        "yaw rate\n(°/s)": (scaled(signals.yaw_rate), scaled(along_z(signals.reference_rate))),
        "commanded\nyaw τ (mN·m)": (scaled(along_z(signals.torque), 1e3), None),
        "tilt (°)": (None if signals.attitude is None else scaled(tilt(signals.attitude)), None),
        "height (m)": (along_z(signals.position), None),
        "four motors\n(%)": (scaled(signals.motors, 100), None),
        "battery (V)": (signals.battery, None),
    }
    return {
        label: (values, reference) for label, (values, reference) in possible.items() if values is not None
    }
