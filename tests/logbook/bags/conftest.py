"""Writes bags of each storage."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

EPOCH = 1_700_000_000 * 10**9
HEADER = "std_msgs/Header header\n"
TYPES = {
    "crazyflie_interfaces/msg/LogDataGeneric": f"{HEADER}uint32 timestamp\nfloat32[] values",
    "crazyflie_interfaces/msg/FullState": f"{HEADER}geometry_msgs/Pose pose\ngeometry_msgs/Twist twist\n"
    "geometry_msgs/Vector3 acc",
    "crazyflie_interfaces/msg/Status": f"{HEADER}uint16 supervisor_info\nfloat32 battery_voltage\n"
    "uint8 pm_state\nuint8 rssi\nuint32 num_rx_broadcast\nuint32 num_tx_broadcast\nuint32 num_rx_unicast\n"
    "uint32 num_tx_unicast\nuint16 latency_unicast",
    "motion_capture_tracking_interfaces/msg/NamedPose": "string name\ngeometry_msgs/Pose pose",
    "motion_capture_tracking_interfaces/msg/NamedPoseArray": f"{HEADER}NamedPose[] poses",
    "lab/msg/Item": "int8 small\nstring label\nfloat64 large",
    "lab/msg/Mixed": "bool on\nstring note\nint64 count\nuint8[] image\nItem[] items\nfloat32[] values\n"
    "string[] words\nint16[3] three\nfloat64 heading",
}


def build(store, kind, given):
    """A message with zeros in all but the `given` fields. Dotted names reach into it."""
    values = {}
    for name, (node, detail) in store.fielddefs[kind][1]:
        if node == Nodetype.NAME:
            inner = {key.partition(".")[2]: each for key, each in given.items() if key.startswith(f"{name}.")}
            values[name] = build(store, detail, inner)
        elif node == Nodetype.BASE:
            values[name] = given.get(name, "" if detail[0] == "string" else 0)
        elif detail[0][0] == Nodetype.NAME:
            values[name] = [build(store, detail[0][1], each) for each in given.get(name, [])]
        elif detail[0][1][0] == "string":
            values[name] = given.get(name, [])
        else:
            values[name] = np.array(given.get(name, [0] * detail[1]), detail[0][1][0])
    return store.types[kind](**values)


@pytest.fixture(scope="session")
def stores():
    found = {1: get_typestore(Stores.ROS1_NOETIC), 2: get_typestore(Stores.ROS2_HUMBLE)}
    for store in found.values():
        for name, text in {
            **TYPES,
            "tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms",
        }.items():
            store.register(get_types_from_msg(text, name))
    return found


@pytest.fixture
def bag(tmp_path, stores):
    """Writes messages, each a topic, a type, a time in s and fields, and gives the bag's path.

    `storage` is bag, db3, humble (a db3 without definitions) or mcap, and may go on with a compression.
    """

    def write(messages, storage="mcap"):
        storage, _, packing = storage.partition(" ")
        path = tmp_path / f"run #{len(list(tmp_path.iterdir()))}"
        if storage == "bag":
            store, writer = stores[1], rosbag1.Writer(path)
            if packing:
                writer.set_compression(writer.CompressionFormat[packing.upper()])
        else:
            plugin = rosbag2.StoragePlugin.MCAP if storage == "mcap" else rosbag2.StoragePlugin.SQLITE3
            store, writer = stores[2], rosbag2.Writer(path.with_name("new"), version=8, storage_plugin=plugin)
            if packing:
                writer.set_compression(
                    rosbag2.CompressionMode[packing.upper()], rosbag2.CompressionFormat.ZSTD
                )
        serialise, connections = store.serialize_ros1 if storage == "bag" else store.serialize_cdr, {}
        with writer:
            for topic, kind, time, fields in sorted(messages, key=lambda each: each[2]):
                kind, stamp = kind.replace("/", "/msg/"), EPOCH + round(time * 1e9)
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=store)
                stamped = {"header.stamp.sec": stamp // 10**9, "header.stamp.nanosec": stamp % 10**9}
                writer.write(connections[topic], stamp, serialise(build(store, kind, stamped | fields), kind))
        if storage != "bag":
            path.with_name("new").rename(path)
        if storage == "humble":
            with closing(sqlite3.connect(path / "new.db3")) as database:
                database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3")
        return path

    return write
