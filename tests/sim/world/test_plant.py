import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar
from scipy.signal import butter, lfilter
from scipy.spatial.transform import Rotation

from flight import load_log
from flight.control.layout import blank
from flight.params import params_from
from flight.sim.world.plant import PLANT, describe_plant, move

YAW_SIGNS = np.array([-1, 1, -1, 1])


def in_the_air(vehicle, speed):
    plant = blank(PLANT)
    describe_plant(plant, vehicle)
    plant["position"][2], plant["attitude"][0], plant["rotor_speed"] = 1000.0, 1.0, speed
    return plant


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


def test_a_tumbling_second_agrees_with_scipy():
    inertia = [[17e-6, 1e-6, 2e-6], [1e-6, 18e-6, -1e-6], [2e-6, -1e-6, 29e-6]]
    flaws = {"centre_of_mass": [0.001, -0.0005, 0.003], "motor_gain": [1.02, 0.97, 1.0, 1.04]}
    vehicle = params_from({"vehicle": {"inertia": inertia}, "plant": flaws}).plant
    plant = in_the_air(vehicle, 1950.0)
    state = np.array([0, 0, 1000, 0, 0, 0, *np.eye(3).ravel(), 0, 0, 0, *[1950] * 4], float)
    for volts in np.random.default_rng(0).uniform(2.1, 2.7, (20, 4)):
        state = solve_ivp(newton_euler(vehicle, volts), (0, 0.05), state, rtol=1e-9, atol=1e-10).y[:, -1]
        for _ in range(25):
            move(plant, tuple(volts))
    attitude = Rotation.from_quat(plant["attitude"], scalar_first=True)
    assert np.linalg.norm(state[15:18]) > 3
    assert (attitude.inv() * Rotation.from_matrix(state[6:15].reshape(3, 3))).magnitude() < 1e-3
    assert plant["position"] == pytest.approx(state[:3], abs=1e-3)
    assert plant["rate"] == pytest.approx(state[15:18], abs=2e-3)
    assert plant["rotor_speed"] == pytest.approx(state[18:], rel=1e-7)


def test_a_drop_ends_on_the_floor_at_the_speed_of_free_fall():
    plant = in_the_air(params_from({"vehicle": {"drag": 0}}).plant, 0.0)
    plant["position"][2] = 1.0
    for _ in range(600):
        move(plant, (0.0, 0.0, 0.0, 0.0))
    assert plant["max_impact_speed"] == pytest.approx(np.sqrt(2 * 9.81), abs=0.02)
    assert plant["position"][2] == plant["velocity"][2] == 0


def yaw_fit(shared, changes):
    """R² of the yaw rate in the second ARPL flight, open loop, with a constant trim (rad/s²) fitted."""
    log = load_log(shared / "flights/arpl_log16_yaw.usd")
    stream, vehicle = log.streams[log.main], params_from({"vehicle": {"mass": 0.027} | changes}).plant
    time = stream["time"] - stream["time"][0]
    duty = np.column_stack([stream[f"motor.m{motor}"] for motor in range(1, 5)]) / 65535
    # The log has no voltage: take it from the steady hover that opens the first flight.
    hover_volts = brentq(
        lambda volts: np.polyval(vehicle.thrust_curve[::-1], volts) - vehicle.hover_thrust, 1, 4
    )
    battery = hover_volts / duty[(time > 15.5) & (time < 16.7)].mean()
    print(f"battery {battery:.2f} V")
    ticks = np.arange(27, 33, 0.002)
    volts = battery * np.column_stack([np.interp(ticks, time, each) for each in duty.T])
    measured = np.radians(np.interp(ticks + 0.002, time, stream["gyro.z"]))

    def predicted(trim):
        plant = in_the_air(vehicle, np.sqrt(vehicle.hover_thrust / vehicle.thrust_coefficient))
        plant["rate"][2], rates = measured[0], []
        for row in volts:
            move(plant, tuple(row))
            plant["rate"][:2] = 0  # open loop, roll and pitch would run away; the real vehicle held them
            plant["rate"][2] += trim * 0.002
            rates.append(plant["rate"][2])
        return lfilter(*butter(2, 80, fs=500), rates)

    def unexplained(trim):
        return np.mean((predicted(trim) - measured) ** 2) / measured.var()

    return 1 - minimize_scalar(unexplained, bounds=(-20, 20), options={"xatol": 0.01}).fun


def test_the_plant_predicts_the_yaw_rate_of_a_real_flight(shared):
    fit = yaw_fit(shared, {})
    print(f"R² {fit:.3f}")
    assert fit >= 0.85


def test_without_yaw_damping_it_does_not(shared):
    fit = yaw_fit(shared, {"yaw_damping": 0})
    print(f"R² {fit:.3f}")
    assert fit < 0.85
