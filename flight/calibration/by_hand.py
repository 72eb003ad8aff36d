"""The part with the motors off. No command is sent, so nothing here starts a motor or locks the firmware."""

import math
from dataclasses import replace

import numpy as np

from flight.analysis.fitting.translation import SHRINKAGE
from flight.calibration import motions
from flight.calibration.guide import Guide
from flight.calibration.setup import SENSOR_DISTANCE, Setup, find_setup, require_timely
from flight.calibration.tape import FEWEST_ROWS, Tape
from flight.errors import InputError
from flight.mission.contact import Contact
from flight.mission.observation import ticks
from flight.mission.preflight.checks import check_pose_rate
from flight.mission.preflight.contact_checks import check_self_test
from flight.params.controller import GRAVITY
from flight.params.mocap import Mocap
from flight.rig.interfaces import SENT_POSE
from flight.rig.probe import SAMPLE_PERIOD, Probe, Sampling

PATIENCE, SILENCE = 45.0, 3.0  # s for the whole motion, and without a sample
LOOK, RETRY = 0.4, 1.2  # s between counts of the motions, and between fits
# The standard errors of rotation (°), latency (s) and offset (m) at which to stop: at first, and in the end.
PRECISE, PASSABLE = (0.1, 0.0005, 0.002), (0.5, 0.0015, 0.005)
REST_PATIENCE, REST_TIME = 30.0, 1.5  # s
REST_RATE = 0.015  # rad/s, as a standard deviation: several times the gyro's noise, and less than any hand
REST_TILT_DEG = 20.0


def measure(contact: Contact, probe: Probe, settings: Mocap, guide: Guide) -> Setup:
    """Raises InputError if the lab is wrong, or the motion is not enough. `settings` only pace the poses."""
    tape = Tape(probe, Sampling.BY_HAND)
    try:
        _await_signals(contact, tape, settings)
        guide.instruct(
            "Pick the vehicle up by its battery or legs, clear of the markers. Turn and move it briskly."
        )
        with guide.handling():
            return _Handling(contact, probe, tape, settings, guide).run()
    finally:
        probe.listen(None)


def await_rest(contact: Contact, probe: Probe, guide: Guide) -> bool:
    """Whether the vehicle came to stand upright, out of anybody's hand, with the firmware content."""
    guide.instruct(
        "That is enough. Stand the vehicle level on the floor in the middle of the net, and step back."
    )
    tape, count = Tape(probe, Sampling.IN_FLIGHT), round(REST_TIME / SAMPLE_PERIOD)
    try:
        for _ in range(ticks(REST_PATIENCE)):
            contact.exchange(None)
            tape.take()
            last = tape.samples[-count:]
            if (
                len(last) == count
                and last["gyro"].std(axis=0).max() < REST_RATE
                and last["lift"].mean() > GRAVITY * math.cos(math.radians(REST_TILT_DEG))
                and not contact.seen.status.tumbled
            ):
                return True
        return False
    finally:
        probe.listen(None)


def _await_signals(contact: Contact, tape: Tape, settings: Mocap) -> None:
    for _ in range(ticks(SILENCE)):
        contact.exchange(None)
        tape.take()
        if contact.seen.status.flying:
            raise InputError("the vehicle is still flying; let it come down")
        # Firmware whose loop has not begun sends samples all the same, of zeros.
        if len(tape.samples) >= FEWEST_ROWS and tape.seen() and not contact.seen.status.dormant:
            return
    if contact.seen.status.dormant:
        check = check_self_test(contact.rig.vehicle.identity(), contact.seen.status)
        raise InputError(f"{check.name}: {check.detail}")
    if len(tape.samples) < FEWEST_ROWS:
        raise _silent(contact)
    raise InputError(f"motion capture: {check_pose_rate(contact.seen.poses, settings).detail}")


def _silent(contact: Contact) -> InputError:
    status = contact.seen.status
    cause = status.relay_trouble or status.alarm or "check the link, and restart it"
    return InputError(f"the vehicle does not send its gyro and accelerometer: {cause}")


