"""The C core against the numba step, and its failsafes against the simulated world."""

from dataclasses import replace

import numpy as np
import pytest

from flight.control.config import make_config, make_setup
from flight.control.layout import INPUT, OUTPUT, blank
from flight.control.names import NUMBERED, PERIOD, Fault, Mode, Permit, Phase, Selector
from flight.control.safety.faults import CONTROLLER_FAULTS
from flight.control.state import FLAT_STATE, STATE
from flight.controllers.catalogue import BASELINES, TEMPLATE, find_controller, make_table, users_files
from flight.errors import InputError
from flight.onboard import native, protocol
from flight.onboard.cores import NumbaCore
from flight.onboard.mirror import check_flown, check_law
from flight.onboard.native import NativeCore
from flight.onboard.protocol import Command
from flight.onboard.record import thinning
from flight.params import params_from
from tests.onboard.flying import TARGET, Flight, assert_same, maneuver, mirror_each, near_tie, random_steps

either_core = pytest.mark.parametrize("make_core", [NativeCore, NumbaCore])

SWITCHING = """
from math import copysign
from flight import Vector

class State:
    last = 0.0
    held = 0.0

def torque(now, gains, state):
    u = now.sigma * (now.Kn @ now.n_e) + now.Kw @ now.omega_e
    if now.t - state.last >= 0.01:  # every fifth step is a tie, which rounding decides
        state.last, state.held = now.t, u.z
    return Vector(u.x, u.y, state.held + copysign(2e-4, now.n_e.x) + copysign(2e-4, now.n_e.y))
"""


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """One build holds both files."""
    path = tmp_path_factory.mktemp("own") / "switching.py"
    path.write_text(SWITCHING)
    return users_files([path, TEMPLATE])


def spinning(params):
    """In mid-spin, at 4 rad/s."""
    command = maneuver(psi0_deg=340)
    return Flight(NativeCore(), params).take_off().run(command, 2.0, Phase.STAGE2).run(command, 0.6), command


def test_a_flight_with_every_selector_equals_the_mirror(params):
    flight = Flight(NativeCore(), params).take_off()
    for number, selector in enumerate(NUMBERED, 1):
        side = (-1) ** number
        flight.fly(maneuver(selector, 4.0 * side, 100.0 * side, number))
        record = flight.fetch()
        assert check_law(flight.config, record.samples).mismatches == 0
    outputs = flight.land().outputs
    assert set(outputs["selector"]) == set(NUMBERED)
    assert not outputs["fault"].any()
    assert_same(flight.config, outputs, flight.mirrored())


def test_a_flight_with_full_matrices_equals_the_mirror(coupled_params):
    flight = Flight(NativeCore(), coupled_params).take_off().fly(maneuver(omega0=2.0, psi0_deg=170)).land()
    assert flight.outputs["switches"][-1] == 1
    assert_same(flight.config, flight.outputs, flight.mirrored())


def test_ten_thousand_random_states_equal_the_mirror(either_params):
    config, core = make_config(either_params), NativeCore()
    core.configure(config)
    states, inputs = random_steps(10_000, seed=1)
    mirrored, mirrored_states = mirror_each(config, states, inputs)
    outputs, states = np.zeros(len(inputs), OUTPUT), states.astype(core.state.dtype)
    for index in range(len(inputs)):
        core.state.base[0] = states[index]
        outputs[index] = core.step(inputs[index])
        states[index] = core.state

    assert set(outputs["fault"]) == set(Fault) - set(CONTROLLER_FAULTS)
    assert outputs["guarded"].sum() > 50
    clear = ~near_tie(config, mirrored)
    assert clear.sum() > 9990
    assert_same(config, outputs[clear], mirrored[clear])
    ours, theirs = (rows.astype(STATE).view(FLAT_STATE)[clear] for rows in (states, mirrored_states))
    for name in FLAT_STATE.names:
        np.testing.assert_allclose(ours[name], theirs[name], 1e-5, 1e-5, err_msg=name)
    running = outputs["pwm"][outputs["phase"] != Phase.IDLE] * config["thrust_max"] / 65535
    assert running.min() > config["thrust_min"] - 1e-5
    assert not outputs["pwm"][outputs["phase"] == Phase.IDLE].any()


