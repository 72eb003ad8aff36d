"""The ground truth, and the faults that act on the vehicle or on time."""

import math

import numpy as np
import pytest

from flight.control.names import Mode, Phase
from flight.onboard.protocol import Command
from flight.params import params_from
from flight.sim.inprocess.rig import simulated_rig
from flight.sim.scene.drone import BYSTANDER, START
from flight.sim.scene.truth import worst_of

NO_DRAG = params_from({"plant": {"drag": 0}})


def thrown(params, height, velocity, *faults):
    """A vehicle with its motors off, let go in mid-air."""
    drone = simulated_rig(params, 0, faults).drone
    drone.world.plant["position"][2], drone.world.plant["velocity"] = height, velocity
    return drone


def test_a_thrown_vehicle_is_followed_along_its_parabola():
    drone = thrown(NO_DRAG, 0.5, (0.3, -0.4, 2.0))
    drone.come_to_rest()
    top = 0.5 + 2.0**2 / (2 * 9.81)
    truth = drone.witness.truth
    assert truth["max_height_m"] == pytest.approx(top, abs=1e-3)
    assert truth["max_distance_m"] == pytest.approx(0.5 * (2.0 / 9.81 + math.sqrt(2 * top / 9.81)), abs=0.03)
    assert truth["max_impact_speed_m_s"] == pytest.approx(math.sqrt(0.5**2 + 2 * 9.81 * top), abs=0.03)


@pytest.mark.parametrize(
    ("height", "x", "words"), [(0.1, 0, None), (0.13, 0, "hit the floor at 1.6"), (0.01, 2.2, "0.7 m beyond")]
)
def test_a_crash_is_named(height, x, words):
    drone = thrown(NO_DRAG, height, (0, 0, -0.02))
    drone.world.plant["position"][0], drone.world.record["ever_flew"] = x, True
    drone.come_to_rest()
    crash = drone.witness.truth["crash"]
    assert words in crash if words else crash is None


def test_several_flights_have_the_worst_of_each():
    first = {"altitude_m": 1, "max_height_m": 3, "ever_flew": True, "crash": "fell"}
    second = {"altitude_m": 0, "max_height_m": 2, "ever_flew": False, "crash": None}
    assert worst_of([first, second]) == first | {"altitude_m": 0}


def test_a_backlog_shows_a_falling_vehicle_where_it_was():
    drone = thrown(NO_DRAG, 20.0, (0, 0, 0), "mocap-backlog=0.25")
    drone.run(500)
    (_, _, seen), _ = drone.camera(0.0)
    assert seen == pytest.approx(20 - 9.81 * 0.75**2 / 2, abs=2e-3)


def test_the_wrong_body_stays_put_with_the_noise_of_the_cameras(params):
    drone = thrown(params, 1.0, (0, 0, 0), "wrong-body")
    seen = np.array([drone.camera(0.0)[0] for _ in range(200)])
    assert seen.mean(axis=0) == pytest.approx(BYSTANDER[0], abs=1e-4)
    assert seen.std(axis=0) == pytest.approx([params.simulator.position_noise] * 3, rel=0.2)


@pytest.mark.parametrize(
    ("fault", "left"), [("weak-motor=0.2", [0.8, 1, 1, 1]), ("weak-thrust=0.3", [0.7] * 4)]
)
def test_weak_motors_lose_that_share(params, fault, left):
    sound, weak = (
        simulated_rig(params, 0, faults).drone.world.plant["motor_gain"] for faults in ([], [fault])
    )
    assert weak / sound == pytest.approx(left)


def test_a_fault_can_begin_some_seconds_after_the_motors_start(params):
    rig = simulated_rig(params, 0, ["mirrored@0.5"])
    drone, started = rig.drone, None
    drone.world.restart_estimator((*START[:2], 0.0), START[2])
    while "mirrored" not in drone.faults.active:
        rig.vehicle.send(Command(Mode.FLY if drone.time > 1 else Mode.GROUND, (*START[:2], 0.5)))
        rig.clock.sleep_until(drone.time + 0.02)
        started = started or (drone.phase != Phase.IDLE and drone.time)
    assert drone.time - started == pytest.approx(0.5, abs=0.03)


def test_the_accelerometers_bias_replaces_the_drawn_one(params):
    sensors = simulated_rig(params, 0, ["accel-bias=-0.07"]).drone.world.record["sensors"]
    assert sensors["accel_bias_flight"] == -0.07


def test_vibration_multiplies_the_noise_of_flight_alone(params):
    sound, shaken = (
        simulated_rig(params, 0, faults).drone.world.record["sensors"] for faults in ([], ["vibration=20"])
    )
    noises = ("gyro_noise_flight", "accel_noise", "gyro_noise_rest", "accel_noise_rest")
    assert [shaken[name] / sound[name] for name in noises] == pytest.approx([20, 20, 1, 1])