class _Handling:
    def __init__(self, contact: Contact, probe: Probe, tape: Tape, settings: Mocap, guide: Guide) -> None:
        self._contact, self._probe, self._tape, self._guide = contact, probe, tape, guide
        self._settings, self._named = settings, probe.body
        self._sent = np.zeros(0, SENT_POSE)
        self._shares: dict[str, float] = {}
        self._silence = 0
        self._hidden = 0.0  # share of the time
        self._untimed = False  # all was found but the poses' trip

    def run(self) -> Setup:
        next_fit, setup = 0, None
        for tick in range(ticks(PATIENCE)):
            self._tick()
            if tick % ticks(LOOK) == 0 and self._has_every_motion() and tick >= next_fit:
                next_fit, setup = tick + ticks(RETRY), self._fit()
                if setup and _is_within(setup, (tick / ticks(PATIENCE)) ** 2):
                    return setup
        raise InputError(self._shortfall(setup))

    def _tick(self) -> None:
        self._contact.exchange(None)
        # Counted in ticks: after a pause of this computer's, the samples have yet to be read.
        self._silence = 0 if len(self._tape.take()[0]) else self._silence + 1
        self._sent = np.concatenate([self._sent, self._contact.rig.poses.sent()])
        if self._contact.seen.status.restarted:
            raise InputError("the vehicle has restarted; check the battery's plug, and switch it off and on")
        if self._silence > ticks(SILENCE):
            raise _silent(self._contact)

    def _has_every_motion(self) -> bool:
        imu, bodies = self._tape.imu(), self._tape.seen()
        candidates = [bodies[self._named]] if self._named in bodies else bodies.values()
        visible = np.any([motions.in_view(imu, each.time) for each in candidates], axis=0)
        self._shares, self._hidden = motions.shares(imu, visible), 1 - float(visible.mean())
        self._guide.show_motions(self._shares, hidden=not visible[-FEWEST_ROWS:].any())
        return min(self._shares.values()) == 1

    def _fit(self) -> Setup | None:
        setup = find_setup(self._tape.imu(), self._tape.seen(), self._named)
        if setup and setup.body != self._probe.body:  # only now can poses go out, whose trip is to be timed
            self._probe.follow(setup.body, self._settings)
        if setup is None or (trip := self._tape.trip(self._sent)) is None:
            self._untimed = setup is not None
            return None
        require_timely(setup := replace(setup, trip=trip))
        return setup

    def _shortfall(self, setup: Setup | None) -> str:
        missing = [motion for motion, share in self._shares.items() if share < 1]
        if self._hidden > 0.3:
            why = self._tape.defects.get(self._named, "it was left out of the frames")
            return (
                f"the body was hidden for {self._hidden:.0%} of the time ({why}); hold the vehicle from "
                "below, in the middle of the cameras"
            )
        if missing:
            return f"too little motion in {PATIENCE:g} s; run it again, and {', '.join(missing)}"
        if setup is None and self._untimed:
            return "the vehicle does not receive the poses that are sent; restart it, and check its firmware"
        return (
            f"after {PATIENCE:g} s, the poses still agree too poorly with the IMU to determine the settings; "
            "check that the markers are firm, and calibrate the cameras again"
        )


def _is_within(setup: Setup, slack: float) -> bool:
    """`slack` is from 0, for PRECISE, to 1, for PASSABLE."""
    aligned = setup.alignment
    rotation, latency, offset = np.add(PRECISE, slack * np.subtract(PASSABLE, PRECISE))
    unavoidable = math.hypot(SENSOR_DISTANCE, SHRINKAGE * math.hypot(*setup.origin.offset))
    return bool(
        math.degrees(aligned.mounting_error.max()) <= rotation
        and aligned.delay_error <= latency
        and setup.origin.offset_error.max() <= math.hypot(offset, unavoidable)
    )
