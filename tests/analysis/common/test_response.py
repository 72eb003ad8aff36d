import math

import numpy as np
import pytest
from scipy import signal

from flight.analysis.common.response import Bode, chirp_response, sine_response, step_response
from flight.references.timed import Chirp

TIME = np.arange(0, 20, 0.008)
CHIRP = Chirp(amplitude_deg=5, from_hz=0.2, to_hz=5, duration=20)
SWEEP = CHIRP.motion().yaw[::4]


@pytest.mark.parametrize("goal", [2.0, 2.0 - math.tau], ids=["shorter way", "longer way"])
def test_a_first_order_step_rises_in_ln_9_time_constants(goal):
    figures = step_response(TIME, goal * (1 - np.exp(-5 * TIME)), 2.0)
    assert figures == pytest.approx({"rise_time_s": math.log(9) / 5, "overshoot_deg": 0}, abs=1e-3)


def test_a_second_order_step_overshoots_as_its_damping_says():
    yaw = -signal.step(([100], [1, 6, 100]), T=TIME)[1]
    expected = math.degrees(math.exp(-math.pi * 0.3 / math.sqrt(1 - 0.3**2)))
    assert step_response(TIME, yaw, -1.0)["overshoot_deg"] == pytest.approx(expected, rel=0.01)


def test_a_step_that_is_not_reached_has_no_rise_time():
    assert step_response(TIME, TIME / 40, 1.0)["rise_time_s"] is None


def test_a_sine_is_measured_after_its_transient_whatever_the_offset():
    yaw = 0.1 * np.sin(math.tau * 0.33 * TIME - 1) + 0.05 + np.exp(-5 * TIME)
    expected = {"gain": 0.5, "phase_deg": -math.degrees(1)}
    assert sine_response(TIME, yaw, 0.2, 0.33) == pytest.approx(expected, rel=1e-3)
    assert sine_response(TIME, yaw, 0.2, 0.02) == {}


@pytest.mark.parametrize(("damping", "bandwidth"), [(50, 0.689), (12, 3.042)])
def test_a_chirp_gives_the_transfer_function(damping, bandwidth):
    system = ([200], [1, damping, 200])
    bode = chirp_response(TIME, signal.lsim(system, SWEEP, TIME)[1], SWEEP, CHIRP.band)
    exact = signal.freqs(*system, math.tau * np.array(bode.frequency_hz))[1]
    assert bode.gain == pytest.approx(np.abs(exact), rel=0.04)
    assert bode.phase_deg == pytest.approx(np.degrees(np.angle(exact)), abs=5)
    assert bode.bandwidth_hz == pytest.approx(bandwidth, rel=0.01)
    assert min(bode.coherence) > 0.98


def test_noise_has_no_coherence():
    noise = np.random.default_rng(0).normal(size=len(TIME))
    assert np.mean(chirp_response(TIME, noise, SWEEP, CHIRP.band).coherence) < 0.2


@pytest.mark.parametrize("gain", [[1.0, 0.8], [0.6, 0.3]])
def test_a_bandwidth_outside_the_chirp_is_not_given(gain):
    assert Bode([1, 2], gain, [0, 0], [1, 1]).bandwidth_hz is None
