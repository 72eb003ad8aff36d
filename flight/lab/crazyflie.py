"""One connection to a Crazyflie, through cflib. Every wait has a bound."""

import struct
import threading
import time
from collections import deque
from collections.abc import Collection
from typing import Any

import platformdirs
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.log import LogConfig
from cflib.crazyflie.mem import MemoryElement
from cflib.crtp.crtpstack import CRTPPacket, CRTPPort

from flight.errors import InputError
from flight.lab.download import READ_CHANNEL, Download
from flight.lab.link import Link, Packet
from flight.lab.messages import Connected, Health
from flight.lab.threads import wait_for
from flight.onboard import table
from flight.onboard.protocol import RECORD_BYTES
from flight.rig.interfaces import Identity, Pose

# Requests a second, to keep within 300 packets each way. Beside them go 10 pings while connecting; later
# 25 orders and up to 100 poses upward, and 100 telemetry packets and 10 status packets downward.
CONNECTING_RATE, FLYING_RATE = 270, 170

CONNECT_TIMEOUT = 10.0  # s, so that a refusal ends the program within 15
SILENCE = 3.0  # s without a packet after which connecting has failed
UPLOAD_TIMEOUT, ADOPTION_TIMEOUT = 5.0, 1.0  # s
STATUS_PERIOD_MS = 100
STATUS_LOST = 0.5  # s

VERSION_CHANNEL, FIRMWARE_TAG, DEVICE_TYPE = 1, 1, 2
BATTERY, SUPERVISOR = "pm.vbat", "supervisor.info"