@either_core
def test_the_record_holds_all_of_stage_3_and_satisfies_the_mirror(params, make_core):
    flight = Flight(make_core(), params).take_off().fly(maneuver(number=7))
    step, stage3 = flight.config["torque_step"], flight.outputs[flight.outputs["phase"] == Phase.STAGE3]
    record = flight.fetch()
    assert (record.first_tick, record.flown, len(record.samples)) == (stage3["tick"][0], 1500, 1500)
    sums = {name: stage3[name][-1] for name in ("switches", "gamma_exp", "gamma_delivered", "squared_error")}
    assert record.totals == sums | {"max_error": pytest.approx(stage3["max_error"][-1], abs=1e-4)}
    for name, count in {
        "error": protocol.QUATERNION_STEP,
        "rate": protocol.RATE_STEP,
        "torque": step,
    }.items():
        assert np.abs(record.samples[name] - stage3[name]).max() < 0.51 * count
    assert check_law(flight.config, record.samples).mismatches == 0


def test_telemetry_is_what_the_host_would_encode(params):
    config, core = make_config(params), NativeCore()
    core.configure(config)
    identical = 0
    for state, inputs in zip(*random_steps(500, seed=2), strict=True):
        core.state.base[0] = state
        expected = protocol.encode_telemetry(core.step(inputs), config["torque_step"])
        identical += core.telemetry() == expected
        ours, theirs = (
            np.frombuffer(packets[-2], protocol.LAW_PACKET)["sample"]
            for packets in (core.telemetry(), expected)
        )
        assert np.abs(ours["torque"].astype(int) - theirs["torque"]).max() <= 1
    assert identical > 475  # in the rest, a value lies half-way between two counts


@either_core
def test_there_is_no_take_off_without_a_config(params, make_core):
    core, inputs = make_core(), blank(INPUT)
    inputs["estimate"], inputs["accel"], inputs["permit"] = (1, 0, 0, 0), (0, 0, 9.81), Permit.ALLOWED

    def phase_after_ordering_a_flight():
        for mode in (Mode.GROUND, Mode.FLY):
            Command(mode, TARGET).write(inputs)
            outputs = core.step(inputs)
        return outputs["phase"], outputs["fault"]

    assert phase_after_ordering_a_flight() == (Phase.IDLE, Fault.NONE)
    assert core.configure(make_config(params))
    assert phase_after_ordering_a_flight() == (Phase.HOVER, Fault.NONE)


@either_core
def test_in_hover_a_table_is_taken_for_maneuvers_alone_and_in_a_maneuver_none_is(params, make_core):
    flight = Flight(make_core(), params).take_off()
    softer = make_config(params_from({"gains": {"kn_over_j": 500}, "limits": {"tilt_deg": 10}}))
    softer["tilt_limit"] = 2.0  # which would end the flight at once, if the limits came from this table
    assert flight.core.configure(softer)
    flight.world.setups["maneuver"][0] = softer
    flight.run(maneuver(), 1.2)
    assert not flight.core.configure(make_config(params))
    outputs = flight.fly(maneuver()).land().outputs
    assert not outputs["fault"].any()
    assert_same(flight.config, outputs, flight.mirrored())
    flown, base = outputs[outputs["phase"] != Phase.IDLE], make_config(params)
    assert check_flown(make_setup(base, softer), flown).mismatches == 0
    assert check_flown(make_setup(base), flown).mismatches > 100
    assert check_flown(make_setup(softer), flown).mismatches > 100


@either_core
@pytest.mark.parametrize(("panels", "order"), [(0, 7), (1, 0), (1, 11), (3, 7), (np.nan, 7), (1, np.inf)])
def test_a_grid_for_which_there_is_no_room_is_refused(params, make_core, panels, order):
    config = make_config(params)
    config["panels"], config["order"] = panels, order
    assert not make_core().configure(config)


def spoil(name, value):
    return lambda inputs: inputs.__setitem__(name, value)


