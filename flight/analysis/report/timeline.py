"""One of our flights as a chart, from take-off to rest, on the clock of its logs and their events."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from flight.analysis.common.runs import take, tilt
from flight.analysis.common.style import CAUTION, INK, display_name
from flight.analysis.replay.health import gaps_among, stretches
from flight.analysis.report.chart import (
    BLUE,
    GREY,
    ORANGE,
    PALETTE,
    RED,
    Band,
    Chart,
    Mark,
    Panel,
    Series,
    panels_of,
)
from flight.analysis.report.flights import Flight
from flight.analysis.report.incidents import Incident
from flight.analysis.report.yaw import steered_yaw, unwrapped_yaw
from flight.control.names import PERIOD, Phase
from flight.control.safety.gates import GATES
from flight.controllers.logged import PREFIX as STATE_PREFIX
from flight.logbook.log import Array, Log, Stream
from flight.onboard.protocol import TELEMETRY_DIVIDER

MAX_MARKS = 40  # of warnings and errors in one flight

_SILENCE = 0.25  # s without telemetry, after which its last values no longer hold
_FAST_STREAMS = ("control", "truth", "record")  # at 500 Hz
_BANDS = {
    Phase.STAGE1: ("Stage 1", "#667085"),
    Phase.STAGE2: ("Stage 2", BLUE),
    Phase.STAGE3: ("Stage 3", "#8e4bb5"),
    Phase.LANDING: ("landing", ORANGE),
    Phase.FAILSAFE: ("failsafe descent", RED),
}
_POSE_RESIDUALS, _FORCE_RESIDUALS = "pose residuals", "force residuals"
_OF_FORCES = ("residual_acceleration", "residual_drift", "residual_force", "residual_side_force")
_PER_GATE = "1 = gate"
_MAX_PER_GATE = 3.0  # on the axis: the residuals of a crash would hide the moment at which a gate was passed
_PANELS = {
    "height": "m",
    "distance from the start": "m",
    "tilt": "°",
    "yaw": "°",
    "yaw torque": "mN·m",
    "commanded tilt torque": "mN·m",
    "thrust": "N",
    "battery": "V",
    "link": "%",
    "pose age": "ms",
    _POSE_RESIDUALS: _PER_GATE,
    _FORCE_RESIDUALS: _PER_GATE,
}
_FROM_ZERO = ("link", "pose age")  # they are often constant

Entry = tuple[str, str, Series]  # the label and the unit of its panel first


def timeline(flight: Flight, incidents: list[Incident], in_full: Collection[str]) -> Chart:
    """The logs that `in_full` names keep every sample. The others are thinned to the telemetry's rate."""
    pieces: dict[tuple[str, str], dict[str, list[Series]]] = {key: {} for key in _PANELS.items()}
    spans: dict[Phase, list[tuple[float, float]]] = defaultdict(list)
    origin, thinned = None, False
    for leg in flight.legs:
        log = leg.load()
        if leg.name not in in_full and (fast := log.streams.keys() & _FAST_STREAMS):
            log = replace(log, streams=log.streams | {name: _thinned(log.streams[name]) for name in fast})
            thinned = True
        origin = _origin(log) if origin is None else origin
        for label, unit, series in _entries(log, origin):
            # A copy, as a view would keep the whole log in memory.
            own = replace(series, time=series.time.copy(), values=series.values.astype(np.float32))
            earlier = pieces.setdefault((label, unit), {}).setdefault(series.name, [])
            if label == "yaw" and earlier and abs(own.values[0] - earlier[-1].values[-1]) > 180:
                # Each log counts its turns anew, and a line across would look like a spin.
                earlier.append(replace(own, time=own.time[:1], values=own.values[:1] * np.nan))
            earlier.append(own)
        for phase, span in _phases(_vehicle_rows(log)):
            spans[phase].append(span)
    panels = [_panel(*key, [*map(_joined, own.values())]) for key, own in pieces.items()]
    return Chart(
        flight.span,
        panels_of(panels),
        [Band(*_BANDS[phase], spans[phase]) for phase in _BANDS if phase in spans],
        _marks(flight, incidents),
        [(leg.span[0], leg.name) for leg in flight.legs],
        _thinning(flight, in_full) if thinned else None,
    )


def _thinned(rows: Stream) -> Stream:
    """A long record has been thinned on board already."""
    step = np.median(np.diff(rows["time"][:10])) if len(rows["time"]) > 1 else PERIOD
    return take(rows, slice(None, None, max(round(TELEMETRY_DIVIDER * PERIOD / max(step, PERIOD)), 1)))


def _panel(label: str, unit: str, series: list[Series]) -> Panel:
    if unit == _PER_GATE:
        return Panel(label, unit, series, from_zero=True, ceiling=_MAX_PER_GATE)
    return Panel(label, unit, series, from_zero=label in _FROM_ZERO)


def _vehicle_rows(log: Log) -> Stream:
    """The simulator has them even where the link was down."""
    return log.streams.get("control") or log.streams.get("telemetry") or {}


def _origin(log: Log) -> Array:
    rows = log.streams.get("truth") or log.streams.get("pose") or _vehicle_rows(log)
    return rows["position"][0, :2].copy() if rows else np.zeros(2)


