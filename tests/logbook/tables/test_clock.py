import re
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from flight.errors import InputError

TIME = np.arange(101) / 500
RATE = 50 + np.sin(np.arange(101))  # deg/s


def table(**columns):
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return ",".join(columns) + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("name", ["timestamp", "Timestamp", "t"])
@pytest.mark.parametrize(("unit", "counts"), [("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)])
@pytest.mark.parametrize("boot", [8, 2000])  # s: in µs the second looks like Unix time in s
def test_gyro_and_yaw_tell_the_unit_of_a_clock_that_states_none(read, summary, name, unit, counts, boot):
    stamps = np.round((boot + TIME) * counts, 3)
    found = summary(read(table(**{name: stamps, "gyro.z": RATE, "stateEstimate.yaw": 50 * TIME})))
    assert found.duration_s == pytest.approx(0.2)
    is_told = f"is read in {unit}, on which the gyro and the yaw agree" in found.warnings[0]
    assert is_told == ((name, unit) != ("Timestamp", "ms"))  # which is cfclient's own


@pytest.mark.parametrize(
    ("name", "step", "unit"),
    [("timestamp", 2000, "ms"), ("Timestamp", 500, "ms"), ("Timestamp", 10_000, "us"), ("tick", 10, "ms")],
)
def test_where_nothing_tells_the_unit_the_one_assumed_is_named(read, name, step, unit):
    log = read(table(**{name: 8_000_000 + step * np.arange(101), "gyro.z": RATE}))
    assert f"{name} states no unit, and is read as {unit}; if that is wrong" in log.warnings[0]


@pytest.mark.parametrize("header", ["tick", "time.ms", "timeMs", "Time [msec]", "timestamp_ms", "time,a\nms"])
def test_a_clock_in_milliseconds_under_its_usual_names(read, summary, header):
    header += ",stabilizer.yaw" if "\n" not in header else ","
    rows = "".join(f"{3000 + 10 * row},{row}\n" for row in range(61))
    assert summary(read(f"{header}\n{rows}")).duration_s == pytest.approx(0.6)


@pytest.mark.parametrize(("name", "counts"), [("time_s", 1e3), ("time_ms", 1e6), ("time_us", 1e3)])
def test_a_name_that_gives_an_unlikely_rate_yields_to_the_gyro(read, summary, name, counts):
    found = summary(read(table(**{name: TIME * counts, "gyro.z": RATE, "stateEstimate.yaw": 50 * TIME})))
    assert (found.duration_s, f"{name} is said to be in" in found.warnings[0]) == (pytest.approx(0.2), True)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S.%f", "%Y-%m-%dT%H:%M:%S.%f%z", "%H:%M:%S.%f"])
def test_times_of_day_are_counted_on_past_midnight(read, form):
    start = datetime(2024, 2, 29, 23, 59, 59, 900_000, timezone(timedelta(hours=-5)))
    stamps = np.array([(start + timedelta(seconds=each)).strftime(form) for each in TIME])
    log = read(table(time=stamps, a=RATE))
    time = log.streams[log.main]["time"]
    assert (time - time[0], log.warnings) == (pytest.approx(TIME, abs=1e-6), [])
    assert "%z" not in form or time[0] == start.timestamp()


@pytest.mark.parametrize(
    ("name", "step"),
    [("Zeit: Start", 10), ("time", 10), ("time", 10**7), ("Frame", 1), ("it's", 0.01), ("usec", 10_000)],
)
def test_the_hint_names_a_column_that_the_file_has_and_works_as_it_stands(read, summary, name, step):
    content = table(**{"a": RATE, name: step * np.arange(101)})
    with pytest.raises(InputError) as refusal:
        read(content)
    (line,) = re.findall("`(.*)`", str(refusal.value))
    assert summary(read(content, line)).duration_s == pytest.approx(1.0)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("X", 10 + 4.3 * np.arange(101)),
        ("pos_z", np.arange(101) / 100),
        ("b", 4.3 * np.arange(101)),
        ("b", np.arange(101.0) ** 3),
        ("nsecs", np.arange(101) % 50 * 2e7),
        ("secs", 1.7e9 + np.arange(101) // 50),
        ("t", 30 * RATE),
    ],
    ids=[
        "a position",
        "one at a round rate",
        "a ramp",
        "uneven",
        "wraps",
        "stands still",
        "a thrust named t",
    ],
)
def test_no_hint_proposes_a_column_that_does_not_behave_like_a_clock(read, name, values):
    with pytest.raises(InputError, match=r"such as `time: \{rate: 100\}`$"):
        read(table(**{"a": RATE, name: values}))


def test_a_map_states_a_frame_rate_for_the_rows_or_for_a_counter(read, summary):
    content = table(a=RATE, n=2 * np.arange(101))
    assert summary(read(content, "time: {rate: 50}")).duration_s == 2
    assert summary(read(content, "time: {column: n, rate: 50}")).duration_s == 4


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("time: {rate: 0}", "time.rate: should be greater than 0"),
        ("time: {column: a, unit: s, rate: 5}", "either a unit, or a rate"),
        ("time: {unit: s}", "needs the column"),
        ("yaw: {column: a, unit: deg, order: xyz}", "only three angles have an order"),
    ],
)
def test_a_map_that_cannot_be_meant_is_refused(read, columns, message):
    with pytest.raises(InputError, match=message):
        read(table(a=RATE, b=RATE), columns)
