"""What every flight goes through, whatever it is for: preflight, take-off, supervision and landing."""

import math
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from flight.control.names import Mode, Phase
from flight.errors import InputError
from flight.logbook.log import Event
from flight.mission.airtime import AirTime
from flight.mission.checks import Check, hover_point
from flight.mission.contact import Contact
from flight.mission.journal import Journal
from flight.mission.live_mirror import LiveMirror
from flight.mission.observation import Observation, ticks
from flight.mission.operator import Operator, Progress, Request
from flight.mission.preflight import Preflight, require
from flight.mission.recorder import Recorder
from flight.mission.supervisor import State, Supervisor
from flight.onboard.protocol import Order
from flight.params import Params
from flight.rig.interfaces import Rig

SLACK = 10.0  # s that any step may take beyond its nominal time
# Work begins only this near the hover point and this still.
NEAR_SIDEWAYS, NEAR_HEIGHT, STILL_RATE = 0.15, 0.04, 0.5  # m, m, rad/s


@dataclass(frozen=True)
class Ending:
    reason: str | None = None  # why the flight did not go as planned
    for_battery: bool = False  # a fresh battery is all that it takes to go on
    airborne_s: float = 0.0  # with the motors on


class Clearance:
    """A passed preflight. Raises InputError, here or in `confirm`, and then no motor has turned."""

    def __init__(self, rig: Rig, params: Params, operator: Operator) -> None:
        self.contact, self.params, self.operator = Contact(rig), params, operator
        self._preflight = Preflight(self.contact, params)
        self.checks: list[Check] = self._preflight.run()
        operator.checked(self.checks)
        require(self.checks)
        self.mirror = LiveMirror(params)

    def confirm(self, question: str) -> None:
        if not self.operator.confirm(question):
            raise InputError("not confirmed, so no motor was started")
        require(self._preflight.recheck())


class Ended(Exception):
    """The supervisor has ordered a landing or worse."""


