"""The vehicle's controller as the virtual lab sees it, with the bytes that it would send."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from flight.control.batch import run_steps
from flight.control.config import adopt, in_force
from flight.control.layout import INPUT, OUTPUT, Record
from flight.control.state import STATE
from flight.control.tables import SETUP
from flight.controllers.compiling import compile_file
from flight.controllers.file import ControllerFile
from flight.onboard.files import held
from flight.onboard.protocol import encode_telemetry
from flight.onboard.record import Sender
from flight.onboard.table import fits_vehicle
from flight.onboard.upload import take_piece


class Core(Protocol):
    """Starts as the vehicle boots: idle, and unable to take off until it has a config."""

    files: tuple[int, ...]  # the digests of the controller files that it holds

    def reboot(self) -> None:
        """Starts so again."""

    def configure(self, config: Record) -> bool:
        """Says whether it took `config`: for everything while idle, and for its maneuvers while it hovers."""

    def step(self, inputs: Record) -> Record:
        """An OUTPUT for an INPUT. The next step overwrites it."""

    def telemetry(self) -> list[bytes]:
        """The packets of the last step's frame."""

    def take_ack(self, packet: bytes) -> None:
        """Ignores any packet but a sound acknowledgement for the present record."""

    def take_piece(self, packet: bytes) -> bytes | None:
        """The reply, if the packet is a piece of a trajectory and no maneuver is under way."""

    def chunks(self) -> list[bytes]:
        """The packets of the record that follow one frame of telemetry."""


class NumbaCore:
    """The mirror's own step."""

    def __init__(self, own: Sequence[ControllerFile] = ()) -> None:
        for file in held(own):
            compile_file(file)
        self.files = tuple(file.digest for file in held(own))
        self.reboot()

    def reboot(self) -> None:
        self._setups, self._states = np.zeros(1, SETUP), np.zeros(1, STATE)
        self._inputs, self._outputs = np.zeros(1, INPUT), np.zeros(1, OUTPUT)
        self._setups["base"]["torque_step"] = 1.0  # until there is a table, so that telemetry can be encoded
        self.state, self.trajectory = self._states[0], self._setups["trajectory"][0]
        self._sender = Sender()

    def configure(self, config: Record) -> bool:
        return fits_vehicle(config) and adopt(self._setups, self._states["status"]["phase"][0], config)

    def step(self, inputs: Record) -> Record:
        self._inputs[0] = inputs
        run_steps(self._setups, self._states, self._inputs, self._outputs)
        self._sender.record(self._setups["maneuver"][0], self._outputs.copy())
        return self._outputs[0]

    def telemetry(self) -> list[bytes]:
        outputs = self._outputs[0]
        return encode_telemetry(outputs, in_force(self._setups, outputs["phase"])["torque_step"])

    def take_ack(self, packet: bytes) -> None:
        self._sender.take_ack(packet)

    def take_piece(self, packet: bytes) -> bytes | None:
        return take_piece(self._setups["trajectory"], self.state["status"]["phase"], packet)

    def chunks(self) -> list[bytes]:
        return self._sender.chunks()