def _entries(log: Log, origin: Array) -> Iterator[Entry]:
    rows = _vehicle_rows(log)
    sources = {
        "truth": (log.streams.get("truth"), GREY),
        "motion capture": (log.streams.get("pose"), ORANGE),
        "estimate": (rows, BLUE),
    }
    for name, (motion, colour) in sources.items():
        if motion:
            for label, values in _motion(motion, origin).items():
                series = Series(name, motion["time"], values, colour, wide=name == "truth")
                yield label, _PANELS[label], series
    if rows:
        yield from _commands(rows, log.streams.get("record") if "control" not in log.streams else None)
    if health := log.streams.get("health"):
        time = health["time"]
        # Without a link the host repeats the last voltage, and after a restart it has none.
        frames = np.append(-np.inf, log.streams.get("telemetry", health)["time"])
        silence = time - frames[np.searchsorted(frames, time, side="right") - 1]
        heard = (silence <= _SILENCE) & (health["battery"] > 0)
        yield "battery", "V", Series("voltage", time, np.where(heard, health["battery"], np.nan))
        yield "link", "%", Series("telemetry received", time, 100 * health["link_quality"])
        yield "pose age", "ms", Series("age", time, 1e3 * health["pose_age"])
    yield from _residuals(rows)
    yield from _controller_state(log)


def _motion(motion: Stream, origin: Array) -> dict[str, Array]:
    position, attitude = motion["position"], motion["attitude"]
    return {
        "height": position[:, 2],
        "distance from the start": np.hypot(*(position[:, :2] - origin).T),
        "tilt": np.degrees(tilt(attitude)),
        "yaw": np.degrees(unwrapped_yaw(motion)),
    }


def _commands(rows: Stream, record: Stream | None) -> Iterator[Entry]:
    time, idle = rows["time"], rows["phase"] == Phase.IDLE
    reference = np.where(idle, np.nan, steered_yaw(rows, unwrapped_yaw(rows)))
    yield "yaw", "°", Series("reference", time, np.degrees(reference), INK, dashed=True)
    if record:
        recorded = Series("record", record["time"], 1e3 * record["torque"][:, 2], GREY, wide=True)
        yield "yaw torque", "mN·m", recorded
    yield "yaw torque", "mN·m", Series("commanded", time, 1e3 * rows["torque"][:, 2])
    yield "yaw torque", "mN·m", Series("delivered", time, 1e3 * rows["delivered"][:, 2], ORANGE)
    for axis, (name, colour) in enumerate((("roll", BLUE), ("pitch", ORANGE))):
        yield "commanded tilt torque", "mN·m", Series(name, time, 1e3 * rows["torque"][:, axis], colour)
    yield "thrust", "N", Series("asked of the motors", time, rows["thrust"])


def _residuals(rows: Stream) -> Iterator[Entry]:
    """The size of each, as a share of its gate. Logs before version 3 have none."""
    if not GATES.keys() <= rows.keys():
        return
    time, flying = rows["time"], np.where(rows["phase"] == Phase.IDLE, np.nan, 1.0)
    for panel, of_forces in ((_POSE_RESIDUALS, False), (_FORCE_RESIDUALS, True)):
        gates = [(field, gate) for field, gate in GATES.items() if (field in _OF_FORCES) == of_forces]
        for (field, gate), colour in zip(gates, cycle(PALETTE)):
            name = f"{gate.label} / {gate.limit:g} {gate.unit}"
            yield panel, _PER_GATE, Series(name, time, flying * np.abs(rows[field]) / gate.limit, colour)
        yield panel, _PER_GATE, Series("gate", time, flying, INK, dashed=True)


def _controller_state(log: Log) -> Iterator[Entry]:
    """A panel for each variable of a user's controller, as their sizes have nothing in common."""
    rows = log.streams.get("control") or log.streams.get("record") or {}
    controller = display_name(str(log.info.get("controller")))
    for field in (field for field in rows if field.startswith(STATE_PREFIX)):
        # The controller flies only Stages 2 and 3, and a record holds nothing else.
        flying = np.isin(rows.get("phase", Phase.STAGE3), (Phase.STAGE2, Phase.STAGE3))
        parts = rows[field].reshape(len(rows["time"]), -1).T
        for part, name, colour in zip(parts, "xyz" if len(parts) > 1 else ["value"], PALETTE, strict=False):
            series = Series(name, rows["time"], np.where(flying, part, np.nan), colour)
            yield f"{controller}: state.{field.removeprefix(STATE_PREFIX)}", "", series


def _phases(rows: Stream) -> Iterator[tuple[Phase, tuple[float, float]]]:
    """Nothing is said of the time in which no row arrived."""
    if not rows:
        return
    time, phases = rows["time"], rows["phase"]
    steps = np.diff(time)
    unbroken = ~(gaps_among(steps, steps) & (steps > _SILENCE))
    for phase in _BANDS:
        for first, last in stretches((phases[:-1] == phase) & unbroken).tolist():
            yield phase, (round(float(time[first]), 3), round(float(time[last]), 3))


def _joined(pieces: list[Series]) -> Series:
    time, values = (
        np.concatenate(each) for each in zip(*((one.time, one.values) for one in pieces), strict=True)
    )
    return replace(pieces[0], time=time, values=values)


def _marks(flight: Flight, incidents: list[Incident]) -> list[Mark]:
    """If there are too many, errors come first. A warning of the preflight is marked at the start."""
    errors = [event for incident in incidents for event in incident.events]
    others = [event for leg in flight.legs for event in leg.events if event.level != "info"]
    start, end = flight.span
    marks = [
        Mark(min(max(event.time, start), end), event.text, RED if event.level == "error" else CAUTION)
        for event in [*dict.fromkeys([*errors, *others])][:MAX_MARKS]
    ]
    return sorted(marks, key=lambda mark: mark.time)


def _thinning(flight: Flight, in_full: Collection[str]) -> str:
    whole = [f"from {leg.span[0]:.1f} s to {leg.span[1]:.1f} s" for leg in flight.legs if leg.name in in_full]
    return (
        f"Signals that were logged faster are thinned to about {1 / (TELEMETRY_DIVIDER * PERIOD):.0f} Hz"
        f"{', except ' + ' and '.join(whole) if whole else ''}. A report on a few logs shows every sample."
    )
