"""Signals over time in panels that share one axis, and the form in which the page carries them."""

import base64
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from flight.analysis.replay.health import gaps_among
from flight.logbook.log import Array

# They stay apart for readers who confuse red and green.
BLUE, ORANGE, TEAL, PURPLE, GREY, RED = "#1f63c6", "#d98e04", "#0a9b7d", "#8e4bb5", "#aab2c0", "#b42318"
PALETTE = (BLUE, ORANGE, TEAL, PURPLE, "#4aa8d8")

_SHORTEST_BREAK = 0.1  # s: radio packets arrive unevenly, and a shorter gap does not break a line


@dataclass(frozen=True)
class Series:
    name: str
    time: Array  # s, never decreasing
    values: Array  # NaN where there is none
    colour: str = BLUE
    dashed: bool = False
    wide: bool = False  # so that it shows from beneath the others


@dataclass(frozen=True)
class Panel:
    label: str
    unit: str
    series: list[Series]
    from_zero: bool = False  # its axis always includes zero
    ceiling: float | None = None  # its axis goes no higher


@dataclass(frozen=True)
class Band:
    """Stretches of time that are shaded in every panel."""

    name: str
    colour: str
    spans: list[tuple[float, float]]


@dataclass(frozen=True)
class Mark:
    """A moment that is marked in every panel."""

    time: float
    text: str
    colour: str = RED


@dataclass(frozen=True)
class Chart:
    span: tuple[float, float]
    panels: list[Panel]
    bands: list[Band] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    parts: list[tuple[float, str]] = field(default_factory=list)  # when each log begins, and its name
    thinning: str | None = None  # a sentence on where samples were left out


def panels_of(panels: Sequence[Panel]) -> list[Panel]:
    """Without the series that have no value, or the panels that then have none. Lines break at gaps."""
    kept = (replace(one, series=[*filter(None, map(_drawable, one.series))]) for one in panels)
    return [one for one in kept if one.series]


def envelope(time: Array, values: Array, bins: int) -> tuple[Array, Array]:
    """At most two points for each bin, its lowest and highest, so that no peak is lost."""
    if len(time) <= 2 * bins:
        return time, values
    starts = np.linspace(0, len(time), bins, endpoint=False).astype(int)
    extremes = np.stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)], axis=1)
    return np.repeat(time[starts], 2), extremes.ravel()


def for_page(chart: Chart) -> dict[str, Any]:
    """What charts.js reads. `data` holds each clock as steps in µs, and then the values of each series."""
    clocks: dict[bytes, int] = {}
    steps, values, panels = list[Array](), list[Array](), list[list[dict[str, Any]]]()
    for panel in chart.panels:
        panels.append([])
        for one in panel.series:
            clock = clocks.setdefault(one.time.tobytes(), len(clocks))
            if clock == len(steps):
                steps.append(np.diff(np.rint((one.time - chart.span[0]) * 1e6), prepend=0).astype("<f8"))
            # Dropping the last byte keeps four digits, and halves the size of a noisy signal.
            values.append((one.values.astype("<f4").view("<u4") + 0x80) & 0xFFFFFF00)
            panels[-1].append({"clock": clock, "colour": one.colour, "dashed": one.dashed, "wide": one.wide})
    # Like bytes side by side compress far better.
    planes = (array.view("u1").reshape(-1, array.itemsize).T.tobytes() for array in (*steps, *values))
    return {
        "span": chart.span,
        "clocks": [len(each) for each in steps],
        "panels": panels,
        "fromZero": [panel.from_zero for panel in chart.panels],
        "ceilings": [panel.ceiling for panel in chart.panels],
        "bands": [{"name": one.name, "colour": one.colour, "spans": one.spans} for one in chart.bands],
        "marks": [{"time": one.time, "colour": one.colour} for one in chart.marks],
        "parts": chart.parts,
        "data": packed(b"".join(planes)),
    }


def packed(content: bytes) -> str:
    """Higher levels of compression take three times as long, and save a seventh."""
    return base64.b64encode(zlib.compress(content, 1)).decode()


def _drawable(series: Series) -> Series | None:
    # Beyond float32, and so beyond anything measured, a value can only be damage.
    values = np.where(np.abs(series.values) < 1e30, series.values, np.nan).astype(np.float32)
    if np.isnan(values).all():
        return None
    time = np.maximum.accumulate(series.time.astype(float))
    steps = np.diff(time)
    breaks = np.flatnonzero(gaps_among(steps, steps) & (steps > _SHORTEST_BREAK)) + 1
    return replace(
        series, time=np.insert(time, breaks, time[breaks - 1]), values=np.insert(values, breaks, np.nan)
    )
