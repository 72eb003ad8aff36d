"""A Crazyflie with our app on it, short of its radio: what both faces of the simulator have in common."""

import math
from typing import Protocol

import numpy as np

from flight.control.config import make_config
from flight.control.layout import Record, Rows
from flight.control.names import PERIOD, Permit, Phase
from flight.control.plain import Quaternion, Vector
from flight.onboard.protocol import TELEMETRY_DIVIDER, VERSION, Command
from flight.params import Params
from flight.params.controller import GRAVITY
from flight.sim.firmware.commander import Commander, Priority
from flight.sim.firmware.interlock import INTERLOCK_PERIOD, Interlock, State
from flight.sim.firmware.system import LOOP_ASSERT, System, thrust_build
from flight.sim.scene.cameras import BODY, OTHER_BODY, Cameras, Frame, foreseen_delay, turned
from flight.sim.scene.faults import Faults
from flight.sim.scene.hand import GRIP_STEPS, Hand
from flight.sim.scene.room import Room
from flight.sim.scene.truth import Witness
from flight.sim.world import World

RELEASE, OLD_RELEASE = "2026.08", "2025.09"  # the last one whose estimator diverges
START = (0.2, -0.1, 2.0)  # x, y and heading: a host that assumes zeros is wrong in all three
STEP_MS = round(PERIOD * 1000)
BOOT_STEPS = 120  # until the supervisor has made up its mind
# As in the app's glue.c, in ms.
TELEMETRY_TIME = 1000  # after the last command
LINGER_TIME = 3000  # for which the setpoint watchdog is fed after the last command or flight

HOVER_BAND = 0.05  # m from the commanded height: the moment `hover`
LOW_CHARGE = 0.05  # 3.36 V at rest, and about 3.05 V in hover

BYSTANDER = (-0.4, 0.5, 0.0), (math.cos(-0.35), 0.0, 0.0, math.sin(-0.35))  # the other body, of `wrong-body`
LONGEST_FALL = 300.0  # s for which a vehicle that was left to itself is followed

_STAGES = {Phase.STAGE1: "hover", Phase.STAGE2: "stage2", Phase.STAGE3: "stage3", Phase.LANDING: "landing"}


class Loop(Protocol):
    """A controller, closed around a world."""

    world: World

    def configure(self, config: Record) -> bool:
        """Says whether the controller took it."""

    def run(self, steps: int) -> Rows:
        """Gives a row with OUTPUT's fields for each step."""

    def reboot(self) -> None:
        """The controller forgets its state, its config and its record."""


