"""One connection to a Crazyflie, through cflib. Every wait has a bound."""

import threading
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import platformdirs
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.toccache import TocCache
from cflib.crtp.crtpstack import CRTPPacket, CRTPPort

from flight.errors import InputError
from flight.lab.link import Link, Packet
from flight.lab.messages import Health
from flight.lab.parameters import Parameters
from flight.lab.sampler import Sampler
from flight.lab.scan import describe_scan
from flight.lab.status import Status
from flight.lab.threads import surviving, wait_for
from flight.onboard import table
from flight.rig import settings
from flight.rig.interfaces import BOOT_TIME, Identity, Pose, ThrustBuild

# Requests a second, to keep within 300 packets each way. Once connected, 25 commands and up to 100 poses go
# upward beside them, 125 telemetry and 10 status packets downward, and 5 echoes each way. No record is sent.
CONNECTING_RATE, FLYING_RATE = 270, 160

CONNECT_TIMEOUT = 20.0  # s; fetching tables that are not yet cached takes about 450 round trips
SILENCE = 3.0  # s without a reply after which connecting has failed
ADOPTION_TIMEOUT = 1.0  # s
CONSOLE_TIME = 0.2  # s for the firmware to print a line

VERSION_CHANNEL, FIRMWARE_TAG, DEVICE_TYPE = 1, 1, 2
SELF_TEST, REPEAT_ASSERT = "system.selftestPassed", "system.assertInfo"


