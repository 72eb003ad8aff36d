"""The virtual Crazyflie: hands each CRTP packet to the firmware's service for its port."""

import socket
import struct
from collections.abc import Callable

from flight.control.names import Permit
from flight.onboard.cores import Core
from flight.rig.settings import POSITIONING_DECKS, STORABLE
from flight.sim.firmware.commander import Priority
from flight.sim.firmware.interlock import INTERLOCK_PERIOD
from flight.sim.firmware.system import MEMORY_ASSERT, RADIO_ASSERT
from flight.sim.scene.drone import OLD_RELEASE, Drone
from flight.sim.serve import memory
from flight.sim.serve.app import App
from flight.sim.serve.estimators import Estimators
from flight.sim.serve.log_blocks import DATA_CHANNEL, LogBlocks, Variable
from flight.sim.serve.parameters import EXTENDED, READ_ONLY, Parameter, Parameters
from flight.sim.serve.radio import MAX_DATA, Packet, Radio
from flight.sim.serve.toc import ENOEXEC, read
from flight.sim.serve.variables import log_variables

DEVICE_TYPE = "mps-flight virtual"  # by which a host knows that its flight is simulated
LOG_CLOCK_WRAP = 1 << 24  # ms

PARAMETERS, SETPOINT, MEMORY, LOG, LOCALISATION, GENERIC_SETPOINT, PLANNER, SUPERVISOR = range(2, 10)
CONSOLE, PLATFORM, LINK = 0, 13, 15
APP_CHANNEL = 2
_SETTING_FORMATS = {"idleThrust": "I", "prefltTimeout": "H", "landedTimeout": "H", "spinupTimeout": "H"}

ARM, RECOVER, STOP, KEEP_ALIVE = 1, 2, 3, 4  # numbered alike on the ports that used to carry them
EXTERNAL_POSE, STATE_BITS, RESPONSE = 8, 0x0C, 0x80
ATTITUDE_SETPOINTS = (2, 3, 4, 9, 11)  # the generic kinds that give a roll angle
CALIBRATING = {
    "gyro.x",
    "acc.x",
    "locSrvZ.tick",
}  # logged together, they call the hand
PID_CONTROLLER, OUR_CONTROLLER = 1, 6
# What 2026.08 lists besides our table, built as docs/first-flight.md says. A client fetches each.
FIRMWARE_VARIABLES, FIRMWARE_PARAMETERS, PERSISTENT_PARAMETERS = 430, 313, 136

Service = Callable[[int, bytes], bytes | None]  # from a channel and a request to the reply, if there is one


