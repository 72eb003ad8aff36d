import errno
import json
import resource
import signal
import struct

import numpy as np
import pytest
import pyulog
from hypothesis import given
from hypothesis import strategies as st

from flight.errors import InputError
from flight.logbook.load import load_info, load_log
from flight.logbook.log import Event, as_rows
from flight.logbook.ulog.reader import read_ulog
from flight.logbook.ulog.writer import ULogWriter
from flight.onboard.sources import step_digest
from flight.params import params_from

FIELDS = [
    ("flag", "?"),
    ("time", "f8"),
    ("sigma", "i1"),
    ("q", "f4", 4),
    ("matrix", "f8", (2, 3)),
    ("n", "u2"),
]
FAST = np.dtype(FIELDS, align=True)
SLOW = np.dtype([("time", "f8"), ("battery", "f4")])


def made_up(dtype, count, start=0.0):
    rows, random = np.zeros(count, dtype), np.random.default_rng(count)
    for name in dtype.names:
        rows[name] = random.uniform(0, 100, rows[name].shape)
    rows["time"] = start + np.arange(count) / 512 * 8
    return rows


@pytest.fixture(scope="module")
def written(tmp_path_factory, params):
    """A log, and after each call of the writer its size with the rows of `fast` so far."""
    path, rows, marks = tmp_path_factory.mktemp("ulog") / "a.ulg", made_up(FAST, 12), []
    with ULogWriter(
        path, params, {"seed": 2**63 + 1, "backend": "lab", "omega": 2.5, "none": None}
    ) as writer:
        for index in range(12):
            writer.write("fast", rows[index : index + 1])
            marks.append(path.stat().st_size)
            if index == 5:
                writer.event(0.08, "warning", "σ switched")
                writer.write("slow", made_up(SLOW, 2))
        writer.note("outcome", "completed")
        writer.flush()
    return path, rows, marks


@pytest.mark.parametrize("dtype", [FAST, np.dtype(FIELDS), FAST.newbyteorder(">")])
def test_rows_come_back_as_written_whatever_their_layout(tmp_path, params, dtype):
    rows = made_up(dtype, 2400)[::2]
    with ULogWriter(tmp_path / "a.ulg", params, {}) as writer:
        writer.write("fast", rows[:0])
        writer.write("fast", rows[:7])
        writer.write("fast", rows[7:])
    assert np.array_equal(as_rows(load_log(tmp_path / "a.ulg").streams["fast"], dtype), rows)


def test_info_notes_events_and_parameters_come_back(written, params):
    log = load_log(written[0])
    assert (log.format, log.main, log.warnings, log.params) == ("ulog", "fast", [], params)
    assert log.events == [Event(0.08, "warning", "σ switched")]
    assert log.info == load_info(written[0])
    expected = {
        "format_version": 3,
        "step": step_digest(),
        "seed": 2**63 + 1,
        "backend": "lab",
        "omega": 2.5,
        "outcome": "completed",
    }
    assert {key: value for key, value in log.info.items() if key not in ("params", "written_by")} == expected


def test_pyulog_reads_the_same_values_even_of_a_stream_that_came_late(written, params, capsys):
    path, rows, _ = written
    theirs = pyulog.ULog(str(path))
    assert not theirs.file_corruption
    assert capsys.readouterr().out == ""
    data = theirs.get_dataset("fast").data
    assert np.array_equal(data["timestamp"], rows["time"] * 1e6)
    assert np.array_equal(data["q[3]"], rows["q"][:, 3])
    assert np.array_equal(data["matrix[5]"], rows["matrix"][:, 1, 2])
    assert np.array_equal(theirs.get_dataset("slow").data["battery"], made_up(SLOW, 2)["battery"])
    assert theirs.initial_parameters["mps_horizon"] == np.float32(params.mps.horizon)
    assert theirs.initial_parameters["vehicle_inertia_2_2"] == np.float32(params.vehicle.inertia[2][2])
    assert json.loads(theirs.msg_info_dict["params"])["mps"]["delta"] == params.mps.delta
    assert theirs.msg_info_dict["outcome"] == "completed"
    assert [(each.log_level_str(), each.message) for each in theirs.logged_messages] == [
        ("WARNING", "σ switched"),
        ("NOTICE", "outcome: completed"),
    ]


def test_a_log_that_pyulog_wrote_again_reads_the_same(written, tmp_path):
    pyulog.ULog(str(written[0])).write_ulog(str(tmp_path / "b.ulg"))
    log = load_log(tmp_path / "b.ulg")
    assert np.array_equal(as_rows(log.streams["fast"], FAST), written[1])
    assert (log.info, log.warnings) == (load_info(written[0]), [])


def test_an_existing_file_is_never_overwritten(tmp_path, params):
    (tmp_path / "a.ulg").write_text("precious")
    with pytest.raises(FileExistsError):
        ULogWriter(tmp_path / "a.ulg", params, {})
    assert (tmp_path / "a.ulg").read_text() == "precious"