@pytest.mark.parametrize(
    ("fault", "trouble"),
    [
        (Fault.HOST_SILENT, {"command": None}),
        (Fault.HOST_SILENT, {"command": None, "poses": False}),
        (Fault.POSE_SILENT, {"poses": False}),
        (Fault.FIRMWARE, {"tamper": spoil("permit", Permit.LEVEL_OUT)}),
        (Fault.NOT_FINITE, {"tamper": spoil("estimate", np.nan)}),
        (Fault.NOT_FINITE, {"tamper": spoil("estimated_velocity", np.inf)}),
    ],
)
def test_a_failsafe_stops_the_spin_levels_descends_and_cuts_the_motors(params, fault, trouble):
    flight, command = spinning(params)
    trouble = {"command": command} | trouble
    flight.run(seconds=0.6, until=Phase.FAILSAFE, **trouble).run(seconds=0.8, **trouble)
    assert abs(flight.world.plant["rate"][2]) < 0.3
    flight.run(seconds=4.0, until=Phase.IDLE, **trouble).run(command, 0.3)
    truth = flight.world.truth
    assert (flight.outputs["fault"][-1], truth["motors_on"]) == (fault, False)
    assert truth["altitude_m"] < 0.01
    assert truth["max_impact_speed_m_s"] < 0.8
    assert truth["max_tilt_deg"] < 15
    assert_same(flight.config, flight.outputs, flight.mirrored())


def test_passing_the_tilt_limit_ends_the_flight(params):
    flight, command = spinning(params_from({"limits": {"tilt_deg": 20}}))
    flight.world.plant["rate"][0] = 12.0
    flight.run(command, 0.2, Phase.FAILSAFE).run(command, 5.0, Phase.IDLE)
    assert flight.world.truth["max_impact_speed_m_s"] < 1.5
    assert flight.outputs["fault"][-1] == Fault.TILT
    assert_same(flight.config, flight.outputs, flight.mirrored())


def test_a_spin_that_never_arrives_times_out(params):
    flight = Flight(NativeCore(), params).take_off()
    flight.run(maneuver(omega0=0.01, psi0_deg=10), 6.0, Phase.FAILSAFE)
    assert flight.outputs["fault"][-1] == Fault.SPIN_TIMEOUT


@pytest.mark.parametrize(
    ("fault", "name", "value"),
    [
        (Fault.FIRMWARE, "permit", Permit.FORBIDDEN),
        (Fault.NOT_FINITE, "gyro", np.nan),
        (Fault.NOT_FINITE, "target", np.nan),
    ],
)
def test_the_motors_stop_at_once_when_nothing_can_be_flown(params, fault, name, value):
    flight, command = spinning(params)
    last = flight.run(command, PERIOD, tamper=spoil(name, value)).outputs[-1]
    assert (last["phase"], last["fault"], last["pwm"].tolist()) == (Phase.IDLE, fault, [0, 0, 0, 0])


def test_a_missing_compiler_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(native, "find_compiler", lambda: None)
    with pytest.raises(InputError, match="pip install ziglang"):
        native.build_library(native.CORE_FILES, tmp_path / "core.so")


@pytest.mark.parametrize("name", [TEMPLATE, *BASELINES], ids=["template", *BASELINES])
def test_a_controller_file_flies_in_c_as_in_the_mirror(params, own, name):
    file = find_controller(name)
    flight, table = Flight(NativeCore(own), params).take_off(), make_table(params, file)
    assert flight.core.configure(table)
    flight.world.setups["maneuver"][0] = table
    command = replace(maneuver(Selector.FILE), thinning=thinning(1500, file.memory_halves))
    record = flight.fly(command).fetch()
    assert (record.steps, set(record.samples["selector"])) == (1500, {Selector.FILE})
    assert check_law(table, record.samples).mismatches == 0
    assert_same(table, flight.outputs, flight.mirrored())


def test_a_file_that_is_not_on_board_is_taken_over_at_once(params):
    flight = Flight(NativeCore(), params).take_off()
    assert flight.core.configure(make_table(params, find_controller(TEMPLATE)))
    outputs = flight.run(maneuver(Selector.FILE), 1.1, Phase.FAILSAFE).outputs
    assert (outputs["fault"][-1], Selector.FILE in outputs["selector"]) == (
        Fault.CONTROLLER_NOT_FINITE,
        False,
    )


def test_the_mirror_allows_for_a_timer_and_for_two_switches_in_one_step(params, own):
    file, _ = own
    flight, table = Flight(NativeCore(own), params).take_off(), make_table(params, file)
    assert flight.core.configure(table)
    command = replace(maneuver(Selector.FILE), thinning=thinning(1500, file.memory_halves))
    samples = flight.fly(command).fetch().samples
    assert (len(samples), check_law(table, samples).mismatches) == (750, 0)
    samples["torque"][:, 2] += 1e-4
    assert check_law(table, samples).mismatches > 500  # all but those at a switch
