"""One flight: check, take off, maneuvers back to back, land. It never asks which kind of rig it has."""

import math
import traceback
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

from flight.control.names import STAGE3_SAMPLES, Mode, Phase
from flight.errors import InputError
from flight.logbook.log import Event
from flight.mission.airtime import AirTime, forecast, nominal_time
from flight.mission.campaign import Campaign
from flight.mission.checks import Check, hover_point
from flight.mission.contact import Contact
from flight.mission.experiment import Maneuver
from flight.mission.journal import Journal
from flight.mission.live_mirror import LiveMirror
from flight.mission.observation import ticks
from flight.mission.operator import Operator, Progress, Request
from flight.mission.preflight import Preflight, require
from flight.mission.recorder import Recorder
from flight.mission.retrieval import PATIENCE_UNHEARD, Retrieval
from flight.mission.supervisor import State, Supervisor
from flight.onboard.protocol import Order
from flight.rig.interfaces import Rig

SLACK = 10.0  # s that any step may take beyond its nominal time
LONGEST_FETCH = 60.0  # s after a landing, over a link that keeps coming and going
LAST_NUMBER = 255  # of a maneuver in its flight: a byte, and never 0
# A maneuver begins only this near the hover point and this still.
NEAR_SIDEWAYS, NEAR_HEIGHT, STILL_RATE = 0.15, 0.04, 0.5  # m, m, rad/s


@dataclass(frozen=True)
class Ending:
    reason: str | None = None  # why the flight did not go as planned
    for_battery: bool = False  # a fresh battery is all that it takes to go on
    airborne_s: float = 0.0  # with the motors on


def fly(rig: Rig, campaign: Campaign, operator: Operator, make_recorder: type[Recorder]) -> Ending:
    """Flies what is pending of a campaign, as far as one battery lasts. InputError means no motor turned."""
    contact, params = Contact(rig), campaign.params
    preflight = Preflight(contact, params)
    checks = preflight.run()
    operator.checked(checks)
    require(checks)
    mirror = LiveMirror(params)
    count = len(pending := campaign.pending())
    operator.foresee(forecast(pending, params, contact.seen.status.battery))
    if not operator.confirm(f"Start the motors and fly {count} maneuver{'s' * (count != 1)}?"):
        raise InputError("not confirmed, so no motor was started")
    require(preflight.recheck())
    with campaign.writing(), closing(make_recorder(params)) as recorder, operator.attending():
        return _Flight(contact, campaign, operator, recorder, mirror).run(checks)


class _Ended(Exception):
    """The supervisor has ordered a landing or worse."""


