"""A log of other software as a chart: whichever signals it has, without the values that are dead."""

from dataclasses import replace

import numpy as np

from flight.analysis.common.runs import tilt
from flight.analysis.common.signals import PARTIAL, Signals
from flight.analysis.common.style import CAUTION, INK
from flight.analysis.replay.health import stretches
from flight.analysis.report.chart import PALETTE, Band, Chart, Panel, Series, envelope, panels_of
from flight.logbook.log import Array

_DEGREES = 180 / np.pi
_MAX_SPANS = 200  # that are shaded


def foreign_chart(signals: Signals, max_samples: int) -> Chart | None:
    """None if there is nothing to draw. A signal of more than `max_samples` is thinned."""
    time, end = signals.time, float(signals.time[-1])
    if not (panels := panels_of(_panels(signals))):
        return None
    thinning = None
    if len(time) > max_samples:
        panels = [
            replace(panel, series=[_thinned(one, max_samples) for one in panel.series]) for panel in panels
        ]
        thinning = (
            f"The log has {len(time):,} samples. Each signal shows only the lowest and the highest of every "
            f"{round(2 * len(time) / max_samples):,}."
        )
    dead = np.any([np.zeros(len(time), bool), *signals.dead.values()], axis=0)
    spans = [(float(time[first]), float(time[last - 1])) for first, last in stretches(dead)[:_MAX_SPANS]]
    bands = [Band("some values are left out", CAUTION, spans)] if spans else []
    return Chart((0.0, end), panels, bands, thinning=thinning)


def coverage(signals: Signals, name: str) -> tuple[float, float] | None:
    """From the first to the last sound value of a signal. None if that is all of the log, or nothing."""
    values, time = _alive(signals, name), signals.time
    known = time[np.isfinite(values)] if values is not None else time
    if not len(known) or max(known[0] - time[0], time[-1] - known[-1]) <= PARTIAL:
        return None
    return float(known[0]), float(known[-1])


def _alive(signals: Signals, name: str) -> Array | None:
    values: Array | None = getattr(signals, name)
    whole = {"yaw": "attitude", "yaw_rate": "rate", "reference_yaw": "reference"}.get(name, name)
    dead = signals.dead.get(name, signals.dead.get(whole))
    return values if values is None or dead is None else np.where(dead, np.nan, values.T).T


def _panels(signals: Signals) -> list[Panel]:
    def lines(name: str, scale: float, *labels: str, dashed: bool = False) -> list[Series]:
        """The labels are those of the last columns."""
        if (values := _alive(signals, name)) is None:
            return []
        columns = values.reshape(len(values), -1).T[-len(labels) :]
        return [
            Series(label, signals.time, scale * column, INK if dashed else colour, dashed)
            for label, column, colour in zip(labels, columns, PALETTE, strict=False)
        ]

    attitude = _alive(signals, "attitude")
    tilts = [] if attitude is None else [Series("logged", signals.time, _DEGREES * tilt(attitude))]
    yaws = lines("yaw", _DEGREES, "logged") + lines("reference_yaw", _DEGREES, "reference", dashed=True)
    rates = lines("yaw_rate", _DEGREES, "logged") + lines(
        "reference_rate", _DEGREES, "reference", dashed=True
    )
    return [
        Panel("yaw", "°", yaws),
        Panel("yaw rate", "°/s", rates),
        Panel("yaw torque", "mN·m", lines("torque", 1e3, "commanded")),
        Panel("tilt", "°", tilts),
        Panel("position", "m", lines("position", 1, "x", "y", "z")),
        Panel("motors", "%", lines("motors", 100, "M1", "M2", "M3", "M4")),
        Panel("battery", "V", lines("battery", 1, "voltage")),
    ]


def _thinned(series: Series, max_samples: int) -> Series:
    time, values = envelope(series.time, series.values, max_samples // 2)
    return replace(series, time=time, values=values)