class Sortie(ABC):
    """One flight. A subclass says what is done in the hover."""

    def __init__(self, clearance: Clearance, recorder: Recorder) -> None:
        self._contact, self._operator, self._params = clearance.contact, clearance.operator, clearance.params
        self._recorder, self._mirror, self._checks = recorder, clearance.mirror, clearance.checks
        rig, pose = self._contact.rig, self._contact.seen.poses.pose
        assert pose, "preflight passed"
        self._vehicle = rig.vehicle
        self._journal = Journal(rig, recorder, self._mirror, self._operator)
        self._supervisor = Supervisor(self._params, pose.position)
        self._order = Order(Mode.FLY, hover_point(pose.position, self._params))
        self._firmware = self._vehicle.identity().firmware
        self._unconcluded = False  # the open log has no outcome yet
        self._air_time = AirTime(self._params, pose.position[2])
        self._told = 0  # of the supervisor's reasons

    def run(self) -> Ending:
        self._begin_logging()
        spent = False
        try:
            self._take_off()
            spent = self._work()
        except Ended:
            pass
        except Exception as error:
            self._land_for(error)
        finally:
            self._see_down()
        reasons, seconds = self._supervisor.reasons, self._air_time.seconds
        if reasons:
            return Ending("; ".join(reasons), self._supervisor.battery_flat and len(reasons) == 1, seconds)
        return Ending("the battery is too low for another maneuver" if spent else None, spent, seconds)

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
            self._recorder.event(Event(self._contact.seen.time, "info", f"{check.name}: {check.detail}"))
        while self._recorder.busy and not self._recorder.trouble:
            self._journal.add(self._contact.seen, self._contact.exchange(Order()))
        if self._recorder.trouble:
            raise InputError(self._recorder.trouble)

    def _take_off(self) -> None:
        self._journal.say("info", "taking off")
        climb = self._params.maneuver.height / self._params.maneuver.climb_speed
        self._wait(self._is_steady, climb + SLACK, "the vehicle did not reach the hover point", lasting=0.5)

    def _see_down(self) -> None:
        """Whatever else fails, the order to land keeps going out. Without it the vehicle lands by itself."""
        supervisor = self._supervisor
        supervisor.land()
        for _ in range(ticks(supervisor.landing_timeout + SLACK)):
            if supervisor.finished:
                break
            try:
                self._tick()
            except Exception as error:
                self._land_for(error)
        if supervisor.state is State.CUT:
            self._cut_motors()
        if supervisor.state is State.DOWN:
            self._journal.say("info", "the vehicle is down")
        try:
            self._wind_up()
        except Exception as error:
            self._land_for(error)
        if self._unconcluded:
            self._recorder.conclude("; ".join(supervisor.reasons) or "the program was interrupted")
        try:
            self._journal.flush()
        except Exception as error:
            self._land_for(error)

    def _cut_motors(self) -> None:
        """Stays for a second, so that the log shows the fall."""
        self._vehicle.cut_motors()
        for _ in range(ticks(1.0)):
            telemetry = self._contact.exchange(replace(self._order, mode=Mode.LAND))
            self._air_time.follow(self._contact.seen)
            self._journal.add(self._contact.seen, telemetry)

    def _tick(self) -> None:
        """What keeps the vehicle safe comes first, so that an error in the rest cannot prevent it."""
        supervisor = self._supervisor
        telemetry = self._contact.exchange(
            self._order if supervisor.may_fly else replace(self._order, mode=Mode.LAND)
        )
        seen = self._contact.seen
        supervisor.update(seen)
        request = self._operator.request()
        if request is Request.CUT:
            supervisor.cut("the operator asked for it")
        elif request is Request.LAND and supervisor.may_fly:
            supervisor.land("the operator asked for a landing")
        if trouble := self._recorder.trouble or self._mirror.trouble:
            supervisor.land(trouble)
        self._air_time.follow(seen)
        self._follow(seen)
        self._journal.add(seen, telemetry)
        for reason in supervisor.reasons[self._told :]:
            self._told += 1
            self._journal.say("error", reason)
        self._operator.show(self._progress())

    def _fly_on(self) -> None:
        self._tick()
        if not self._supervisor.may_fly:
            raise Ended

    def _wait(
        self, condition: Callable[[], bool], timeout: float, failure: str, lasting: float = 0.0
    ) -> None:
        held = 0
        for _ in range(ticks(timeout)):
            held = held + 1 if condition() else 0
            if held > ticks(lasting):
                return
            self._fly_on()
        raise self._abort(f"{failure} within {timeout:.0f} s")

    def _wait_for_disk(self) -> None:
        while self._recorder.busy:
            self._fly_on()
        if self._recorder.trouble:
            raise self._abort(self._recorder.trouble)

    def _is_steady(self) -> bool:
        frame, target = self._contact.seen.frame, self._order.target
        return (
            frame.phase == Phase.HOVER
            and math.dist(frame.position[:2], target[:2]) < NEAR_SIDEWAYS
            and abs(frame.position[2] - target[2]) < NEAR_HEIGHT
            and abs(frame.rate[2]) < STILL_RATE
        )

    def _open_log(self, path: Path, info: dict[str, Any]) -> None:
        self._journal.flush()
        self._recorder.open(path, info | {"height": self._order.target[2], "firmware": self._firmware})
        self._recorder.write(self._vehicle.snapshot())
        self._unconcluded = True

    def _conclude(self) -> None:
        """Notes in the open log that its work was done."""
        self._journal.flush()
        self._recorder.conclude(None)
        self._unconcluded = False

    def _abort(self, reason: str) -> Ended:
        self._supervisor.land(reason)
        return Ended()

    def _land_for(self, error: Exception) -> None:
        if not self._supervisor.reasons:
            trace = "".join(traceback.format_exception(error))
            self._recorder.event(Event(self._contact.seen.time, "error", trace))
        self._supervisor.land(f"an unexpected error, whose trace is in the log: {error!r}")
