"""glue.c on the stand-in firmware, as a host and the simulated world see it."""

import ctypes
import math

import numpy as np

from flight.control.layout import OUTPUT, TELEMETRY, blank
from flight.onboard import protocol, table

# As in firmware/firmware.h.
ARM, YAW_LEVER, THRUST_MIN, THRUST_MAX = 0.05 / math.sqrt(2), 0.005, 0.0128176, 0.12
READ_ONLY = 64
SCALAR_LAST = np.array([1, 2, 3, 0])
_TYPES = {6: ctypes.c_float, 8: ctypes.c_uint8, 10: ctypes.c_uint32}
_SIGNS = np.array([[1, -1, -1, -1], [1, -1, 1, 1], [1, 1, 1, -1], [1, 1, -1, 1]])
MIXER = _SIGNS / (4 * np.array([1, ARM, ARM, YAW_LEVER]))


class _Parameter(ctypes.Structure):
    _fields_ = (("name", ctypes.c_char_p), ("address", ctypes.c_void_p), ("type", ctypes.c_int))


class Board:
    def __init__(self, path):
        self.c = ctypes.CDLL(str(path))
        self.sensors, self.estimate = (
            self.array("sensors", np.float32, 6),
            self.array("estimate", np.float32, 10),
        )
        self.control = self.array("control", np.float32, 4)
        self.estimate[3] = 1.0
        self.sensors[5] = 1.0
        self.pose = self.array("pose", np.float32, 7)
        self.world = None  # without one, the vehicle is held still
        self._sent, self._decoder = [], protocol.TelemetryDecoder(1.0)
        group = ctypes.c_char_p.in_dll(self.c, "parameter_group").value.decode()
        self.parameters, self.read_only = {}, set()
        for entry in (_Parameter * 1000).in_dll(self.c, "parameters"):
            if entry.name is None:
                break
            name = f"{group}.{entry.name.decode()}"
            self.parameters[name] = _TYPES[entry.type & ~READ_ONLY].from_address(entry.address)
            self.read_only |= {name} if entry.type & READ_ONLY else set()
        self.c.controllerOutOfTreeInit()

    def array(self, name, dtype, length):
        return np.frombuffer(
            (ctypes.c_byte * (length * np.dtype(dtype).itemsize)).in_dll(self.c, name), dtype
        )

    def __getitem__(self, name):
        return ctypes.c_uint32.in_dll(self.c, name).value

    def __setitem__(self, name, value):
        ctypes.c_uint32.in_dll(self.c, name).value = value

    def write(self, values, checksum):
        for name, value in (values | {table.CHECKSUM: checksum}).items():
            self.parameters[name].value = value
        self.c.advance(10)
        return self.parameters[table.ACCEPTED].value

    def upload(self, config):
        values = table.parameter_table(config)
        return self.write(values, table.checksum(values)) == table.checksum(values)

    def receive(self, data):
        self.array("inbox", np.uint8, len(data))[:] = list(data)
        self["inbox_length"] = len(data)

    def run(self, command, seconds, poses=True, collector=None):
        """`command` is None for a silent host."""
        outputs, world = blank(OUTPUT), self.world
        for tick in range(round(seconds * 500)):
            if command and tick % 20 == 0:
                self.receive(protocol.encode_command(command))
            if collector and tick % 20 == 1:
                for packet in self.take(protocol.CHUNK_KIND, protocol.TRAILER_KIND):
                    collector.receive(packet)
                self.receive(collector.acknowledgement())
            if poses and tick % 10 == 0:
                self["pose_stamp"] = self["now"]
                if world:
                    world.give_pose(*world.camera(0.0))
            if world:
                self._sense(world.sense())
            else:  # an accelerometer that never changed would count as stuck
                self.sensors[3] = 1e-4 * (tick % 2)
            self.c.advance(2)
            if world:
                forces = (MIXER @ self.control).tolist()
                outputs["pwm"] = [65535 * min(f / THRUST_MAX, 1.0) if f >= THRUST_MIN else 0 for f in forces]
                world.act(outputs)

    def forces(self):
        return np.clip(MIXER @ self.control, 0.0, THRUST_MAX)

    def take(self, *kinds):
        """The packets of these kinds that were sent since they were last taken."""
        data = self.array("outbox", np.uint8, self["outbox_length"]).tobytes()
        self["outbox_length"] = 0
        while data:
            self._sent.append(data[1 : 1 + data[0]])
            data = data[1 + data[0] :]
        taken = [packet for packet in self._sent if packet[0] in kinds]
        self._sent = [packet for packet in self._sent if packet[0] not in kinds]
        return taken

    def telemetry(self, torque_step=1.0, maneuver_torque_step=None):
        """The frames sent since the last call."""
        self._decoder.torque_step, self._decoder.maneuver_torque_step = torque_step, maneuver_torque_step
        packets = self.take(protocol.MONITOR_KIND, protocol.LAW_KIND, protocol.STATE_KIND)
        return np.array([row for row in map(self._decoder.receive, packets) if row is not None], TELEMETRY)

    def _sense(self, inputs):
        self.sensors[:3], self.sensors[3:] = np.degrees(inputs["gyro"]), inputs["accel"] / 9.81
        self.estimate[4:7], self.estimate[7:] = inputs["estimated_position"], inputs["estimated_velocity"]
        self.estimate[:4] = inputs["estimate"][SCALAR_LAST]
        self.pose[:3], self.pose[3:] = inputs["pose_position"], inputs["pose_attitude"][SCALAR_LAST]
