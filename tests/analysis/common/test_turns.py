"""Whole turns across gaps, and units held against the log's other signals."""

from pathlib import Path

import numpy as np
import pytest

from flight.analysis.common.signals import read_signals
from flight.analysis.replay.summary import summarise
from flight.logbook.columns import ColumnMap
from flight.logbook.log import Log

TIME = np.arange(601) / 100
NOISE = np.random.default_rng(0).normal(size=601)


def wrapped(degrees):
    return (degrees + 180) % 360 - 180


def flown(yaw):
    """The columns of a vehicle with this unwrapped yaw in degrees."""
    return {
        "time": TIME,
        "stabilizer.yaw": wrapped(yaw + NOISE / 20),
        "gyro.z": np.gradient(yaw, TIME) + NOISE,
    }


def summary(stream, gap=(9, 9), without=(), **mapped):
    kept = (stream["time"] <= gap[0]) | (stream["time"] >= gap[1])
    stream = {name: values[kept] for name, values in stream.items() if name not in without}
    log = Log(Path("log"), "csv", {"s": stream}, "s", columns=ColumnMap(**mapped))
    found = summarise(log, read_signals(log))
    return found.net_yaw_deg, found.peak_yaw_rate_deg_s, "\n".join(found.warnings)


def step(start, end, size):
    share = np.clip((TIME - start) / (end - start), 0, 1)
    return size * share**2 * (3 - 2 * share)


@pytest.mark.parametrize("rate", [230, -230, 720, 40])
@pytest.mark.parametrize("gap", [(1, 1.3), (1, 2), (1, 3)])
def test_the_gyro_counts_the_turns_across_a_gap_in_a_steady_spin(rate, gap):
    net, _, told = summary(flown(rate * TIME), gap)
    assert net == pytest.approx(6 * rate, abs=0.3)
    assert "as the gyro on either side shows" in told


def test_without_a_gyro_a_gap_in_a_spin_gives_null_and_the_reason():
    net, _, told = summary(flown(230 * TIME), (1, 2), without=["gyro.z"])
    assert net is None
    assert "no net yaw: no gyro shows how far it turned between the samples at 1.00 s and 2.00 s" in told
    assert summary(flown(230 * TIME), (1, 1.3), without=["gyro.z"])[0] == pytest.approx(1380, abs=0.3)


@pytest.mark.parametrize(
    ("yaw", "gap"),
    [(step(2, 3, 250), (1.9, 3.1)), (step(2, 4, 360), (1.5, 4.5)), (step(0, 4, 2000), (1.5, 4.2))],
    ids=["a turn within it", "too long to tell", "the spin ends within it"],
)
def test_a_gap_that_the_gyro_does_not_settle_gives_null(yaw, gap):
    net, _, told = summary(flown(yaw), gap)
    assert (net, "the gyro leaves open" in told) == (None, True)


@pytest.mark.parametrize("lost", ["empty", "held"])
def test_a_gyro_that_runs_on_counts_the_turns_that_the_yaw_missed(lost):
    stream = flown(30 * TIME + step(2, 4, 900))
    stream["stabilizer.yaw"][150:450] = np.nan if lost == "empty" else stream["stabilizer.yaw"][149]
    assert summary(stream)[0] == pytest.approx(1080, abs=0.3)
    assert summary(stream, without=["gyro.z"])[0] is None


def test_an_angle_that_counts_its_own_turns_is_believed():
    assert summary({"time": TIME, "yaw_deg": step(2, 4, 900)}, (1, 5))[0] == pytest.approx(900)


def test_a_log_too_slow_for_its_spin_is_counted_by_the_gyro():
    assert summary({name: each[::50] for name, each in flown(500 * TIME).items()})[0] == pytest.approx(
        3000, abs=0.3
    )


