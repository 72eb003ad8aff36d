"""The types of a bag's messages: from the bag, or else as ROS 2 Humble and Crazyswarm2 have them."""

import re
from functools import cache, lru_cache
from typing import Any

from rosbags.interfaces import MessageDefinition, MessageDefinitionFormat, Nodetype
from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore

MAX_DEFINITION = 2**18  # characters
MAX_FIELDS = 4096

_NAME = re.compile(r"[A-Za-z]\w*(/\w+)*", re.ASCII)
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


@lru_cache(maxsize=64)
def typestore_of(name: str, definition: MessageDefinition) -> Any:
    """What decodes messages of this type. ValueError gives the reason why they cannot be read."""
    text = definition.data.replace("\r\n", "\n")
    if len(text) > MAX_DEFINITION:
        raise ValueError(f"its definition is longer than the limit of {MAX_DEFINITION:,} characters")
    if not text.strip() and name not in _others() | _humble():
        raise ValueError("the bag does not define its type; record as MCAP, with the type's package sourced")
    try:
        if not text.strip():
            types = _humble()
        elif definition.format == MessageDefinitionFormat.MSG:
            types = get_types_from_msg(text, name)
        else:
            files = [each.partition("\n")[2] for each in text.split("=" * 80 + "\n")[1:]] or [text]
            types = {key: each for file in files for key, each in get_types_from_idl(file).items()}
        store = get_typestore(Stores.EMPTY)
        store.register(_checked(name, _others() | types))
        store.get_msgdef(name)
    except (TypesysError, AssertionError, LookupError, RecursionError, SyntaxError, TypeError, ValueError):
        raise ValueError("its definition cannot be parsed, or is beyond the limits") from None
    return store


def _checked(name: str, types: dict[str, Any]) -> dict[str, Any]:
    """The types that `name` needs, without their constants. `rosbags` generates Python code from them.

    So names must be plain, arrays that it unrolls must be short, and each nested part must take up a byte.
    """
    needed, size = [name], 0
    for kind in needed:
        for field, (node, detail) in types[kind][1]:
            (item, inner), count = ((node, detail), 1) if node in (Nodetype.BASE, Nodetype.NAME) else detail
            is_nested = item == Nodetype.NAME
            size += count if node == Nodetype.ARRAY and (is_nested or inner[0] == "string") else 1
            is_empty = (node == Nodetype.ARRAY and count < 1) or (is_nested and not types[inner][1])
            if is_empty or size > MAX_FIELDS or not _NAME.fullmatch(field) or "/" in field:
                raise ValueError(field)
            needed += [inner] * (is_nested and inner not in needed)
    if not all(map(_NAME.fullmatch, needed)):
        raise ValueError(name)
    return {kind: ([], types[kind][1]) for kind in needed}


@cache
def _others() -> dict[str, Any]:
    return {name: get_types_from_msg(text.replace("; ", "\n"), name)[name] for name, text in _OTHERS.items()}


@cache
def _humble() -> dict[str, Any]:
    return get_typestore(Stores.ROS2_HUMBLE).fielddefs
