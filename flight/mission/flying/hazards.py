"""What ends a flight, as the host sees it tick by tick. It knows no clock, radio or file."""

import math
from collections import deque
from collections.abc import Iterator

from flight.control.names import Fault, Phase, Trust
from flight.control.plain import Vector
from flight.control.safety.faults import POSE_FAULTS, TRUST_AFTER
from flight.control.safety.gates import FORCE_GATE
from flight.mission.flying.diagnosis import (
    NOTABLE_SIDE_FORCE,
    READ_CONSOLE,
    STALE_RISE,
    WHY_TILTED,
    Cause,
    Finding,
    excess_tilt,
    explain_fault,
    lost_thrust,
    side_force,
)
from flight.mission.flying.link_hazards import LinkHazards
from flight.mission.flying.takeover import LIMITS, TakeoverClock
from flight.mission.observation import TICK, Observation, ticks, tilt_deg
from flight.mission.preflight.link_checks import LINK_ADVICE
from flight.params import Params

TAKEOFF_TIMEOUT = 2.0  # s for the motors to start
LASTING = 0.5  # s that a noisy sign of trouble must persist
MAX_RESIDUAL_M, MAX_RESIDUAL_DEG = 0.3, 20.0  # between the estimate and motion capture
SKEW = 0.04  # s by which the two may differ in age unseen; a spin turns this into an angle
NEAR_FLOOR = 0.15  # m above the take-off point
# Signs of an impact above about 1.2 m/s: the vehicle's own measure, and the fall that the poses show.
IMPACT_SPEED, FALL_SPEED = 1.3, 1.5  # m/s
IMPACT_MEMORY = 0.5  # s by which the poses, if they are late, may show the floor after the impact
SLACK_HEIGHT = 0.08  # m above the take-off point, at which any line that let the vehicle fly is slack


class Timers:
    """For how many ticks in a row each named condition has been true."""

    def __init__(self) -> None:
        self._held: dict[str, int] = {}

    def lasts(self, name: str, condition: bool, seconds: float) -> bool:
        self._held[name] = self._held.get(name, 0) + 1 if condition else 0
        return self._held[name] >= ticks(seconds)


