"""What every flight goes through, whatever it is for: preflight, take-off, supervision and landing."""

import math
import traceback
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from flight.control.layout import Record
from flight.control.names import PERIOD, Mode, Phase, Trust
from flight.control.safety.takeoff import VERDICT_TICK
from flight.controllers.file import ControllerFile
from flight.errors import InputError
from flight.logbook.log import Event
from flight.mission.contact import Contact
from flight.mission.flying import hover
from flight.mission.flying.airtime import AirTime
from flight.mission.flying.diagnosis import Cause, Finding
from flight.mission.flying.journal import Journal
from flight.mission.flying.live_mirror import LiveMirror
from flight.mission.flying.recorder import Recorder
from flight.mission.flying.supervisor import State, Supervisor
from flight.mission.observation import Frame, Observation, ticks
from flight.mission.operator import Operator, Progress, Request
from flight.mission.preflight.checklist import Preflight, require
from flight.mission.preflight.checks import Check, hover_point
from flight.onboard.protocol import Command
from flight.params import Params
from flight.rig.interfaces import Rig

SLACK = 10.0  # s that any step may take beyond its nominal time
FIRST_HOVER = 0.5  # s for which it must be steady, and over which it is judged
# Work begins only this near the hover point and this still.
NEAR_SIDEWAYS, NEAR_HEIGHT, STILL_RATE = 0.15, 0.04, 0.5  # m, m, rad/s


@dataclass(frozen=True)
class Ending:
    reason: str | None = None  # why the flight did not go as planned
    cause: Cause | None = None
    airborne_s: float = 0.0  # with the motors on
    needs_inspection: bool = False  # the vehicle struck the floor, or may have fallen

    @property
    def for_battery(self) -> bool:
        """A fresh battery is all that it takes to go on."""
        return self.cause is Cause.BATTERY and not self.needs_inspection


class Clearance:
    """A passed preflight. Raises InputError, here or in `confirm`, and then no motor has turned."""

    def __init__(
        self, rig: Rig, params: Params, operator: Operator, files: Sequence[ControllerFile] = ()
    ) -> None:
        self.contact, self.params, self.operator = Contact(rig), params, operator
        self._preflight = Preflight(self.contact, params, files)
        self.checks: list[Check] = self._preflight.run()
        operator.checked(self.checks)
        require(self.checks)
        self.mirror = LiveMirror(params)

    def confirm(self, question: str) -> None:
        if not self.operator.confirm(question):
            raise InputError("not confirmed, so no motor was started")
        require(self._preflight.recheck())


class Ended(Exception):
    """The supervisor has commanded a landing or worse."""


