import math
import re

import numpy as np
import pytest

from flight.analysis.common.signals import read_signals
from flight.errors import InputError
from flight.logbook import limits

CLEAN = "Timestamp,gyro.z,motor.m1\n1000,0.5,40000\n1010,-1.25,41000\n1020,2.125,42000\n"
SEMICOLONS = CLEAN.replace(",", ";")
HEADER, BODY = CLEAN.split("\n", 1)


def numbers(log):
    return [values.tolist() for values in log.streams[log.main].values()]


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": f"Flug über Köln\n{CLEAN}".encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "no last line end": CLEAN.strip(),
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace("0.5", "0,5").replace("1.25", "1,25").replace("2.125", "2,125"),
    "quoted decimal commas": CLEAN.replace("0.5", '"0,5"')
    .replace("-1.25", '"-1,25"')
    .replace("2.125", '"2,125"'),
    "thousands": SEMICOLONS.replace("40000", "40,000").replace("41000", "41 000"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": CLEAN.replace(",", "    "),
    "Excel's separator line": f"sep=;\n{SEMICOLONS}",
    "header case and spaces": f" TIMESTAMP , Gyro.Z ,Motor.M1 \n{BODY}",
    "commented header": f"# {CLEAN}",
    "commented header, with spaces": f"# {CLEAN}".replace(",", " "),
    "title rows": f"Flight 3, second try,,\nDate,2026\n,,\n{CLEAN}",
    "a row of units": f"{HEADER}\nms,deg/s,\n{BODY}",
    "empty rows": CLEAN.replace("\n1010", "\n\n,,\n1010") + "\n,,\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "a repeated header": CLEAN.replace("\n1010", f"\n{HEADER}\n1010"),
    "newest first": "\n".join([HEADER, *BODY.splitlines()[::-1]]),
    "full-width digits": CLEAN.replace("0.5", "０．５"),
    "a stray zero byte": CLEAN.replace("gyro", "gyro\0"),
    "a typographic minus": CLEAN.replace("-", "−"),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it_gives_the_clean_numbers(read, how):
    assert numbers(read(SAVED[how])) == [[1.0, 1.01, 1.02], [0.5, -1.25, 2.125], [40000, 41000, 42000]]


def test_empty_cells_are_missing_values_and_other_text_is_named(read):
    log = read(CLEAN.replace("-1.25", "").replace("42000", "oops"))
    assert np.array_equal(numbers(log)[1:], [[0.5, np.nan, 2.125], [40000, 41000, np.nan]], equal_nan=True)
    assert log.warnings == ["line 4: motor.m1: 'oops' is not a number; such cells are left out"]


def test_true_and_false_are_one_and_zero(read):
    log = read("time_s,armed,low\n0,False,TRUE\n0.1,True,false\n")
    assert (numbers(log)[1:], log.warnings) == ([[0, 1], [1, 0]], [])


@pytest.mark.parametrize("order", ["xyzw", "wxyz"])
@pytest.mark.parametrize(("delimiter", "mark"), [(" ", "."), (",", "."), ("\t", "."), (";", ",")])
def test_a_table_without_a_header_is_read_with_the_map_that_its_refusal_offers(
    read, summary, order, delimiter, mark
):
    time = np.arange(51) / 50
    q = {"w": np.cos(time * np.pi / 4), "x": 0 * time, "y": 0 * time, "z": np.sin(time * np.pi / 4)}
    rows = np.column_stack([1.7e9 + time, time / 3, 0 * time, 0 * time, *(q[part] for part in order)])
    content = "".join(delimiter.join(f"{each:.4f}".replace(".", mark) for each in row) + "\n" for row in rows)
    with pytest.raises(InputError, match="has no row with a name for each column") as refusal:
        read(content)
    found = summary(read(content, "\n".join(re.findall("`(.*?)`", str(refusal.value)))))
    assert (found.samples, found.duration_s, found.net_yaw_deg) == pytest.approx((51, 1, 90), abs=0.01)


def test_neither_a_row_of_units_nor_one_with_text_is_taken_for_the_header(read):
    log = read("time,mode,yaw\n(s),,(deg)\n0,idle,n/a\n0.1,hover,1\n0.2,hover,2\n0.3,hover,3\n0.4,hover,4\n")
    assert list(log.streams[log.main]) == ["time", "mode", "yaw"]
    assert numbers(log)[0] == [0, 0.1, 0.2, 0.3, 0.4]


def test_a_last_row_cut_short_is_left_out_with_its_line(read):
    log = read(CLEAN + "1030,2.")
    assert len(numbers(log)[0]) == 3
    assert "line 5 does not have the 3 cells" in log.warnings[0]


def test_time_stays_monotonic_when_the_24_bit_clock_wraps(read):
    stamps = (2**24 - 25 + 10 * np.arange(6)) % 2**24
    log = read("Timestamp,gyro.z\n" + "".join(f"{stamp},1.5\n" for stamp in stamps))
    assert np.diff(numbers(log)[0]) == pytest.approx(0.01)
    assert log.warnings == ["the 24-bit log clock wraps at 0.03 s; time is counted on from there"]


@pytest.mark.parametrize(
    ("name", "first", "step", "warning"),
    [
        ("Time (ms)", 0, 10, None),
        ("t [µs]", 0, 10_000, None),
        ("t", 1_772_000_000, 0.01, "read as Unix time in s"),
        ("timestamp", 1_772_000_000_000, 10, "read as Unix time in ms"),
        ("time", 0, 0.01, "states no unit, and is read as seconds"),
    ],
)
def test_the_unit_of_time_is_stated_or_the_guess_is_told(read, name, first, step, warning):
    log = read(f"{name},a\n" + "".join(f"{first + step * index},1\n" for index in range(3)))
    assert np.diff(numbers(log)[0]) == pytest.approx(0.01, rel=1e-4)
    assert [warning in each for each in log.warnings] == [True] * bool(warning)


def test_a_column_map_names_the_clock(read):
    log = read("a,Counter\n1,0\n1,20\n", "time: {column: counter, unit: ms}")
    assert (numbers(log)[0], log.warnings) == ([0, 0.02], [])


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        ("t,a\n0,1\n10,1\n", None, "t: the unit is not stated.*--columns"),
        ("time,a\n01/02/2024 12:00:00,1\n", None, "time: no row has a number.*such as 2024-01-31"),
        ("a,b\n0,1\n", None, "no column is named time.*--columns"),
        ("time_s;a\n0;1,234\n1;2,345\n", None, "line 2: 1,234 may have a decimal comma or a thousands"),
        ("time_s;a\n0.5;1.5\n1.5;2,5\n", None, "line 3: '2,5' does not have the decimal mark"),
        ("time_s,a\n0,1,1,5\n0,2,2,5\n", None, "line 2 does not have the 2 cells.*decimal commas"),
        ("time_s,a,a\n0,1,2\n", None, "two different columns are named 'a'"),
        (HEADER, None, "has a header, but no rows"),
        (f"Flight 3\n{SEMICOLONS.splitlines()[0]}\n", None, "has a header, but no rows"),
        ("It drifted.\nThe battery was low.\n", None, "no row of names above rows of numbers"),
        (BODY, None, "has no row with a name for each column; add one, or use their numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", None, "binary data of another kind"),
        (CLEAN, "time: {column: Timestmp, unit: ms}", "no column 'Timestmp'.*did you mean Timestamp"),
        (CLEAN, "time: {column: Timestamp}", r"map\.yaml: time: needs either a unit"),
        (CLEAN, "yaw: {column: a, unit: degs}", "yaw: unknown unit 'degs'; did you mean deg"),
        (CLEAN, "rate: {columns: [a, b], unit: rad/s}", "rate: the unit rad/s takes 3 columns, not 2"),
        (CLEAN, "atitude: {columns: [a], unit: packed}", "atitude: unknown key; did you mean attitude"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused_with_the_cause(read, content, columns, message):
    with pytest.raises(InputError, match=message):
        read(content, columns)


def test_tables_beyond_the_limits_are_refused(read, monkeypatch):
    with pytest.raises(InputError, match="limit of 1,000 columns"):
        read(",".join(f"c{index}" for index in range(1001)) + "\n" + "1," * 1000 + "1\n")
    with pytest.raises(InputError, match="limit of 65,536 characters"):
        read(CLEAN + "," * 70_000)
    monkeypatch.setattr(limits, "MAX_CELLS", 8)
    with pytest.raises(InputError, match="limit of 8 cells"):
        read(CLEAN)


PADDED = "time_s,a,b\n" + "".join(f"{row / 100:.2f},0.250,{2.5 * row:.4f}\n" for row in range(60))
SHORTEST = "time_s,a,b\n" + "".join(f"{row / 100},0.25,{row * 2.5 + row % 3 / 7}\n" for row in range(60))
COUNTS = "time_s,a,b\n" + "".join(f"{row / 100},0.25,{41000 + row % 7 * 90}\n" for row in range(60))
LONG = "time_s,a,b\n" + "".join(f"{row / 100},0.25,{math.sin(row / 70 + 0.1)}\n" for row in range(60))
SCIENTIFIC = "time_s,a,b\n" + "".join(f"{row / 100},0.25,{2.5 * row:.3e}\n" for row in range(60))


@pytest.mark.parametrize(
    ("table", "whole", "cuts"),
    [
        (PADDED, "150.0000", ["", "-", "1", "15", "150", "150.", "150.000"]),
        (SHORTEST, "150.0", ["1", "15", "150."]),
        (LONG, "0.8175", ["0", "0.8"]),
        (COUNTS, "41300", ["4", "413", "4130"]),
        (COUNTS, "0", [""]),
        (SCIENTIFIC, "1.500e+02", ["1", "1.500", "1.500e", "1.500e+", "1.500e+0"]),
    ],
    ids=["padded", "shortest", "long", "counts", "motors stop", "scientific"],
)
def test_a_file_that_ends_within_its_last_number_loses_that_row_and_a_whole_one_is_kept(
    read, table, whole, cuts
):
    log = read(f"{table}0.60,0.250,{whole}")
    assert (numbers(log)[2][60:], log.warnings) == ([float(whole)], [])
    for cut in cuts:
        log = read(f"{table}0.60,0.250,{cut}")
        assert len(numbers(log)[0]) == 60, cut
        assert "cut short in the last number of line 62" in log.warnings[0]


@pytest.mark.parametrize("units", ["-,-,-", "[s],[°/s],[%]", "Sec,dps,-"])
def test_a_row_of_units_as_people_write_them_is_not_taken_for_the_header(read, units):
    log = read(f"time_s,a,b\n{units}\n0,1,2\n0.1,3,4\n")
    assert (list(log.streams[log.main]), log.warnings) == (["time", "a", "b"], [])


def test_a_title_with_more_words_than_the_header_is_not_taken_for_it(read):
    log = read(f"Pilot,Ada,Vehicle,two,Battery,new,Rate,100\n{CLEAN}")
    assert list(log.streams[log.main]) == ["time", "gyro.z", "motor.m1"]


def test_a_map_tells_repeated_columns_apart_by_number(read):
    table = "time_s,X,X,X\n0,1,2,3\n0.1,4,5,6\n"
    with pytest.raises(InputError, match="can name them as X#1, X#2, X#3"):
        read(table)
    assert read_signals(read(table, "battery: {column: X#2, unit: V}")).battery.tolist() == [2, 5]
    with pytest.raises(InputError, match="no column 'X' for battery; choose from X#1, X#2, X#3"):
        read_signals(read(table, "battery: {column: X, unit: V}"))


def test_a_map_tells_names_apart_that_differ_only_in_case(read):
    assert read_signals(read("time_s,V,v\n0,4,1\n", "battery: {column: V, unit: V}")).battery.tolist() == [4]
