import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from flight.params import params_from
from flight.sim.world import World

YAW_SIGNS = np.array([-1, 1, -1, 1])
HOVER_THRUST = 0.031 * 9.81 / 4
INERTIA = np.array([16.57e-6, 16.66e-6, 29.26e-6])


def newton_euler(vehicle, volts):
    """The same physics with rotation matrices and a force at each motor."""
    places = vehicle.arm / np.sqrt(2) * np.array([[1, -1, 0], [-1, -1, 0], [-1, 1, 0], [1, 1, 0]])
    places = places - vehicle.centre_of_mass
    inertia, up = np.array(vehicle.inertia), np.array([0, 0, 1])
    steady_thrust = np.polyval(vehicle.true_thrust_curve[::-1], volts) * vehicle.motor_gain
    steady = np.sqrt(steady_thrust / vehicle.thrust_coefficient)
    hover_speed = np.sqrt(vehicle.mass * 9.81 / 4 / vehicle.thrust_coefficient)

    def slope(_, state):
        velocity, matrix, rate, speed = state[3:6], state[6:15].reshape(3, 3), state[15:18], state[18:]
        thrust, airspeed = vehicle.thrust_coefficient * speed**2, matrix.T @ velocity
        coasting = -vehicle.coasting * vehicle.torque_per_thrust * thrust / vehicle.rotor_inertia
        speeding = np.maximum((steady - speed) / vehicle.motor_lag, coasting)
        reaction = YAW_SIGNS @ (vehicle.torque_per_thrust * thrust + vehicle.rotor_inertia * speeding)
        forces = np.outer(thrust, up) - vehicle.drag * airspeed / 4
        torque = np.cross(places, forces).sum(axis=0)
        torque += vehicle.flapping * speed.mean() / hover_speed * np.cross(airspeed, up)
        torque += up * (reaction - vehicle.yaw_damping * inertia[2, 2] * rate[2])
        momentum = inertia @ rate - up * vehicle.rotor_inertia * (YAW_SIGNS @ speed)
        turning = np.linalg.solve(inertia, torque - np.cross(rate, momentum))
        return [
            *velocity,
            *(matrix @ forces.sum(axis=0) / vehicle.mass - 9.81 * up),
            *np.cross(matrix, rate).ravel(),
            *turning,
            *speeding,
        ]

    return slope


def test_a_tumbling_second_agrees_with_scipy(bench):
    inertia = [[17e-6, 1e-6, 2e-6], [1e-6, 18e-6, -1e-6], [2e-6, -1e-6, 29e-6]]
    flaws = {"centre_of_mass": [0.001, -0.0005, 0.003], "motor_gain": [1.02, 0.97, 1.0, 1.04]}
    tumbling = bench(speed=1950.0, inertia=inertia, **flaws)
    vehicle, plant = tumbling.vehicle, tumbling.plant
    state = np.array([0, 0, 1000, 0, 0, 0, *np.eye(3).ravel(), 0, 0, 0, *[1950] * 4], float)
    for volts in np.random.default_rng(0).uniform(2.1, 2.7, (20, 4)):
        state = solve_ivp(newton_euler(vehicle, volts), (0, 0.05), state, rtol=1e-9, atol=1e-10).y[:, -1]
        tumbling.run(0.05, volts)
    attitude = Rotation.from_quat(plant["attitude"], scalar_first=True)
    assert np.linalg.norm(state[15:18]) > 3
    assert (attitude.inv() * Rotation.from_matrix(state[6:15].reshape(3, 3))).magnitude() < 1e-3
    assert plant["position"] == pytest.approx(state[:3], abs=1e-3)
    assert plant["rate"] == pytest.approx(state[15:18], abs=2e-3)
    assert plant["rotor_speed"] == pytest.approx(state[18:], rel=1e-7)


