"""The floor, against the closed forms of statics, dry friction and impact."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.sim.world.floor import FRICTION, HALF_HEIGHT

G, MASS, LEVER = 9.81, 0.031, 0.046 / np.sqrt(2)
WEIGHT = MASS * G


def tilt_deg(rows):
    up = Rotation.from_quat(rows["attitude"], scalar_first=True).apply([0, 0, 1])
    return np.degrees(np.arccos(np.clip(up[..., 2], -1, 1)))


def is_at_rest(plant):
    return not (plant["position"][2] or plant["velocity"].any() or plant["rate"].any())


@pytest.mark.parametrize("bounce", [0, 0.3, 0.6])
def test_a_drop_hits_at_the_speed_of_free_fall_and_rebounds_by_the_square_of_the_bounce(bench, bounce):
    dropped = bench(height=1.0, drag=0, bounce=bounce)
    rows = dropped.run(2.5)
    assert dropped.plant["max_impact_speed"] == pytest.approx(np.sqrt(2 * G), abs=0.02)
    assert rows["position"][rows["on_floor"].argmax() :, 2].max() == pytest.approx(bounce**2, abs=0.01)
    assert is_at_rest(dropped.plant)


def test_a_slide_stops_where_dry_friction_says(bench):
    sliding = bench(height=0.0, drag=0, bounce=0)
    sliding.plant["velocity"] = 0.6, -0.8, 0
    sliding.run(0.3)
    assert sliding.plant["position"] == pytest.approx(np.array([0.6, -0.8, 0]) / (2 * FRICTION * G), abs=5e-4)
    assert is_at_rest(sliding.plant)


def test_a_spin_is_braked_by_the_friction_at_four_feet(bench):
    spinning = bench(height=0.0, yaw_damping=0)
    spinning.plant["rate"][2] = 20
    braking = FRICTION * WEIGHT * 0.046 / 29.26e-6
    assert spinning.run(0.05)["rate"][-1] == pytest.approx([0, 0, 20 - 0.05 * braking], abs=0.05)


@pytest.mark.parametrize(("lift", "acceleration"), [(0.99, 0), (1.05, 0.05 * G)])
def test_it_leaves_the_floor_only_once_thrust_exceeds_weight(bench, lift, acceleration):
    standing = bench(height=0.0, drag=0)
    rows = standing.run(0.5, standing.hold(lift * WEIGHT / 4))
    assert rows["position"][-1] == pytest.approx([0, 0, acceleration * 0.5**2 / 2], abs=1e-4)


@pytest.mark.parametrize(("share", "tips"), [(0.97, False), (1.03, True)])
def test_it_tips_once_thrust_outweighs_it_about_the_feet_on_the_heavy_side(bench, share, tips):
    offset = 0.01
    standing = bench(height=0.0, centre_of_mass=[offset, 0, 0])
    rows = standing.run(0.1, standing.hold(share * WEIGHT * (LEVER - offset) / LEVER / 4))
    assert (tilt_deg(rows).max() > 0.1) == tips
    assert (rows["rate"][-1, 1] > 0) == tips  # nose down


@pytest.mark.parametrize(("roll", "final"), [(45, 0), (135, 180)])
def test_let_go_on_an_edge_it_falls_flat_and_never_gains_energy(bench, roll, final):
    leaning = bench(bounce=0)
    turn = Rotation.from_euler("x", roll, degrees=True)
    leaning.plant["attitude"] = turn.as_quat(scalar_first=True)
    leaning.plant["position"][2] = -turn.apply(leaning.plant["points"])[:, 2].min() - HALF_HEIGHT
    rows = leaning.run(1)
    energy = WEIGHT * rows["position"][:, 2] + MASS * (rows["velocity"] ** 2).sum(axis=1) / 2
    energy += rows["rate"] ** 2 @ np.diag(leaning.vehicle.inertia) / 2
    assert energy.max() < 1.01 * energy[0]
    assert tilt_deg(rows)[-1] == pytest.approx(final, abs=1e-3)
    assert is_at_rest(leaning.plant)


@pytest.mark.parametrize("seed", range(5))
def test_thrown_anyhow_it_never_sinks_into_the_floor_and_comes_to_rest(bench, seed):
    random, thrown = np.random.default_rng(seed), bench(height=0.5, centre_of_mass=[0.002, -0.001, 0])
    thrown.plant["attitude"] = Rotation.random(random_state=seed).as_quat(scalar_first=True)
    thrown.plant["velocity"], thrown.plant["rate"] = random.normal(0, 2, 3), random.normal(0, 15, 3)
    rows = thrown.run(4)
    up = Rotation.from_quat(rows["attitude"], scalar_first=True).inv().apply([0, 0, 1])
    assert (rows["position"][:, 2] + HALF_HEIGHT + (up @ thrown.plant["points"].T).min(axis=1)).min() > -2e-4
    assert is_at_rest(thrown.plant)
