"""The messages of a topic as columns of numbers, kept apart by body and frame. `rosbags` decodes them."""

from collections import defaultdict
from collections.abc import Iterator
from keyword import iskeyword
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.serde import SerdeError

from flight.logbook.bags.definitions import MAX_FIELDS
from flight.logbook.bags.meaning import RECORDED, Track, message_time
from flight.logbook.limits import check_cells
from flight.logbook.log import Array
from flight.logbook.sources import ROS_SOURCES

MAX_ITEMS = 256  # a longer list, such as an image or a scan, is skipped
MAX_MESSAGE = 2**23  # bytes; as Python objects, a message may take a hundred times its size

_BATCH = 2**15  # bytes of messages that are turned into columns at once
_KNOWN_TYPES = {kind for kind, _, _ in ROS_SOURCES}
# Types that list several bodies: the list, the field that names each, and the type that each is like.
_LISTS = {
    "TFMessage": ("transforms", "child_frame_id", "TransformStamped"),
    "tfMessage": ("transforms", "child_frame_id", "TransformStamped"),
    "NamedPoseArray": ("poses", "name", "PoseStamped"),
    "RigidBodies": ("rigidbodies", "rigid_body_name", "PoseStamped"),
}


class Topic:
    """Gathers the messages of one topic and type."""

    def __init__(self, name: str, msgtype: str, store: Any, is_ros1: bool) -> None:
        self.failures = self.size = 0  # messages, and bytes that are kept
        self.counts: dict[tuple[str, str], int] = defaultdict(int)  # rows, by body and frame
        self._name, self._msgtype, self._store, self._is_ros1 = name, msgtype, store, is_ros1
        self._decode = store.deserialize_ros1 if is_ros1 else store.deserialize_cdr
        kind = msgtype.rpartition("/")[2]
        self._items, self._naming, self._kind = _LISTS.get(kind, ("", "child_frame_id", kind))
        self._waiting: dict[tuple[str, str], list[tuple[int, Any, Any]]] = defaultdict(list)
        self._waiting_size = 0
        # By body and frame, then by column: the rows that have a value, and those values.
        self._pieces: dict[tuple[str, str], dict[str, list[tuple[Array, Array]]]] = defaultdict(dict)

    def add(self, time: int, data: bytes) -> bool:
        """Gives whether `size` and `counts` have changed."""
        if (message := self._decoded(data)) is None:
            message = None if self._is_ros1 else self._decoded(data[:-4])  # a later release may add a field
        if message is None:
            self.failures += 1
            return False
        for item in getattr(message, self._items, [message]):
            key = "", ""
            if self._kind in _KNOWN_TYPES:
                header = getattr(item, "header", None) or getattr(message, "header", None)
                key = getattr(item, self._naming, "").lstrip("/"), getattr(header, "frame_id", "").lstrip("/")
            self._waiting[key].append((min(time, 2**63 - 1), message, item))
        self._waiting_size += len(data)
        if is_full := self._waiting_size > _BATCH:
            self.flush()
        return is_full

    def flush(self) -> None:
        for key, waiting in self._waiting.items():
            times, messages, items = zip(*waiting, strict=True)
            rows, pieces = self.counts[key] + np.arange(len(times)), self._pieces[key]
            self.counts[key] += len(rows)
            own = self._fields("", rows, items) if self._items else ()
            recorded = RECORDED, rows, np.array(times)
            for name, where, values in [*self._fields("", rows, messages), *own, recorded]:
                if name in pieces or name == RECORDED or len(pieces) < MAX_FIELDS:
                    pieces.setdefault(name, []).append((where, values))
                    self.size += values.nbytes + 200  # with what the array itself takes
        self._waiting, self._waiting_size = defaultdict(list), 0

    def tracks(self, path: Path) -> Iterator[Track]:
        """In the order of recording, with NaN where a list was shorter than its longest."""
        shapes = {
            key: {name: max(values.shape[1:] for _, values in each) for name, each in pieces.items()}
            for key, pieces in self._pieces.items()
        }
        cells = (self.counts[key] * max((1, *each)) for key in shapes for each in shapes[key].values())
        check_cells(sum(cells), self.size, path)
        is_listed = bool(self._items) or len({body for body, _ in shapes}) > 1
        for (body, frame), own in shapes.items():
            pieces, count = self._pieces.pop((body, frame)), self.counts[body, frame]
            stream = {name: _joined(pieces.pop(name), (count, *shape)) for name, shape in own.items()}
            order = np.argsort(stream[RECORDED], kind="stable")
            stream = {"time#2" if name == "time" else name: values[order] for name, values in stream.items()}
            has_frames = sum(key[0] == body for key in shapes) > 1
            name = self._name + f":{body}" * is_listed + f"@{frame}" * has_frames
            timed = {"time": message_time(stream, stream[RECORDED] / 1e9)} | stream
            yield Track(name, self._name, self._kind, timed, body, frame, is_listed)

    def _decoded(self, data: bytes) -> Any:
        try:
            return self._decode(data, self._msgtype) if len(data) <= MAX_MESSAGE else None
        except SerdeError:
            return None

    def _fields(self, prefix: str, rows: Array, messages: Any) -> Iterator[tuple[str, Array, Array]]:
        """Each column of numbers in messages of one type: its name, the rows that have it, and its values."""
        for name, (node, detail) in self._store.fielddefs[messages[0].__msgtype__][1]:
            if prefix + name in (self._items, "structure_needs_at_least_one_member"):
                continue
            values = list(map(attrgetter(name + "_" * iskeyword(name)), messages))
            if node == Nodetype.NAME:
                yield from self._fields(f"{prefix}{name}.", rows, values)
            elif node == Nodetype.BASE and detail[0] != "string":
                yield prefix + name, rows, np.array(values, "uint8" if detail[0] == "char" else detail[0])
            elif node != Nodetype.BASE and detail[0][1][0] != "string":
                sizes = np.array([len(each) * (len(each) <= MAX_ITEMS) for each in values])
                for size in sorted(set(sizes.tolist()) - {0}):
                    own, lists = rows[sizes == size], [each for each in values if len(each) == size]
                    if detail[0][0] == Nodetype.BASE:
                        yield prefix + name, own, np.array(lists)
                    else:
                        for index, items in enumerate(zip(*lists, strict=True)):
                            yield from self._fields(f"{prefix}{name}[{index}].", own, items)


def _joined(pieces: list[tuple[Array, Array]], shape: tuple[int, ...]) -> Array:
    is_whole = sum(values.size for _, values in pieces) == np.prod(shape)
    column = np.empty(shape, pieces[0][1].dtype) if is_whole else np.full(shape, np.nan)
    for rows, values in pieces:
        column.reshape(len(column), -1)[rows, : values[0].size] = values.reshape(len(rows), -1)
    return column
