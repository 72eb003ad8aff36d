"""The glue, against headers and a firmware of our own."""

import dataclasses
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from flight.control.config import make_config, make_setup
from flight.control.names import Fault, Mode, Phase, Selector
from flight.control.trajectory import TRAJECTORY
from flight.errors import InputError
from flight.onboard import protocol, table
from flight.onboard.mirror import check_flown, check_law
from flight.onboard.native import build_library, core_library
from flight.onboard.protocol import Command, encode_command
from flight.onboard.record import MAX_QUEUED, Collector
from flight.onboard.sources import SOURCES
from flight.onboard.upload import Upload
from flight.params import params_from
from flight.references.timed import Chirp, Table
from flight.sim.world import World
from tests.onboard.board import THRUST_MIN, Board
from tests.onboard.flying import START, TARGET, maneuver

FIRMWARE = Path(__file__).parent / "firmware"
FLY = Command(Mode.FLY, TARGET)
CHIRP = Chirp(amplitude_deg=5, from_hz=1, to_hz=3, duration=1)
JUMPING = Table(stem="t", rows_digest="0", knots=[(0, 0, 0), (200, 0.5, 2), (200, 700, 1), (500, 700.2, -1)])


def build(folder, *options):
    glue = SOURCES / "glue.c"
    for header in re.findall(r'#include "(.+)"', glue.read_text(encoding="utf-8")):
        if not (SOURCES / header).exists():
            (folder / header).write_text('#include "firmware.h"\n')
    core = core_library()._name  # it has no variables, so all boards can share it
    arguments = [glue, FIRMWARE / "board.c", core, f"-I{folder}", f"-I{FIRMWARE}", *options]
    return build_library(arguments, folder / "board.so")


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return build(tmp_path_factory.mktemp("glue"))


@pytest.fixture
def board(library, tmp_path):
    """Freshly booted: each copy of the library has variables of its own."""
    return Board(shutil.copy(library, tmp_path))


def put_in_world(board, params):
    board.world = World(params, 0, START)
    board.world.restart_estimator((*START[:2], 0.0), START[2])
    return board.world


@pytest.fixture
def flying(board, params):
    assert board.upload(put_in_world(board, params).config)
    assert takes_off(board)
    board.run(FLY, 3.5)
    return board


def takes_off(board, poses=True):
    board.run(Command(), 0.2, poses)
    board.run(FLY, 0.2, poses)
    return board.forces().any()


def last_state(board):
    last = board.telemetry()[-1]
    return last["phase"], last["fault"]


def test_a_whole_flight_through_the_firmwares_units_and_mixer(board, params):
    world = put_in_world(board, params)
    step = world.config["torque_step"]
    assert board.upload(world.config)
    collector = Collector(1, step)
    for command, seconds in [(Command(), 0.2), (FLY, 5.0), (maneuver(), 5.0)]:
        board.run(command, seconds, collector=collector)
    assert collector.whole
    assert np.abs(world.plant["position"] - TARGET).max() < 0.1
    board.run(Command(Mode.LAND), 3.0)

    telemetry = board.telemetry(step)
    assert set(np.diff(telemetry["tick"])) == {protocol.TELEMETRY_DIVIDER}
    assert list(dict.fromkeys(telemetry["phase"])) == list(Phase)[: Phase.FAILSAFE]
    assert check_law(world.config, telemetry[telemetry["phase"] != Phase.IDLE]).mismatches == 0
    record = collector.record()
    assert (len(record.samples), record.totals["switches"]) == (1500, 1)
    assert check_law(world.config, record.samples).mismatches == 0
    assert (world.truth["motors_on"], world.truth["max_tilt_deg"] < 10) == (False, True)
    assert board["longest_setpoint_age_in_flight"] <= 105
    assert board["blocking_calls_while_suspended"] == 0


@pytest.mark.parametrize("reference", [CHIRP, JUMPING], ids=["chirp", "table"])
def test_a_trajectory_is_begun_only_once_it_is_whole_and_is_flown_as_the_host_has_it(flying, reference):
    command, config = reference.commanded(maneuver()), flying.world.config
    upload, collector = Upload(reference.trajectory()), Collector(1, config["torque_step"])
    while not upload.done:
        assert last_state(flying) == (Phase.HOVER, Fault.NONE)
        flying.run(command, 0.03)
        for packet in upload.packets():
            flying.receive(packet)
            flying.run(None, 0.002, poses=False)
        for packet in flying.take(protocol.REPLY_KIND):
            upload.receive(packet)
    flying.run(command, 2.6, collector=collector)
    samples, exact = collector.record().samples, reference.motion()
    assert samples["spin"] == pytest.approx(exact.rate, abs=1e-3)
    assert samples["spin_acceleration"] == pytest.approx(exact.acceleration, abs=0.02)
    yaw = exact.yaw - 2 * np.arctan2(samples["error"][:, 3], samples["error"][:, 0])
    assert np.unwrap(yaw - yaw[0]) == pytest.approx(np.cumsum(samples["rate"][:, 2]) / 500, abs=0.06)
    assert (check_law(config, samples).mismatches, flying["blocking_calls_while_suspended"]) == (0, 0)


