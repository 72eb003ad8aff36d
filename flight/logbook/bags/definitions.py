"""The fields of each type of message: from the bag, or else as ROS 2 Humble and Crazyswarm2 have them.

Definitions are only parsed. `rosbags` would turn them into Python source and run that, so decode.py
takes its place.
"""

from functools import cache, lru_cache
from typing import Any

from rosbags.interfaces import Connection, MessageDefinitionFormat
from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore

MAX_DEFINITION = 2**18  # characters

Types = dict[str, list[tuple[str, Any]]]  # by type: its fields, each with rosbags' description

_SEPARATOR = "=" * 80 + "\n"
_HEADER = "std_msgs/Header header"
# A .db3 bag from before ROS 2 Iron holds no definitions.
_OTHERS = {
    "builtin_interfaces/msg/Time": "int32 sec; uint32 nanosec",
    "builtin_interfaces/msg/Duration": "int32 sec; uint32 nanosec",
    "crazyflie_interfaces/msg/LogDataGeneric": f"{_HEADER}; uint32 timestamp; float32[] values",
    "crazyflie_interfaces/msg/FullState": f"{_HEADER}; geometry_msgs/Pose pose; geometry_msgs/Twist twist; "
    "geometry_msgs/Vector3 acc",
    "crazyflie_interfaces/msg/Position": f"{_HEADER}; float32 x; float32 y; float32 z; float32 yaw",
    "crazyflie_interfaces/msg/Hover": f"{_HEADER}; float32 vx; float32 vy; float32 yaw_rate; "
    "float32 z_distance",
    "crazyflie_interfaces/msg/VelocityWorld": f"{_HEADER}; geometry_msgs/Vector3 vel; float32 yaw_rate",
    # Without the latency, which was added at its end in 2024.
    "crazyflie_interfaces/msg/Status": f"{_HEADER}; uint16 supervisor_info; float32 battery_voltage; "
    "uint8 pm_state; uint8 rssi; uint32 num_rx_broadcast; uint32 num_tx_broadcast; uint32 num_rx_unicast; "
    "uint32 num_tx_unicast",
    "crazyflie_interfaces/msg/ConnectionStatistics": "string uri; uint64 sent_count; uint64 sent_ping_count; "
    "uint64 receive_count; uint64 enqueued_count; uint64 ack_count",
    "crazyflie_interfaces/msg/ConnectionStatisticsArray": f"{_HEADER}; ConnectionStatistics[] stats",
    "motion_capture_tracking_interfaces/msg/NamedPose": "string name; geometry_msgs/Pose pose",
    "motion_capture_tracking_interfaces/msg/NamedPoseArray": f"{_HEADER}; NamedPose[] poses",
}


def types_of(connection: Connection) -> Types:
    """All that its messages need. ValueError gives the reason why they cannot be read."""
    if getattr(connection.ext, "serialization_format", "cdr") != "cdr":
        raise ValueError("it is not serialised as CDR")
    form, text = connection.msgdef
    if len(text) > MAX_DEFINITION:
        raise ValueError(f"its definition is longer than the limit of {MAX_DEFINITION:,} characters")
    types = _others() | (_parsed(connection.msgtype, form, text) if text.strip() else _humble())
    if connection.msgtype not in types:
        raise ValueError("the bag does not define its type; one recorded as MCAP, or since ROS 2 Iron, does")
    return types


@lru_cache(maxsize=64)
def _parsed(name: str, form: MessageDefinitionFormat, text: str) -> Types:
    text = text.replace("\r\n", "\n")
    try:
        if form == MessageDefinitionFormat.MSG:
            return _fields(get_types_from_msg(text, name))
        files = [each.partition("\n")[2] for each in text.split(_SEPARATOR)[1:]] or [text]
        return {key: fields for file in files for key, fields in _fields(get_types_from_idl(file)).items()}
    except (TypesysError, AssertionError, LookupError, RecursionError, TypeError, ValueError):
        raise ValueError("its definition cannot be parsed") from None


@cache
def _others() -> Types:
    form = MessageDefinitionFormat.MSG
    return {name: _parsed(name, form, text.replace("; ", "\n"))[name] for name, text in _OTHERS.items()}


@cache
def _humble() -> Types:
    return _fields(get_typestore(Stores.ROS2_HUMBLE).fielddefs)


def _fields(parsed: Any) -> Types:
    return {name: fields for name, (_, fields) in parsed.items()}