class Connection:
    def __init__(self, uri: str) -> None:
        self.packets: deque[tuple[float, bytes]] = deque()  # of the app channel, with times of arrival
        self.console: deque[tuple[float, bytes]] = deque()  # likewise
        self._uri, self._link = uri, Link(uri, CONNECTING_RATE)
        self.echoes = self._link.echoes
        self._texts: dict[int, str] = {}
        self._staged: Mapping[str, float] = {}  # the table that the vehicle is known to hold
        self.adopted = 0  # its checksum, once the vehicle has adopted it in hover
        cf = self._cf = Crazyflie()
        self.parameters, self.status = Parameters(cf, uri), Status(cf.log)
        self.sampler = Sampler(cf.log)
        cf.add_port_callback(CRTPPort.CONSOLE, self._on_console)  # cflib's own fails on half a character
        cf.appchannel.packet_received.add_callback(self._on_app_packet)
        cf.add_header_callback(self._on_text, CRTPPort.PLATFORM, VERSION_CHANNEL)

    def connect(self) -> Identity:
        """Not by cflib's open_link: that takes 1,500 round trips in turn, and 600 even with a cache."""
        began, cache = time.perf_counter(), _table_cache()
        versioned, variables, names = (threading.Event() for _ in range(3))
        self._link.attach(self._cf)
        self._cf.platform.fetch_platform_informations(versioned.set)
        self._await(versioned, began)
        booted = time.perf_counter() + BOOT_TIME  # at the latest: it answers before it has tested itself
        self._cf.log.refresh_toc(variables.set, cache)
        self.parameters.fetch_names(names.set, cache)
        for fetched in (variables, names):
            self._await(fetched, began)
        self._link.request_rate = FLYING_RATE
        self.status.start()
        for command in (FIRMWARE_TAG, DEVICE_TYPE):
            packet = CRTPPacket(data=[command])
            packet.set_header(CRTPPort.PLATFORM, VERSION_CHANNEL)
            self._link.send_packet(packet)
        wait_for(lambda: {FIRMWARE_TAG, DEVICE_TYPE} <= self._texts.keys() and self.status.heard, 1.0)
        protocol = int(self._read(table.PROTOCOL)) if table.PROTOCOL in self.parameters else None
        tag, device = (self._texts.get(command) or None for command in (FIRMWARE_TAG, DEVICE_TYPE))
        digests = self.parameters.read([name for name in table.FILES if name in self.parameters]).values()
        files = tuple(map(int, digests))
        return Identity(tag, protocol, device, self._has_started(booted), self._thrust_build(), files=files)

    def read_settings(self) -> dict[str, float]:
        return self.parameters.read([name for name in settings.DEFAULTS if name in self.parameters])

    def health(self) -> Health:
        health = self.status.health
        return replace(health, restarted=True) if self._link.boot_guard.restarted else health

    def close(self) -> None:
        """Not cflib's close_link, whose zero-thrust setpoint would outrank another program's planner."""
        self._link.close()

    def upload(self, values: Mapping[str, float]) -> None:
        """The checksum vouches for our controller's table, so only the other values are read back.

        A table that the vehicle still holds from an earlier run is not sent again.
        """
        staged = {name: values[name] for name in table.NAMES}
        self.parameters.upload({name: value for name, value in values.items() if name not in staged})
        if not self._adopts(staged):
            self.parameters.write(staged)
            if not self._adopts(staged):
                raise InputError("the vehicle did not adopt its parameters; let it land, or flash it again")
        self._staged = staged

    def change_table(self, values: Mapping[str, float]) -> None:
        """In hover. Only the values that change are sent. The caller has its own time-out."""
        if table.checksum(values) == self.adopted:
            return
        changed = {name: value for name, value in values.items() if self._staged.get(name) != value}
        self._staged, self.adopted = {}, 0
        with suppress(InputError):
            self.parameters.write(changed)
            if self._adopts(values):
                self._staged, self.adopted = values, table.checksum(values)

    def restart_estimator(self) -> None:
        self.parameters.write({"kalman.resetEstimation": 1})  # it clears itself, so it is not read back

    def ask_to_arm(self) -> None:
        if self.status.health.flags()["crashed"]:
            self._cf.supervisor.send_crash_recovery_request()
        self._cf.supervisor.send_arming_request(True)

    def send_emergency_stop(self) -> None:
        self._link.boot_guard.end_pause()  # in case the vehicle has not restarted, and still flies
        self._cf.supervisor.send_emergency_stop()

    def send_to_app(self, packet: bytes) -> None:
        self._cf.appchannel.send_packet(packet)

    def send_pose(self, pose: Pose) -> None:
        w, x, y, z = pose.attitude
        self._cf.extpos.send_extpose(*pose.position, x, y, z, w)

    def _adopts(self, values: Mapping[str, float]) -> bool:
        """Asks the vehicle to adopt its staged table, if that has these values."""
        checksum = table.checksum(values)
        self.parameters.write({table.CHECKSUM: checksum})
        answered = wait_for(lambda: self._read(table.CHECKSUM) == 0, ADOPTION_TIMEOUT)
        return answered and self._read(table.ACCEPTED) == checksum

    def _has_started(self, booted: float) -> bool:
        left = booted - time.perf_counter()
        if SELF_TEST not in self.parameters or wait_for(lambda: self._read(SELF_TEST), left, 0.1):
            return True
        if REPEAT_ASSERT in self.parameters:  # only the first connection hears what the boot printed
            self.parameters.write({REPEAT_ASSERT: 1})
            time.sleep(CONSOLE_TIME)
        return False

    def _thrust_build(self) -> ThrustBuild | None:
        if not all(name in self.parameters for name in table.BUILT):
            return None
        min_thrust, max_thrust, *curve = self.parameters.read(table.BUILT).values()
        return ThrustBuild(min_thrust, max_thrust, tuple(curve))

    def _await(self, fetched: threading.Event, began: float) -> None:
        while not fetched.wait(0.1):
            if time.perf_counter() - max(self._link.answered, began) > SILENCE:
                cure = "switch it on, and check the URI"
                if self._link.is_radio:
                    self._link.close()
                    cure = describe_scan(self._uri)
                raise InputError(f"--uri {self._uri}: the vehicle does not answer; {cure}")
            if time.perf_counter() - began > CONNECT_TIMEOUT:
                cure = "try again, nearer the radio or on another channel"
                raise InputError(f"--uri {self._uri}: the link is too slow to connect; {cure}")

    def _read(self, name: str) -> float:
        return self.parameters.read([name])[name]

    # cflib would only log an exception in a callback.

    @surviving()
    def _on_console(self, packet: Packet) -> None:
        self.console.append((time.perf_counter(), bytes(packet.data)))

    @surviving()
    def _on_app_packet(self, data: bytearray) -> None:
        self.packets.append((time.perf_counter(), bytes(data)))

    @surviving()
    def _on_text(self, packet: Packet) -> None:
        self._texts[packet.data[0]] = packet.data[1:].partition(b"\0")[0].decode("ascii", "replace")


def _table_cache() -> Any:
    """Caching the vehicle's tables spares later connections most of their round trips."""
    try:
        return TocCache(rw_cache=str(platformdirs.user_cache_path("mps-flight") / "cflib"))
    except OSError:
        return TocCache()