class Flight(ABC):
    """One flight. A subclass says what is done in the hover."""

    def __init__(self, clearance: Clearance, recorder: Recorder) -> None:
        self._contact, self._operator, self._params = clearance.contact, clearance.operator, clearance.params
        self._recorder, self._mirror, self._checks = recorder, clearance.mirror, clearance.checks
        rig, pose = self._contact.rig, self._contact.seen.poses.pose
        assert pose, "preflight passed"
        self._vehicle = rig.vehicle
        self._journal = Journal(rig, recorder, self._mirror, self._operator)
        self._supervisor = Supervisor(self._params, pose.position)
        self._command = Command(Mode.FLY, hover_point(pose.position, self._params))
        self._firmware = self._vehicle.identity().firmware
        self._unconcluded = False  # the open log has no outcome yet
        self._air_time = AirTime(self._params, pose.position[2])
        self._frames = deque[Frame](maxlen=ticks(FIRST_HOVER))  # the newest
        self._reported: set[Finding] = set()

    def run(self) -> Ending:
        self._begin_logging()
        spent = False
        try:
            with self._landing_on_error(), suppress(Ended):
                self._take_off()
                spent = self._work()
        finally:
            self._see_down()
        findings, seconds = self._supervisor.findings, self._air_time.seconds
        if findings:
            return Ending(self._reason(), findings[0].cause, seconds, self._supervisor.needs_inspection)
        if spent:
            return Ending("the battery is too low for another maneuver", Cause.BATTERY, seconds)
        return Ending(airborne_s=seconds)

    @abstractmethod
    def _open_first_log(self) -> None: ...

    @abstractmethod
    def _work(self) -> bool:
        """Begins in a steady hover. Gives whether the battery was spent before the end."""

    @abstractmethod
    def _follow(self, seen: Observation) -> None:
        """Called at every tick."""

    @abstractmethod
    def _progress(self) -> Progress: ...

    @abstractmethod
    def _wind_up(self) -> None:
        """Called once the flight is over, however it ended, while the last log is still open."""

    def _begin_logging(self) -> None:
        self._open_first_log()
        for check in self._checks:
            text = f"{check.name}: {check.detail}"
            self._recorder.standing_event(Event(self._contact.seen.time, "info", text))
        while self._recorder.busy and not self._recorder.trouble:
            self._journal.add(self._contact.seen, self._contact.exchange(Command()))
        if self._recorder.trouble:
            raise InputError(self._recorder.trouble)

    def _take_off(self) -> None:
        """The vehicle makes its own test of the poses. The hover that follows is judged here."""
        self._journal.say("info", "taking off")
        plan, vehicle = self._params.maneuver, self._params.vehicle
        self._settle(VERDICT_TICK * PERIOD + plan.height / plan.climb_speed + SLACK, FIRST_HOVER)
        if finding := hover.unfitness(self._frames, vehicle):
            raise self._abort(finding.cause, finding.text)
        margin = hover.thrust_margin(self._frames, vehicle)
        self._journal.say("info", f"the poses agree with the gyro, and the thrust margin is {margin:.0%}")
        for remark in hover.remarks(self._frames, vehicle):
            self._journal.say("warning", remark)

    def _settle(self, timeout: float = SLACK, lasting: float = 0.0) -> None:
        """Waits for a steady hover."""
        if not self._waited(self._is_steady, timeout, lasting):
            frames, vehicle = self._frames, self._params.vehicle
            found = f"the vehicle did not settle at the hover point within {timeout:.0f} s"
            late = Finding(Cause.TIMEOUT, f"{found}; look for a draught, and check the position gains")
            finding = hover.displacement(frames) or hover.unfitness(frames, vehicle)
            finding = finding or hover.misjudged_weight(frames, vehicle) or late
            raise self._abort(finding.cause, finding.text)

    def _see_down(self) -> None:
        """Whatever else fails, the command to land is sent. Without it the vehicle lands by itself."""
        supervisor = self._supervisor
        supervisor.land()
        for _ in range(ticks(supervisor.landing_timeout + SLACK)):
            if supervisor.finished:
                break
            with self._landing_on_error():
                self._tick()
        if supervisor.state is State.CUT:
            self._cut_motors()
        if supervisor.state is State.DOWN:
            self._journal.say("info", "the vehicle is down")
        with self._landing_on_error():
            self._wind_up()
        if self._unconcluded:
            self._recorder.conclude(self._reason() or "the program was interrupted")
        if supervisor.findings:
            self._recorder.note("cause", supervisor.findings[0].cause.value)
            self._recorder.note("needs_inspection", int(supervisor.needs_inspection))
        with self._landing_on_error():
            self._journal.flush()

    def _cut_motors(self) -> None:
        """Stays for a second, so that the log shows the fall."""
        self._vehicle.cut_motors()
        for _ in range(ticks(1.0)):
            with self._landing_on_error():
                telemetry = self._contact.exchange(replace(self._command, mode=Mode.LAND))
                self._air_time.follow(self._contact.seen)
                self._journal.add(self._contact.seen, telemetry)

    def _tick(self) -> None:
        """What keeps the vehicle safe comes first, so that an error in the rest cannot prevent it."""
        supervisor = self._supervisor
        mode = supervisor.mode
        command = self._command if mode is Mode.FLY else replace(self._command, mode=mode)
        try:
            telemetry = self._contact.exchange(command)
            seen = self._contact.seen
            supervisor.update(seen)
        finally:  # the operator can cut the motors even if the supervision itself fails
            self._obey(self._operator.request())
        for cause, trouble in ((Cause.DISK, self._recorder.trouble), (Cause.MIRROR, self._mirror.trouble)):
            if trouble:
                supervisor.land(Finding(cause, trouble))
        self._air_time.follow(seen)
        self._frames.append(seen.frame)
        self._follow(seen)
        self._journal.add(seen, telemetry)
        for finding in supervisor.findings:
            if finding not in self._reported:
                self._reported.add(finding)
                self._journal.say("error", finding.text)
        self._operator.show(self._progress())

    def _obey(self, request: Request) -> None:
        if request is Request.CUT:
            self._supervisor.cut(Finding(Cause.OPERATOR, "the operator asked for it"))
        elif request is Request.LAND and self._supervisor.may_fly:
            self._supervisor.land(Finding(Cause.OPERATOR, "the operator asked for a landing"))

    def _fly_on(self) -> None:
        self._tick()
        if not self._supervisor.may_fly:
            raise Ended

    def _waited(self, condition: Callable[[], bool], timeout: float, lasting: float = 0.0) -> bool:
        held = 0
        for _ in range(ticks(timeout)):
            held = held + 1 if condition() else 0
            if held > ticks(lasting):
                return True
            self._fly_on()
        return False

    def _wait_for_disk(self) -> None:
        while self._recorder.busy:
            self._fly_on()
        if self._recorder.trouble:
            raise self._abort(Cause.DISK, self._recorder.trouble)

    def _is_steady(self) -> bool:
        frame, target = self._contact.seen.frame, self._command.target
        return (
            (frame.phase, frame.trust) == (Phase.HOVER, Trust.TRUSTED)
            and math.dist(frame.position[:2], target[:2]) < NEAR_SIDEWAYS
            and abs(frame.position[2] - target[2]) < NEAR_HEIGHT
            and abs(frame.rate[2]) < STILL_RATE
        )

    def _open_log(
        self, path: Path, info: dict[str, Any], params: Params | None = None, table: Record = None
    ) -> None:
        """`params` and `table` are those of the log's maneuver, if it has one."""
        self._journal.flush()
        if table is not None:
            self._mirror.change_table(table)
        flight = {"height": self._command.target[2], "firmware": self._firmware}
        self._recorder.open(path, info | flight, params)
        tables = self._mirror.tables(self._contact.seen.time)
        self._recorder.write(self._vehicle.snapshot() | {"config": tables})
        self._unconcluded = True

    def _conclude(self) -> None:
        """Notes in the open log that its work was done."""
        self._journal.flush()
        self._recorder.conclude(None)
        self._unconcluded = False

    def _reason(self) -> str:
        return "; ".join(finding.text for finding in self._supervisor.findings)

    def _abort(self, cause: Cause, reason: str) -> Ended:
        self._supervisor.land(Finding(cause, reason))
        return Ended()

    @contextmanager
    def _landing_on_error(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self._supervisor.findings:
                self._recorder.event(Event(self._contact.seen.time, "error", traceback.format_exc()))
            found = f"this program had an unexpected error, {error!r}"
            self._abort(Cause.ERROR, f"{found}; please report it with the log, which holds its trace")
