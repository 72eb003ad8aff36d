from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.analysis.common.signals import read_signals
from flight.analysis.replay.summary import summarise
from flight.errors import InputError
from flight.logbook.columns import ColumnMap
from flight.logbook.load import load_log
from flight.logbook.log import Log

TIME = np.arange(400) / 100
# One and a half turns while rocking.
ANGLES = np.column_stack([0.3 * np.sin(5 * TIME), 0.2 * np.cos(7 * TIME), 3 * np.pi * (TIME / TIME[-1]) ** 2])
TURNS = Rotation.from_euler("xyz", ANGLES)
XYZW = TURNS.as_quat()
RATE = np.random.default_rng(0).normal(size=(400, 3))


def columns(pattern, parts, values):
    return {pattern.replace("*", part): values[:, index] for index, part in enumerate(parts.split())}


def log_of(stream, time=TIME, **mapped):
    return Log(Path("log"), "csv", {"s": {"time": time, **stream}}, "s", columns=ColumnMap(**mapped))


def gyro(rate):
    return columns("gyro.*", "x y z", np.degrees(rate))


def packed(q):
    """As the firmware's quatcompress."""
    word = largest = int(np.abs(q).argmax())
    for part in np.delete(q, largest):
        word = word << 10 | int((part < 0) != (q[largest] < 0)) << 9 | round(511 * abs(part) * 2**0.5)
    return word


WRAPPED = TURNS.as_euler("xyz")
ATTITUDES = {
    "quaternion": columns("stateEstimate.q*", "x y z w", XYZW),
    "Kalman quaternion": columns("kalman.q*", "1 2 3 0", XYZW),
    "packed": {"stateEstimateZ.quat": np.array([packed(q) for q in XYZW], np.uint32)},
    "degrees with pitch negated": columns("stabilizer.*", "roll pitch yaw", np.degrees(WRAPPED) * [1, -1, 1]),
    "radians": columns("ctrlLee.rpy*", "x y z", WRAPPED),
    "units in the header": columns("* (deg)", "Roll Pitch Yaw", np.degrees(WRAPPED)),
}


@pytest.mark.parametrize("kind", ATTITUDES)
def test_each_way_of_logging_attitude_gives_the_same_continuous_rotation(kind):
    signals = read_signals(log_of(ATTITUDES[kind]))
    tolerance = 4e-3 if kind == "packed" else 1e-9
    assert (
        Rotation.from_quat(np.roll(signals.attitude, -1, axis=1)) * TURNS.inv()
    ).magnitude().max() < tolerance
    assert np.abs(np.diff(signals.attitude, axis=0)).max() < 0.1
    assert signals.yaw == pytest.approx(ANGLES[:, 2], abs=tolerance)
    assert signals.warnings == []


def test_compressed_rates_have_their_pitch_negated_back():
    stream = columns("stateEstimateZ.rate*", "Roll Pitch Yaw", RATE * [1000, -1000, 1000])
    assert read_signals(log_of(stream)).rate == pytest.approx(RATE)


def test_yaw_and_its_rate_alone_are_enough_for_the_summary():
    log = log_of({"stabilizer.yaw": np.degrees(WRAPPED[:, 2]), "gyro.z": RATE[:, 2]})
    summary = summarise(log, read_signals(log))
    assert (summary.net_yaw_deg, summary.peak_yaw_rate_deg_s) == pytest.approx(
        (540, np.abs(RATE[:, 2]).max())
    )


def test_columns_of_unknown_unit_are_not_guessed_until_a_map_names_them():
    stream = columns("gyro_*", "x y z", RATE) | columns("*", "roll pitch yaw", WRAPPED)
    summary = summarise(log_of(stream), read_signals(log_of(stream)))
    assert (summary.net_yaw_deg, summary.peak_yaw_rate_deg_s) == (None, None)
    assert sum("--columns" in warning for warning in summary.warnings) == 2
    mapped = log_of(stream, rate={"columns": ["Gyro X", "-gyro_y", "gyro_z"], "unit": "deg/s"})
    assert read_signals(mapped).rate == pytest.approx(np.radians(RATE) * [1, -1, 1])
    with pytest.raises(InputError, match="no column 'yav' for yaw; did you mean yaw"):
        read_signals(log_of(stream, yaw={"column": "yav", "unit": "rad"}))


def test_a_map_overrules_the_usual_variables():
    log = log_of(ATTITUDES["radians"] | {"h": -TIME}, yaw={"column": "h", "unit": "rad"})
    assert read_signals(log).yaw == pytest.approx(-TIME)


def test_sign_flips_are_told_and_change_nothing():
    flipped = XYZW * np.where((TIME >= 1) & (TIME < 2), -1, 1)[:, None]
    signals = read_signals(log_of(columns("q*", "x y z w", flipped)))
    assert signals.attitude == pytest.approx(np.roll(XYZW, 1, axis=1))
    assert "flips its sign 2 times from 1.00 s on" in signals.warnings[0]


