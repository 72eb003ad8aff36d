import builtins
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
from rosbags.interfaces import MessageDefinition, MessageDefinitionFormat

from flight.analysis.common.signals import read_signals
from flight.errors import InputError
from flight.logbook import limits
from flight.logbook.bags import reader
from flight.logbook.bags.definitions import typestore_of
from flight.logbook.load import load_log


def mixed(row, image=300):
    """Its strings and lists change their lengths, and with them the alignment of all that follows."""
    fields = {
        "on": row % 2,
        "note": "é" * (row % 5),
        "count": 2**60 + row,
        "image": np.zeros(image + row % 3),
        "items": [{"small": -at, "label": "x" * at, "large": row + at / 4} for at in range(row % 3)],
        "values": [row] * (row % 4),
        "words": ["ab"] * (row % 2),
        "three": [1, -2, row],
        "heading": row / 10,
    }
    return "/mixed", "lab/Mixed", row / 100, fields


MIXED = [mixed(row) for row in range(60)]


@pytest.mark.parametrize("storage", ["bag", "db3", "mcap"])
def test_any_message_opens_as_columns_for_a_map(bag, tmp_path, storage):
    (tmp_path / "map.yaml").write_text("yaw: {column: heading, unit: rad}")
    log = load_log(bag(MIXED, storage), tmp_path / "map.yaml")
    stream, rows = log.streams["/mixed"], np.arange(60)
    assert stream["count"].tolist() == [2**60 + row for row in range(60)]
    assert np.array_equal(stream["three"][:, 2], rows)
    assert np.array_equal(
        stream["items[1].large"], np.where(rows % 3 == 2, rows + 0.25, np.nan), equal_nan=True
    )
    assert np.array_equal(stream["values"][:, 1], np.where(rows % 4 >= 2, rows, np.nan), equal_nan=True)
    assert ("image" in stream, log.warnings) == (False, [])
    assert read_signals(log).net_yaw == pytest.approx(5.9)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("lab/msg/Odd: pass\nclass Other", "float32 a"),
        ("lab/msg/Outer", "Outer[] inner"),
        ("lab/msg/Outer", "string[1000000000] words"),
        ("lab/msg/Outer", "float32[0] nothing"),
        ("lab/msg/Outer", f"Empty[] many\n{'=' * 80}\nMSG: lab/Empty\n"),
    ],
    ids=["a name that is not plain", "recursive", "a long array", "an empty array", "an empty part"],
)
def test_a_definition_that_is_no_plain_and_bounded_message_is_refused(name, text):
    with pytest.raises(ValueError, match="cannot be parsed, or is beyond the limits"):
        typestore_of(name, MessageDefinition(MessageDefinitionFormat.MSG, text))


def test_of_a_definition_only_names_and_types_reach_the_code_that_rosbags_generates(monkeypatch):
    real, sources = builtins.exec, []
    monkeypatch.setattr(builtins, "exec", lambda code, *rest: (sources.append(code), real(code, *rest))[1])
    text = "string NOTE=free text\nfloat32 heading  # free text"
    typestore_of("lab/msg/Noted", MessageDefinition(MessageDefinitionFormat.MSG, text))
    assert ["heading" in str(sources), "free text" in str(sources)] == [True, False]


def test_a_message_over_the_limit_is_left_out_and_counted(bag):
    log = load_log(bag([mixed(0, image=2**23), mixed(1)]))
    assert log.streams["/mixed"]["three"][:, 2].tolist() == [1]
    assert "or are over 8 MiB, are left out: 1" in log.warnings[0]


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_BYTES", "MiB of numbers"), ("MAX_STREAMS", "3 streams")]
)
def test_a_bag_beyond_a_limit_is_refused(bag, monkeypatch, limit, message):
    frames = [{"child_frame_id": name} for name in "abcd"]
    monkeypatch.setattr(reader, limit, 3)
    with pytest.raises(InputError, match=message):
        load_log(bag([("/tf", "tf2_msgs/TFMessage", 0, {"transforms": frames})]))


def test_a_type_that_the_bag_does_not_define_is_named(bag):
    log = load_log(bag([*MIXED, ("/volts", "std_msgs/Float32", 0, {"data": 4})], "humble"))
    assert list(log.streams) == ["/volts"]
    assert "/mixed: left out, as the bag does not define its type" in log.warnings[0]