class Crazyflie:
    def __init__(self, drone: Drone, core: Core, udp: socket.socket) -> None:
        self.radio = Radio(udp, drone.delivers, drone.faults.active)
        self.failed_assertion = False
        self._drone, self._core = drone, core
        self._old = drone.release == OLD_RELEASE
        wrap = drone.faults.active.get("clock-wrap")
        self._boot(0 if wrap is None else LOG_CLOCK_WRAP - drone.now - round(1000 * wrap))

    def _boot(self, uptime: int) -> None:
        """Every table, log block and queued packet begins again."""
        drone = self._drone
        self._resets, self._uptime = drone.system.resets, uptime  # ms on its clock at the drone's time 0
        self.radio.flush()
        self._pose_tick = 0
        self._passed = Parameter("b", drone.system.passed, READ_ONLY)
        self._app = None if drone.protocol is None else App(drone, self._core, drone.protocol)
        self._estimators = Estimators(drone)
        self._log = LogBlocks(self._variables())
        self._services: dict[int, Service] = {
            PARAMETERS: Parameters(self._parameters()).answer,
            SETPOINT: self._setpoint,
            MEMORY: memory.answer,
            LOG: lambda channel, request: self._log.answer(channel, request, self._tick),
            LOCALISATION: self._localisation,
            GENERIC_SETPOINT: self._generic_setpoint,
            PLANNER: lambda _, request: request.ljust(3, b"\0")[:3] + bytes([ENOEXEC]),
            PLATFORM: self._platform,
            LINK: self._link,
        }
        if not self._old:
            self._services[SUPERVISOR] = self._supervisor
        self._estimators.update()

    def step(self) -> None:
        """One step of the controller, and at most one exchange on the radio."""
        drone, radio = self._drone, self.radio
        radio.listen()
        exchanging = radio.advance()
        if exchanging and (packet := radio.receive(drone.now)) and drone.system.answers:
            self.handle(packet)
        drone.run(1)
        if drone.system.resets != self._resets:
            self._boot(-drone.now)
        while drone.system.printed:
            radio.offer(Packet(CONSOLE, 0, drone.system.printed.popleft()))
        if drone.now % INTERLOCK_PERIOD == 0:
            self._passed.value = drone.system.passed
            drone.hand.asked = self._log.running(CALIBRATING)
            self._estimators.update()
            if self._app and drone.system.running:
                self._app.adopt_table()
        if self._app:
            for data in self._app.packets(radio.waiting_down):
                radio.offer(Packet(PLATFORM, APP_CHANNEL, data))
        samples = list(self._log.samples(self._tick))
        for data in samples:
            radio.offer(Packet(LOG, DATA_CHANNEL, data))
        # Only a running block makes the firmware notice that the host has gone.
        if samples and not radio.connected(drone.now):
            self._log.reset()
            radio.flush()
        if exchanging and "link-cut" not in drone.faults.active:  # with nothing to acknowledge, packets wait
            radio.transmit(drone.now)

    def handle(self, packet: Packet) -> None:
        if self._drone.system.overflows():
            self._drone.reset(RADIO_ASSERT)
            return
        service = self._services.get(packet.port)
        try:
            if service and (reply := service(packet.channel, packet.data)) is not None:
                self.radio.reply(packet._replace(data=reply))
        except memory.FailedAssertionError:
            self.failed_assertion = True
            self._drone.reset(MEMORY_ASSERT)

    @property
    def _tick(self) -> int:
        return self._uptime + self._drone.now

    def _variables(self) -> dict[str, Variable]:
        live = log_variables(self._drone) | {"locSrvZ.tick": Variable("H", lambda: self._pose_tick)}
        return {
            f"spare.v{n}": Variable("f", lambda: 0.0) for n in range(FIRMWARE_VARIABLES - len(live))
        } | live

    def _parameters(self) -> dict[str, Parameter]:
        live = {
            **self._estimators.parameters,
            "stabilizer.controller": Parameter("B", OUR_CONTROLLER if self._app else PID_CONTROLLER),
            "stabilizer.stop": Parameter("B", 0, changed=lambda stop: self._stop(STOP) if stop else None),
            "system.selftestPassed": self._passed,
            "system.assertInfo": Parameter("B", 0, changed=lambda _: self._drone.system.repeat_assert()),
            # These are kept, and change nothing.
            "commander.enHighLevel": Parameter("B", 0),
            **{name: _setting(name, value) for name, value in self._drone.system.settings.items()},
            "pm.lowVoltage": Parameter("f", 3.2, EXTENDED),
        }
        persistent = PERSISTENT_PARAMETERS - sum(entry.flags == EXTENDED for entry in live.values())
        spare = {
            f"spare.p{n}": Parameter("f", 0.0, EXTENDED if n < persistent else 0)
            for n in range(FIRMWARE_PARAMETERS - len(live))
        }
        return spare | live | (self._app.parameters if self._app else {})

    def _platform(self, channel: int, request: bytes) -> bytes | None:
        (command,) = read("B", request)
        if channel == 0:
            return request[:1] + self._arming(request) if command in (ARM, RECOVER) else request
        if channel == 1 and command <= 2:
            protocol = struct.pack("<i", 10 if self._old else 12)
            device = DEVICE_TYPE + self._drone.system.device.removeprefix("Crazyflie 2.1")
            return bytes([command]) + (protocol, self._drone.release.encode(), device.encode())[command]
        if channel == APP_CHANNEL and self._app:
            return self._app.receive(request)
        return None

    def _supervisor(self, channel: int, request: bytes) -> bytes | None:
        (command,) = read("B", request)
        head, info = bytes([RESPONSE | command]), self._drone.interlock.info()
        if channel == 0 and command == STATE_BITS:
            return head + struct.pack("<H", info)
        if channel == 0 and 0 < command < STATE_BITS:
            return head + bytes([info >> command - 1 & 1])
        if channel == 1 and command in (ARM, RECOVER):
            return head + self._arming(request)
        if channel == 1:
            self._stop(command)
        return None

    def _arming(self, request: bytes) -> bytes:
        """Whether a request to arm or to recover was granted, and whether the vehicle now is so."""
        interlock = self._drone.interlock
        command, arm = read("BB", request)
        if command == ARM:
            return bytes([interlock.request_arming(bool(arm)), interlock.armed])
        return bytes([interlock.request_recovery(), not interlock.crashed])

    def _stop(self, command: int) -> None:
        if command == STOP:
            self._drone.interlock.stop_requested = True
        elif command == KEEP_ALIVE:
            self._drone.interlock.kept_alive = self._drone.now

    def _localisation(self, channel: int, request: bytes) -> None:
        command, x, y, z, qx, qy, qz, qw = read("B7f", request)
        if channel == 1 and command == EXTERNAL_POSE:
            self._estimators.receive_pose((x, y, z), (qw, qx, qy, qz))
            if self._drone.posed_at == self._drone.now:
                self._pose_tick = self._tick
        elif channel == 1:
            self._stop(command)

    def _setpoint(self, channel: int, _: bytes) -> None:
        if channel == 0:
            self._drone.set_setpoint(Priority.CRTP, Permit.LEVEL_OUT)

    def _generic_setpoint(self, channel: int, request: bytes) -> None:
        (kind,) = read("B", request)
        if channel == 0:
            self._drone.set_setpoint(
                Priority.CRTP, Permit.LEVEL_OUT if kind in ATTITUDE_SETPOINTS else Permit.FORBIDDEN
            )
        elif channel == 1 and kind == 0:
            self._drone.commander.relax()

    def _link(self, channel: int, request: bytes) -> bytes | None:
        """Echo, source and sink. An empty packet gets an empty answer only if no other waits."""
        empty = None if self.radio.waiting_down else b""
        return (request, b"Bitcraze Crazyflie".ljust(MAX_DATA, b"\0"), None, empty)[channel]


def _setting(name: str, value: float) -> Parameter:
    code = "f" if isinstance(value, float) else _SETTING_FORMATS.get(name.partition(".")[2], "B")
    storable = any(name in group for group in STORABLE.values())
    return Parameter(code, value, READ_ONLY if name in POSITIONING_DECKS else EXTENDED * storable)