def test_a_log_cut_at_any_byte_is_read_up_to_its_last_whole_record(written):
    path, rows, marks = written
    content = path.read_bytes()
    for size in [*range(0, marks[0] - 200, 61), *range(marks[0] - 200, len(content))]:
        whole = sum(mark <= size for mark in marks)
        if not whole:
            with pytest.raises(InputError, match="no whole record"):
                read_ulog(content[:size], path)
            continue
        log = read_ulog(content[:size], path)
        assert np.array_equal(log.streams["fast"]["q"], rows["q"][:whole])
        if size in marks or size + 1 in marks:
            assert ("cut short" in " ".join(log.warnings)) == (size not in marks)


def test_reading_goes_on_after_damage_and_says_where_it_lies(written):
    path, rows, marks = written
    content = bytearray(path.read_bytes())
    content[marks[1] : marks[1] + 20] = bytes(20)
    log = read_ulog(bytes(content), path)
    assert np.array_equal(log.streams["fast"]["q"], np.delete(rows["q"], 2, axis=0))
    assert log.warnings == [
        f"damaged from byte {marks[1]:,}: {marks[2] - marks[1]} bytes in all were skipped"
    ]


@pytest.fixture
def disk_of():
    """The kernel's limit on file size stands in for a full disk: a write is cut short, and the next fails."""
    before, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)

    def attempt(size, action):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            with pytest.raises(OSError, match="too large") as failure:
                action()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
        assert failure.value.errno == errno.EFBIG

    yield attempt
    signal.signal(signal.SIGXFSZ, handler)


def test_a_full_disk_raises_and_leaves_whole_records_only(tmp_path, params, disk_of):
    path, rows = tmp_path / "a.ulg", made_up(FAST, 20)
    with ULogWriter(path, params, {}) as writer:
        writer.write("fast", rows[:10])
        disk_of(path.stat().st_size + 150, lambda: writer.write("fast", rows[10:]))
        writer.note("outcome", "aborted")
    log = load_log(path)
    assert np.array_equal(log.streams["fast"]["q"], rows["q"][:10])
    assert (log.warnings, log.info["outcome"]) == ([], "aborted")


def test_a_log_that_cannot_even_be_begun_leaves_no_file(tmp_path, params, disk_of):
    disk_of(100, lambda: ULogWriter(tmp_path / "a.ulg", params, {}))
    assert not list(tmp_path.iterdir())


def test_a_log_of_a_later_version_is_refused_by_name(tmp_path, params):
    ULogWriter(tmp_path / "a.ulg", params, {"format_version": 4}).close()
    with pytest.raises(InputError, match=r"a\.ulg: format_version: .* version 3, and this one has 4"):
        load_log(tmp_path / "a.ulg")


def test_a_log_keeps_its_own_parameters_and_its_info_needs_no_record(tmp_path):
    with ULogWriter(tmp_path / "a.ulg", params_from({"mps": {"horizon": 0.25}}), {"index": 7}) as writer:
        assert load_info(tmp_path / "a.ulg")["index"] == 7
        writer.write("slow", made_up(SLOW, 1))
        assert load_log(tmp_path / "a.ulg").params.mps.horizon == 0.25


def test_a_stream_of_ours_that_lacks_a_field_is_named(tmp_path, params):
    with ULogWriter(tmp_path / "a.ulg", params, {}) as writer:
        writer.write("record", made_up(SLOW, 1))
    with pytest.raises(InputError, match=r"record\.error: the log is damaged"):
        load_log(tmp_path / "a.ulg")


def test_text_too_long_for_a_message_is_shortened(tmp_path, params):
    with ULogWriter(tmp_path / "a.ulg", params, {}) as writer:
        writer.note("reason", "é" * 50_000)
    assert 30_000 < len(load_info(tmp_path / "a.ulg")["reason"]) < 33_000


@given(st.lists(st.tuples(st.sampled_from(b"FIADLXP"), st.binary(max_size=30)), max_size=20))
def test_made_up_messages_take_nothing_from_a_sound_log(written, messages):
    tail = b"".join(struct.pack("<HB", len(payload), kind) + payload for kind, payload in messages)
    log = read_ulog(written[0].read_bytes() + tail, written[0])
    assert np.array_equal(log.streams["fast"]["q"][:12], written[1]["q"])


def test_a_viewer_that_skips_early_strings_and_late_info_sees_the_checklist_and_the_outcome(tmp_path, params):
    """As PlotJuggler reads: logged strings only after the first subscription, and info only before it."""
    with ULogWriter(tmp_path / "a.ulg", params, {}) as writer:
        writer.event(0.5, "info", "battery: 4.20 V")
        writer.write("slow", made_up(SLOW, 2, start=3.0))
        writer.note("outcome", "aborted")
        writer.note("reason", "the link fell silent")
    content, offset, subscribed, shown = (tmp_path / "a.ulg").read_bytes(), 16, False, []
    while offset < len(content):
        size, kind = struct.unpack_from("<Hc", content, offset)
        subscribed |= kind == b"A"
        if subscribed and kind == b"L":
            shown.append(
                (struct.unpack_from("<Q", content, offset + 4)[0], content[offset + 12 : offset + 3 + size])
            )
        offset += 3 + size
    assert shown == [
        (500_000, b"battery: 4.20 V"),
        (3_015_625, b"outcome: aborted"),
        (3_015_625, b"reason: the link fell silent"),
    ]
    assert load_log(tmp_path / "a.ulg").events == [Event(0.5, "info", "battery: 4.20 V")]
