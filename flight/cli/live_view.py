"""How a flight looks in the terminal. All text goes through `Text`, so none is read as markup."""

import math
from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from flight.cli.output import printable
from flight.control.names import Phase, Trust
from flight.control.plain import Quaternion
from flight.logbook.log import Event
from flight.mission.flying.journal import PHASE_NAMES
from flight.mission.operator import Progress
from flight.mission.preflight.checks import Check

_STYLES = {"info": "", "warning": "yellow", "error": "bold red"}
_DIAL_WIDTH = 37  # ten degrees a column
_KEYS = "Ctrl-C lands · again, or space, cuts the motors"


def checklist(checks: Sequence[Check]) -> Text:
    marks = {True: ("  ok  ", "green"), False: (" FAIL ", "bold red")}
    lines = (Text.assemble(marks[c.passed], f" {c.name:<16} {printable(c.detail)}") for c in checks)
    return Text("\n").join(lines)


def event_line(event: Event) -> Text:
    return Text.assemble((f"{event.time:7.1f} s  ", "dim"), (printable(event.text), _STYLES[event.level]))


def progress_bar(progress: Progress) -> RenderableType:
    row = Table.grid(padding=(0, 1))
    row.add_row(ProgressBar(progress.total, progress.done, width=24), progress_line(progress))
    return row


def progress_line(progress: Progress) -> Text:
    return Text(f"{progress.done}/{progress.total}  {progress.maneuver}", no_wrap=True)


def flight_panel(progress: Progress) -> RenderableType:
    readings, grid = _readings(progress), Table.grid(padding=(0, 2))
    grid.add_column(style="dim")
    for name, value in readings.items():
        alarming = progress.mismatches if name == "mirror" else progress.seen.frame.phase == Phase.FAILSAFE
        grid.add_row(name, Text(value, "bold red" if alarming and name in ("mirror", "phase") else ""))
        if name == "yaw":
            grid.add_row("", _dial(*_yaws(progress)))
    return Panel(Group(progress_bar(progress), grid), subtitle=_KEYS, width=76)


def flight_line(progress: Progress) -> Text:
    readings = " | ".join(f"{name} {value}" for name, value in _readings(progress).items())
    return Text(f"{progress.seen.time:7.1f} s  {progress.done}/{progress.total} | {readings}")


def _readings(progress: Progress) -> dict[str, str]:
    seen, frame = progress.seen, progress.seen.frame
    yaw, reference = _yaws(progress)
    fetching = "" if progress.arrived is None else f", fetching the record: {progress.arrived:.0%}"
    silence = f", silent for {seen.frame_age:.1f} s" if seen.frame_age > 0.3 else ""
    return {
        "phase": ("take-off test" if frame.trust == Trust.TESTING else PHASE_NAMES[frame.phase]) + fetching,
        "yaw": f"{yaw:+.0f}°, reference {reference:+.0f}°",
        "σ": f"{frame.sigma:+d}, ΔΓ {frame.delta_gamma:+.1e}",
        "height": f"{frame.position[2]:.2f} m",
        "battery": f"{seen.status.battery:.2f} V",
        "pose": f"{seen.poses.rate:.0f} Hz, {seen.poses.age * 1000:.0f} ms old",
        "link": f"{min(seen.status.link_quality, 1):.0%}{silence}",
        "mirror": f"{progress.mismatches:,} of {progress.mirrored:,} differ",
    }


def _yaws(progress: Progress) -> tuple[float, float]:
    """Of the vehicle and of its reference, in degrees within ±180."""
    frame = progress.seen.frame
    yaw = _twist(frame.attitude)
    return math.remainder(yaw, 360), math.remainder(yaw + _twist(frame.error), 360)


def _twist(q: Quaternion) -> float:
    return math.degrees(2 * math.atan2(q[3], q[0]))


def _dial(yaw: float, reference: float) -> Text:
    cells = [("─", "dim")] * _DIAL_WIDTH
    for angle, mark in ((reference, ("┃", "yellow")), (yaw, ("●", "cyan"))):
        cells[round((angle + 180) / 360 * (_DIAL_WIDTH - 1))] = mark
    return Text.assemble(("−180° ", "dim"), *cells, (" +180°", "dim"))
