"""The faults of the room, the markers and the accelerometer, against closed forms."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.params import params_from
from flight.sim.inprocess.rig import simulated_rig
from flight.sim.scene.drone import START
from flight.sim.world.tether import STIFFNESS


def test_a_tether_carries_the_thrust_that_the_weight_does_not(bench):
    vehicle = bench(0.4)
    vehicle.plant["tether"], vehicle.plant["anchor"] = 0.5, (0, 0, -0.014)
    rows = vehicle.run(3, vehicle.hold(0.1))
    stretch = (0.4 - vehicle.vehicle.mass * 9.81) / STIFFNESS
    assert rows["position"][-1, 2] == pytest.approx(0.5 + stretch, abs=1e-4)


def test_a_slack_tether_does_nothing(bench):
    free, tied = bench(0.2), bench(0.2)
    tied.plant["tether"] = 1.0
    ends = [each.run(0.3, each.hold(0.08))["position"][-1] for each in (free, tied)]
    assert np.array_equal(*ends)


def test_wind_acts_as_the_same_speed_through_still_air(bench):
    blown, moving = bench(), bench()
    blown.plant["wind"], moving.plant["velocity"] = (1, 0, 0), (-1, 0, 0)
    one, other = (each.run(0.3, each.hold(0.076))[-1] for each in (blown, moving))
    assert one["velocity"] - (1, 0, 0) == pytest.approx(other["velocity"], abs=1e-9)
    assert one["rate"] == pytest.approx(other["rate"], abs=1e-9)
    assert abs(one["rate"][1]) > 1


def test_gusts_stay_within_30_percent_of_the_draught(params):
    drone, speeds = simulated_rig(params, 0, ["draught=2"]).drone, []
    for _ in range(200):
        drone.run(50)
        speeds.append(drone.world.plant["wind"][0])
    assert 1.4 <= min(speeds) < 1.6
    assert 2.4 < max(speeds) <= 2.6


@pytest.mark.parametrize(("seconds", "degrees"), [(1, 10), (4, 25)])
def test_markers_creep_up_to_25_degrees(params, seconds, degrees):
    drone = simulated_rig(params, 0, ["body-creep=10"]).drone
    drone.run(500 * seconds)
    up = Rotation.from_quat(drone.camera(0.0)[1], scalar_first=True).apply((0, 0, 1))
    assert math.degrees(math.acos(up[2])) == pytest.approx(degrees, abs=0.5)


def test_positions_are_scaled(params):
    position, _ = simulated_rig(params, 0, ["mocap-scale=2"]).drone.camera(0.0)
    assert position[:2] == pytest.approx(2 * np.array(START[:2]), abs=0.003)


def test_a_stuck_accelerometer_does_not_feel_a_fall(params):
    drone = simulated_rig(params, 0, ["accel-stuck"]).drone
    drone.world.plant["position"][2] = 5.0
    drone.run(100)
    assert drone.acceleration == (0, 0, 1)


def test_the_sideways_bias_comes_with_the_rotors():
    params = params_from({"simulator": {"accel_noise": 0, "accel_bias": 0}})
    drone = simulated_rig(params, 0, ["accel-side-bias=0.5"]).drone
    assert drone.acceleration[0] == pytest.approx(0, abs=1e-6)
    for _ in range(50):
        drone.world.plant["rotor_speed"] = 1200  # too slow to lift it
        drone.run(1)
    assert 9.81 * drone.acceleration[0] == pytest.approx(0.5, abs=0.01)
