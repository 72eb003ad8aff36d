"""Decides at each tick whether to fly on, to land or to cut the motors. It knows no clock, radio or file."""

import math
from collections.abc import Iterator
from enum import Enum, auto

from flight.control.algebra import Vector
from flight.control.names import Fault, Phase
from flight.mission.observation import TICK, Observation, ticks, tilt_deg
from flight.params import Params

TAKEOFF_TIMEOUT = 2.0  # s for the motors to start
LANDING_SLACK = 10.0  # s beyond a descent from the top of the geofence
LASTING = 0.5  # s that a noisy sign of trouble must persist
RUNAWAY = 1.0  # m beyond the geofence at which landing has plainly failed
MIN_LINK_QUALITY = 0.3
STATUS_TIMEOUT = 2.0  # s without the firmware's report of battery and lock state
MAX_GAP_M, MAX_GAP_DEG = 0.3, 20.0  # between the estimate and motion capture
SKEW = 0.04  # s by which the two may differ in age unseen; a spin turns this into an angle
ON_GROUND = 0.08  # m above the take-off point
MAX_SLIDE = 0.25  # m sideways from it without having risen

_FAULTS = {
    Fault.HOST_SILENT: "the link was lost: the vehicle heard no order",
    Fault.POSE_SILENT: "the vehicle received no pose from motion capture",
    Fault.TILT: "the vehicle passed its tilt limit",
    Fault.NOT_FINITE: "the vehicle's controller met a number that is not finite",
    Fault.SPIN_TIMEOUT: "the spin did not reach psi0 in time",
    Fault.FIRMWARE: "the firmware's supervisor ended the flight",
}


class State(Enum):
    TAKING_OFF = auto()  # ordered to fly, and not yet seen to
    FLYING = auto()
    LANDING = auto()
    DOWN = auto()  # seen with its motors off, or at rest on the ground
    CUT = auto()  # the emergency stop is due


