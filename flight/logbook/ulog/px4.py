"""Where a PX4 log keeps its signals. Its axes are forward, right, down: ours turned half about x."""

from flight.logbook.columns import Source
from flight.logbook.log import Stream, flat_columns

# The signal, the topic, its columns and their unit. The better source comes first.
_TOPICS = """
attitude        vehicle_attitude            q_0 q_1 -q_2 -q_3                   quaternion
rate            vehicle_angular_velocity    xyz_0 -xyz_1 -xyz_2                 rad/s
rate            vehicle_attitude            rollspeed -pitchspeed -yawspeed     rad/s
rate            sensor_combined             gyro_rad_0 -gyro_rad_1 -gyro_rad_2  rad/s
reference       vehicle_attitude_setpoint   q_d_0 q_d_1 -q_d_2 -q_d_3           quaternion
position        vehicle_local_position      x -y -z                             m
acceleration sensor_combined accelerometer_m_s2_0 -accelerometer_m_s2_1 -accelerometer_m_s2_2 m/s^2
"""


def px4_sources(streams: dict[str, Stream]) -> dict[str, Source]:
    sources: dict[str, Source] = {}
    for signal, topic, *columns, unit in map(str.split, _TOPICS.strip().splitlines()):
        if {name.lstrip("-") for name in columns} <= flat_columns(streams.get(topic, {})).keys():
            sources.setdefault(signal, Source(columns=tuple(columns), unit=unit, stream=topic))
    return sources
