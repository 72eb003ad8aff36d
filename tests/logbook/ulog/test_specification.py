"""Files are built here message by message, as the specification describes them, and pyulog is the witness."""

import io
import struct
from pathlib import Path

import numpy as np
import pytest
import pyulog
from scipy.spatial.transform import Rotation

from flight.analysis.common.signals import read_signals
from flight.errors import InputError
from flight.logbook.log import Event
from flight.logbook.ulog.reader import read_ulog


def message(kind, payload):
    payload = payload.encode() if isinstance(payload, str) else payload
    return struct.pack("<Hc", len(payload), kind) + payload


def start(*formats, incompatible=0, appended=0):
    """With a subscription to each format whose name has no leading underscore, numbered from 0."""
    names = [text.partition(":")[0] for text in formats if not text.startswith("_")]
    return (
        b"ULog\x01\x12\x35\x01"
        + bytes(8)
        + message(b"B", struct.pack("<8xQQ16x", incompatible, appended))
        + b"".join(message(b"F", text) for text in formats)
        + b"".join(message(b"A", struct.pack("<BH", 0, at) + name.encode()) for at, name in enumerate(names))
    )


def record(stream, form, *values):
    return message(b"D", struct.pack(f"<H{form}", stream, *values))


def load(content):
    return read_ulog(content, Path("a.ulg"))


SPIN = "spin:uint64_t timestamp;float yaw_rad;uint8_t[4] _padding0;"
RECORDS = [record(0, "Qf", 10_000 * row, row / 100) for row in range(101)]


@pytest.mark.parametrize("stored", [(), (3, 4), range(101)], ids=["never", "at times", "always"])
def test_padding_at_the_end_of_a_record_need_not_be_stored(summary, stored):
    records = [record(0, "Qf" + "4x" * (row in stored), 10_000 * row, row / 100) for row in range(101)]
    content = start(SPIN) + b"".join(records)
    log, theirs = load(content), pyulog.ULog(io.BytesIO(start(SPIN) + b"".join(RECORDS)))
    assert (log.warnings, theirs.file_corruption) == ([], False)
    assert np.array_equal(log.streams["spin"]["yaw_rad"], theirs.data_list[0].data["yaw_rad"])
    found = summary(log)
    assert (found.samples, found.duration_s, round(found.net_yaw_deg, 1)) == (101, 1.0, 57.3)


def test_nested_formats_characters_and_a_late_timestamp_are_read_as_pyulog_reads_them():
    formats = (
        "esc:uint8_t count;uint8_t[3] _padding0;_one[2] motor;char[3] name;uint64_t timestamp;bool on;",
        "_one:int16_t[2] rpm;float volts;uint8_t[2] _padding0;",
    )
    rows = (
        record(0, "B3xhhf2xhhf2x3sQ?", 2, 1, -n, 3.5, 4, n, 3.25, b"abc", 500 * n, True) for n in range(5)
    )
    content = start(*formats) + b"".join(rows)
    ours, theirs = load(content).streams["esc"], pyulog.ULog(io.BytesIO(content)).data_list[0].data
    assert [name for name in ours if "padding" in name] == []
    assert np.array_equal(ours["time"] * 1e6, theirs["timestamp"])
    assert np.array_equal(ours["motor[0].rpm"][:, 1], theirs["motor[0].rpm[1]"])
    assert np.array_equal(ours["motor[1].volts"], theirs["motor[1].volts"])
    assert np.array_equal(ours["name"][:, 2], theirs["name[2]"])


@pytest.mark.parametrize(("bits", "code", "unit"), [(32, "I", 1e-6), (16, "H", 1e-6), (8, "B", 1e-3)])
def test_a_short_timestamp_is_counted_on_where_it_wraps(bits, code, unit):
    records = (record(0, code, (100 * row - 150) % 2**bits) for row in range(6))
    log = load(start(f"a:uint{bits}_t timestamp;") + b"".join(records))
    assert np.diff(log.streams["a"]["time"]) == pytest.approx(100 * unit, rel=1e-6)


def test_every_other_kind_of_message_is_taken_in_or_passed_over():
    others = [
        message(b"S", bytes.fromhex("2F731320250CBB12")),
        message(b"O", struct.pack("<H", 30)),
        message(b"C", struct.pack("<cHQ", b"3", 7, 500_000) + b"tagged"),
        message(b"L", struct.pack("<cQ", b"5", 600_000) + b"notice"),
        message(b"I", b"\x0efloat[2] gains" + struct.pack("<2f", 1, 2)),
        *(
            message(b"M", bytes([more]) + b"\x0cchar[2] boot" + text)
            for more, text in [(0, b"ab"), (1, b"cd")]
        ),
        message(b"P", b"\x07float K" + bytes(4)),
        message(b"Z", b"of a later version"),
    ]
    log = load(start(SPIN) + b"".join([*RECORDS[:50], *others, *RECORDS[50:]]))
    assert len(log.streams["spin"]["time"]) == 101
    assert log.events == [Event(0.5, "error", "tagged"), Event(0.6, "info", "notice")]
    assert log.info == {"gains": [1, 2], "boot": [["ab", "cd"]]}
    assert ["dropouts: 1, of 30 ms" in log.warnings[0], "skipped: 1" in log.warnings[1]] == [True, True]
    assert len(log.warnings) == 2


