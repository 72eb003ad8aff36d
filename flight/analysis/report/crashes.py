"""What one of our logs shows of a crash."""

import re
from collections.abc import Iterator

import numpy as np

from flight.analysis.common.runs import tilt
from flight.logbook.log import Event, Log, Stream
from flight.params.limits import CRASH_MARGIN, CRASH_SPEED, CRASH_TILT_DEG, Limits

# Only the floor takes this much of a fall's speed within this time. The rotors could take 0.3 m/s.
_IMPACT_STEP, _IMPACT_ROWS = 1.0, 25  # m/s, and rows of 2 ms
_MIN_POSE_STEP = 0.01  # s: poses that are sent closer together were held up on their way
_ABOVE_HOVER = 0.25  # m: no take-off overshoots so far, and no vehicle rests there
# Logs of versions 1 and 2 lack `needs_inspection`, and have these words instead.
_OLD_WORDS = re.compile("struck the floor|the motors were cut|a motor stop was|the vehicle restarted")


def may_be_damaged(log: Log) -> bool:
    """In the host's judgement."""
    if "needs_inspection" in log.info:
        return bool(log.info["needs_inspection"])
    return any(event.level == "error" and _OLD_WORDS.search(event.text) for event in log.events)


def crash_evidence(log: Log) -> list[Event]:
    """The simulator's truth decides. Any sensor may be the faulty one, so it only confirms the host."""
    truth = log.streams.get("truth")
    if truth and "velocity" in truth and len(truth["time"]) and log.params:
        found = [(time, f"simulated truth: {text}") for time, text in _in_truth(truth, log.params.limits)]
    else:
        found = list(_measured(log)) if may_be_damaged(log) else []
    return [Event(float(time), "error", text) for time, text in found]


def left_aloft(log: Log) -> Event | None:
    """A vehicle that believes that it has landed stops its motors, and the log ends before the fall."""
    source = "truth" if "truth" in log.streams else "pose"
    rows = log.streams.get(source)
    if not (rows and len(rows["time"]) and log.params and "cause" in log.info):
        return None
    if not (height := float(rows["position"][-1, 2])) > log.params.maneuver.height + _ABOVE_HOVER:
        return None
    evidence = "the simulated truth" if source == "truth" else "motion capture"
    text = f"the log ends with the vehicle at a height of {height:.1f} m, according to {evidence}"
    return Event(float(rows["time"][-1]), "error", text)


def _in_truth(truth: Stream, limits: Limits) -> Iterator[tuple[float, str]]:
    time, position, velocity = truth["time"], truth["position"], truth["velocity"]
    outside = np.maximum(limits.geofence_min - position, position - limits.geofence_max).max(axis=1)
    if (beyond := outside > CRASH_MARGIN).any():
        yield time[beyond][0], f"the vehicle went {np.nanmax(outside):.1f} m beyond the geofence"
    tilts = np.degrees(tilt(truth["attitude"]))
    if (inverted := tilts > CRASH_TILT_DEG).any():
        yield time[inverted][0], f"the vehicle tilted {np.nanmax(tilts):.0f}°"
    climb = velocity[:, 2]
    later = np.concatenate([climb, np.repeat(climb[-1:], _IMPACT_ROWS)])[_IMPACT_ROWS:]
    stopped = (climb < 0) & (later - climb > _IMPACT_STEP)
    speeds = np.linalg.norm(velocity[stopped], axis=1)
    if speeds.max(initial=0) > CRASH_SPEED:
        yield time[stopped][speeds.argmax()], f"the vehicle hit the floor at {speeds.max():.1f} m/s"


def _measured(log: Log) -> Iterator[tuple[float, str]]:
    if "blow" in (frames := log.streams.get("telemetry", {})):
        # The hardest impact so far. It may begin with a knock from before the take-off.
        impacts = np.where(np.diff(frames["blow"]) > 0, frames["blow"][1:], 0)
        if impacts.max(initial=0) > CRASH_SPEED:
            text = f"the accelerometer shows an impact of {impacts.max():.1f} m/s"
            yield frames["time"][impacts.argmax() + 1], text
    if poses := log.streams.get("pose"):
        speeds = -np.diff(poses["position"][:, 2]) / np.maximum(np.diff(poses["time"]), _MIN_POSE_STEP)
        falls = np.minimum(speeds[1:], speeds[:-1])  # twice in a row, as a pose may jump
        if np.nanmax(falls, initial=0) > CRASH_SPEED:
            fastest = np.nanargmax(falls)
            yield poses["time"][fastest + 2], f"motion capture shows a fall at {falls[fastest]:.1f} m/s"
