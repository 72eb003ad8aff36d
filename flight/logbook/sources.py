"""Finds the columns of a log that hold each signal, and brings them into SI."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from flight.errors import InputError, suggestion
from flight.logbook.columns import SCALES, Source, column_key
from flight.logbook.log import Array, Log, Stream, flat_columns
from flight.logbook.rotations import from_angles, from_matrices

# The signal, its columns with * for each part in turn, and their unit; the better source comes first.
_FIRMWARE = """
attitude        stateEstimate.q*        w x y z                     quaternion
attitude        kalman.q*               0 1 2 3                     quaternion
attitude        stateEstimate.*         roll -pitch yaw             deg
attitude        stabilizer.*            roll -pitch yaw             deg
attitude        ctrlLee.rpy*            x y z                       rad
attitude        stateEstimateZ.*        quat                        packed
attitude        locSrv.q*               w x y z                     quaternion
yaw             *.yaw                   stateEstimate               deg
yaw             *.yaw                   stabilizer                  deg
rate            gyro.*                  x y z                       deg/s
rate            ctrlLee.omega*          x y z                       rad/s
rate            stateEstimateZ.rate*    Roll -Pitch Yaw             mrad/s
rate            controller.r_*          roll -pitch yaw             rad/s
yaw_rate        gyro.*                  z                           deg/s
yaw_rate        stateEstimateZ.rate*    Yaw                         mrad/s
yaw_rate        controller.r_*          yaw                         rad/s
reference       ctrlLee.rpyd*           x y z                       rad
reference       controller.*            roll -pitch yaw             deg
reference_rate  ctrlLee.omegar*         x y z                       rad/s
torque          ctrlLee.torque*         x y z                       N*m
position        stateEstimate.*         x y z                       m
position        stateEstimateZ.*        x y z                       mm
position        locSrv.*                x y z                       m
acceleration    acc.*                   x y z                       g
motors          motor.m*                1 2 3 4                     pwm
motors          pwm.m*_pwm              1 2 3 4                     pwm
battery         pm.*                    vbat                        V
battery         pm.*                    vbatMV                      mV
"""
# Names that state their unit.
_SELF_EVIDENT = """
attitude        q*                      w x y z                     quaternion
attitude        *_deg                   roll pitch yaw              deg
attitude        *_rad                   roll pitch yaw              rad
yaw             *_deg                   yaw                         deg
yaw             *_rad                   yaw                         rad
yaw_rate        *_deg_s                 yaw_rate                    deg/s
yaw_rate        *_rad_s                 yaw_rate                    rad/s
position        *_m                     x y z                       m
"""
# The same after the type of a ROS message.
_ROS = """
PoseStamped                 attitude        pose.orientation.*        w x y z           quaternion
PoseStamped                 position        pose.position.*           x y z             m
TransformStamped            attitude        transform.rotation.*      w x y z           quaternion
TransformStamped            position        transform.translation.*   x y z             m
Imu                         rate            angular_velocity.*        x y z             rad/s
Imu                         acceleration    linear_acceleration.*     x y z             m/s^2
Odometry                    attitude        pose.pose.orientation.*   w x y z           quaternion
Odometry                    position        pose.pose.position.*      x y z             m
Odometry                    rate            twist.twist.angular.*     x y z             rad/s
PoseWithCovarianceStamped   attitude        pose.pose.orientation.*   w x y z           quaternion
PoseWithCovarianceStamped   position        pose.pose.position.*      x y z             m
Pose                        attitude        orientation.*             w x y z           quaternion
Pose                        position        position.*                x y z             m
Transform                   attitude        rotation.*                w x y z           quaternion
Transform                   position        translation.*             x y z             m
Imu                         attitude        orientation.*             w x y z           quaternion
FullState                   reference       pose.orientation.*        w x y z           quaternion
FullState                   reference_rate  twist.angular.*           x y z             rad/s
Status                      battery         *                         battery_voltage   V
BatteryState                battery         *                         voltage           V
"""
_NANOBENCH = """
attitude        att_stateEstimate_q*    w x y z                     quaternion
attitude        att_stateEstimate_*     roll -pitch yaw             deg
rate            imu_gyro_*              x y z                       rad/s
reference       pid_controller_*        roll -pitch yaw             deg
position        p*                      x y z                       m
position        est_stateEstimate_*     x y z                       m
acceleration    imu_acc_*               x y z                       g
motors          motor_motor_m*          1 2 3 4                     pwm
battery         pwr_pm_*                vbat                        V
"""
_OURS = """
attitude        attitude_*              0 1 2 3                     quaternion
rate            rate_*                  0 1 2                       rad/s
reference       reference_*             0 1 2 3                     quaternion
torque          torque_*                0 1 2                       N*m
position        position_*              0 1 2                       m
motors          duty_*                  0 1 2 3                     duty
battery         *                       battery                     V
"""


def _parse(table: str, prefix: str = "") -> list[tuple[str, Source]]:
    sources = []
    for signal, pattern, *parts, unit in map(str.split, table.strip().splitlines()):
        columns = ("-" * (part[0] == "-") + prefix + pattern.replace("*", part.lstrip("-")) for part in parts)
        sources.append((signal, Source(columns=tuple(columns), unit=unit)))
    return sources


_TYPES, _ROWS = zip(*(row.split(maxsplit=1) for row in _ROS.strip().splitlines()), strict=True)
ROS_SOURCES = [(kind, *each) for kind, each in zip(_TYPES, _parse("\n".join(_ROWS)), strict=True)]
# A table of one topic does not state its type, so only what is measured is looked for. It comes from
# `flight export`, bagpy or the common dump, or with `field.` before each name from `rostopic echo -p`.
_TOPIC = "\n".join(dict.fromkeys(row for row in _ROWS if row.startswith(("attitude", "rate", "position"))))
_OF_A_TOPIC = {"header.stamp.sec", "header.stamp.secs", "rosbagtimestamp"}
# Each family with the column that must be there, where its names alone do not prove their units.
_KNOWN = [
    ("sigma_before", _parse(_OURS)),
    ("time", _parse(_FIRMWARE)),
    ("time", _parse(_SELF_EVIDENT)),
    ("field.header.stamp", _parse(_TOPIC, "field.")),
    ("field.transforms0.header.stamp", _parse(_TOPIC, "field.transforms0.")),
    ("att_stateestimate_yaw", _parse(_NANOBENCH)),
]


@dataclass(frozen=True)
class Reading:
    """One source of one signal."""

    signal: str
    source: Source
    stream: str
    values: Array  # in SI, a row for each sample of the stream; roll, pitch and yaw stay three columns
    mapped: bool = False  # by the user
    proven: bool = False  # its own values prove its unit

    @property
    def name(self) -> str:
        return self.signal.replace("_", " ")

    def __str__(self) -> str:
        return f"{self.name} ({self.source})"


def find_readings(log: Log) -> Iterator[Reading]:
    """The user's sources, then for the other signals the format's, then those that their names prove.

    Each comes from the main stream if it can.
    """
    streams = {name: _keyed(log.streams[name]) for name in sorted(log.streams, key=log.main.__ne__)}
    mapped = log.columns.signals
    for signal, source in mapped.items():
        yield replace(_read(signal, source, streams) or _refuse(signal, source, streams, log), mapped=True)
    named = [each for proof, sources in _KNOWN if proof in streams[log.main] for each in sources]
    if log.format == "csv" and streams[log.main].keys() & _OF_A_TOPIC:
        named += _parse(_TOPIC)  # in a bag it is the type that tells a pose from a command
    # A bag's other topics may be those of another body.
    searched = {log.main: streams[log.main]} if log.format == "rosbag" or log.body else streams
    for signal, source in [*log.known.items(), *(each for each in named if each[0] not in log.known)]:
        where = streams if source.stream else searched
        if signal not in mapped and (reading := _read(signal, source, where)):
            yield reading


def in_unit(log: Log, like: Reading, unit: str) -> Reading:
    """The same columns in another unit."""
    source = like.source.model_copy(update={"unit": unit})
    return replace(like, source=source, values=_values(source, _keyed(log.streams[like.stream])))


def attitudes_beside(log: Log, rate: Reading) -> Iterator[Reading]:
    """Those in the same ROS messages as a rate, which follow it more closely than any other."""
    own = {rate.stream: _keyed(log.streams[rate.stream])}
    return filter(None, (_read(*each, own) for each in _parse(_TOPIC) if each[0] == "attitude"))


def holds(stream: Stream, source: Source) -> bool:
    keyed = _keyed(stream)
    return all(column_key(name) in keyed for name in source.columns)


def _keyed(stream: Stream) -> Stream:
    """By key, and by exact name too, which tells `x` from `X`."""
    columns = flat_columns(stream)
    return {column_key(name): values for name, values in columns.items()} | columns


def _read(signal: str, source: Source, streams: dict[str, Stream]) -> Reading | None:
    keys = [column_key(name) for name in source.columns]
    for name, stream in streams.items():
        if source.stream in (None, name) and all(key in stream for key in keys):
            return Reading(signal, source, name, _values(source, stream))
    return None


@np.errstate(all="ignore")
def _values(source: Source, keyed: Stream) -> Array:
    columns = [keyed.get(name.removeprefix("-"), keyed[column_key(name)]) for name in source.columns]
    signs = [-1.0 if name.startswith("-") else 1.0 for name in source.columns]
    values = np.column_stack(columns).astype(float, copy=False) * np.multiply(signs, SCALES[source.unit])
    if source.unit in ("packed", "matrix"):
        return _unpacked(values[:, 0]) if source.unit == "packed" else from_matrices(values)
    return values if source.order == "zyx" else from_angles(values, source.order)


def _refuse(signal: str, source: Source, streams: dict[str, Stream], log: Log) -> Reading:
    if source.stream and source.stream not in streams:
        hint = suggestion(source.stream, streams)
        raise InputError(f"{log.path}: has no stream {source.stream!r:.60} for {signal}; {hint:.300}")
    stream = source.stream or log.main
    absent = next(name for name in source.columns if column_key(name) not in streams[stream])
    choices = flat_columns(log.streams[stream])
    # A name that a table repeats has a number in each place.
    repeats = [name for name in choices if column_key(name.rpartition("#")[0]) == column_key(absent)]
    hint = f"choose from {', '.join(repeats)}" if repeats else suggestion(absent, choices)
    raise InputError(f"{log.path}: has no column {absent!r:.60} for {signal}; {hint:.300}")


def _unpacked(packed: Array) -> Array:
    """The firmware's 32 bits: which of x, y, z, w is largest, then a sign and 9 bits for each other."""
    known = (packed > 0) & (packed < 2**32)  # 0 is a variable that was never set
    words = np.where(known, packed, 0).astype(np.int64)
    fields = words[:, None] >> np.array([20, 10, 0])
    others = np.where(fields & 512, -1, 1) * (fields & 511) / (511 * math.sqrt(2))
    is_largest = np.arange(4) == words[:, None] >> 30
    xyzw = np.empty((len(words), 4))
    xyzw[~is_largest] = others.ravel()
    xyzw[is_largest] = np.sqrt(np.maximum(1 - (others**2).sum(axis=1), 0))
    xyzw[~known] = np.where(packed[~known, None] == 0, 0, np.nan)
    return np.roll(xyzw, 1, axis=1)
