"""What goes into a flight's logs and when: the streams in small batches, mirrored on the way, and events."""

import numpy as np

from flight.control.layout import Rows, select
from flight.control.names import PERIOD, Phase
from flight.controllers.logged import with_named_state
from flight.logbook.contents import HEALTH, RECORD
from flight.logbook.log import Event
from flight.mission.flying.live_mirror import LiveMirror
from flight.mission.flying.recorder import Recorder
from flight.mission.observation import Frame, Observation, ticks
from flight.mission.operator import Operator
from flight.onboard.record import Stage3Record
from flight.rig.interfaces import TIMED_TELEMETRY, Rig

BATCH = 0.4  # s of data that is mirrored and written at once, and so the most that a killed host loses

PHASE_NAMES = {
    Phase.IDLE: "motors off",
    Phase.HOVER: "hovering",
    Phase.STAGE1: "Stage 1",
    Phase.STAGE2: "Stage 2",
    Phase.STAGE3: "Stage 3",
    Phase.LANDING: "landing",
    Phase.FAILSAFE: "failsafe descent",
}


class Journal:
    def __init__(self, rig: Rig, recorder: Recorder, mirror: LiveMirror, operator: Operator) -> None:
        self._rig, self._recorder, self._mirror, self._operator = rig, recorder, mirror, operator
        self._telemetry: list[bytes] = []  # one entry for each tick
        self._health: list[tuple[float, ...]] = []
        self._last, self._stall = Frame(), 0.0

    def add(self, seen: Observation, telemetry: Rows) -> None:
        """Takes in one tick."""
        status, poses, frame, last = seen.status, seen.poses, seen.frame, self._last
        self._last = frame
        self._telemetry.append(telemetry.tobytes())
        self._health.append((seen.time, status.battery, status.link_quality, poses.rate, poses.age))
        for line in self._rig.console.take():
            event = Event(line.time, line.level, f"console: {line.text}")
            self._recorder.event(event)
            if line.level != "info":
                self._operator.tell(event)
        if frame.phase != last.phase:
            self._recorder.event(Event(frame.time, "info", PHASE_NAMES[frame.phase]))
        if frame.guarded and not last.guarded:
            self.say(
                "warning",
                "the tilt guard overruled the selector, whose choice would pass mps.tilt_guard_deg",
            )
        if seen.stall < self._stall:  # only now is its length certain
            self.say("warning", f"this computer stalled for {self._stall:.2f} s; close other programs")
        self._stall = seen.stall
        if len(self._health) >= ticks(BATCH):
            self.flush()

    def flush(self) -> None:
        telemetry = np.frombuffer(b"".join(self._telemetry), TIMED_TELEMETRY)
        health = np.array(self._health, HEALTH)
        self._telemetry, self._health = [], []
        streams = {"telemetry": telemetry, "health": health, "pose": self._rig.poses.sent()}
        streams |= self._rig.vehicle.traces()
        if "control" in streams:
            streams["control"] = with_named_state(streams["control"], self._mirror.file)
        self._recorder.write(streams)
        self._recorder.write({"mirror": self._mirror.follow(telemetry)})

    def add_record(self, record: Stage3Record, frame: Frame, steps: int) -> None:
        """Of a Stage 3 that should have so many `steps`. The samples are timed from the tick of `frame`."""
        rows = select(record.samples, RECORD)
        ticks_later = (record.first_tick - frame.tick + 2**31) % 2**32 - 2**31
        rows["time"] = frame.time + (np.arange(len(rows)) * record.thinning + ticks_later) * PERIOD
        self._recorder.write({"record": with_named_state(rows, self._mirror.file)})
        self._recorder.note("thinning", record.thinning)
        if record.steps == steps:
            for name, total in record.totals.items():
                self._recorder.note(name, total)

    def say(self, level: str, text: str) -> None:
        """To the log and to the operator."""
        event = Event(self._rig.clock.now(), level, text)
        self._recorder.event(event)
        self._operator.tell(event)
