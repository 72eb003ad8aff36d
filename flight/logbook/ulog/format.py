"""What the ULog writer and reader share. The format: https://docs.px4.io/main/en/dev_log/ulog_file_format"""

import struct
from typing import Any

import numpy as np

FORMAT_VERSION = 3  # of our streams and info, not of ULog

MAGIC = b"ULog\x01\x12\x35"
FILE_HEADER = MAGIC + b"\x01" + bytes(8)  # ULog version 1; the clock starts at 0
MESSAGE_HEADER = struct.Struct("<Hc")  # the size of what follows, and its kind
DATA_HEADER_SIZE = MESSAGE_HEADER.size + 2  # with the id of the stream
MAX_PAYLOAD = 0xFFFF
EVENT_HEADER = struct.Struct("<cQ")  # level, microseconds

FLAGS, FORMAT, INFO, PARAMETER, SUBSCRIPTION, DATA, EVENT = b"B", b"F", b"I", b"P", b"A", b"D", b"L"
MULTIPLE_INFO, TAGGED_EVENT, DROPOUT = b"M", b"C", b"O"

# The info that holds room for the formats of streams yet to appear.
RESERVED = "reserved"

LEVELS = {"error": b"3", "warning": b"4", "info": b"6"}
ECHO_LEVEL = b"5"  # of a logged string of ours that only repeats a note, for viewers that miss late info

TYPES: dict[str, np.dtype[Any]] = {
    "float": np.dtype("<f4"),
    "double": np.dtype("<f8"),
    "bool": np.dtype("?"),
    **{
        f"{sign}int{bits}_t": np.dtype(f"{sign}int{bits}").newbyteorder("<")
        for sign in ("", "u")
        for bits in (8, 16, 32, 64)
    },
}


def data_header(stream_id: int, size: int) -> bytes:
    """The bytes that begin every record of a stream whose rows have `size` bytes."""
    return MESSAGE_HEADER.pack(size + 2, DATA) + stream_id.to_bytes(2, "little")
