"""The table of contents through which logs and parameters are found."""

import struct
import zlib
from typing import Any

GET_ITEM, GET_INFO = 2, 3

# The vehicle's error numbers, which are not those of every host.
ENOENT, E2BIG, ENOEXEC, EIO, ENOMEM, EACCES, EEXIST, EINVAL = 2, 7, 8, 5, 12, 13, 17, 22


def read(layout: str, data: bytes, offset: int = 0) -> tuple[Any, ...]:
    """Unpacks as the firmware does: from its whole buffer, however short the packet was."""
    return struct.unpack_from("<" + layout, data + bytes(offset + struct.calcsize(layout)), offset)


class Toc:
    def __init__(self, types: dict[str, int], limits: bytes = b"") -> None:
        """`types` has the type byte of each `group.name`. `limits` ends the answer to GET_INFO."""
        self._items = [
            bytes([code]) + name.replace(".", "\0", 1).encode() + b"\0" for name, code in types.items()
        ]
        # Clients cache the table under this checksum alone.
        checksum = zlib.crc32(b"".join(self._items))
        self._info = struct.pack("<BHI", GET_INFO, len(self._items), checksum) + limits

    def answer(self, request: bytes) -> bytes | None:
        command, index = read("BH", request)
        if command == GET_INFO:
            return self._info
        if command != GET_ITEM:
            return None
        if index >= len(self._items):
            return bytes([GET_ITEM])
        return struct.pack("<BH", GET_ITEM, index) + self._items[index]
