"""The vehicle's controller as the virtual lab sees it, with the bytes that it would send."""

from typing import Protocol

import numpy as np

from flight.control.config import CONFIG
from flight.control.layout import OUTPUT, Record, blank
from flight.control.names import STAGE3_SAMPLES, Phase
from flight.control.state import STATE
from flight.control.step import step
from flight.onboard.protocol import RECORD_BYTES, Stage3Record, encode_record, encode_telemetry
from flight.onboard.table import fits_vehicle


class Core(Protocol):
    """Starts as the vehicle boots: idle, and unable to take off until it has a config."""

    def reboot(self) -> None:
        """Starts so again."""

    def configure(self, config: Record) -> bool:
        """Adopts `config` if the vehicle is idle and can run it, and says whether it did."""

    def step(self, inputs: Record) -> Record:
        """An OUTPUT for an INPUT. The next step overwrites it."""

    def telemetry(self) -> tuple[bytes, bytes]:
        """The law packet and the state packet of the last step."""

    def record(self) -> bytes:
        """The app memory: the last Stage 3, once it has ended. Until then it fails `decode_record`."""


class NumbaCore:
    """The mirror's own step."""

    def __init__(self) -> None:
        self.reboot()

    def reboot(self) -> None:
        self._config = blank(CONFIG)
        self._config["torque_step"] = 1.0
        self._configured = False
        self._state, self._outputs = blank(STATE), blank(OUTPUT)
        self._stage3 = np.zeros(STAGE3_SAMPLES, OUTPUT)
        self._samples = 0
        self._record = bytes(RECORD_BYTES)

    def configure(self, config: Record) -> bool:
        if self._state["phase"] != Phase.IDLE or not fits_vehicle(config):
            return False
        self._config, self._configured = config.copy(), True
        return True

    def step(self, inputs: Record) -> Record:
        if not self._configured:
            self._state["ready"] = False
        step(self._config, self._state, inputs, self._outputs)
        if self._outputs["phase"] == Phase.STAGE3:
            if not self._samples:
                self._record = bytes(RECORD_BYTES)
            self._stage3[self._samples] = self._outputs
            self._samples += 1
        elif self._samples:
            self._seal()
        return self._outputs

    def telemetry(self) -> tuple[bytes, bytes]:
        return encode_telemetry(self._outputs, self._config["torque_step"])

    def record(self) -> bytes:
        return self._record

    def _seal(self) -> None:
        rows, self._samples = self._stage3[: self._samples], 0
        self._record = encode_record(Stage3Record.from_outputs(rows), self._config["torque_step"])
