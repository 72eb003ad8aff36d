"""Rows of several bodies that nothing labels give no figure, and the motions of one body still do."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from flight.analysis.common.signals import read_signals
from flight.analysis.fitting.free_flight import find_free_flights
from flight.analysis.replay.findings import replay
from flight.errors import InputError
from flight.logbook.load import load_log
from flight.logbook.log import Log

TIME = np.arange(400) / 200
ROW = np.arange(400)
NOISE = np.random.default_rng(1).normal(size=400)


def log_of(columns, time=TIME):
    return Log(Path("log.csv"), "csv", {"table": {"time": time} | columns}, "table")


def attitude(yaw_deg):
    half = np.radians(yaw_deg) / 2
    return {"qw": np.cos(half), "qx": 0 * half, "qy": 0 * half, "qz": np.sin(half)}


MIXED = {
    "a body and a pad": attitude(np.where(ROW % 2, 5, 25 * TIME)),
    "both spin": attitude(np.where(ROW % 2, -300, 400) * TIME),
    "three bodies": attitude(np.choose(ROW % 3, [25 * TIME, 80, -70])),
    "in any order": attitude(np.where(NOISE > 0, 0, 25 * TIME)),
    "in bursts": attitude(np.where(ROW // 5 % 2, 0, 25 * TIME)),
    "one is rare": {"yaw_deg": np.where(ROW % 20, 25 * TIME, -40)},
    "one heading": attitude(25 * TIME) | {"x_m": ROW % 2 + NOISE / 1e3, "y_m": 0 * TIME, "z_m": 1 + 0 * TIME},
}


@pytest.mark.parametrize("kind", [*MIXED, "two gyros"])
def test_a_stream_that_alternates_gives_no_figure_and_no_fit(kind):
    log = log_of(MIXED.get(kind, {}) | {"gyro.z": 25.0 * (ROW % 2 if kind == "two gyros" else 1) + NOISE})
    found = replay(log).summary
    assert (found.net_yaw_deg, found.peak_yaw_rate_deg_s, found.sources) == (None, None, {})
    assert sum("alternates between separate tracks" in each for each in found.warnings) == 1
    assert not any("--columns" in each for each in found.warnings)
    with pytest.raises(InputError, match="alternates between separate tracks"):
        find_free_flights(log)


@pytest.mark.parametrize(
    "log",
    [
        log_of(attitude(25 * TIME + 3 * NOISE)),
        log_of(attitude(720 * 20 * TIME), 20 * TIME),
        log_of(attitude(30 * np.sin(2 * np.pi * 20 * TIME)), 20 * TIME),
        log_of(attitude(np.where(ROW % 150 == 70, 90, 25 * TIME))),
        log_of({name: each * (-1) ** ROW for name, each in attitude(25 * TIME).items()}),
        log_of({name: each * (ROW % 3 != 1) for name, each in attitude(25 * TIME).items()}),
        log_of(attitude(25 * TIME) | {"gyro.z": 25 + 30.0 * (-1) ** ROW}),
    ],
    ids=[
        "noise",
        "a spin at 10 Hz",
        "swinging at 10 Hz",
        "outliers",
        "q and -q",
        "often hidden",
        "vibration",
    ],
)
def test_one_body_is_not_taken_for_two(log):
    signals = read_signals(log)
    assert (signals.mixed, signals.yaw is None) == (None, False)


@pytest.mark.parametrize("name", ["arpl_log16_yaw.usd", "imrc_log88_yaw_fall.usd", "lambert_cfclient.csv"])
def test_real_flights_with_impacts_do_not_alternate_at_any_logging_rate(shared, name):
    log = load_log(shared / "flights" / name)
    for step in (2, 10, 50):
        thinned = {field: values[::step] for field, values in log.streams[log.main].items()}
        assert read_signals(replace(log, streams={log.main: thinned})).mixed is None