def test_a_type_that_the_recorder_could_not_define_costs_an_mcap_file_only_its_topic(bag):
    messages = [*MIXED, ("/item", "lab/Item", 0, {})]
    file, database = bag(messages) / "new.mcap", bag(messages, "db3") / "new.db3"
    content = file.read_bytes()
    start = content.rindex(b"lab/msg/Item\7\0\0\0ros2msg") - 14  # at the size of the summary's schema
    (size,) = struct.unpack_from("<Q", content, start)
    schema = content[start + 8 : start + 26] + b"\7\0\0\0unknown" + bytes(4)
    file.write_bytes(content[:start] + struct.pack("<Q", len(schema)) + schema + content[start + 8 + size :])
    log = load_log(file)
    assert (list(log.streams), log.warnings[0][:15]) == (["/mixed"], "/item: left out")
    with closing(sqlite3.connect(database)) as opened:
        opened.executescript("UPDATE message_definitions SET encoding = 'unknown' WHERE id = 2")
    with pytest.raises(InputError, match="the recorder found no definition of one type"):
        load_log(database)


@pytest.mark.parametrize("storage", ["bag bz2", "bag lz4", "mcap storage", "db3 file", "db3 message"])
def test_each_kind_of_compression_stops_at_the_limit(bag, monkeypatch, storage):
    path = bag([mixed(0, image=2**23)], storage)
    monkeypatch.setattr(limits, "_FREE_BYTES", 2**20)
    with pytest.raises(InputError, match="expands to more than the limit"):
        load_log(path)


@pytest.mark.parametrize("cut", [0, 1], ids=["closed", "never closed"])
def test_an_mcap_chunk_that_understates_its_size_is_not_expanded_unchecked(bag, monkeypatch, cut):
    file = bag([mixed(0, image=2**23)], "mcap storage") / "new.mcap"
    content = bytearray(file.read_bytes())
    struct.pack_into("<Q", content, content.index(b"\x04\0\0\0zstd") - 12, 100)
    file.write_bytes(content[: len(content) - cut])
    monkeypatch.setattr(limits, "_FREE_BYTES", 2**20)
    with pytest.raises(InputError, match="expands to more than the limit"):
        load_log(file)


def test_an_mcap_file_that_was_never_closed_is_read_up_to_its_last_whole_chunk(bag):
    file = bag([mixed(row, image=2**17) for row in range(20)]) / "new.mcap"
    file.write_bytes(file.read_bytes()[: 2**21])
    log = load_log(file)
    assert log.streams["/mixed"]["three"][:, 2].tolist() == list(range(8))
    assert "is cut short or damaged from byte" in log.warnings[0]


def test_an_unclosed_mcap_file_whose_topics_were_recorded_out_of_order_is_read_whole(bag):
    file = bag([*MIXED, ("/volts", "std_msgs/Float32", 0.105, {"data": 4})]) / "new.mcap"
    stamp, earlier = (struct.pack("<Q", 1_700_000_000 * 10**9 + ms * 10**6) for ms in (105, 95))
    file.write_bytes(file.read_bytes().replace(stamp, earlier)[:-1])
    log = load_log(file)
    assert (log.streams["/mixed"]["three"][:, 2].tolist(), len(log.warnings)) == (list(range(60)), 1)
    assert log.streams["/volts"]["data"].tolist() == [4]


def test_a_ros_1_bag_without_its_index_is_refused_with_advice(bag):
    path = bag(MIXED, "bag")
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="rosbag reindex"):
        load_log(path)


@pytest.mark.parametrize("storage", ["bag", "db3", "mcap"])
def test_damage_anywhere_gives_a_log_or_one_line(bag, storage):
    path = bag(MIXED[:6], storage)
    file = next(path.glob("new.*"), path)
    content, random, outcomes = file.read_bytes(), np.random.default_rng(0), set()
    for at in random.choice(np.flatnonzero(~np.isin(np.frombuffer(content, "u1"), (0, 32))), 40):
        file.write_bytes(content[:at] + random.bytes(4) + content[at + 4 :])
        try:
            outcomes.add(bool(load_log(file).streams))
        except InputError as error:
            outcomes.add(str(file) in str(error) and "\n" not in str(error) and "refused")
    assert outcomes == {True, "refused"}


def test_the_queries_that_a_database_holds_are_not_run(bag):
    file = bag(MIXED, "db3") / "new.db3"
    with closing(sqlite3.connect(file)) as database:
        database.executescript("DROP TABLE schema; CREATE VIEW schema AS SELECT 4 AS schema_version")
    with pytest.raises(InputError, match="has views or computed columns"):
        load_log(file)


def test_a_split_bag_is_joined_and_what_is_missing_from_it_is_told(bag):
    path, later = bag(MIXED[:30], "db3"), bag(MIXED[30:], "db3")
    (later / "new.db3").rename(path / "next.db3")
    (path / "next.db3-wal").write_bytes(b"pending")
    (path / "metadata.yaml").write_text(
        "rosbag2_bagfile_information:\n  relative_file_paths: [new.db3, next.db3, lost.db3]"
    )
    log = load_log(path)
    assert log.streams["/mixed"]["three"][:, 2].tolist() == list(range(60))
    assert ["missing: lost.db3" in log.warnings[0], "next.db3-wal" in log.warnings[1]] == [True, True]