def test_the_heap_is_asked_only_once(board):
    board.c.controllerOutOfTreeInit()
    board.c.advance(10)  # the app task begins
    assert board["free_heap"] == 17_000 - TRAJECTORY.itemsize - board["mps_tuning_size"]
    assert board.c.controllerOutOfTreeTest() & 1


def test_each_motor_gets_what_was_allocated_to_it(flying, params):
    flying.world, flying.sensors[:3] = None, (3.0, -5.0, 10.0)
    flying.run(FLY, 0.1)
    while flying["now"] % 40 != 2:  # until the step whose frame includes the trim
        flying.run(FLY, 0.002)
    m1, m2, m3, m4 = flying.forces()
    flying.run(FLY, 0.006)  # for the frame to be sent
    config, last = make_config(params), flying.telemetry()[-1]
    levers = np.array([config["lever"], config["lever"], config["yaw_lever"]])
    torque = levers * (m3 + m4 - m1 - m2, m2 + m3 - m1 - m4, m2 + m4 - m1 - m3)
    assert np.abs(torque).min() > 5e-5
    trim = last["thrust"] * np.array([last["imbalance"][1], -last["imbalance"][0], 0.0])
    np.testing.assert_allclose(torque, last["delivered"] + trim, atol=2e-6)
    np.testing.assert_allclose(last["rate"], np.radians(flying.sensors[:3]), atol=protocol.RATE_STEP)
    assert flying.array("control", np.int32, 5)[4] == 1  # controlModeForceTorque


def test_no_running_motor_falls_below_the_thrust_at_which_the_firmware_stops_it(board):
    assert board.upload(make_config(params_from({"vehicle": {"thrust_min": 0.005}})))
    assert takes_off(board)
    board.sensors[0] = 1000.0
    board.run(FLY, 0.004)
    assert np.floor(board.forces().min() / 0.12 * 65535) / 65535 * 0.12 == pytest.approx(
        THRUST_MIN + 1e-5, abs=1e-5
    )


@pytest.mark.parametrize(
    ("option", "words"),
    [("-DTHRUST_MIN=0.02f", r"2025\.12\.1 or later"), ("-DCONFIG_PLATFORM_CF21BL", "not for a Brushless")],
)
def test_it_does_not_compile_into_firmware_with_other_limits_of_thrust(tmp_path, option, words):
    with pytest.raises(InputError, match=words):
        build(tmp_path, option)


def test_the_parameters_are_the_hosts_table(board):
    ours = [table.PROTOCOL, table.CHECKSUM, table.ACCEPTED, *table.BUILT, *table.FILES, *table.NAMES]
    assert list(board.parameters) == ours
    assert board.read_only == {table.PROTOCOL, table.ACCEPTED, *table.BUILT, *table.FILES}
    built = [board.parameters[name].value for name in table.BUILT]
    assert built == pytest.approx([THRUST_MIN, 0.12, -0.5, 1, 2, 3])
    assert board.parameters[table.PROTOCOL].value == protocol.VERSION


def test_part_of_a_table_is_not_adopted_and_nothing_flies_without_one(board, params):
    values = table.parameter_table(make_config(params))
    assert board.write({name: values[name] for name in table.NAMES[1:]}, table.checksum(values)) == 0
    assert not takes_off(board)
    assert last_state(board) == (Phase.IDLE, Fault.NONE)
    assert board.write(values, table.checksum(values)) == table.checksum(values)
    assert takes_off(board)


def flies_on(board, base, own):
    """Whether the law agrees with these tables through a hover, Stage 1, and the start of a landing."""
    board.telemetry()
    for command in (FLY, maneuver(), Command(Mode.LAND)):
        board.run(command, 0.2)
    telemetry = board.telemetry(base["torque_step"], own["torque_step"])
    assert set(telemetry["phase"]) == {Phase.HOVER, Phase.STAGE1, Phase.LANDING}
    return check_flown(make_setup(base, own), telemetry).mismatches == 0


def test_a_table_written_in_hover_is_for_the_maneuvers_of_that_flight(flying, params):
    softer = make_config(params_from({"gains": {"kw_over_j": 70}}))
    assert flying.upload(softer)
    assert flies_on(flying, make_config(params), softer)
    flying.run(Command(Mode.LAND), 3.0)
    assert (last_state(flying)[0], flying.parameters[table.ACCEPTED].value) == (Phase.IDLE, 0)
    assert flying.write({}, table.checksum(table.parameter_table(softer)))  # its values are still staged


def test_part_of_a_table_changes_no_maneuver(flying, params):
    base, softer = make_config(params), make_config(params_from({"gains": {"kw_over_j": 70}}))
    values = table.parameter_table(softer)
    assert flying.write({name: values[name] for name in values if "kw_" in name}, table.checksum(values)) == 0
    assert flies_on(flying, base, base)


@pytest.mark.parametrize("command", [maneuver(), Command(Mode.LAND)])
def test_a_table_is_refused_in_a_maneuver_or_a_landing_and_is_not_adopted_later(flying, params, command):
    flying.run(command, 0.02)
    assert not flying.upload(make_config(params))
    assert flying.parameters[table.CHECKSUM].value == 0
    flying.run(Command(Mode.LAND), 3.0)
    assert (last_state(flying)[0], flying.parameters[table.ACCEPTED].value) == (Phase.IDLE, 0)


