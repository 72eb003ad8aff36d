from dataclasses import replace

import numpy as np

from flight.control.flying.excitation import PERIODS
from flight.control.names import Mode, Phase


def test_each_axis_moves_at_its_own_periods_and_stays_gentle(pilot):
    flier = pilot()
    flier.fly(flier.HOVER, 3.0)
    control, truth = flier.fly(replace(flier.HOVER, excitation=255), 8.0)
    signals = np.column_stack([control["thrust"], truth["rate"]])
    for signal, periods in zip(signals.T, PERIODS, strict=True):
        waves = np.exp(2j * np.pi * np.arange(len(signal))[:, None] / periods)
        basis = np.column_stack([waves.real, waves.imag, np.ones(len(signal))])
        assert (signal - basis @ np.linalg.lstsq(basis, signal)[0]).var() < 0.15 * signal.var()
    assert set(control["phase"]) == {Phase.HOVER}
    assert 3 < flier.world.truth["max_tilt_deg"] < 20
    assert np.ptp(truth["position"], axis=0).max() < 0.3


def test_a_landing_vehicle_is_not_excited(pilot):
    landing = replace(pilot.HOVER, mode=Mode.LAND)
    calm, excited = (pilot().fly(replace(landing, excitation=level), 0.5)[0] for level in (0, 255))
    np.testing.assert_array_equal(calm["pwm"], excited["pwm"])