class Drone:
    def __init__(self, params: Params, seed: int, faults: Faults, loop: Loop) -> None:
        self.world, self.faults, self._loop = loop.world, faults, loop
        self.system = System(faults.active)
        self.thrust = thrust_build(params, faults.active)
        self.body = "cf1" if "body-misnamed" in faults.active else BODY  # as the cameras call it
        mistaken = "wrong-body" in faults.active or any(each.name == "wrong-body" for each in faults.waiting)
        self.bodies = (self.body, OTHER_BODY) if mistaken else (self.body,)
        self.hand = Hand(self.world, seed)
        self._room = Room(self.world, seed, faults)
        self.posed_at = -math.inf  # ms
        self.commander = Commander()
        self.interlock = Interlock(deck_fault="unarmed" in faults.active)
        self.steps = 0
        self.telemetry: list[Rows] = []  # one row for each frame that the app has sent; the face takes them
        self.phase = Phase.IDLE
        self.config = make_config(params)  # the last that the controller took
        self.witness = Witness(self.world, params.limits)
        self._cameras, self._simulator = Cameras(params.mocap, faults), params.simulator
        self._foreseen = foreseen_delay(params, faults)
        self._other_cameras = Cameras(params.mocap, faults)
        self._random = np.random.default_rng([seed, 1])
        self._commanded_height = 0.0
        self._commanded_at = self._busy_at = -math.inf  # ms
        self._took_off = math.inf  # s
        self._frame: Rows | None = None
        if "tumbled" in faults.active:
            self.world.plant["attitude"] = turned(tuple(self.world.plant["attitude"]), (1.0, 0.0, 0.0), 180.0)
        self._apply_faults()
        self.system.finish_booting()
        self._set_permit()
        self.run(BOOT_STEPS)

    @property
    def release(self) -> str:
        return OLD_RELEASE if "old-firmware" in self.faults.active else RELEASE

    @property
    def protocol(self) -> int | None:
        """Of our app; None if it is not on board."""
        active = self.faults.active
        return (
            None
            if active.keys() & {"stock-firmware", "brushless"}
            else VERSION + ("other-protocol" in active)
        )

    @property
    def time(self) -> float:
        return self.steps * PERIOD

    @property
    def acceleration(self) -> Vector:
        """The accelerometer, in g."""
        x, y, z = self.world.record["sensors"]["accel"].tolist()
        return x / GRAVITY, y / GRAVITY, z / GRAVITY

    @property
    def now(self) -> int:
        """ms since boot."""
        return self.steps * STEP_MS

    @property
    def battery(self) -> float:
        """Volts. Firmware that has not started does not measure them."""
        return self.world.battery if self.system.passed else 0.0

    def reset(self, failed_assert: str | None) -> None:
        """The processor restarts, and the radio chip does not."""
        self.system.reset(self.now, failed_assert)
        self.commander, self.interlock = Commander(), Interlock("unarmed" in self.faults.active)
        self._commanded_at = self._busy_at = self.posed_at = -math.inf
        self.telemetry.clear()
        self._set_permit()
        self._loop.reboot()

    def configure(self, config: Record) -> bool:
        in_force = config.copy()
        for gain in ("kn", "kw"):
            in_force[gain][2] *= 1 + self.faults.active.get("torque-error", 0)
        if taken := self._loop.configure(in_force):
            self.config = config
        return taken

    def set_setpoint(self, priority: Priority, permit: Permit) -> None:
        self.commander.set(self.now, priority, permit)
        self._set_permit()

    def delivers(self) -> bool:
        """Whether a packet gets through the air just now."""
        active = self.faults.active
        if "link-cut" in active:
            return False
        return "packet-loss" not in active or self._random.random() >= active["packet-loss"]

    def camera(self, latency: float) -> Frame | None:
        """The frame of `body`."""
        mistaken = "wrong-body" in self.faults.active
        return self._cameras.report(*(self._bystander() if mistaken else self._photograph(latency)))

    def other_camera(self, latency: float) -> Frame | None:
        """The frame of OTHER_BODY, which is the vehicle while `body` is not."""
        mistaken = "wrong-body" in self.faults.active
        return self._other_cameras.report(*self._photograph(latency)) if mistaken else None

    def _photograph(self, latency: float) -> Frame:
        active = self.faults.active
        latency += active.get("mocap-delay", 0) - self._foreseen
        if "mocap-backlog" in active:
            latency += active["mocap-backlog"] * self.faults.age("mocap-backlog", self._uptime())
        return self.world.camera(latency)

    def give_pose(self, position: Vector, attitude: Quaternion) -> None:
        if "poses-dropped" in self.faults.active or not self.system.answers:
            return
        self.posed_at = self.now
        if rate := self.faults.active.get("yaw-drift"):
            drift = rate * self.faults.age("yaw-drift", self._uptime())
            attitude = turned(attitude, (0.0, 0.0, 1.0), drift)
        self.world.give_pose(position, attitude)

    def command(self, command: Command) -> None:
        if self.protocol != VERSION or not self.system.running:
            return
        self.world.command(command)
        self._commanded_at, self._commanded_height = self.now, command.target[2]
        self.set_setpoint(Priority.APP, Permit.ALLOWED)

    def run(self, steps: int) -> None:
        end = self.steps + steps
        while self.steps < end:
            into_frame = self.steps % TELEMETRY_DIVIDER
            stride = GRIP_STEPS if self.hand.busy else TELEMETRY_DIVIDER
            if self.hand.busy and into_frame % stride == 0:
                self.hand.move()
            rows = self._loop.run(min(end - self.steps, stride - into_frame % stride))
            self.steps += len(rows)
            before, self.phase = self.phase, rows["phase"].item(-1)
            if self.phase != Phase.IDLE:
                self._busy_at, self._took_off = self.now, min(self._took_off, self.time)
            if into_frame == 0:
                if not self.hand.busy:
                    self.witness.look()
                self._run_app(rows[:1])
            if self.faults.waiting or self.faults.active:
                self.faults.update(self._uptime(), self._moment(before), self.time - self._took_off)
                self._apply_faults()
            if self.now % INTERLOCK_PERIOD == 0:
                self._supervise()

    def come_to_rest(self) -> None:
        """Runs on with no host, until the motors are off and nothing moves."""
        plant, end = self.world.plant, self.time + LONGEST_FALL
        while self.time < end and (
            self.world.record["motors_on"] or math.hypot(*plant["velocity"], *plant["rate"]) > 0.01
        ):
            self.run(5 * TELEMETRY_DIVIDER)
        self.witness.look()

    def _bystander(self) -> Frame:
        (x, y, z), attitude = BYSTANDER
        dx, dy, dz, *wobble = self._random.normal(size=6).tolist()
        noise, shake = self._simulator.position_noise, self._simulator.attitude_noise
        tipped = turned(attitude, (wobble[0], wobble[1], wobble[2]), math.degrees(shake))
        return (x + noise * dx, y + noise * dy, z + noise * dz), tipped

    def _uptime(self) -> float:
        return max(self.steps - BOOT_STEPS, 0) * PERIOD

    def _run_app(self, row: Rows) -> None:
        """The app's task, fifty times a second."""
        if self.now - max(self._commanded_at, self._busy_at) < LINGER_TIME:
            self.set_setpoint(Priority.APP, Permit.ALLOWED)
        elif self.commander.priority is Priority.APP:
            self.commander.relax()
        if "frozen-telemetry" in self.faults.active and self._frame is not None:
            self._frame = self._frame.copy()
            for clock in {"time", "tick"}.intersection(row.dtype.names or ()):
                self._frame[clock] = row[clock]
        else:
            self._frame = row
        if self.now - self._commanded_at < TELEMETRY_TIME:
            self.telemetry.append(self._frame)

    def _supervise(self) -> None:
        self.system.advance(self.now)
        if not self.system.running:
            return
        if self.interlock.can_fly:  # the idle planner supplies empty setpoints
            self.commander.set(self.now, Priority.PLANNER, Permit.FORBIDDEN)
        setpoint_age = self.now - self.commander.set_at
        self.interlock.update(self.now, self.world.record["motors_on"], self.acceleration, setpoint_age)
        self._set_permit()

    def _set_permit(self) -> None:
        if self.interlock.state is State.LEVEL_OUT:
            self.world.permit(Permit.LEVEL_OUT)
        else:
            self.world.permit(self.commander.permit if self.interlock.can_fly else Permit.FORBIDDEN)

    def _moment(self, phase_before: int) -> str | None:
        if (phase_before, self.phase) == (Phase.STAGE3, Phase.HOVER):
            return "after"
        at_height = abs(self.world.plant["position"][2] - self._commanded_height) < HOVER_BAND
        if self.phase == Phase.HOVER and at_height:
            return "hover"
        return _STAGES.get(self.phase)

    def _apply_faults(self) -> None:
        faults, world = self.faults, self.world
        if faults.take("locked"):
            self.interlock.stop_requested = True
        if faults.take("restart"):
            self.reset(LOOP_ASSERT)
        if faults.take("brown-out"):
            self.reset(None)
        if bias := faults.take("gyro-bias"):
            world.record["sensors"]["gyro_bias"][2] += math.radians(bias)
        if faults.take("low-battery"):
            world.record["power"]["charge"] = LOW_CHARGE
        if loss := faults.take("weak-motor"):
            world.plant["motor_gain"][0] *= 1 - loss
        if loss := faults.take("weak-thrust"):
            world.plant["motor_gain"] *= 1 - loss
        if (bias := faults.take("accel-bias")) is not None:
            world.record["sensors"]["accel_bias_flight"] = bias
        if (bias := faults.take("accel-side-bias")) is not None:
            world.record["sensors"]["accel_side_bias"] = bias, 0.0
        if faults.take("accel-stuck"):
            world.record["sensors"]["accel_stuck"] = True
        if factor := faults.take("vibration"):
            for noise in ("gyro_noise_flight", "accel_noise"):
                world.record["sensors"][noise] *= factor
        if speed := faults.take("push"):
            world.plant["velocity"][0] += speed
        if rate := faults.take("upset"):
            world.plant["rate"][0] += rate
        self._room.update()
