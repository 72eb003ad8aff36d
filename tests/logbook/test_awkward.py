"""The awkward logs in shared/, each with its right value. The other tests build more files of each kind."""

import csv
import io

import pytest

from flight.errors import InputError
from flight.logbook.export import csv_text
from flight.logbook.load import find_logs, load_log


@pytest.fixture
def awkward(shared):
    return shared / "awkward-logs"


@pytest.mark.parametrize(
    ("name", "right", "warning"),
    [
        ("gap-in-spin.csv", {"net_yaw_deg": 690}, "as the gyro on either side shows"),
        ("microseconds.csv", {"duration_s": 0.2}, "read in us"),
        ("cut-in-last-number.csv", {"net_yaw_deg": 147.5}, "cut short in the last number"),
        ("padding.ulg", {"samples": 101, "duration_s": 1, "net_yaw_deg": 57.2}, None),
        ("motive.csv", {"samples": 101, "duration_s": 1, "net_yaw_deg": 90}, None),
        ("vicon-tracker.csv", {"samples": 101, "duration_s": 1, "net_yaw_deg": 57.3}, "read as helical"),
        ("tick.csv", {"duration_s": 0.6}, "read as ms"),
        ("time-ms.csv", {"duration_s": 0.6}, None),
        ("r-yaw.csv", {"peak_yaw_rate_deg_s": 114.6}, None),
    ],
)
def test_each_gives_its_right_figures(awkward, summary, name, right, warning):
    found = summary(load_log(awkward / name))
    assert {key: getattr(found, key) for key in right} == pytest.approx(right, rel=1e-3)
    told = "\n".join(each for each in found.warnings if not each.startswith("no "))
    assert warning in told if warning else told == ""


def test_the_folder_holds_four_logs(awkward):
    assert len(find_logs([awkward / "folder"])) == 4


def test_stamps_in_nanoseconds_are_exported_as_they_came(awkward):
    log = load_log(awkward / "nanoseconds.csv")
    exported = csv.DictReader(io.StringIO("".join(csv_text(log.streams[log.main]))))
    original = csv.DictReader(io.StringIO((awkward / "nanoseconds.csv").read_text()))
    assert [row["time_ns"] for row in exported] == [next(iter(row.values())) for row in original]


def test_too_many_streams_are_over_a_limit(awkward):
    with pytest.raises(InputError, match="more than the limit of 256 streams"):
        load_log(awkward / "streams.usd")
