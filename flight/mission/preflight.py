"""Goes through the checklist. Nothing here starts a motor."""

from collections import deque
from collections.abc import Callable, Sequence

from flight.errors import InputError
from flight.mission import checks
from flight.mission.checks import Check
from flight.mission.contact import Contact
from flight.mission.observation import ticks
from flight.onboard.protocol import Order
from flight.params import Params
from flight.rig.interfaces import Pose

# Seconds allowed. The first covers the second over which the pose rate is counted, and the two for which
# the firmware still reports flight after a landing.
SURVEY_TIMEOUT, CONVERGENCE_TIMEOUT, RECHECK_TIMEOUT = 4.0, 5.0, 3.0
STEADY = 0.6  # s for which all must hold: longer than it takes to know frozen telemetry


class Preflight:
    def __init__(self, contact: Contact, params: Params) -> None:
        self._contact, self._params = contact, params
        self._poses: deque[Pose] = deque(maxlen=ticks(STEADY))

    def run(self) -> list[Check]:
        """The whole list. The vehicle is given its parameters and armed only if all before that passes."""
        vehicle = self._contact.rig.vehicle
        identity = vehicle.identity()
        found = [checks.check_firmware(identity), checks.check_controller(identity)]
        # No order is sent yet: one to stay on the ground must not reach a vehicle that is coming down.
        found += self._settle(self._survey, None, SURVEY_TIMEOUT)
        found.append(checks.check_gains(self._params))
        if all(check.passed for check in found):
            vehicle.prepare(self._params, self._poses[-1])
            found += self._settle(self._readiness, Order(), CONVERGENCE_TIMEOUT)
        return found

    def recheck(self) -> list[Check]:
        """What may have changed while the operator was making up their mind."""
        return self._settle(lambda: self._survey() + self._readiness(), Order(), RECHECK_TIMEOUT)

    def _survey(self) -> list[Check]:
        seen, params = self._contact.seen, self._params
        found = [
            checks.check_battery(seen.status, params.limits),
            checks.check_lock(seen.status),
            checks.check_pose_rate(seen.poses, params.mocap),
        ]
        if self._poses:
            found.append(checks.check_frame(self._poses, params))
            if found[-1].passed:
                found.append(checks.check_geofence(self._poses[-1].position, params))
        return found

    def _readiness(self) -> list[Check]:
        return [checks.check_arming(self._contact.seen.status), checks.check_estimator(self._contact.seen)]

    def _settle(self, judge: Callable[[], list[Check]], order: Order | None, timeout: float) -> list[Check]:
        """The verdicts once all have passed for a while, or else the last ones with a failure."""
        passes, failing = 0, []
        # A run of passes that begins in time may finish.
        for tick in range(ticks(timeout + STEADY)):
            self._contact.exchange(order)
            if pose := self._contact.seen.poses.pose:
                self._poses.append(pose)
            found = judge()
            passes = passes + 1 if all(check.passed for check in found) else 0
            if passes == ticks(STEADY):
                return found
            if not passes:
                failing = found
                if tick >= ticks(timeout):
                    break
        return failing


def require(found: Sequence[Check]) -> None:
    """Raises InputError unless all passed."""
    failures = [f"{check.name}: {check.detail}" for check in found if not check.passed]
    if failures:
        raise InputError(f"preflight refused: {'. '.join(failures)}")
