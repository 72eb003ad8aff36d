import builtins
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rosbags.interfaces import Nodetype

from flight.analysis.common.signals import read_signals
from flight.errors import InputError
from flight.logbook import limits
from flight.logbook.bags.decode import Decoder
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


def test_big_endian_cdr_is_read(stores):
    kind, types = "geometry_msgs/msg/Point", {name: each[1] for name, each in stores[2].fielddefs.items()}
    decoder = Decoder(types, kind, is_ros1=False)
    decoder.add(
        0, bytes(stores[2].serialize_cdr(stores[2].types[kind](1, 2, 3.5), kind, little_endian=False))
    )
    assert next(decoder.shapes()).columns()["z"].tolist() == [3.5]


@given(st.binary(max_size=120), st.booleans())
def test_any_bytes_are_decoded_or_counted_as_a_failure(stores, data, is_ros1):
    decoder = Decoder({name: each[1] for name, each in stores[2].fielddefs.items()}, "lab/msg/Mixed", is_ros1)
    decoder.add(0, b"\0\1\0\0" + data)
    assert decoder.failures + sum(len(shape.columns()["on"]) for shape in decoder.shapes()) == 1


@pytest.mark.parametrize("inner", ["outer", "empty"])
def test_a_definition_without_end_fails_at_once(inner):
    decoder = Decoder(
        {"outer": [("a", (Nodetype.ARRAY, ((Nodetype.NAME, inner), 10**12)))], "empty": []}, "outer", True
    )
    decoder.add(0, bytes(8))
    assert decoder.failures == 1


def test_no_code_is_made_from_a_bags_definitions(bag, monkeypatch):
    path, real, sources = bag(MIXED, "bag"), builtins.exec, []
    monkeypatch.setattr(builtins, "exec", lambda code, *rest: (sources.append(code), real(code, *rest))[1])
    assert "/mixed" in load_log(path).streams
    assert [code for code in sources if "heading" in str(code)] == []


def test_a_type_that_the_bag_does_not_define_is_named(bag):
    log = load_log(bag([*MIXED, ("/volts", "std_msgs/Float32", 0, {"data": 4})], "humble"))
    assert list(log.streams) == ["/volts"]
    assert "/mixed: left out, as the bag does not define its type" in log.warnings[0]


@pytest.mark.parametrize("storage", ["bag bz2", "bag lz4", "mcap storage", "db3 file", "db3 message"])
def test_each_kind_of_compression_stops_at_the_limit(bag, monkeypatch, storage):
    path = bag([mixed(0, image=2**23)], storage)
    monkeypatch.setattr(limits, "_FREE_BYTES", 2**20)
    with pytest.raises(InputError, match="expands to more than the limit"):
        load_log(path)


def test_an_mcap_chunk_that_understates_its_size_is_not_expanded_unchecked(bag, monkeypatch):
    file = bag([mixed(0, image=2**23)], "mcap storage") / "new.mcap"
    content = bytearray(file.read_bytes())
    struct.pack_into("<Q", content, content.index(b"\x04\0\0\0zstd") - 12, 100)
    file.write_bytes(content)
    monkeypatch.setattr(limits, "_FREE_BYTES", 2**20)
    with pytest.raises(InputError, match="expands to more than the limit"):
        load_log(file)


def test_an_mcap_file_that_was_never_closed_is_read_up_to_its_last_whole_chunk(bag):
    file = bag([mixed(row, image=2**17) for row in range(20)]) / "new.mcap"
    file.write_bytes(file.read_bytes()[: 2**21])
    log = load_log(file)
    assert log.streams["/mixed"]["three"][:, 2].tolist() == list(range(8))
    assert "is cut short or damaged from byte" in log.warnings[0]


def test_a_ros_1_bag_without_its_index_is_refused_with_the_cure(bag):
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