def test_values_that_freeze_while_the_clock_advances_are_flagged_with_their_times():
    rate = RATE.copy()
    rate[150:250] = rate[150]
    signals = read_signals(log_of(gyro(rate)))
    assert "frozen from 1.50 s to 2.49 s" in signals.warnings[0]
    assert np.flatnonzero(signals.frozen).tolist() == list(range(150, 250))


@pytest.mark.parametrize("slope", [0, 1])
def test_columns_that_stop_together_get_one_warning_but_motors_that_are_switched_off_are_true(slope):
    rate, volts = RATE.copy(), 3.7 + 0.1 * np.sin(9 * TIME)
    rate[200:], volts[200:] = rate[200] + slope * np.outer(TIME[200:] - 2, [1, 2, 3]), volts[200]
    motors = np.outer((3e4 + 1e3 * np.sin(7 * TIME)) * (TIME < 2), np.ones(4))
    signals = read_signals(log_of(gyro(rate) | {"pm.vbat": volts} | columns("motor.m*", "1 2 3 4", motors)))
    stop, covered = signals.warnings
    assert stop.startswith("some columns stop at 2.0 s.")
    assert ("extrapolated" in stop, "pm.vbat" in stop, "motor" in stop) == (bool(slope), True, False)
    assert covered == "the peak yaw rate covers only 0.00 s to 1.99 s"
    assert signals.dead["battery"].tolist() == (TIME >= 2).tolist()
    assert not signals.dead["motors"].any()


def test_a_resting_position_in_whole_millimetres_is_not_frozen():
    creeping = np.column_stack([TIME // 1, TIME // 1.5, TIME * 0])
    assert read_signals(log_of(columns("stateEstimateZ.*", "x y z", creeping))).warnings == []


def test_an_impossible_value_is_flagged_and_kept_out_of_the_figures():
    rate = RATE.copy()
    rate[100, 2], rate[200] = 50, np.nan
    log = log_of(gyro(rate))
    summary = summarise(log, read_signals(log))
    assert "impossible values in rate (gyro.x, gyro.y, gyro.z [deg/s]) at 1.00 s" in summary.warnings[0]
    assert "no value in 1 of its samples, first at 2.00 s" in summary.warnings[1]
    assert summary.peak_yaw_rate_deg_s < 300


def test_gaps_and_a_clock_that_runs_backwards_are_told():
    signals = read_signals(log_of(gyro(RATE), TIME + 0.2 * (TIME >= 1) - 9 * (TIME >= 3)))
    assert signals.warnings == [
        "the clock runs backwards at 3.19 s; that is taken as no time",
        "a gap of 210 ms at 0.99 s",
    ]
    assert np.diff(signals.time).min() > -1e-12


@pytest.fixture(scope="module")
def real(shared):
    logs = {path.stem: load_log(path) for path in (shared / "flights").glob("*_*")}
    return {name: summarise(log, read_signals(log)) for name, log in logs.items()}


@pytest.mark.parametrize(
    ("name", "samples", "duration", "net_yaw", "peak_rate"),
    [
        ("imrc_log206_yaw360", 1483, 5.927, 360.0, 144.6),
        ("imrc_log88_yaw_fall", 2355, 9.373, 395.8, 706.4),
        ("arpl_log16_yaw", 47182, 46.726, None, 532.6),
        ("bitcraze_log05_events", 11457, 11.374, None, 0.5),
        ("lambert_cfclient", 5522, 55.210, None, None),
        ("nanobench_trefoil_medium_rep3", 4222, 42.210, -89.2, 107.0),
    ],
)
def test_real_logs_give_their_known_figures(real, name, samples, duration, net_yaw, peak_rate):
    summary = real[name]
    assert (summary.samples, round(summary.duration_s, 3)) == (samples, duration)
    assert (summary.net_yaw_deg, summary.peak_yaw_rate_deg_s) == pytest.approx((net_yaw, peak_rate), abs=0.06)


def test_real_faults_are_flagged_with_their_times_and_sound_logs_are_not(real):
    told = {name: "\n".join(summary.warnings) for name, summary in real.items()}
    assert "a gap of 55 ms" in told["imrc_log206_yaw360"]
    assert "frozen from 0.55 s" in told["imrc_log88_yaw_fall"]
    assert "tumbles at 50.86 s" in told["lambert_cfclient"]
    assert [name for name in told if "frozen" in told[name]] == ["imrc_log88_yaw_fall"]
    assert [name for name in told if "impossible" in told[name]] == []
    assert [name for name in told if "onboard columns stop" in told[name]] == ["nanobench_trefoil_fast_rep2"]
    fast = real["nanobench_trefoil_fast_rep2"]
    _, stop, covered, _ = fast.warnings  # between those of the clock's unit and of Γ_exp
    assert stop.startswith("the onboard columns stop at 12.5 s.")
    assert covered == "the peak yaw rate covers only 0.00 s to 12.48 s"
    assert (fast.samples, round(fast.duration_s, 3)) == (4228, 42.270)
    assert fast.peak_yaw_rate_deg_s < 100
