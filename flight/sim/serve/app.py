"""Our app as the radio sees it: its parameters and its channel."""

from itertools import chain, repeat

import numpy as np

from flight.control.layout import OUTPUT, Record, Rows
from flight.control.names import Phase
from flight.onboard import table
from flight.onboard.cores import Core
from flight.onboard.protocol import ProtocolError, decode_command, encode_telemetry
from flight.onboard.record import MAX_QUEUED
from flight.sim.scene.drone import Drone
from flight.sim.serve.parameters import READ_ONLY, Parameter
from flight.sim.world import World


class CoreLoop:
    """A core, numba or C, closed around a world."""

    def __init__(self, world: World, core: Core) -> None:
        self.world, self.core = world, core

    def configure(self, config: Record) -> bool:
        return self.core.configure(config)

    def reboot(self) -> None:
        self.core.reboot()

    def run(self, steps: int) -> Rows:
        rows = np.zeros(steps, OUTPUT)
        for index in range(steps):
            rows[index] = outputs = self.core.step(self.world.sense())
            self.world.act(outputs)
        return rows


class App:
    def __init__(self, drone: Drone, core: Core, protocol: int) -> None:
        self._drone, self._core = drone, core
        self._staged = {name: Parameter("f", 0.0) for name in table.NAMES}
        self._checksum, self._accepted = Parameter("I", 0), Parameter("I", 0, READ_ONLY)
        self._adopted_in_hover = False
        thrust = drone.thrust
        built = zip(table.BUILT, (thrust.min_thrust, thrust.max_thrust, *thrust.curve), strict=True)
        digests = zip(table.FILES, chain(core.files, repeat(0)), strict=False)
        self.parameters = {
            table.PROTOCOL: Parameter("B", protocol, READ_ONLY),
            table.CHECKSUM: self._checksum,
            table.ACCEPTED: self._accepted,
            **{name: Parameter("f", value, READ_ONLY) for name, value in built},
            **{name: Parameter("I", digest, READ_ONLY) for name, digest in digests},
            **self._staged,
        }

    def receive(self, data: bytes) -> bytes | None:
        """Gives the reply, if the packet has one."""
        try:
            self._drone.command(decode_command(data))
        except ProtocolError:
            self._core.take_ack(data)
        return self._core.take_piece(data)

    def adopt_table(self) -> None:
        """As `adopt_parameters` in glue.c."""
        idle = self._drone.phase == Phase.IDLE
        if idle and self._adopted_in_hover:
            self._accepted.value, self._adopted_in_hover = 0, False
        if asked := self._checksum.value:
            values = {name: entry.value for name, entry in self._staged.items()}
            adopted = table.checksum(values) == asked and self._drone.configure(table.config_from(values))
            self._checksum.value, self._accepted.value = 0, asked if adopted else 0
            self._adopted_in_hover = not idle

    def packets(self, queued: int) -> tuple[bytes, ...]:
        """The frame of the last step, if it is sent, and chunks of the record unless the radio lags."""
        drone = self._drone
        if not drone.telemetry:
            return ()
        (frame,) = drone.telemetry.pop()
        frozen = "frozen-telemetry" in drone.faults.active
        telemetry = encode_telemetry(frame, drone.config["torque_step"]) if frozen else self._core.telemetry()
        return (*telemetry, *(self._core.chunks() if queued <= MAX_QUEUED else ()))