class Supervisor:
    """Watches one flight from its take-off point. Its state only ever moves down the list above."""

    def __init__(self, params: Params, start: Vector) -> None:
        self.state = State.TAKING_OFF
        self.reasons: list[str] = []  # why the flight did not end as planned, the first cause first
        self.battery_spent = False  # too low to begin another maneuver
        self.battery_flat = False  # too low to fly on
        self._limits, self._start = params.limits, start
        descent = (params.limits.geofence_max[2] - start[2]) / params.maneuver.descent_speed
        self.landing_timeout = descent + LANDING_SLACK
        self._heard = True  # at the last tick
        self._held: dict[str, int] = {}  # for how many ticks on end each named condition has been true

    @property
    def may_fly(self) -> bool:
        return self.state in (State.TAKING_OFF, State.FLYING)

    @property
    def finished(self) -> bool:
        return self.state in (State.DOWN, State.CUT)

    def land(self, reason: str | None = None) -> None:
        """Without a reason, the landing is the planned end of the flight."""
        if self.may_fly:
            self.state = State.LANDING
        if reason and not self.reasons:
            self.reasons.append(reason)

    def cut(self, reason: str) -> None:
        if not self.finished:
            self.state = State.CUT
            unsure = "a motor stop was sent, but the vehicle cannot be heard and may not have received it"
            self.reasons.append(f"{'the motors were cut' if self._heard else unsure}: {reason}")

    def update(self, seen: Observation) -> None:
        """To be called once a tick: its timers count the calls."""
        if self.finished:
            return
        self._heard = self._has_frame(seen)
        if self.state is State.TAKING_OFF and seen.frame.phase != Phase.IDLE:
            self.state = State.FLYING
        for reason in list(self._hazards(seen)):
            self.land(reason)
        if self.state is not State.LANDING:
            return
        if self._is_down(seen):
            self.state = State.DOWN
        elif self._has_pose(seen) and self._beyond_geofence(seen) > RUNAWAY:
            self.cut(f"the vehicle was more than {RUNAWAY:g} m beyond the geofence")
        elif self._lasts("landing", True, self.landing_timeout):
            self.cut(f"the vehicle was not seen down after {self.landing_timeout:.0f} s of landing")

    def _hazards(self, seen: Observation) -> Iterator[str]:
        """Causes before their consequences, as the first is the one that is reported."""
        yield from self._stall_hazards(seen)
        yield from self._link_hazards(seen)
        yield from self._pose_hazards(seen)
        yield from self._vehicle_hazards(seen)
        if self.may_fly:
            yield from self._takeoff_hazards(seen)
            yield from self._battery_hazards(seen)

    def _stall_hazards(self, seen: Observation) -> Iterator[str]:
        """A silence is this computer's doing if a stall explains the greater part of it."""
        limits = self._limits
        unheard = seen.frame.phase != Phase.IDLE and seen.frame.fault in (
            Fault.HOST_SILENT,
            Fault.POSE_SILENT,
        )
        silent = (
            unheard or seen.poses.age > limits.pose_timeout - TICK or seen.frame_age > limits.host_timeout
        )
        if silent and seen.stall > min(limits.pose_timeout, limits.host_timeout) / 2:
            yield f"this computer stalled for {seen.stall:.1f} s; close other programs before the next flight"

    def _link_hazards(self, seen: Observation) -> Iterator[str]:
        quality = seen.status.link_quality
        if seen.frame_age > self._limits.host_timeout:
            yield f"the link was lost: no telemetry for {self._limits.host_timeout:g} s"
        if self._lasts("link", quality < MIN_LINK_QUALITY, 2 * LASTING):
            yield f"the link is poor: {quality:.0%} of the telemetry arrives"
        if seen.status.age > STATUS_TIMEOUT:
            yield f"the link carried no battery report for {STATUS_TIMEOUT:g} s"
        if seen.frame.frozen:
            yield "the telemetry is frozen: frames arrive, but their values do not change"

    def _pose_hazards(self, seen: Observation) -> Iterator[str]:
        # The vehicle may time out a tick before the host, which alone knows the cause.
        if seen.poses.age > self._limits.pose_timeout - TICK:
            yield f"motion capture was lost: {seen.poses.rejection or 'no pose arrives'}"
        if self._has_pose(seen) and self._beyond_geofence(seen) > 0:
            yield "the vehicle left the geofence"
        distance, angle = seen.estimator_gap()
        skew = SKEW + abs(seen.frame_age - seen.poses.age)
        allowed = MAX_GAP_DEG + math.degrees(math.hypot(*seen.frame.rate)) * skew
        apart = (distance > MAX_GAP_M or angle > allowed) and self._has_frame(seen) and self._has_pose(seen)
        if self._lasts("estimator", apart and not seen.frame.repeats, LASTING):
            yield f"the estimator drifted from motion capture by {angle:.0f}° and {distance:.2f} m"

    def _vehicle_hazards(self, seen: Observation) -> Iterator[str]:
        frame, status = seen.frame, seen.status
        if status.tumbled or status.crashed:
            yield "the firmware reports that the vehicle has tumbled"
        if status.locked:
            yield "the firmware has locked the motors"
        if tilt_deg(frame.attitude) > self._limits.tilt_deg:
            yield f"the tilt passed {self._limits.tilt_deg:g}°"
        # A fault is kept until the next take-off, so that of an idle vehicle may be the last flight's.
        if frame.fault and (self.state is State.FLYING or frame.phase != Phase.IDLE):
            yield _FAULTS[frame.fault]
        if self.state is State.FLYING and frame.phase in (Phase.IDLE, Phase.LANDING, Phase.FAILSAFE):
            yield "the vehicle ended the flight by itself"

    def _takeoff_hazards(self, seen: Observation) -> Iterator[str]:
        if self._lasts("take-off", self.state is State.TAKING_OFF, TAKEOFF_TIMEOUT):
            yield "the vehicle did not take off"
        # Preflight cannot tell the wrong axis up if the floor is not at zero and the vehicle faces along x.
        x, y, z = seen.poses.pose.position if seen.poses.pose else self._start
        if z < self._start[2] + ON_GROUND and math.dist((x, y), self._start[:2]) > MAX_SLIDE:
            yield "the vehicle moved sideways instead of up; if the frame is Y-up, set mocap.up_axis: y"

    def _battery_hazards(self, seen: Observation) -> Iterator[str]:
        volts, least = seen.status.battery, self._limits.battery_land
        self.battery_spent |= self._lasts("reserve", volts < least + self._limits.battery_reserve, LASTING)
        if self._lasts("battery", volts < least, LASTING):
            self.battery_flat = not self.reasons
            yield f"the battery is low: {volts:.2f} V"

    def _is_down(self, seen: Observation) -> bool:
        pose, heard = seen.poses.pose if self._has_pose(seen) else None, self._has_frame(seen)
        aloft = pose is not None and pose.position[2] > self._start[2] + ON_GROUND
        witnesses = [
            self._lasts("idle", heard and seen.frame.phase == Phase.IDLE and not aloft, 0.2),
            self._lasts("not flying", seen.status.age < LASTING and not seen.status.flying, 1.0),
            # Long enough for a vehicle that cannot be heard to have stopped its motors by itself.
            self._lasts("grounded", pose is not None and not aloft and not heard, 3.0),
        ]
        return any(witnesses)

    def _has_frame(self, seen: Observation) -> bool:
        return seen.frame_age <= self._limits.host_timeout and not seen.frame.frozen

    def _has_pose(self, seen: Observation) -> bool:
        return seen.poses.age <= self._limits.pose_timeout

    def _beyond_geofence(self, seen: Observation) -> float:
        return self._limits.beyond_geofence(seen.poses.pose.position) if seen.poses.pose else 0.0

    def _lasts(self, name: str, condition: bool, seconds: float) -> bool:
        self._held[name] = self._held.get(name, 0) + 1 if condition else 0
        return self._held[name] >= ticks(seconds)
