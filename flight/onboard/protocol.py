"""The bytes that pass between host and vehicle: commands, telemetry, and the samples of the record.

All is little-endian and packed, and goes through the app channel. A packet's first byte says what it is.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flight.control.layout import COMMAND_FIELDS, MONITOR_FIELDS, TELEMETRY, Record, Rows, blank
from flight.control.names import MANEUVER_PHASES, Fault, Mode, Phase, Selector, Trust
from flight.control.plain import Vector
from flight.control.safety.gates import GATES

VERSION = 3
TELEMETRY_DIVIDER = 10  # steps per telemetry frame: 50 Hz
MONITOR_DIVIDER = 2 * TELEMETRY_DIVIDER  # every second frame begins with a monitor packet

# The value of one count. That of the commanded torque depends on the gains: `torque_step` in the config.
QUATERNION_STEP = 1 / 32767
RATE_STEP = 0.0011  # rad/s: spans the gyro's ±2000 °/s
ACCELERATION_STEP = 0.01  # rad/s²: spans the ±300 to which a reference is held
POSITION_STEP = 0.001  # m
DELIVERED_STEP = 1e-6  # N·m
THRUST_STEP = 1e-4  # N
IMBALANCE_STEP = 1e-6  # m
COUNTS_PER_GATE = 20  # of a residual, which thus spans six times its gate
MONITOR_STEP = 0.001  # of the monitor packet's other values

# A sample's last word is the float32 ΔΓ, with these flags in place of its lowest byte.
FLAG_MASK = 0xFF
SIGMA_MINUS, SIGMA_BEFORE_MINUS, GUARDED, SATURATED = 1, 2, 4, 8
SELECTOR_SHIFT = 4
TRUST_SHIFT = 4  # in the byte that it shares with the phase

# Downward: the packets of a telemetry frame, and those of the record, which record.py defines.
LAW_KIND, STATE_KIND, MONITOR_KIND = 1, 2, 3
CHUNK_KIND, TRAILER_KIND = 64, 65
REPLY_KIND = 66  # to a piece of a trajectory, as upload.py defines them
# Upward. A command begins with VERSION instead.
ACK_KIND, PIECE_KIND = 128, 129

COMMAND_PACKET = np.dtype([("version", "u1"), *COMMAND_FIELDS])
SAMPLE = np.dtype(
    [
        ("error", "<i2", 4),
        ("rate", "<i2", 3),
        ("torque", "<i2", 3),
        ("spin", "<i2"),
        ("spin_acceleration", "<i2"),
        ("word", "<u4"),
    ]
)
# The packets of a frame are cut from one step's output. The number of the frame pairs these two.
LAW_PACKET = np.dtype([("kind", "u1"), ("frame", "u1"), ("sample", SAMPLE)])
STATE_PACKET = np.dtype(
    [
        ("kind", "u1"),
        ("tick", "<u4"),
        ("phase_and_trust", "u1"),
        ("fault", "u1"),
        ("maneuver", "u1"),
        ("attitude", "<i2", 4),
        ("position", "<i2", 3),
        ("delivered", "<i2", 3),
        ("thrust", "<i2"),
    ]
)
_RESIDUALS = [name for name in GATES if name.startswith("residual_")]  # of one byte each
MONITOR_PACKET = np.dtype(
    [
        ("kind", "u1"),
        ("fault", "u1"),
        *((name, "i1" if name in _RESIDUALS else "<i2", *shape) for name, _, *shape in MONITOR_FIELDS),
    ]
)
FRAME_BYTES = MONITOR_PACKET.itemsize + LAW_PACKET.itemsize + STATE_PACKET.itemsize

MONITOR_STEPS = {name: MONITOR_STEP for name, *_ in MONITOR_FIELDS} | {"imbalance": IMBALANCE_STEP}
MONITOR_STEPS |= {name: GATES[name].limit / COUNTS_PER_GATE for name in _RESIDUALS}
_STATE_STEPS = {
    "attitude": QUATERNION_STEP,
    "position": POSITION_STEP,
    "delivered": DELIVERED_STEP,
    "thrust": THRUST_STEP,
}
_STATE_COPIED = ("tick", "fault", "maneuver")


class ProtocolError(ValueError):
    """Bytes that are not what the protocol says."""


@dataclass(frozen=True)
class Command:
    """All that the host wants of the vehicle at present. Repeating a command changes nothing."""

    mode: Mode = Mode.GROUND
    target: Vector = (0.0, 0.0, 0.0)  # m
    maneuver: int = 0  # 1 to 255; a hovering vehicle begins a maneuver when this changes
    selector: Selector = Selector.BENCHMARK
    omega0: float = 0.0  # rad/s
    psi0: float = 0.0  # rad, with the sign of omega0
    excitation: int = 0  # up to 255: how hard a hovering vehicle excites itself for a calibration
    thinning: int = 1  # steps for each sample of the record
    trajectory: int = 0  # the checksum of the one to fly in place of the pair

    def write(self, record: Record) -> None:
        """Into a record that has COMMAND_FIELDS."""
        record["mode"], record["target"] = self.mode, self.target
        record["ordered_maneuver"], record["ordered_selector"] = self.maneuver, self.selector
        record["omega0"], record["psi0"], record["excitation"] = self.omega0, self.psi0, self.excitation
        record["record_every"], record["trajectory"] = self.thinning, self.trajectory


def encode_command(command: Command) -> bytes:
    packet = blank(COMMAND_PACKET)
    packet["version"] = VERSION
    command.write(packet)
    return packet.tobytes()


def decode_command(data: bytes) -> Command:
    packet = _unpack(data, COMMAND_PACKET)
    x, y, z, omega0, psi0 = map(float, (*packet["target"], packet["omega0"], packet["psi0"]))
    if packet["version"] != VERSION or not math.isfinite(x + y + z + omega0 + psi0):
        raise ProtocolError("a command of another version, or not finite")
    if packet["mode"] >= len(Mode) or packet["ordered_selector"] >= len(Selector):
        raise ProtocolError("a command with an unknown mode or selector")
    maneuver, selector = int(packet["ordered_maneuver"]), Selector(packet["ordered_selector"])
    others = (int(packet[name]) for name in ("excitation", "record_every", "trajectory"))
    return Command(Mode(packet["mode"]), (x, y, z), maneuver, selector, omega0, psi0, *others)


def encode_telemetry(output: Record, torque_step: float) -> list[bytes]:
    """The packets of one step's output, in the order in which they are sent."""
    monitor, law, state = blank(MONITOR_PACKET), blank(LAW_PACKET), blank(STATE_PACKET)
    monitor["kind"], law["kind"], state["kind"] = MONITOR_KIND, LAW_KIND, STATE_KIND
    monitor["fault"], law["frame"] = output["fault"], _frame_number(output["tick"])
    state["phase_and_trust"] = output["trust"] << TRUST_SHIFT | output["phase"]
    law["sample"] = encode_samples(np.array([output]), torque_step)[0]
    for name in _STATE_COPIED:
        state[name] = output[name]
    for packet, steps in ((state, _STATE_STEPS), (monitor, MONITOR_STEPS)):
        for name, step in steps.items():
            largest = np.iinfo(packet.dtype[name].base).max
            packet[name] = np.clip(_counts(output[name], step), -largest, largest)
    return frame_packets(monitor.tobytes() + law.tobytes() + state.tobytes())


