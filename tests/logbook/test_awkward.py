"""The awkward logs in shared/, each with its right value. The other tests build more files of each kind."""

import csv
import io
import re

import pytest

from flight.analysis.fitting.dynamics import identify
from flight.analysis.fitting.free_flight import find_free_flights
from flight.analysis.fitting.plausibility import implausibility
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
        ("cs2-two-parents-tf-only.mcap.gz", {"samples": 81, "duration_s": 2, "net_yaw_deg": 24}, "@world"),
        ("cs2-two-parents.mcap.gz", {"duration_s": 2, "net_yaw_deg": 24, "peak_yaw_rate_deg_s": 24}, "deg/s"),
        ("cs2-odom-hover.mcap.gz", {"duration_s": 2, "net_yaw_deg": 0, "peak_yaw_rate_deg_s": 3}, "deg/s"),
        ("qualisys-6d-one-body.tsv", {"samples": 31, "duration_s": 0.3, "net_yaw_deg": 60}, None),
        ("slash-vicon-dump.csv", {"samples": 51, "duration_s": 1, "net_yaw_deg": 90}, None),
        ("plotjuggler.csv", {"duration_s": 1, "net_yaw_deg": 90}, None),
        ("cfclient-folder", {"duration_s": 2.98, "net_yaw_deg": 133.2, "peak_yaw_rate_deg_s": 180}, "joined"),
    ],
)
def test_each_gives_its_right_figures(awkward, summary, name, right, warning):
    found = summary(load_log(awkward / name))
    assert {key: getattr(found, key) for key in right} == pytest.approx(right, rel=1e-3)
    told = "\n".join(each for each in found.warnings if not each.startswith("no "))
    assert warning in told if warning else told == ""


@pytest.mark.parametrize(
    ("name", "right"), [("two-bodies-in-rows.csv", (51, 1, 25)), ("qualisys-6d.tsv", (31, 0.3, 60))]
)
def test_each_of_two_bodies_gives_its_own_figures(awkward, summary, name, right):
    with pytest.raises(InputError, match=r"pick one with --body: cf1, pad$"):
        load_log(awkward / name)
    cf1, pad = (summary(load_log(awkward / name, body=body)) for body in ("cf1", "pad"))
    assert (cf1.samples, cf1.duration_s, cf1.net_yaw_deg, pad.net_yaw_deg) == pytest.approx(
        (*right, 0), abs=0.05
    )


def test_the_table_without_a_header_is_read_as_its_refusal_says(awkward, read, summary):
    with pytest.raises(InputError) as refusal:
        load_log(awkward / "no-header.txt")
    lines = "\n".join(re.findall("`(.*?)`", str(refusal.value)))
    found = summary(read((awkward / "no-header.txt").read_bytes(), lines))
    assert (found.samples, found.duration_s, found.net_yaw_deg) == pytest.approx((51, 1, 90), rel=1e-3)


def test_cfclients_files_are_fitted_as_one_flight_and_the_strong_vehicle_is_implausible(awkward, params):
    joined, strong = (
        identify(find_free_flights(load_log(awkward / name)), params.plant)
        for name in ("cfclient-folder", "brushless-like.csv.gz")
    )
    assert joined.response["yaw_gain"].value == pytest.approx(130, rel=0.05)
    assert "this is not a brushed Crazyflie" in implausibility(strong, params.vehicle)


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
