"""Finds the columns of a log that hold each signal, and brings them into SI."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flight.errors import InputError, suggestion
from flight.logbook.columns import SCALES, Source, column_key
from flight.logbook.log import Array, Log, Stream, flat_columns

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
yaw_rate        gyro.*                  z                           deg/s
yaw_rate        stateEstimateZ.rate*    Yaw                         mrad/s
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
# Names that leave no doubt about their unit.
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


def _parse(table: str) -> list[tuple[str, Source]]:
    sources = []
    for signal, pattern, *parts, unit in map(str.split, table.strip().splitlines()):
        columns = ["-" * part.startswith("-") + pattern.replace("*", part.lstrip("-")) for part in parts]
        sources.append((signal, Source(columns=tuple(columns), unit=unit)))
    return sources


# Each family with the column that must be there, where its names alone do not prove their units.
_KNOWN = [
    ("sigma_before", _parse(_OURS)),
    ("time", _parse(_FIRMWARE)),
    ("time", _parse(_SELF_EVIDENT)),
    ("att_stateestimate_yaw", _parse(_NANOBENCH)),
]


@dataclass(frozen=True)
class Reading:
    """One source of one signal."""

    signal: str
    source: Source
    stream: str
    values: Array  # in SI, a row for each sample of the stream; Euler angles stay three columns


def find_readings(log: Log) -> Iterator[Reading]:
    """The user's sources, then the known ones of the other signals, each from the main stream if it can."""
    streams = {name: _keyed(log.streams[name]) for name in sorted(log.streams, key=log.main.__ne__)}
    mapped = {signal: source for signal, source in log.columns if source and signal != "time"}
    for signal, source in mapped.items():
        yield _read(signal, source, streams) or _refuse(signal, source, streams, log)
    for proof, sources in _KNOWN:
        for signal, source in sources if proof in streams[log.main] else ():
            if signal not in mapped and (reading := _read(signal, source, streams)):
                yield reading


def _keyed(stream: Stream) -> Stream:
    return {column_key(name): values for name, values in flat_columns(stream).items()}


def _read(signal: str, source: Source, streams: dict[str, Stream]) -> Reading | None:
    keys = [column_key(name) for name in source.columns]
    for name, stream in streams.items():
        if all(key in stream for key in keys):
            signs = [-1.0 if column.startswith("-") else 1.0 for column in source.columns]
            values = np.column_stack([stream[key] for key in keys]) * np.multiply(signs, SCALES[source.unit])
            return Reading(
                signal, source, name, _unpacked(values[:, 0]) if source.unit == "packed" else values
            )
    return None


def _refuse(signal: str, source: Source, streams: dict[str, Stream], log: Log) -> Reading:
    absent = next(name for name in source.columns if column_key(name) not in streams[log.main])
    choices = flat_columns(log.streams[log.main])
    raise InputError(
        f"{log.path}: has no column {absent!r:.60} for {signal}; {suggestion(absent, choices):.300}"
    )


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
