"""Decides at each tick whether to fly on, to land or to cut the motors. It knows no clock, radio or file."""

from enum import Enum, auto

from flight.control.names import Mode, Phase
from flight.control.plain import Vector
from flight.mission.flying.diagnosis import Cause, Finding
from flight.mission.flying.hazards import IMPACT_SPEED, LASTING, Hazards, Timers
from flight.mission.observation import Observation
from flight.params import Params
from flight.rig.interfaces import BOOT_TIME

LANDING_SLACK = 10.0  # s beyond a descent from the top of the geofence
RUNAWAY = 1.0  # m beyond the geofence at which landing has plainly failed
ON_GROUND = 0.08  # m above the take-off point

FALL_TIME = 1.0  # s of a fall from 5 m, after which its impact has been heard

# Without trusted poses, the accelerometer alone cannot show what was hit.
IMPACT = Finding(
    Cause.STRIKE, f"the vehicle struck the floor or something else, at over {IMPACT_SPEED:g} m/s"
)
# Causes that show late, and the earlier findings that they then replace.
_REPLACED = {
    Cause.RESTART: (Cause.LINK, Cause.FIRMWARE, Cause.STRIKE, Cause.RESTART),
    Cause.LATENCY: (Cause.MOCAP,),  # the delay is measured as the spin stops
    Cause.THRUST: (Cause.DISTURBANCE,),  # the descent shows that no line was pulling
}


class State(Enum):
    TAKING_OFF = auto()  # commanded to fly, and not yet seen to
    FLYING = auto()
    LANDING = auto()
    DOWN = auto()  # seen with its motors off, or at rest on the ground
    CUT = auto()  # the emergency stop is due


class Supervisor:
    """Supervises one flight from its take-off point. Its state only ever moves down the list above."""

    def __init__(self, params: Params, start: Vector) -> None:
        self.state = State.TAKING_OFF
        self.hazards = Hazards(params, start)
        self._first: Finding | None = None
        self._stop: Finding | None = None  # why the motors were cut
        self._limits, self._start = params.limits, start
        descent = (params.limits.geofence_max[2] - start[2]) / params.maneuver.descent_speed
        self.landing_timeout = descent + LANDING_SLACK
        self._started = False
        self._heard = True  # at the last tick
        self._lasts = Timers().lasts

    @property
    def may_fly(self) -> bool:
        return self.state in (State.TAKING_OFF, State.FLYING)

    @property
    def finished(self) -> bool:
        return self.state in (State.DOWN, State.CUT)

    @property
    def mode(self) -> Mode:
        """What to command."""
        if self.may_fly:
            return Mode.FLY
        return Mode.LAND_BLIND if self._first and self._first.cause is Cause.ESTIMATOR else Mode.LAND

    @property
    def findings(self) -> list[Finding]:
        """Why the flight did not end as planned: the first cause, and then what came of it."""
        return list(filter(None, (self._first, self._stop, IMPACT if self.hazards.hit_floor else None)))

    @property
    def needs_inspection(self) -> bool:
        """The vehicle struck the floor, or may have fallen."""
        causes = {finding.cause for finding in self.findings}
        return self._stop is not None or not causes.isdisjoint((Cause.STRIKE, Cause.RESTART))

    def land(self, finding: Finding | None = None) -> None:
        """Without a finding, the landing is the planned end of the flight."""
        if self.may_fly:
            self.state = State.LANDING
        first = self._first
        if not first or (finding and first.cause in _REPLACED.get(finding.cause, ())):
            self._first = finding

    def cut(self, finding: Finding) -> None:
        if not self.finished:
            self.state = State.CUT
            unsure = (
                "a motor stop was commanded, but the vehicle cannot be heard and may not have received it"
            )
            done = "the motors were cut" if self._heard else unsure
            self._stop = Finding(finding.cause, f"{done}: {finding.text}")

    def update(self, seen: Observation) -> None:
        """To be called once a tick: its timers count the calls."""
        if self.finished:
            return
        self._heard = self.hazards.has_frame(seen)
        self._started |= seen.frame.phase != Phase.IDLE
        if self.state is State.TAKING_OFF and self._started:
            self.state = State.FLYING
        for finding in self.hazards.find(seen, self._started, self.may_fly):
            self.land(finding)
        if self.hazards.hit_floor:
            self.land()
        if self.state is not State.LANDING:
            return
        position = self.hazards.position(seen)
        if self._is_down(seen, position):
            self.state = State.DOWN
        elif position and self._limits.beyond_geofence(position) > RUNAWAY:
            self.cut(Finding(Cause.GEOFENCE, f"the vehicle was more than {RUNAWAY:g} m beyond the geofence"))
        elif self._lasts("landing", True, self.landing_timeout):
            found = f"the vehicle was not seen down after {self.landing_timeout:.0f} s of landing"
            found += ", so it may have hung in the net or lost its markers"
            self.cut(Finding(Cause.TIMEOUT, found))

    def _is_down(self, seen: Observation, position: Vector | None) -> bool:
        heard, status = self._heard, seen.status
        aloft = position is not None and position[2] > self._start[2] + ON_GROUND
        witnesses = [
            # Without poses, a vehicle whose motors have stopped may still be falling.
            self._lasts(
                "idle", heard and seen.frame.phase == Phase.IDLE and not aloft, 0.2 if position else FALL_TIME
            ),
            self._lasts("not flying", status.age < LASTING and not status.flying, 1.0),
            # Long enough for a vehicle that cannot be heard to have stopped its motors by itself.
            self._lasts("grounded", position is not None and not aloft and not heard, 3.0),
        ]
        booted = self._lasts("boot", status.restarted, BOOT_TIME)
        return any(witnesses) and (booted or status.alarm is not None or not status.restarted)
