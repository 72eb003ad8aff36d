import cmath
from dataclasses import replace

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


@pytest.mark.parametrize(
    ("imbalance", "advice"), [(0.001, "lighten the vehicle"), (0.002, "move the battery")]
)
def test_too_small_a_margin_is_put_down_to_the_balance_only_if_that_is_off(params, imbalance, advice):
    frames = [Frame(thrust=3.8 * params.vehicle.thrust_max, imbalance=(imbalance, 0.0))]
    assert advice in hover.unfitness(frames, params.vehicle).text


@pytest.mark.parametrize(
    ("residual", "tolerated", "excessive", "words"),
    [
        ("residual_force", 0.74, 0.76, "lift"),
        ("residual_side_force", 0.34, 0.36, "draught"),
        ("residual_tilt", 0.034, 0.036, "markers"),
    ],
)
def test_what_holds_the_vehicle_off_its_hover_point_is_named(residual, tolerated, excessive, words):
    assert hover.displacement([Frame(**{residual: tolerated})]) is None
    assert words in hover.displacement([Frame(**{residual: excessive})]).text


@pytest.mark.parametrize(("load", "is_named"), [(0.69, True), (0.7, False), (1.3, False), (1.31, True)])
def test_the_weight_is_blamed_only_beyond_what_the_position_loop_corrects(params, load, is_named):
    finding = hover.misjudged_weight([Frame(thrust=load * 4 * params.vehicle.hover_thrust)], params.vehicle)
    assert (f"needs {load:.2f} times" in finding.text if finding else False) == is_named


@pytest.mark.parametrize(
    ("tolerated", "notable", "words"),
    [
        ({"thrust": 0.35}, {"thrust": 0.37}, "thrust margin of only 23%"),
        ({"imbalance": (0.0014, 0.0)}, {"imbalance": (0.0016, 0.0)}, "move the battery"),
        ({"pose_delay": 0.019}, {"pose_delay": 0.021}, "21 ms"),
        ({"pose_follows": cmath.rect(1, 0.13)}, {"pose_follows": cmath.rect(1, 0.15)}, "9°"),
        ({"pose_tilt": 0.03}, {"pose_tilt": 0.04}, "off level"),
    ],
)
def test_a_flaw_that_would_spoil_the_figures_gets_one_remark(params, tolerated, notable, words):
    sound = Frame(thrust=0.3)
    assert list(hover.remarks([replace(sound, **tolerated)], params.vehicle)) == []
    (remark,) = hover.remarks([replace(sound, **notable)], params.vehicle)
    assert words in remark