class Hazards:
    def __init__(self, params: Params, start: Vector) -> None:
        self.battery_spent = False  # too low to begin another maneuver
        self.poses_suspect = False
        self.hit_floor = False
        self.maneuver: str | None = None  # the one in hand, for messages
        self.max_distance = 0.0  # m sideways from the take-off point
        self._params, self._limits, self._start = params, params.limits, start
        self._lasts, self._takeover = Timers().lasts, TakeoverClock()
        self._link = LinkHazards(params.limits.host_timeout, self._lasts)
        self._pose_ages: deque[float] = deque(maxlen=ticks(LASTING))
        self._heights: deque[tuple[float, float]] = deque(maxlen=3)  # the time and the height of recent poses
        self._impact = math.inf  # the first frames in the air may still report a knock on the ground
        self._impact_time = -math.inf
        self._missing_lift = 0.0  # m/s², when the vehicle was last above SLACK_HEIGHT

    def has_frame(self, seen: Observation) -> bool:
        return seen.frame_age <= self._limits.host_timeout and not seen.frame.frozen

    def position(self, seen: Observation) -> Vector | None:
        """Where motion capture has the vehicle, if that is fresh and can be believed."""
        fresh = seen.poses.age <= self._limits.pose_timeout and not self.poses_suspect
        return seen.poses.pose.position if seen.poses.pose and fresh else None

    def find(self, seen: Observation, started: bool, flying_on: bool) -> list[Finding]:
        """Once a tick. Causes come before their consequences, as the first is the one that is reported.

        `started`: the motors have been seen to run. `flying_on`: no landing has been commanded.
        """
        # A fault is kept until the next take-off, so that of an idle vehicle may be the last flight's.
        fault = seen.frame.fault if started else Fault.NONE
        # The vehicle reports only its first fault, and may reject the positions on its way down.
        is_rejected = TRUST_AFTER[fault] == Trust.POSITION_ONLY and seen.frame.trust == Trust.BLIND
        self.poses_suspect |= fault in POSE_FAULTS or is_rejected
        self._takeover.follow(seen.frame)
        self._pose_ages.append(seen.poses.age)
        found = [*self._host(seen, fault), *self._link.find(seen), *self._poses(seen, fault)]
        found += self._vehicle(seen, fault, started and flying_on)
        if flying_on:
            found += self._start_and_battery(seen, started)
        if started:
            self._look_for_impact(seen)
        return found if fault == Fault.NOT_FINITE else [self._link.explain(seen, each) for each in found]

    def _host(self, seen: Observation, fault: Fault) -> Iterator[Finding]:
        """A silence is this computer's doing if a stall explains the greater part of it."""
        limits = self._limits
        if seen.status.relay_trouble:
            yield Finding(Cause.RELAY, seen.status.relay_trouble)
        silent = fault in (Fault.HOST_SILENT, Fault.POSE_SILENT) or seen.frame_age > limits.host_timeout
        silent |= seen.poses.age > limits.pose_timeout - TICK
        if silent and seen.stall > min(limits.pose_timeout, limits.host_timeout) / 2:
            cure = "close other programs before the next flight"
            yield Finding(Cause.STALL, f"this computer stalled for {seen.stall:.1f} s; {cure}")

    def _poses(self, seen: Observation, fault: Fault) -> Iterator[Finding]:
        # The vehicle may time out before the host, which alone knows the cause.
        timeout = self._limits.pose_timeout
        max_pose_age = {Fault.POSE_SILENT: timeout / 2, Fault.POSE_RISE: STALE_RISE}.get(fault, math.inf)
        if seen.poses.age > timeout - TICK or max(self._pose_ages) > max_pose_age:
            found = f"motion capture was lost: {seen.poses.rejection or 'no pose arrives'}"
            yield Finding(Cause.MOCAP, f"{found}; check that the markers are firm and in view of the cameras")
        position = self.position(seen)
        if position:
            self.max_distance = max(self.max_distance, math.dist(position[:2], self._start[:2]))
            if self._limits.beyond_geofence(position) > 0:
                yield self._outside(seen, position)
        distance, angle = seen.estimator_residual()
        skew = SKEW + seen.skew
        apart = (
            distance > MAX_RESIDUAL_M
            or angle > MAX_RESIDUAL_DEG + math.degrees(math.hypot(*seen.frame.rate)) * skew
        )
        comparable = position is not None and self.has_frame(seen) and seen.frame.trust == Trust.TRUSTED
        if self._lasts("estimator", apart and comparable and not seen.frame.repeats, LASTING):
            found = f"the estimator drifted from motion capture by {angle:.0f}° and {distance:.2f} m"
            cure = "switch the vehicle off and on, and run flight calibrate"
            yield Finding(Cause.ESTIMATOR, f"{found}; {cure}")

    def _outside(self, seen: Observation, position: Vector) -> Finding:
        found = "the vehicle left the geofence" + f" in the maneuver {self.maneuver}" * bool(self.maneuver)
        if seen.frame.residual_side_force > NOTABLE_SIDE_FORCE:
            push = side_force(seen.frame.residual_side_force)
            return Finding(push.cause, f"{found}, as {push.text}")
        place = ", ".join(f"{part:.2f}" for part in position)
        return Finding(Cause.GEOFENCE, f"{found}, at ({place}) m; take off nearer to its middle, or widen it")

    def _vehicle(self, seen: Observation, fault: Fault, should_fly: bool) -> Iterator[Finding]:
        frame, status = seen.frame, seen.status
        if fault in LIMITS:
            yield self._takeover.explain(fault)
        elif fault not in (Fault.NONE, Fault.FIRMWARE):
            yield explain_fault(seen, self._start, self._params, self.maneuver)
        if frame.position[2] > self._start[2] + SLACK_HEIGHT:
            self._missing_lift = frame.residual_force
        elif fault == Fault.OUTSIDE_FORCE and self._missing_lift > FORCE_GATE.limit / 2:
            yield lost_thrust(self._missing_lift)
        if status.tumbled or status.crashed:
            yield Finding(Cause.TILT, f"the firmware reports that the vehicle has tumbled: {WHY_TILTED}")
        if status.locked:
            yield Finding(Cause.FIRMWARE, f"the firmware has locked the motors; {READ_CONSOLE}")
        if tilt_deg(frame.attitude) > self._limits.tilt_deg:
            yield excess_tilt(frame, self._limits.tilt_deg)
        if fault == Fault.FIRMWARE:
            yield explain_fault(seen, self._start, self._params)
        if should_fly and frame.phase in (Phase.IDLE, Phase.LANDING, Phase.FAILSAFE):
            yield Finding(Cause.FIRMWARE, f"the vehicle ended the flight by itself; {READ_CONSOLE}")

    def _start_and_battery(self, seen: Observation, started: bool) -> Iterator[Finding]:
        if self._lasts("take-off", not started, TAKEOFF_TIMEOUT):
            has_no_pose = seen.status.pose_silence > self._limits.pose_timeout
            found = f"the vehicle did not take off within {TAKEOFF_TIMEOUT:g} s"
            if has_no_pose:
                yield Finding(Cause.LINK, f"{found}, as the poses do not reach it; {LINK_ADVICE}")
            else:
                yield Finding(Cause.FIRMWARE, f"{found}; {READ_CONSOLE}")
        volts, limit = seen.status.battery, self._limits.battery_land
        self.battery_spent |= self._lasts("reserve", volts < limit + self._limits.battery_reserve, LASTING)
        if self._lasts("battery", volts < limit, LASTING):
            found = f"the battery is low: {volts:.2f} V, and limits.battery_land is {limit:g} V"
            yield Finding(Cause.BATTERY, f"{found}; fit a charged one")

    def _look_for_impact(self, seen: Observation) -> None:
        """By the vehicle's accelerometer or, as a vehicle that falls may not be heard, by the poses."""
        position = self.position(seen)
        if seen.frame.blow > max(self._impact, IMPACT_SPEED):
            self._impact_time = seen.time
        self._impact = seen.frame.blow
        low = position is None or position[2] < self._start[2] + NEAR_FLOOR
        self.hit_floor |= low and seen.time - self._impact_time < IMPACT_MEMORY
        if position:
            self._heights.append((seen.time - seen.poses.age, position[2]))
            (then, above), (now, height) = self._heights[0], self._heights[-1]
            self.hit_floor |= low and now - then > TICK and above - height > FALL_SPEED * (now - then)