class _Flight:
    def __init__(
        self, contact: Contact, campaign: Campaign, operator: Operator, recorder: Recorder, mirror: LiveMirror
    ) -> None:
        self._contact, self._campaign, self._operator = contact, campaign, operator
        self._recorder, self._mirror, self._vehicle = recorder, mirror, contact.rig.vehicle
        self._journal = Journal(contact.rig, recorder, mirror, operator)
        self._params = campaign.params
        assert contact.seen.poses.pose, "preflight passed"
        start = contact.seen.poses.pose.position
        self._supervisor = Supervisor(self._params, start)
        self._order = Order(Mode.FLY, hover_point(start, self._params))
        self._firmware = self._vehicle.identity().firmware
        self._pending = campaign.pending()
        self._done = len(campaign.maneuvers) - len(self._pending)
        self._current = self._pending[0]
        self._unconcluded = False  # the open log has no outcome yet
        self._retrieval: Retrieval | None = None  # of a record that is not yet in its log
        self._air_time = AirTime(self._params, start[2])
        self._told = 0  # of the supervisor's reasons

    def run(self, checks: list[Check]) -> Ending:
        self._open_first_log(checks)
        spent = False
        try:
            spent = self._fly_pending()
        except _Ended:
            pass
        except Exception as error:
            self._land_for(error)
        finally:
            self._see_down()
        reasons, seconds = self._supervisor.reasons, self._air_time.seconds
        if reasons:
            return Ending("; ".join(reasons), self._supervisor.battery_flat and len(reasons) == 1, seconds)
        return Ending("the battery is too low for another maneuver" if spent else None, spent, seconds)

    def _open_first_log(self, checks: list[Check]) -> None:
        self._open_log(self._current, 1)
        for check in checks:
            self._recorder.event(Event(self._contact.seen.time, "info", f"{check.name}: {check.detail}"))
        while self._recorder.busy and not self._recorder.trouble:
            self._journal.add(self._contact.seen, self._contact.exchange(Order()))
        if self._recorder.trouble:
            raise InputError(self._recorder.trouble)

    def _fly_pending(self) -> bool:
        """Gives whether the battery was spent before the last."""
        self._journal.say("info", "taking off")
        climb = self._params.maneuver.height / self._params.maneuver.climb_speed
        self._wait(self._is_steady, climb + SLACK, "the vehicle did not reach the hover point", lasting=0.5)
        for flown, maneuver in enumerate(self._pending):
            number = flown % LAST_NUMBER + 1
            if flown:
                self._wait(self._is_steady, SLACK, "the vehicle did not settle at the hover point")
                if self._supervisor.battery_spent:
                    self._journal.say(
                        "warning", f"the battery is low: {self._contact.seen.status.battery:.2f} V"
                    )
                    return True
                self._open_log(maneuver, number)
                self._wait_for_disk()
            self._fly_maneuver(maneuver, number)
        return False

    def _fly_maneuver(self, maneuver: Maneuver, number: int) -> None:
        pair, place = maneuver.pair, f"{self._done + 1} of {len(self._campaign.maneuvers)}"
        self._journal.say("info", f"maneuver {place}: {maneuver}")
        self._order = replace(
            self._order, maneuver=number, selector=maneuver.selector, omega0=pair.omega0, psi0=pair.psi0
        )
        retrieval = self._retrieval = Retrieval(self._vehicle, number, self._mirror.torque_step)
        timeout = nominal_time(maneuver, self._params) + SLACK
        self._wait(self._has_finished, timeout, "the vehicle did not finish the maneuver")
        while retrieval.worth_waiting:
            self._fly_on()
        if flaw := retrieval.flaw() or self._store(retrieval):
            raise self._abort(flaw)
        self._wait_for_disk()
        self._announce(retrieval)

    def _store(self, retrieval: Retrieval) -> str | None:
        """Logs what has arrived of a record, and completes the maneuver if it may. Gives why it may not."""
        self._retrieval, record = None, retrieval.record()
        if retrieval.frame:
            self._journal.add_record(record, retrieval.frame)
        if flaw := self._mirror.check_record(record.samples) or retrieval.flaw():
            return flaw
        if len(record.samples) < STAGE3_SAMPLES:
            return f"Stage 3 ended after {len(record.samples)} samples"
        self._journal.flush()
        self._recorder.conclude(None)
        self._unconcluded = False
        return None

    def _announce(self, retrieval: Retrieval) -> None:
        self._done += 1
        cost = retrieval.record().totals["gamma_exp"]
        self._journal.say("info", f"completed: Γ_exp {cost:.3g}, and the mirror agrees")

    def _fetch_rest(self, retrieval: Retrieval) -> None:
        """On the ground. A maneuver that was flown to its end counts, whatever then ended the flight."""
        retrieval.renew_patience()
        if retrieval.worth_waiting and not retrieval.heard:
            self._journal.say("warning", f"waiting {PATIENCE_UNHEARD:g} s for the link, to fetch the record")
        for _ in range(ticks(LONGEST_FETCH)):
            if not retrieval.worth_waiting or (
                self._operator.request() is Request.CUT and not retrieval.heard
            ):
                break
            self._tick()
        if not retrieval.begun:
            return
        if flaw := self._store(retrieval):
            if flaw not in self._supervisor.reasons:
                self._journal.say("warning", flaw)
        elif not self._recorder.trouble:
            self._announce(retrieval)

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
            if self._retrieval:
                self._fetch_rest(self._retrieval)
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
        if self._retrieval:
            self._retrieval.follow(seen)
        self._journal.add(seen, telemetry)
        for reason in supervisor.reasons[self._told :]:
            self._told += 1
            self._journal.say("error", reason)
        total, mirror = len(self._campaign.maneuvers), self._mirror
        share = self._retrieval.share if self._retrieval else None
        self._operator.show(
            Progress(seen, self._current, self._done, total, share, mirror.samples, mirror.mismatches)
        )

    def _fly_on(self) -> None:
        self._tick()
        if not self._supervisor.may_fly:
            raise _Ended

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

    def _has_finished(self) -> bool:
        frame = self._contact.seen.frame
        return frame.phase == Phase.HOVER and frame.maneuver == self._order.maneuver

    def _open_log(self, maneuver: Maneuver, number: int) -> None:
        self._journal.flush()
        path, info = self._campaign.next_log(maneuver)
        flight = {"maneuver": number, "height": self._order.target[2], "firmware": self._firmware}
        self._recorder.open(path, info | flight)
        self._recorder.write(self._vehicle.snapshot())
        self._current, self._unconcluded = maneuver, True

    def _abort(self, reason: str) -> _Ended:
        self._supervisor.land(reason)
        return _Ended()

    def _land_for(self, error: Exception) -> None:
        if not self._supervisor.reasons:
            trace = "".join(traceback.format_exception(error))
            self._recorder.event(Event(self._contact.seen.time, "error", trace))
        self._supervisor.land(f"an unexpected error, whose trace is in the log: {error!r}")