def frame_packets(frame: bytes) -> list[bytes]:
    """Those that are sent of a frame, as the C code lays it out."""
    law_at, state_at = MONITOR_PACKET.itemsize, MONITOR_PACKET.itemsize + LAW_PACKET.itemsize
    packets = [frame[:law_at], frame[law_at:state_at], frame[state_at:]]
    return packets[1:] if _unpack(packets[2], STATE_PACKET)["tick"] % MONITOR_DIVIDER else packets


class TelemetryDecoder:
    """Puts frames together from packets, any of which may be lost."""

    def __init__(self, torque_step: float) -> None:
        self.torque_step = torque_step
        self.maneuver_torque_step: float | None = None  # of Stages 1 to 3, once they have their own table
        self._law, self._monitor = blank(LAW_PACKET), blank(MONITOR_PACKET)

    def receive(self, packet: bytes) -> Record | None:
        """The TELEMETRY row that this packet completes, if any. Its MONITOR_FIELDS are the newest."""
        with suppress(ProtocolError, IndexError):
            if packet[0] == MONITOR_KIND:
                self._monitor = _unpack(packet, MONITOR_PACKET)
            elif packet[0] == LAW_KIND:
                self._law = _unpack(packet, LAW_PACKET)
            elif packet[0] == STATE_KIND:
                return self._row(_unpack(packet, STATE_PACKET))
        return None

    def _row(self, state: Record) -> Record:
        law, monitor = self._law, self._monitor
        if law["kind"] != LAW_KIND or law["frame"] != _frame_number(state["tick"]):
            raise ProtocolError("telemetry packets that are not of one frame")
        if monitor["fault"] != state["fault"]:
            raise ProtocolError("a fault whose evidence has yet to come")
        trust, phase = divmod(int(state["phase_and_trust"]), 1 << TRUST_SHIFT)
        if phase >= len(Phase) or state["fault"] >= len(Fault) or trust >= len(Trust):
            raise ProtocolError("telemetry with an unknown phase, fault or trust")
        own_step = self.maneuver_torque_step if phase in MANEUVER_PHASES else None
        row = decode_samples(np.array([law["sample"]]), own_step or self.torque_step, TELEMETRY)[0]
        row["phase"], row["trust"] = phase, trust
        for name in _STATE_COPIED:
            row[name] = state[name]
        for packet, steps in ((state, _STATE_STEPS), (monitor, MONITOR_STEPS)):
            for name, step in steps.items():
                row[name] = packet[name] * step
        return row


