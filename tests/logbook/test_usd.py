"""The files are built here as the deck's driver writes them, in each of its layouts."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

from flight.errors import InputError
from flight.logbook.load import load_log
from flight.logbook.usd import read_usd

PATH = Path("log00")
TICKS = range(1000, 1024, 4)  # ms


def event_log(version=2):
    """The content, and where each fixedFrequency record ends."""
    content = struct.pack("<BHH", 0xBC, version, 2)
    content += b"\xff\xfffixedFrequency\0\x03\0gyro.z(f)\0motor.m1(H)\0pm.vbat(e)\0" + b"\x01\0marker\0\0\0"
    ends = []
    for tick in TICKS:
        stamp = struct.pack("<Q", tick * 1000) if version == 2 else struct.pack("<I", tick)
        content += b"\xff\xff" + stamp + struct.pack("<fHe", tick / 8, 65535, 3.75)
        ends.append(len(content))
        content += (b"\x01\0" + stamp) * (tick == 1008)
    return content + struct.pack("<I", zlib.crc32(content)), ends


def block_log(names):
    def sealed(block):
        return block + struct.pack("<I", zlib.crc32(block) ^ 0xFFFFFFFF)

    records = [struct.pack("<Ifi", tick, tick / 8, -5) for tick in TICKS]
    return (
        sealed(b"\x03" + names)
        + sealed(b"\x04" + b"".join(records[:4]))
        + sealed(b"\x02" + b"".join(records[4:]))
    )


LAYOUT_2018 = block_log(b"tick(I),gyro.z(f),range.zrange(i),")
LAYOUT_2017 = block_log(b"Itickfgyrzirang")


@pytest.mark.parametrize("content", [event_log(1)[0], event_log(2)[0], LAYOUT_2018, LAYOUT_2017])
def test_every_layout_is_told_by_content_and_gives_the_same_samples(tmp_path, content):
    (tmp_path / "misnamed.csv").write_bytes(content)
    log = load_log(tmp_path / "misnamed.csv")
    assert (log.format, log.main) == ("usd", "fixedFrequency")
    assert log.streams[log.main]["time"].tolist() == [tick / 1000 for tick in TICKS]
    assert log.streams[log.main]["gyro.z"].tolist() == [tick / 8 for tick in TICKS]
    assert ["84/85" in warning for warning in log.warnings] == [True] * content.startswith(b"\xbc\x02")


def test_events_are_streams_of_their_own_and_half_floats_are_read():
    log = read_usd(event_log()[0], PATH)
    assert log.streams["marker"]["time"].tolist() == [1.008]
    assert log.streams["fixedFrequency"]["pm.vbat"][0] == 3.75


@pytest.mark.parametrize("version", [1, 2])
def test_a_file_cut_at_any_byte_gives_its_whole_records_and_names_the_cause(version):
    content, ends = event_log(version)
    for size in range(1, len(content)):
        whole = sum(end <= size for end in ends)
        if not whole:
            with pytest.raises(InputError, match=r"header .* cut short|header but no whole record"):
                read_usd(content[:size], PATH)
            continue
        log = read_usd(content[:size], PATH)
        assert len(log.streams["fixedFrequency"]["time"]) == whole
        assert any("CRC is missing" in warning for warning in log.warnings)
        if size in ends or size + 1 in ends:
            assert any("cut short in mid-record" in warning for warning in log.warnings) == (size not in ends)


def test_an_old_file_cut_at_any_byte_gives_its_whole_records():
    first = LAYOUT_2018.index(b"\x04\xe8\x03") + 1
    ends = [first + 12 * count + 5 * (count > 4) for count in range(1, 7)]
    for size in range(ends[0], len(LAYOUT_2018)):
        log = read_usd(LAYOUT_2018[:size], PATH)
        assert len(log.streams[log.main]["time"]) == sum(end <= size for end in ends)
        assert any("cut short" in warning for warning in log.warnings) == (size != ends[3] + 4)


def test_an_empty_file_and_a_closed_one_without_records_are_errors(tmp_path):
    (tmp_path / "log00").touch()
    with pytest.raises(InputError, match="log00: is empty"):
        load_log(tmp_path / "log00")
    content, ends = event_log()
    header = content[: ends[0] - 18]
    with pytest.raises(InputError, match="header but no whole record"):
        read_usd(header + struct.pack("<I", zlib.crc32(header)), PATH)


@pytest.mark.parametrize("content", [event_log()[0], LAYOUT_2018, LAYOUT_2017])
def test_a_wrong_crc_is_a_warning_and_every_record_is_read(content):
    log = read_usd(content[:-6] + bytes([content[-6] ^ 1]) + content[-5:], PATH)
    assert len(log.streams[log.main]["time"]) == len(TICKS)
    assert any("CRC is wrong" in warning for warning in log.warnings)


def test_reading_goes_on_after_a_stretch_of_zeros():
    content, ends = event_log()
    log = read_usd(content[: ends[0]] + bytes(18) + content[ends[1] :], PATH)
    assert np.array_equal(log.streams[log.main]["time"] * 1000, np.delete(TICKS, 1))
    assert f"damaged from byte {ends[0]}: 18 bytes" in log.warnings[0]


def test_an_unknown_version_is_refused_by_number():
    with pytest.raises(InputError, match="version 3"):
        read_usd(b"\xbc\x03\0\0\0", PATH)


def test_more_streams_than_the_limit_are_not_called_damage():
    events = b"".join(struct.pack("<H", index) + b"e%d\0\0\0" % index for index in range(300))
    with pytest.raises(InputError, match="more than the limit of 256 streams"):
        read_usd(struct.pack("<BHH", 0xBC, 2, 300) + events + bytes(14), PATH)