class Connection:
    def __init__(self, uri: str) -> None:
        self.health = Health()
        self.packets: deque[tuple[float, bytes]] = deque()  # of the app channel, with times of arrival
        self._uri, self._link = uri, Link(uri, CONNECTING_RATE)
        self._texts: dict[int, str] = {}
        self._replies: list[str] = []  # the names of the parameters whose writes or reads were answered
        self._download: Download | None = None
        self._status = LogConfig("status", STATUS_PERIOD_MS)
        self._status.data_received_cb.add_callback(self._on_status)
        self._status_asked = 0.0
        cf = self._cf = _cached_crazyflie()
        cf.appchannel.packet_received.add_callback(self._on_app_packet)
        cf.add_header_callback(self._on_text, CRTPPort.PLATFORM, VERSION_CHANNEL)
        cf.add_header_callback(self._on_memory, CRTPPort.MEM, READ_CHANNEL)
        cf.param.add_update_callback(cb=lambda name, _value: self._replies.append(name))

    def connect(self) -> Connected:
        began, ready = time.perf_counter(), threading.Event()
        self._cf.fully_connected.add_callback(lambda _uri: ready.set())
        self._link.attach(self._cf, self._uri)
        while not ready.wait(0.1):
            if time.perf_counter() - max(self._link.heard, began) > SILENCE:
                cure = "switch it on, and check the URI (for a radio: channel, data rate and address)"
                raise InputError(f"--uri {self._uri}: the vehicle does not answer; {cure}")
            if time.perf_counter() - began > CONNECT_TIMEOUT:
                cure = "try again, nearer the radio or on another channel"
                raise InputError(f"--uri {self._uri}: the link is too slow to connect; {cure}")
        self._cf.link_statistics.stop()  # its pings would only use up packets
        self._link.request_rate = FLYING_RATE
        self._start_status()
        for command in (FIRMWARE_TAG, DEVICE_TYPE):
            packet = CRTPPacket(data=[command])
            packet.set_header(CRTPPort.PLATFORM, VERSION_CHANNEL)
            self._link.send_packet(packet)
        wait_for(lambda: {FIRMWARE_TAG, DEVICE_TYPE} <= self._texts.keys() and self.health.time > began, 1.0)
        ours = self._cf.param.toc.get_element_by_complete_name(table.PROTOCOL)
        protocol = int(self._cf.param.get_value(table.PROTOCOL)) if ours else None
        identity = Identity(self._texts.get(FIRMWARE_TAG) or None, protocol)
        return Connected(identity, self._texts.get(DEVICE_TYPE))

    def close(self) -> None:
        """Not cflib's close_link, whose zero-thrust setpoint would outrank another program's planner."""
        self._link.close()

    def upload(self, values: dict[str, float]) -> None:
        """Writes the parameters that were not read with these values on connecting, and reads them back."""
        changed = {name: value for name, value in values.items() if not self._holds(name, value)}
        self._write(changed)
        self._read(changed)
        for name, value in changed.items():
            if not self._holds(name, value):
                held = self._cf.param.get_value(name)
                raise InputError(f"the vehicle did not take {name} = {value:g}: it holds {held}")

    def await_adoption(self, checksum: int) -> None:
        """Our controller only stages what is written, until it is idle and has the whole table."""

        def adopted() -> bool:
            self._read([table.ACCEPTED])
            return self._holds(table.ACCEPTED, checksum)

        if not wait_for(adopted, ADOPTION_TIMEOUT):
            raise InputError("the vehicle did not adopt its parameters; let it land, or flash it afresh")

    def restart_estimator(self) -> None:
        self._write({"kalman.resetEstimation": 1})  # it clears itself, so there is nothing to read back

    def ask_to_arm(self) -> None:
        if self.health.flags()["crashed"]:
            self._cf.supervisor.send_crash_recovery_request()
        self._cf.supervisor.send_arming_request(True)

    def send_emergency_stop(self) -> None:
        self._cf.supervisor.send_emergency_stop()

    def send_order(self, order: bytes) -> None:
        self._cf.appchannel.send_packet(order)

    def send_pose(self, pose: Pose) -> None:
        w, x, y, z = pose.attitude
        self._cf.extpos.send_extpose(*pose.position, x, y, z, w)

    def begin_download(self) -> Download:
        memories = self._cf.mem.get_mems(MemoryElement.TYPE_APP)
        # With no such memory the firmware refuses every read, and the record is reported as damaged.
        self._download = Download(self._link.send_packet, memories[0].id if memories else 0xFF, RECORD_BYTES)
        self._download.start()
        return self._download

    def revive_status(self) -> None:
        """The firmware deletes its log blocks after a second of radio silence."""
        now = time.perf_counter()
        if self._status.valid and now - max(self.health.time, self._status_asked) > STATUS_LOST:
            self._status_asked, self._status.added = now, False
            self._status.start()

    def _start_status(self) -> None:
        # Old firmware may lack a variable. It is refused by its version, so it must still connect.
        for name in (BATTERY, SUPERVISOR):
            if self._cf.log.toc.get_element_by_complete_name(name):
                self._status.add_variable(name)
        self._cf.log.add_config(self._status)
        self.revive_status()

    def _holds(self, name: str, value: float) -> bool:
        """Whether the vehicle last gave this value, as nearly as the parameter's type allows."""
        entry = self._cf.param.toc.get_element_by_complete_name(name)
        if entry is None:
            raise InputError(f"the vehicle has no parameter {name}; flash it afresh")
        (stored,) = struct.unpack(entry.pytype, struct.pack(entry.pytype, value))
        return float(self._cf.param.get_value(name)) == stored

    def _write(self, values: dict[str, float]) -> None:
        self._replies.clear()
        for name, value in values.items():
            self._cf.param.set_value(name, value)
        self._await_replies(len(values))

    def _read(self, names: Collection[str]) -> None:
        self._replies.clear()
        for name in names:
            self._cf.param.request_param_update(name)
        self._await_replies(len(names))

    def _await_replies(self, count: int) -> None:
        if not wait_for(lambda: len(self._replies) >= count, UPLOAD_TIMEOUT):
            raise InputError(f"--uri {self._uri}: the vehicle did not confirm its parameters; check the link")

    def _on_status(self, _timestamp: int, values: dict[str, Any], _block: object) -> None:
        self.health = Health(time.perf_counter(), values.get(BATTERY, 0.0), values.get(SUPERVISOR, 0))

    def _on_app_packet(self, data: bytearray) -> None:
        self.packets.append((time.perf_counter(), bytes(data)))

    def _on_text(self, packet: Packet) -> None:
        self._texts[packet.data[0]] = packet.data[1:].partition(b"\0")[0].decode("ascii", "replace")

    def _on_memory(self, packet: Packet) -> None:
        if self._download:
            self._download.receive(packet)


def _cached_crazyflie() -> Any:
    """Caching the vehicle's tables spares later connections most of their round trips."""
    try:
        return Crazyflie(rw_cache=str(platformdirs.user_cache_path("mps-flight") / "cflib"))
    except OSError:
        return Crazyflie()