def decode_telemetry(packets: Iterable[bytes], torque_step: float) -> Rows:
    """A TELEMETRY row for each whole frame."""
    rows = map(TelemetryDecoder(torque_step).receive, packets)
    return np.array([row for row in rows if row is not None], TELEMETRY)


def encode_samples(rows: Rows, torque_step: float) -> Rows:
    samples = np.zeros(len(rows), SAMPLE)
    values = np.column_stack([rows[name] for name in (SAMPLE.names or ())[:-1]])
    steps = [QUATERNION_STEP] * 4 + [RATE_STEP] * 3 + [torque_step] * 3 + [RATE_STEP, ACCELERATION_STEP]
    sample_counts(samples)[:] = _counts(values, steps)
    flags = (
        (rows["sigma"] < 0) * SIGMA_MINUS
        | (rows["sigma_before"] < 0) * SIGMA_BEFORE_MINUS
        | rows["guarded"] * GUARDED
        | rows["saturated"] * SATURATED
        | rows["selector"] << SELECTOR_SHIFT
    )
    samples["word"] = rows["delta_gamma"].view(np.uint32) & ~np.uint32(FLAG_MASK) | flags
    return samples


def decode_samples(samples: Rows, torque_step: float, layout: np.dtype[Any]) -> Rows:
    rows = np.zeros(len(samples), layout)
    word = samples["word"]
    rows["error"] = samples["error"] * QUATERNION_STEP
    rows["rate"] = samples["rate"] * RATE_STEP
    rows["torque"] = samples["torque"] * torque_step
    rows["spin"] = samples["spin"] * RATE_STEP
    rows["spin_acceleration"] = samples["spin_acceleration"] * ACCELERATION_STEP
    rows["delta_gamma"] = (word & ~np.uint32(FLAG_MASK)).view(np.float32)
    rows["sigma"] = np.where(word & SIGMA_MINUS, -1, 1)
    rows["sigma_before"] = np.where(word & SIGMA_BEFORE_MINUS, -1, 1)
    rows["guarded"] = word & GUARDED != 0
    rows["saturated"] = word & SATURATED != 0
    rows["selector"] = (word & FLAG_MASK) >> SELECTOR_SHIFT
    if (rows["selector"] >= len(Selector)).any():
        raise ProtocolError("a sample with an unknown selector")
    return rows


def sample_counts(samples: Rows) -> Rows:
    """q_e, ω, τ and the reference's rate and acceleration side by side, as a view."""
    return samples.view("<i2").reshape(len(samples), SAMPLE.itemsize // 2)[:, :-2]


def _frame_number(tick: int) -> int:
    return tick // TELEMETRY_DIVIDER % 256


def _unpack(data: bytes, layout: np.dtype[Any]) -> Record:
    if len(data) != layout.itemsize:
        raise ProtocolError(f"{len(data)} bytes where {layout.itemsize} were expected")
    return np.frombuffer(data, layout)[0]


def _counts(values: Any, step: Any) -> NDArray[np.int16]:
    """Rounded to the nearest count and held within ±32767; NaN gives 0."""
    exact = np.rint(values / np.asarray(step, np.float64))
    return np.where(exact == exact, np.minimum(np.maximum(exact, -32767), 32767), 0).astype(np.int16)
