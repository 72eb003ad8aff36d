"""Goes through the checklist. Nothing here starts a motor."""

from collections import deque
from collections.abc import Callable, Sequence

from flight.controllers.file import ControllerFile
from flight.errors import InputError
from flight.mission.contact import Contact
from flight.mission.observation import Observation, ticks
from flight.mission.preflight import checks, contact_checks, setting_checks
from flight.mission.preflight.checks import Check
from flight.mission.preflight.link_checks import check_link
from flight.onboard.protocol import Command
from flight.params import Params
from flight.rig.interfaces import Pose

# Seconds allowed. The first covers the second over which the pose rate is counted, and the two for which
# the firmware still reports flight after a landing.
SURVEY_TIMEOUT, CONVERGENCE_TIMEOUT, RECHECK_TIMEOUT = 4.0, 5.0, 3.0
STEADY = 0.6  # s for which all must hold: longer than it takes to know frozen telemetry


class Preflight:
    def __init__(self, contact: Contact, params: Params, files: Sequence[ControllerFile] = ()) -> None:
        """`files` are the controller files that are to fly."""
        self._contact, self._params, self._files = contact, params, files
        self._poses: deque[Pose] = deque(maxlen=ticks(STEADY))
        self._recent: deque[Observation] = deque(maxlen=ticks(contact_checks.GYRO_MEMORY))

    def run(self) -> list[Check]:
        """The whole list. The vehicle is given its parameters and armed only if all before that passes."""
        vehicle = self._contact.rig.vehicle
        identity = vehicle.identity()
        found = [checks.check_firmware(identity), checks.check_controller(identity)]
        if self._files and found[1].passed:
            found.append(contact_checks.check_files(identity, self._files))
        if build := contact_checks.check_build(identity, self._params.vehicle):
            # A Brushless cannot have our controller, so it would not help to be told to flash it.
            found = [found[0], build] if identity.thrust is None else [*found, build]
        found += [
            setting_checks.check_decks(identity.settings),
            setting_checks.check_settings(identity.settings),
        ]
        # No command is sent yet: one to stay on the ground must not reach a vehicle that is coming down.
        found += self._settle(self._measure_and_survey, None, SURVEY_TIMEOUT)
        radio = setting_checks.check_radio_firmware(self._contact.rig.console.radio_firmware)
        if radio and found[0].passed:  # or else the advice is to flash anyway
            found.insert(1, radio)
        found.append(checks.check_gains(self._params))
        if all(check.passed for check in found):
            vehicle.prepare(self._params, self._poses[-1])
            found += self._settle(self._readiness, Command(), CONVERGENCE_TIMEOUT)
        return list({check.name: check for check in found}.values())  # the later verdict on an item stands

    def recheck(self) -> list[Check]:
        """What may have changed while the operator was making up their mind."""
        return self._settle(self._everything, Command(), RECHECK_TIMEOUT)

    def _everything(self) -> list[Check]:
        return list(dict.fromkeys(self._survey() + self._readiness()))  # each verdict once

    def _measure_and_survey(self) -> list[Check]:
        if not self._contact.seen.status.flying:  # its poses must not wait behind the test packets
            self._contact.rig.vehicle.measure_link()
        return self._survey()

    def _survey(self) -> list[Check]:
        seen, params = self._contact.seen, self._params
        if seen.status.relay_trouble:
            return [contact_checks.check_relay(seen.status)]
        found = [contact_checks.check_self_test(self._contact.rig.vehicle.identity(), seen.status)]
        if found[0].passed:  # or else the firmware reports 0 V
            found += [checks.check_battery(seen.status, params.limits), checks.check_lock(seen.status)]
            found += [] if seen.status.flying else [check_link(seen)]
            found.append(setting_checks.check_loop_rate(seen))
        found.append(checks.check_pose_rate(seen.poses, params.mocap))
        if self._poses:
            found.append(checks.check_frame(self._poses, params))
            if found[-1].passed:
                found.append(checks.check_geofence(self._poses[-1].position, params))
        return found

    def _readiness(self) -> list[Check]:
        seen = self._contact.seen
        if seen.status.relay_trouble or seen.status.restarted:
            return self._survey()
        if not (link := check_link(seen)).passed:  # what follows would be judged on late reports
            return [link]
        found = [checks.check_arming(seen.status)]
        # Each is asked only if there is evidence for it, and the estimator only if its inputs are sound.
        if seen.status.age <= checks.FRESH and seen.poses.age <= checks.FRESH:
            found.append(contact_checks.check_pose_delivery(seen.status))
        if seen.frame_age <= checks.FRESH and not seen.frame.frozen:
            found.append(contact_checks.check_gyro(self._recent))
        if all(check.passed for check in found[1:]):
            found.append(checks.check_estimator(seen))
        return found

    def _settle(
        self, judge: Callable[[], list[Check]], command: Command | None, timeout: float
    ) -> list[Check]:
        """The verdicts once all have passed for a while, or else the last ones with a failure."""
        passes, failing = 0, []
        # A run of passes that begins in time may finish.
        for tick in range(ticks(timeout + STEADY)):
            self._contact.exchange(command)
            self._recent.append(self._contact.seen)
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
