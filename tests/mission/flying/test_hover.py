import pytest

from flight.mission.flying import hover
from flight.mission.observation import Frame


@pytest.mark.parametrize(("rate", "cause"), [(0.59, None), (0.61, "oscillation")])
def test_a_slow_swing_that_takes_little_torque_is_unfit_too(params, rate, cause):
    frames = [Frame(thrust=0.3, rate=(0.0, side * rate, 0.0)) for side in (1, -1)]
    finding = hover.unfitness(frames, params.vehicle)
    assert (finding and finding.cause) == cause


def test_the_margin_is_that_of_the_busiest_motor(params):
    vehicle, (m1, m2, m3, m4) = params.vehicle, (0.07, 0.105, 0.08, 0.06)
    lever, thrust = vehicle.arm / 2**0.5, m1 + m2 + m3 + m4
    imbalance = -lever * (m2 + m3 - m1 - m4) / thrust, lever * (m3 + m4 - m1 - m2) / thrust
    torque = 0.0, 0.0, vehicle.torque_per_thrust * (m2 + m4 - m1 - m3)
    frames = [Frame(thrust=thrust, imbalance=imbalance, torque=torque)]
    assert hover.thrust_margin(frames, vehicle) == pytest.approx(1 - m2 / vehicle.thrust_max)