def test_an_unpowered_rotor_coasts_down_by_its_drag_and_then_stops(bench):
    speeds = bench(speed=2000.0, coasting=1).run(3)["rotor_speed"][:, 0]
    time = np.arange(1, 501) / 500
    assert speeds[:500] == pytest.approx(2000 / (1 + 0.004 * 2000 * time))  # speed' = −0.004·speed²
    assert speeds[-1] == 0


@pytest.mark.parametrize("speed", [0.0, 2100.0])
def test_speeding_up_and_slowing_a_little_follow_the_motor_lag(bench, speed):
    driven = bench()
    volts = driven.hold(2e-8 * 2000**2)
    driven.plant["rotor_speed"] = speed
    expected = 2000 + (speed - 2000) * np.exp(-0.15 / 0.075)
    assert driven.run(0.15, volts)["rotor_speed"][-1] == pytest.approx([expected] * 4)


def first_torque(hovering):
    """With all rotors at the thrust of a hover."""
    return INERTIA * hovering.run(0.002, hovering.hold(HOVER_THRUST))["rate"][0] / 0.002


@pytest.mark.parametrize(("velocity", "torque"), [((2, 0, 0), (0, -6e-4, 0)), ((0, 2, 0), (6e-4, 0, 0))])
def test_speed_forward_lifts_the_nose_and_speed_to_the_left_lifts_the_left(bench, velocity, torque):
    moving = bench()
    moving.plant["velocity"] = velocity
    assert first_torque(moving) == pytest.approx(torque, abs=1e-6)


def test_the_heavy_side_sinks_by_weight_times_offset(bench):
    torque = first_torque(bench(centre_of_mass=[0.002, 0.001, 0.005]))
    assert torque == pytest.approx(4 * HOVER_THRUST * np.array([-0.001, 0.002, 0]), abs=1e-7)


def test_a_motors_gain_scales_its_thrust(bench):
    uneven = bench(motor_gain=[0.8, 1.0, 1.1, 0.0])
    speeds = uneven.run(3, uneven.hold(HOVER_THRUST))["rotor_speed"][-1]
    assert 2e-8 * speeds**2 / HOVER_THRUST == pytest.approx([0.8, 1.0, 1.1, 0.0], abs=1e-6)


def test_each_flight_draws_about_a_millimetre_of_imbalance_and_a_bias_in_flight(params):
    worlds = [World(params, seed).record for seed in range(200)]
    offsets = [np.linalg.norm(world["plant"]["centre_of_mass"]) for world in worlds]
    biases = [world["sensors"]["accel_bias_flight"] for world in worlds]
    assert np.mean(offsets) == pytest.approx(0.001, rel=0.1)
    assert np.percentile(biases, [0, 50, 100]) == pytest.approx([-0.05, -0.025, 0], abs=0.005)


def test_stated_flaws_are_flown_as_stated_and_change_no_other_draw(params):
    flaws = {"centre_of_mass": [0.003, 0, -0.001], "motor_gain": [0.8, 1, 1, 1]}
    stated, drawn = World(params_from({"plant": flaws}), 3), World(params, 3)
    assert {name: stated.plant[name].tolist() for name in flaws} == flaws
    assert stated.plant["mass"] == drawn.plant["mass"]
    assert stated.record["sensors"] == drawn.record["sensors"]


@pytest.mark.parametrize("propellers", ["original", "2.1+", "thrust-upgrade"])
def test_each_vehicle_hovers_at_the_voltage_at_which_its_true_curve_bears_its_weight(pilot, propellers):
    settings = {"vehicle": {"propellers": propellers}, "simulator": {"plant_spread": 0, "motor_spread": 0}}
    flown, vehicle = pilot(settings), params_from(settings).plant
    _, truth = flown.fly(flown.HOVER, 2)
    volts = (truth["duty"] * truth["battery"][:, None]).mean()
    assert np.polyval(vehicle.true_thrust_curve[::-1], volts) == pytest.approx(
        vehicle.hover_thrust, rel=0.015
    )
    assert truth["position"][-1, 2] == pytest.approx(0.75, abs=0.02)