def test_data_appended_after_a_broken_record_is_part_of_the_log():
    before = b"".join(RECORDS[:50]) + RECORDS[50][:9]
    head = start(SPIN, incompatible=1, appended=len(start(SPIN) + before))
    content = head + before + b"".join(RECORDS[51:])
    log, theirs = load(content), pyulog.ULog(io.BytesIO(content))
    assert (log.warnings, len(log.streams["spin"]["time"])) == ([], 100)
    assert set(theirs.data_list[0].data["yaw_rad"]) <= set(log.streams["spin"]["yaw_rad"])


def test_unknown_incompatible_flags_are_refused():
    with pytest.raises(InputError, match="incompatible flags"):
        load(start(SPIN, incompatible=0x200) + RECORDS[0])


def test_instances_of_a_topic_are_streams_and_a_new_subscription_continues_one():
    again = message(b"A", b"\0\1\0spin") + message(b"A", b"\1\2\0spin")
    log = load(start(SPIN) + RECORDS[0] + again + record(1, "Qf", 9, 1) + record(2, "Qf", 9, 2))
    assert {name: stream["yaw_rad"].tolist() for name, stream in log.streams.items()} == {
        "spin": [0, 1],
        "spin_1": [2],
    }


@pytest.mark.parametrize(
    ("formats", "cause"),
    [
        (["a:uint64_t timestamp;a again;"], "nested deeper"),
        (["a:uint64_t timestamp;_b[9999] b;", "_b:_c[9999] c;", "_c:bool d;"], "limit of 2,000 fields"),
        (["a:float x;"], "no timestamp"),
        (["a:uint64_t timestamp;_b b;"], "_b is not defined"),
    ],
)
def test_a_format_that_cannot_be_read_costs_only_its_own_stream(formats, cause):
    log = load(start(SPIN, *formats) + record(1, "Q", 5) + b"".join(RECORDS))
    assert (list(log.streams), len(log.warnings)) == (["spin"], 1)
    assert cause in log.warnings[0]


def test_more_streams_than_the_limit_are_not_called_damage():
    with pytest.raises(InputError, match="more than the limit of 256 streams"):
        load(start(*(f"a{index}:uint64_t timestamp;" for index in range(257))) + record(0, "Q", 5))


def test_px4_attitude_and_rates_come_out_in_our_axes(summary):
    """It turns clockwise seen from above, with its nose up and its right side down, 2 m over the ground."""
    formats = (
        "vehicle_attitude:uint64_t timestamp;float[4] q;",
        "vehicle_angular_velocity:uint64_t timestamp;float[3] xyz;",
        "vehicle_local_position:uint64_t timestamp;float x;float y;float z;",
    )
    body_rate = Rotation.from_euler("ZYX", [0, 0.2, 0.1]).inv().apply([0, 0, 4])
    content = start(*formats)
    for row in range(401):
        stamp, q = (
            5000 * row,
            Rotation.from_euler("ZYX", [4 * row / 200, 0.2, 0.1]).as_quat(scalar_first=True),
        )
        content += record(1, "Q3f", stamp, *(body_rate + [0, 0, 1] * np.array(row == 7) + 1e-4 * (row % 3)))
        content += (record(0, "Q4f", stamp, *q) + record(2, "Q3f", stamp, 1, 3, -2)) * (row % 4 == 0)
    log = load(content)
    signals, found = read_signals(log), summary(log)
    first = Rotation.from_quat(signals.attitude[0], scalar_first=True)
    assert (first.apply([1, 0, 0])[2] > 0.19, first.apply([0, 1, 0])[2] > 0.09) == (True, True)
    assert first.apply(signals.rate[0]) == pytest.approx([0, 0, -4], abs=1e-3)
    assert signals.position[0].tolist() == [1, -3, 2]
    assert (found.samples, found.net_yaw_deg) == (101, pytest.approx(-np.degrees(8)))
    assert found.peak_yaw_rate_deg_s == pytest.approx(
        np.degrees(body_rate[2] + 1), abs=0.1
    )  # between attitudes
