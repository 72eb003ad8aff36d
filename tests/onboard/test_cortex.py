"""The Cortex-M4 binary, in an emulator."""

import shutil

import numpy as np
import pytest

from flight.control.config import make_config
from flight.control.layout import OUTPUT
from flight.control.method.plan import predicted_costs
from flight.control.names import Selector
from flight.controllers.catalogue import TEMPLATE, users_files
from flight.controllers.file import MAX_INSTRUCTIONS
from flight.onboard import protocol
from flight.onboard.files import held
from flight.onboard.mirror import check_law
from flight.onboard.table import MAX_COUPLED_NODES, MAX_NODES
from scripts import bench_onboard
from scripts.bench_takeover import BROKEN
from scripts.cortex_m4 import GCC, ZIG, CortexCore, build
from tests.onboard.flying import Flight, assert_same, maneuver, mirror_each, near_tie, random_steps

needs_gcc = pytest.mark.skipif(not shutil.which(GCC[0]), reason=f"needs {GCC[0]}")


@pytest.fixture(scope="module")
def zig_binary(tmp_path_factory):
    return build(ZIG, tmp_path_factory.mktemp("zig"))


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """Controller files at the extremes of time, state and stack."""
    folder = tmp_path_factory.mktemp("own")
    (folder / "empty.py").write_text("def torque(now, gains, state):\n    return now.omega\n")
    fields = "".join(f"    x{index} = {index}.123\n" for index in range(16))
    (folder / "full.py").write_text(f"class State:\n{fields}{(folder / 'empty.py').read_text()}")
    # Its 70 numbers are all needed after the call, so they lie on the stack below it.
    lines = ["a0 = now.t + 1.1", *(f"a{n + 1} = 0.9 * a{n} + now.t" for n in range(70)), "b = a70**0.37"]
    lines += [*(f"b = 0.5 * b + a{n}" for n in range(70)), "return b"]
    (folder / "deep.py").write_text("\n    ".join(["def select(now, gains, state):", *lines]))
    return users_files([*(folder / f"{name}.py" for name in ("empty", "full", "deep")), TEMPLATE, BROKEN])


@pytest.fixture(scope="module")
def gcc_binary(tmp_path_factory, own):
    return build(GCC, tmp_path_factory.mktemp("gcc"), own)


@pytest.fixture(params=["zig_binary", pytest.param("gcc_binary", marks=needs_gcc)])
def core(request):
    return CortexCore(request.getfixturevalue(request.param))


def test_it_flies_a_maneuver_as_the_mirror_does(core, params):
    flight = Flight(core, params).take_off().fly(maneuver())
    assert_same(flight.config, flight.outputs, flight.mirrored())
    step = flight.config["torque_step"]
    verdict = check_law(flight.config, flight.fetch().samples)
    assert (verdict.samples, verdict.mismatches) == (1500, 0)
    assert protocol.decode_telemetry(core.telemetry(), step)["tick"] == flight.outputs["tick"][-1]


def test_random_states_equal_the_mirror(core, either_params):
    config = make_config(either_params)
    assert core.configure(config)
    states, inputs = random_steps(1500, seed=3)
    outputs = np.zeros(len(inputs), OUTPUT)
    for index in range(len(inputs)):
        core.set_state(states[index])
        outputs[index] = core.step(inputs[index])
    mirrored, _ = mirror_each(config, states, inputs)
    clear = ~near_tie(config, mirrored)
    assert_same(config, outputs[clear], mirrored[clear])


def test_its_predictions_are_within_one_percent_of_the_reference(core, params, shared):
    assert bench_onboard.reference_error(core, make_config(params), shared / "reference-costs.csv") < 0.003


def test_it_predicts_with_an_accelerating_reference_as_the_host_does(core, either_params):
    config, random = make_config(either_params), np.random.default_rng(0)
    core.configure(config)
    for q_e, omega_e, (spin, change) in zip(*(random.normal(size=(20, n)) for n in (4, 3, 2)), strict=True):
        state = np.array([[*q_e / np.linalg.norm(q_e), *3 * omega_e, 0, 0, 3 * spin, 0, 0, 20 * change]])
        on_board = core.predict(state[0, :4], state[0, 4:7], state[0, 9], state[0, 12])
        np.testing.assert_allclose(on_board, predicted_costs(config, state)[0], 1e-3)


@needs_gcc
def test_mps_keeps_to_its_budget(gcc_binary, params):
    usage = bench_onboard.measure(gcc_binary, make_config(params), Selector.MPS, chirp=False)
    assert usage.prediction <= 2400
    assert usage.prediction < usage.step <= 8170
    assert usage.stack <= 900


@needs_gcc
def test_the_largest_table_that_the_vehicle_takes_fits_its_budget(gcc_binary, either_params):
    config = make_config(either_params)
    largest = bench_onboard.with_nodes(config, MAX_NODES if config["isotropic"] else MAX_COUPLED_NODES)
    usage = bench_onboard.measure(gcc_binary, largest, Selector.MPS)
    assert usage.prediction <= 8000
    assert usage.prediction < usage.step <= 14_500
    assert usage.stack <= 900


@needs_gcc
def test_a_step_with_mps_fast_takes_fewer_instructions_than_one_with_mps(gcc_binary, params):
    fast, mps = (
        bench_onboard.measure(gcc_binary, make_config(params), each)
        for each in (Selector.MPS_FAST, Selector.MPS)
    )
    assert fast.step < 0.8 * mps.step


@needs_gcc
def test_a_step_with_mps_robust_takes_at_most_16000_instructions(gcc_binary, params):
    usage = bench_onboard.measure(gcc_binary, make_config(params), Selector.MPS_ROBUST)
    assert usage.step <= 16_000
    assert usage.stack <= 900


@needs_gcc
def test_no_controller_file_takes_more_than_the_bounds_that_it_is_judged_by(gcc_binary, own):
    for file in held(own):
        usage = bench_onboard.measure_file(gcc_binary, file)
        assert usage.step <= file.translation.instructions <= MAX_INSTRUCTIONS, file
        assert 0 < usage.file_stack <= file.translation.stack, file
