"""The vehicle's controller as the virtual lab sees it, with the bytes that it would send."""

from typing import Protocol

from flight.control.config import CONFIG
from flight.control.layout import OUTPUT, Record, blank
from flight.control.names import Phase
from flight.control.state import STATE
from flight.control.step import step
from flight.onboard.protocol import encode_telemetry
from flight.onboard.record import Sender
from flight.onboard.table import fits_vehicle


class Core(Protocol):
    """Starts as the vehicle boots: idle, and unable to take off until it has a config."""

    def reboot(self) -> None:
        """Starts so again."""

    def configure(self, config: Record) -> bool:
        """Adopts `config` if the vehicle is idle and can run it, and says whether it did."""

    def step(self, inputs: Record) -> Record:
        """An OUTPUT for an INPUT. The next step overwrites it."""

    def telemetry(self) -> list[bytes]:
        """The packets of the last step's frame."""

    def take_ack(self, packet: bytes) -> None:
        """Ignores any packet but a sound acknowledgement for the present record."""

    def chunks(self) -> list[bytes]:
        """The packets of the record that follow one frame of telemetry."""


class NumbaCore:
    """The mirror's own step."""

    def __init__(self) -> None:
        self.reboot()

    def reboot(self) -> None:
        self._config = blank(CONFIG)
        self._config["torque_step"] = 1.0
        self._configured = False
        self._state, self._outputs = blank(STATE), blank(OUTPUT)
        self._sender = Sender()

    def configure(self, config: Record) -> bool:
        if self._state["phase"] != Phase.IDLE or not fits_vehicle(config):
            return False
        self._config, self._configured = config.copy(), True
        return True

    def step(self, inputs: Record) -> Record:
        if not self._configured:
            self._state["ready"] = False
        step(self._config, self._state, inputs, self._outputs)
        self._sender.record(self._config, self._outputs.base.copy())
        return self._outputs

    def telemetry(self) -> list[bytes]:
        return encode_telemetry(self._outputs, self._config["torque_step"])

    def take_ack(self, packet: bytes) -> None:
        self._sender.take_ack(packet)

    def chunks(self) -> list[bytes]:
        return self._sender.chunks()
