"""The vehicle's parameters. cflib's own class first reads all of its hundreds, one round trip at a time."""

import struct
from collections.abc import Callable, Collection, Mapping
from typing import Any

from cflib.crazyflie.param import READ_CHANNEL, WRITE_CHANNEL, ParamTocElement
from cflib.crazyflie.toc import Toc, TocFetcher
from cflib.crtp.crtpstack import CRTPPacket, CRTPPort

from flight.errors import InputError
from flight.lab.link import Packet
from flight.lab.threads import surviving, wait_for

REPLY_TIMEOUT = 5.0  # s for a whole table
_NUMBER = struct.Struct("<H")  # with which a request and its reply begin


class Parameters:
    def __init__(self, crazyflie: Any, uri: str) -> None:
        self._cf, self._uri, self._toc = crazyflie, uri, Toc()
        self._replies: dict[tuple[int, int], bytes] = {}  # by channel and number
        for channel in (READ_CHANNEL, WRITE_CHANNEL):
            crazyflie.add_header_callback(self._on_reply, CRTPPort.PARAM, channel)

    def __contains__(self, name: str) -> bool:
        return self._toc.get_element(*name.split(".")) is not None

    def fetch_names(self, done: Callable[[], None], cache: Any) -> None:
        TocFetcher(self._cf, ParamTocElement, CRTPPort.PARAM, self._toc, done, cache).start()

    def read(self, names: Collection[str]) -> dict[str, float]:
        replies = self._ask(READ_CHANNEL, dict.fromkeys(names, b""))
        # A status byte comes before the value.
        return {name: struct.unpack(self._entry(name).pytype, data[1:])[0] for name, data in replies.items()}

    def write(self, values: Mapping[str, float]) -> None:
        """The reply is only an echo, whatever became of the value."""
        self._ask(WRITE_CHANNEL, {name: self._pack(name, value) for name, value in values.items()})

    def upload(self, values: Mapping[str, float]) -> None:
        """Writes, and reads back. Values are compared as nearly as each parameter's type allows."""
        self.write(values)
        for name, held in self.read(values).items():
            if self._pack(name, held) != self._pack(name, values[name]):
                found = f"the vehicle did not take {name} = {values[name]:g}: it holds {held:g}"
                raise InputError(f"{found}; check that no other program is connected to it, and restart it")

    def _pack(self, name: str, value: float) -> bytes:
        return struct.pack(self._entry(name).pytype, value)

    def _entry(self, name: str) -> Any:
        if name not in self:
            raise InputError(f"the vehicle has no parameter {name}; flash it again")
        return self._toc.get_element(*name.split("."))

    def _ask(self, channel: int, requests: Mapping[str, bytes]) -> dict[str, bytes]:
        """The link paces the requests, and the firmware answers each at once."""
        keys = {name: (channel, self._entry(name).ident) for name in requests}
        self._replies.clear()
        for name, (_, number) in keys.items():
            packet = CRTPPacket(data=_NUMBER.pack(number) + requests[name])
            packet.set_header(CRTPPort.PARAM, channel)
            self._cf.send_packet(packet)
        if not wait_for(lambda: all(key in self._replies for key in keys.values()), REPLY_TIMEOUT):
            raise InputError(f"--uri {self._uri}: the vehicle did not confirm its parameters; check the link")
        return {name: self._replies[key] for name, key in keys.items()}

    @surviving()
    def _on_reply(self, packet: Packet) -> None:
        (number,) = _NUMBER.unpack_from(packet.data)
        self._replies[packet.channel, number] = bytes(packet.data[_NUMBER.size :])