def test_smooth_motion_with_any_gap_gives_the_right_figure_or_null():
    random, given = np.random.default_rng(1), 0
    for _ in range(300):
        yaw = random.uniform(-500, 500) * TIME + random.uniform(0, 150) * np.sin(random.uniform(0, 5) * TIME)
        start = random.uniform(1, 3)
        net = summary(flown(yaw), (start, start + random.uniform(0, 1.5)), ["gyro.z"] * random.integers(2))[0]
        assert net is None or net == pytest.approx(yaw[-1], abs=0.3)
        given += net is not None
    assert given > 130


def test_a_whole_turn_made_while_the_yaw_stands_still_is_counted():
    stream = flown(step(2, 3, 360))
    stream["stabilizer.yaw"][190:310] = stream["stabilizer.yaw"][189]
    assert summary(stream)[0] == pytest.approx(360, abs=0.3)


@pytest.mark.parametrize("lost", ["empty", "held"])
@pytest.mark.parametrize("rows", [slice(0, 100), slice(500, None)], ids=["start", "end"])
def test_a_yaw_that_is_lost_at_either_end_gives_null_if_the_gyro_turns_on(lost, rows):
    stream = flown(230 * TIME)
    stream["stabilizer.yaw"][rows] = np.nan if lost == "empty" else stream["stabilizer.yaw"][rows][0]
    net, _, told = summary(stream)
    if (lost, rows.start) == ("held", 0):  # the first value may well be true, and the gyro leads on from it
        assert net == pytest.approx(1380, abs=0.3)
    else:
        assert (net, "when the yaw is missing or stands still" in told) == (None, True)


def test_without_a_gyro_the_span_of_a_partial_yaw_is_told():
    stream = flown(230 * TIME)
    stream["stabilizer.yaw"][501:] = np.nan
    net, _, told = summary(stream, without=["gyro.z"])
    assert (round(net), "the net yaw is that from 0.00 s to 5.00 s" in told) == (1150, True)


def test_a_gyro_without_noise_is_not_taken_for_frozen_in_a_steady_spin():
    stream = flown(230 * TIME) | {"gyro.x": TIME * 0, "gyro.y": TIME * 0, "gyro.z": TIME * 0 + 230}
    assert summary(stream, (1, 2))[0] == pytest.approx(1380, abs=0.3)


def test_no_turn_is_counted_across_a_restart_but_a_clock_may_be_set_back():
    stream = flown(230 * TIME) | {"time": TIME - 5 * (TIME >= 3)}
    assert summary(stream)[0] == pytest.approx(1380, abs=0.3)
    stream["stabilizer.yaw"][300:] = stream["stabilizer.yaw"][:301]
    net, _, told = summary(stream)
    assert (net, "the yaw jumps where the clock does, at 2.99 s" in told) == (None, True)


def test_the_rows_of_two_vehicles_in_turn_give_null():
    yaws = np.where(np.arange(601) % 2, 100 * TIME, -50 * TIME)
    net, _, told = summary({"time": TIME, "yaw_deg": wrapped(yaws)})
    assert (net, "alternates between separate tracks" in told) == (None, True)


@pytest.mark.parametrize(("rate", "expected"), [(100, 600), (500, None)])
def test_a_slow_log_without_a_gyro_says_that_it_may_miss_turns(rate, expected):
    net, _, told = summary({"time": TIME[::50], "yaw_deg": wrapped(rate * TIME[::50])})
    assert (net, "sampled only every 0.50 s" in told) == (pytest.approx(expected), True)


def test_a_reset_of_the_estimator_is_told():
    stream = flown(20 * TIME)
    stream["stabilizer.yaw"][300:] -= 60
    assert "the yaw jumps by -60° at 3.00 s, which the gyro does not show" in summary(stream)[2]


SWAY = flown(50 * TIME + 100 * np.sin(2 * TIME))
NET, PEAK = 300 + 100 * np.sin(12), np.abs(SWAY["gyro.z"]).max()


