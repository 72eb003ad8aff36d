"""A host for the virtual lab, over its UDP socket. It steps the lab, so no wall clock is involved."""

import contextlib
import math
import struct

import numpy as np

from flight.control.config import make_config
from flight.control.names import PERIOD, Mode, Selector
from flight.onboard import table
from flight.onboard.protocol import Command, decode_telemetry, encode_command
from flight.sim.scene.drone import START

TARGET = (*START[:2], 0.75)
HOVER = Command(Mode.FLY, TARGET)
MANEUVER = Command(Mode.FLY, TARGET, 1, Selector.MPS, 4.0, math.radians(90))
TAKE_OFF = 4.4  # s: the vehicle's test of the poses, and the climb
PING, APP_CHANNEL, LOG_DATA = 0xF0, 0xD2, 0x52


class Host:
    def __init__(self, lab, udp, params):
        self.lab, self.udp, self.config = lab, udp, make_config(params)
        udp.connect(("127.0.0.1", int(lab.addresses["uri"].rpartition(":")[2])))
        udp.setblocking(False)

    def send(self, header, data=b""):
        self.udp.send(bytes([header | 0x0C]) + data)

    def run(self, seconds):
        """Gives the datagrams that came."""
        received = []
        for _ in range(round(seconds / PERIOD)):
            self.lab.step()
            with contextlib.suppress(BlockingIOError):
                received.append(self.udp.recv(64))
        return received

    def ask(self, header, data, wait=10):
        self.send(header, data)
        replies = (reply for _ in range(wait) for reply in self.run(PERIOD))
        return next((reply[1:] for reply in replies if reply[0] == header), None)

    def contents(self, header):
        return [item[4:-1].replace(b"\0", b".").decode() for item in self.items(header)]

    def items(self, header):
        """Straight from the service: over the radio, a table takes seconds of the vehicle's time."""
        service = self.lab.crazyflie._services[header >> 4]
        (count,) = struct.unpack_from("<H", service(0, b"\x03"), 1)
        return [service(0, struct.pack("<BH", 2, index)) for index in range(count)]

    def write(self, values):
        names = self.contents(0x20)
        for name, value in values.items():
            packed = struct.pack("<f" if isinstance(value, float) else "<I", value)
            assert self.ask(0x22, struct.pack("<H", names.index(name)) + packed)
        self.run(0.1)

    def read(self, name):
        return int.from_bytes(
            self.ask(0x21, struct.pack("<H", self.contents(0x20).index(name)))[3:], "little"
        )

    def start_log(self, *variables, period=1):
        names = self.contents(0x50)
        settings = b"".join(struct.pack("<BH", 7, names.index(name)) for name in variables)
        assert self.ask(0x51, b"\x06\x01" + settings) == b"\x06\x01\x00"
        assert self.ask(0x51, bytes([3, 1, period])) == b"\x03\x01\x00"

    def prepare(self):
        values = table.parameter_table(self.config)
        self.write(values | {table.CHECKSUM: table.checksum(values)})
        self.write({"kalman.initialYaw": START[2], "stabilizer.estimator": 2})
        self.hold(Command(), 0.4)

    def hold(self, command, seconds, collector=None):
        received = []
        for _ in range(round(seconds * 50)):
            position, (w, x, y, z) = self.lab.drone.world.camera(0)
            self.send(0x61, struct.pack("<B7f", 8, *position, x, y, z, w))
            self.send(*((APP_CHANNEL, encode_command(command)) if command else (PING,)))
            if collector:
                self.send(APP_CHANNEL, collector.acknowledgement())
            received += (new := self.run(0.02))
            for data in new if collector else ():
                collector.receive(data[1:])
        return received

    def telemetry(self, received):
        packets = [data[1:] for data in received if data[0] == APP_CHANNEL]
        return decode_telemetry(packets, self.config["torque_step"])


def logged(received):
    return np.array([np.frombuffer(data[5:], "<f4") for data in received if data[0] == LOG_DATA])