@pytest.mark.parametrize(
    "damaged",
    [
        encode_command(FLY)[:-1],
        b"\x63" + encode_command(FLY)[1:],
        encode_command(dataclasses.replace(FLY, mode=len(Mode))),
        encode_command(dataclasses.replace(FLY, selector=len(Selector))),
        encode_command(dataclasses.replace(FLY, omega0=np.nan)),
        encode_command(dataclasses.replace(FLY, target=(0.0, np.inf, 1.0))),
    ],
    ids=["short", "version", "mode", "selector", "nan", "infinite"],
)
def test_a_damaged_command_counts_as_silence(flying, damaged):
    for _ in range(15):
        flying.receive(damaged)
        flying.run(None, 0.04)
    assert last_state(flying) == (Phase.FAILSAFE, Fault.HOST_SILENT)


def test_the_watchdog_is_fed_through_a_failsafe_and_for_three_seconds_after(flying):
    flying.run(Command(Mode.FLY, (0.2, -0.1, 3.0)), 6.0)  # high, for a long descent
    last_command = flying["now"]
    for _ in range(1000):
        flying.run(None, 0.02, poses=False)
        if not flying.forces().any():
            break
    stopped = flying["now"]
    assert stopped > last_command + 3200
    assert flying["longest_setpoint_age_in_flight"] <= 105
    flying.run(None, 5.0)
    assert 2800 < flying["setpoint_time"] - stopped <= 3000
    assert flying["priority"] == 1


def test_the_setpoint_is_in_before_the_first_command_and_starts_no_other_controller(board):
    board.run(None, 0.5)
    assert (board["priority"], len(board.telemetry())) == (0, 0)
    board.receive(encode_command(Command()))
    board.c.advance(1)
    x, y, z, roll, _, _, thrust = board.array("commanded", np.int32, 7)
    assert (x, y, z, roll, thrust) == (0, 0, 0, 2, 0)


def test_the_zero_setpoint_of_a_closing_link_does_not_cut_the_motors(flying):
    flying.c.send_zero_setpoint_by_radio()
    flying.run(None, 0.1)
    assert last_state(flying) == (Phase.HOVER, Fault.NONE)


@pytest.mark.parametrize(("override", "phase"), [(1, Phase.FAILSAFE), (2, Phase.IDLE)])
def test_the_supervisors_setpoints_are_obeyed(flying, override, phase):
    flying.run(FLY, 1.0)
    flying["override"] = override
    flying.run(FLY, 0.04)
    assert last_state(flying) == (phase, Fault.FIRMWARE)
    assert flying.control.any() == (phase != Phase.IDLE)


def test_there_is_no_take_off_before_the_first_pose(board, params):
    assert board.upload(make_config(params))
    board.run(Command(), 0.02, poses=False)
    board.run(FLY, 0.1, poses=False)
    assert not board.forces().any()


def test_poses_stay_fresh_across_the_wrap_of_their_stamp_and_stale_when_it_comes_round(board, params):
    board["now"] = 2**16 - 3000
    assert board.upload(put_in_world(board, params).config)
    assert takes_off(board)
    board.run(FLY, 3.2)
    assert last_state(board) == (Phase.HOVER, Fault.NONE)
    board.run(FLY, 0.4, poses=False)
    assert last_state(board) == (Phase.FAILSAFE, Fault.POSE_SILENT)
    board.run(Command(), 3.0, poses=False)
    board.c.advance(board["pose_stamp"] + 2**16 - 40 - board["now"])
    board.run(Command(), 0.04, poses=False)
    board.run(FLY, 0.1, poses=False)
    assert not board.forces().any()
    assert takes_off(board)  # so only the poses were missing


def test_switching_to_the_controller_again_idles_it(flying):
    flying.c.controllerOutOfTreeInit()
    flying.world = None
    flying.run(FLY, 0.1)
    assert not flying.forces().any()
    assert flying.c.controllerOutOfTreeTest() & 0xFF
    assert takes_off(flying)


@pytest.fixture
def recording(flying):
    """A second into Stage 3, with none of the record sent."""
    flying.run(maneuver(psi0_deg=0), 2.0)
    assert last_state(flying) == (Phase.STAGE3, Fault.NONE)
    return flying


def test_the_record_gives_way_to_telemetry_while_the_radio_lags(recording):
    collector = Collector(1, 1.0)
    recording["queued_for_radio"] = MAX_QUEUED + 1
    recording.run(FLY, 0.2, collector=collector)
    assert (collector.received, len(recording.telemetry())) == (0, 10)
    recording["queued_for_radio"] = MAX_QUEUED
    recording.run(FLY, 0.2, collector=collector)
    assert 20 <= collector.received <= 30


def test_an_acknowledgement_is_no_command(recording):
    recording.run(None, 0.6, collector=Collector(1, 1.0))
    assert last_state(recording) == (Phase.FAILSAFE, Fault.HOST_SILENT)