@pytest.mark.parametrize(
    ("column", "finding"), [("gyro.z", "yaw rate is read in rad/s"), ("stabilizer.yaw", "yaw is read in rad")]
)
def test_radians_under_a_name_that_means_degrees_are_put_right_and_told(column, finding):
    net, peak, told = summary(SWAY | {column: np.radians(SWAY[column])})
    assert (net, peak) == pytest.approx((NET, PEAK), abs=0.3)
    assert finding in told


@pytest.mark.parametrize(
    "turn", [lambda yaw: yaw, lambda yaw: (yaw + 100) % 360], ids=["signed", "from zero"]
)
def test_an_angle_shows_its_unit_by_where_it_wraps(turn):
    yaw = turn(SWAY["stabilizer.yaw"])
    for name, values, unit in [("stabilizer.yaw", np.radians(yaw), "rad"), ("yaw_rad", yaw, "deg")]:
        net, _, told = summary({"time": TIME, name: values})
        assert (net, f"so the yaw is read in {unit}" in told) == (pytest.approx(NET, abs=0.3), True)
    both = {"time": TIME, "stabilizer.yaw": np.radians(yaw), "gyro.z": np.radians(SWAY["gyro.z"])}
    assert summary(both)[:2] == pytest.approx((NET, PEAK), abs=0.3)


def test_a_few_degrees_of_jitter_or_a_reset_are_not_taken_for_radians():
    for yaw in (np.clip(2 * NOISE, -3.1, 3.1), 3 - 6 * (TIME > 3) + NOISE / 100):
        assert "read in rad" not in summary({"time": TIME, "stabilizer.yaw": yaw})[2]


def test_a_column_that_was_never_set_gives_no_figure_and_one_at_rest_does():
    assert summary(SWAY | {"gyro.z": TIME * 0})[:2] == (pytest.approx(NET, abs=0.3), None)
    net, peak, told = summary(SWAY | {"stabilizer.yaw": TIME * 0})
    assert (net, peak, "is all zero while the vehicle turns" in told) == (None, pytest.approx(PEAK), True)
    assert summary(SWAY | {"stateEstimate.yaw": TIME * 0})[0] == pytest.approx(NET, abs=0.3)
    assert summary({"time": TIME, "stabilizer.yaw": TIME * 0, "gyro.z": NOISE})[0] == 0


def test_a_gyro_that_has_nothing_to_do_with_the_yaw_is_told():
    assert "they are not of one body" in summary(SWAY | {"gyro.z": 20 * NOISE})[2]


def test_signals_that_agree_get_no_warning():
    assert summary(SWAY)[2].startswith("no Γ_exp")


@pytest.mark.parametrize("change", [{"time": TIME * 10}, {"time": TIME / 1000}, {"gyro.z": -SWAY["gyro.z"]}])
def test_a_disagreement_that_no_one_unit_explains_is_told(change):
    assert "a unit, a sign or the clock's unit is wrong" in summary(SWAY | change, (99, 99))[2]


def test_a_wrong_unit_in_a_map_is_told_and_not_overruled():
    _, peak, told = summary(
        SWAY | {"r": np.radians(SWAY["gyro.z"])}, yaw_rate={"column": "r", "unit": "deg/s"}
    )
    assert peak == pytest.approx(np.radians(PEAK))
    assert "they agree if the yaw rate is in rad/s" in told


@pytest.mark.parametrize("axes", [["yaw"], ["roll", "pitch", "yaw"]])
def test_the_controllers_copy_of_the_gyro_is_in_radians(axes):
    stream = {f"controller.r_{axis}": 2 * np.sin(np.pi * TIME) for axis in axes}
    assert summary({"time": TIME} | stream)[1] == pytest.approx(114.6, abs=0.01)


def test_a_signal_of_another_stream_has_no_value_where_that_stream_is_silent():
    gyro = {"time": TIME[:300], "gyro.z": NOISE[:300]}
    signals = read_signals(Log(Path("log"), "usd", {"s": {"time": TIME}, "gyro": gyro}, "s"))
    assert (np.isfinite(signals.yaw_rate[:300]).all(), np.isnan(signals.yaw_rate[304:]).all()) == (True, True)
