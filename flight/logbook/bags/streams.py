"""A bag's topics as streams on one clock."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from flight.errors import InputError
from flight.logbook.bags.decode import Decoder
from flight.logbook.limits import check_cells
from flight.logbook.log import Array, Stream

MAX_STREAMS = 1024
RECORDED = "recorded_ns"  # the column of the recorder's own stamps

# Types that list several bodies: the list, the field that names each, and the type that each is like.
_LISTS = {
    "TFMessage": ("transforms", "child_frame_id", "TransformStamped"),
    "tfMessage": ("transforms", "child_frame_id", "TransformStamped"),
    "NamedPoseArray": ("poses", "name", "PoseStamped"),
    "RigidBodies": ("rigidbodies", "rigid_body_name", "PoseStamped"),
}
_OTHER_CLOCK = 1.0  # s by which a stream's stamps must differ from the main one's to be another clock's


@dataclass(eq=False)
class Track:
    """A topic, or the share of one body in a topic that lists several."""

    topic: str
    kind: str  # its type, without the package
    member: str | None = None
    parent: str = ""  # the frame that its poses are given in
    pieces: list[Stream] = field(default_factory=list)  # one for each shape of message
    stream: Stream = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.topic if self.member is None else f"{self.topic}:{self.member}"


def gather(decoders: list[tuple[str, Decoder]], size: int, path: Path) -> list[Track]:
    """From the decoders with their topics, which hold `size` bytes."""
    tracks: dict[tuple[str, str | None], Track] = {}
    for topic, decoder in decoders:
        kind = decoder.name.rpartition("/")[2]
        for shape in decoder.shapes():
            columns = shape.columns() | {RECORDED: np.frombuffer(shape.times, np.int64)}
            if kind not in _LISTS:
                tracks.setdefault((topic, None), Track(topic, kind)).pieces.append(columns)
                continue
            items, naming, like = _LISTS[kind]
            shared, members = _split(columns, items)
            for prefix, own in members.items():
                member = shape.texts.get(prefix + naming, "").lstrip("/")
                parent = shape.texts.get(f"{prefix}header.frame_id", "").lstrip("/")
                tracks.setdefault((topic, member), Track(topic, like, member, parent)).pieces.append(
                    shared | own
                )
            if len(tracks) > MAX_STREAMS:
                raise InputError(f"{path}: has more than the limit of {MAX_STREAMS:,} streams")
    layouts = [_layout(track.pieces) for track in tracks.values()]
    rows = [sum(len(piece[RECORDED]) for piece in track.pieces) for track in tracks.values()]
    widths = [sum(max(width, 1) for width in layout.values()) for layout in layouts]
    check_cells(int(np.dot(rows, widths)), size, path)
    for track, layout in zip(tracks.values(), layouts, strict=True):
        track.stream, track.pieces = _joined(track.pieces, layout), []
    return list(tracks.values())


def align(tracks: list[Track], main: Track, used: list[Track]) -> list[str]:
    """Moves streams that another machine stamped onto the main one's clock. Tells of those `used`."""
    recorded, warnings = main.stream[RECORDED] / 1e9, []
    lead = main.stream["time"] - recorded
    for track in tracks:
        own = track.stream[RECORDED] / 1e9
        offset = np.median(own + np.interp(own, recorded, lead) - track.stream["time"])
        if abs(offset) > _OTHER_CLOCK:
            track.stream["time"] = track.stream["time"] + offset
            if track in used:
                warnings.append(
                    f"{track.name:.80} is stamped by another clock than {main.name:.80}, "
                    f"and is moved by {offset:,.3f} s to where it was recorded"
                )
    return warnings


def _split(columns: Stream, items: str) -> tuple[Stream, dict[str, Stream]]:
    """The columns outside the list, and those of each of its items by their prefix."""
    shared, members = {}, defaultdict[str, Stream](dict)
    for name, values in columns.items():
        if found := re.match(rf"{items}\[\d+\]\.", name):
            members[found[0]][name[found.end() :]] = values
        else:
            shared[name] = values
    return shared, members


def _layout(pieces: list[Stream]) -> dict[str, int]:
    """The greatest width of each column; 0 for a single number."""
    widths: dict[str, int] = {}
    for piece in pieces:
        for name, values in piece.items():
            widths[name] = max(widths.get(name, 0), values.shape[1] if values.ndim > 1 else 0)
    return widths


def _joined(pieces: list[Stream], layout: dict[str, int]) -> Stream:
    """In the order of recording, with NaN where a list was shorter than its longest."""
    starts = np.cumsum([0, *(len(piece[RECORDED]) for piece in pieces)])
    order = np.argsort(np.concatenate([piece[RECORDED] for piece in pieces]), kind="stable")
    stream = {}
    for name, width in layout.items():
        parts = [(start, piece[name]) for start, piece in zip(starts, pieces, strict=False) if name in piece]
        if len(parts) == len(pieces) and len({values.shape[1:] for _, values in parts}) == 1:
            column = np.concatenate([values for _, values in parts])
        else:
            column = np.full((starts[-1], max(width, 1)), np.nan)
            for start, values in parts:
                block = values.reshape(len(values), -1)
                column[start : start + len(block), : block.shape[1]] = block
            column = column if width else column[:, 0]
        stream["time#2" if name == "time" else name] = column[order]
    return {"time": _time(stream)} | stream


def _time(stream: Stream) -> Array:
    """When each was measured, if its header tells that, and else when it was recorded."""
    recorded = stream[RECORDED] / 1e9
    if not {"header.stamp.sec", "header.stamp.nanosec"} <= stream.keys():
        return recorded
    stamps = stream["header.stamp.sec"] + stream["header.stamp.nanosec"] / 1e9
    is_set = stamps.ndim == 1 and np.isfinite(stamps).all() and (stamps[1:] > 0).all()
    # Some publishers stamp once and for all, or in whole seconds.
    advances = is_set and (
        len(stamps) == 1 or np.mean(np.diff(stamps) > 0) >= 0.5 * np.mean(np.diff(recorded) > 0) > 0
    )
    return stamps if advances or (is_set and not np.ptp(recorded)) else recorded
