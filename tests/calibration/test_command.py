import json
import re
from contextlib import suppress

import pytest
import yaml

from flight.analysis.fitting import plausibility
from flight.calibration.guide import Guide
from flight.calibration.labfile import LabFile
from flight.calibration.procedure import calibrate as measure
from flight.cli import hand_view
from flight.cli.main import app
from flight.errors import InputError
from flight.mission.operator import Request
from flight.params import load_params
from flight.params.editing import Entry
from flight.sim.inprocess.rig import simulated_rig

MINE = """\
# Room 2
mocap:
  latency: 0.08  # a guess
  # The cameras are slow.
  rate: 40
limits:
  geofence_max: [1.2, 1.2, 1.8]  # the net
"""


@pytest.fixture
def calibrate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = app(["calibrate", *arguments], standalone_mode=False)
        return status or 0, *capsys.readouterr()

    return run


def test_a_rehearsal_writes_what_it_prints_and_the_file_mends_the_faults(calibrate, tmp_path):
    faults = ["body-yaw=70", "mocap-delay=0.06", "y-up", "millimetres"]
    status, printed, said = calibrate("--sim", "--json", *(f"--fault={fault}" for fault in faults))
    found, text = json.loads(printed), (tmp_path / "lab.yaml").read_text("utf-8")
    assert (status, found["file"], found["params"]) == (0, "lab.yaml", yaml.safe_load(text))
    assert ("SIMULATED" in text, "the positions move" in said) == (True, False)
    assert all("#" in line for line in text.splitlines() if line.startswith(" "))
    mocap = load_params("lab.yaml").mocap
    assert (mocap.units, mocap.up_axis, mocap.latency) == ("mm", "y", pytest.approx(0.07, abs=0.001))
    assert mocap.body_rotation_deg == pytest.approx((0, 0, -70), abs=0.2)
    assert 0 < found["quality"]["latency"]["standard_error"] < 0.001

    # The file describes that lab, so it is the same lab with the faults as without.
    for again in (faults, []):
        setup = measure(simulated_rig(load_params("lab.yaml"), 1, again), {}, Guide()).setup
        assert setup.latency == pytest.approx(0.07, abs=0.001)


def test_an_existing_file_is_changed_only_when_asked_and_keeps_the_rest(calibrate, tmp_path):
    (file := tmp_path / "lab.yaml").write_text(MINE)
    with pytest.raises(InputError, match=r"lab\.yaml: exists.*--yes"):
        calibrate("--sim")
    assert file.read_text() == MINE
    (tmp_path / "true.yaml").write_text("plant: {mass: 0.033}\nmps: {horizon: 0.3}\n")
    calibrate("--sim", "--yes", "--params", "true.yaml", "--grams", "32.5")
    text, params = file.read_text("utf-8"), load_params(file)
    assert [line for line in MINE.splitlines() if line not in text] == ["  latency: 0.08  # a guess"]
    assert (params.mocap.latency, params.mps.horizon) == (pytest.approx(0.01, abs=0.001), 0.3)
    assert (params.vehicle.mass, "plant" in text) == (0.0325, False)
    assert (
        LabFile(file, [], None, False).stated["vehicle"]["mass"] == 0.0325
    )  # it counts as weighed next time


@pytest.mark.parametrize("nothing", ["{}", "null"])
def test_a_file_that_spells_out_that_it_is_empty_is_written_too(tmp_path, nothing):
    (file := tmp_path / "lab.yaml").write_text(f"# Room 2\n{nothing}\n")
    LabFile(file, [], None, False).write([Entry("mocap", "latency", 0.02, "s")], "crazyflie", False)
    assert "# Room 2" in file.read_text("utf-8")
    assert "latency" in yaml.safe_load(file.read_text("utf-8"))["mocap"]


def test_ctrl_c_by_hand_writes_nothing_and_in_flight_keeps_the_result_by_hand(
    calibrate, tmp_path, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(hand_view.TerminalGuide, "show_motions", lambda *_, **__: _interrupt())
        status, _, said = calibrate("--sim")
    assert (status, "interrupted, so lab.yaml was not written" in said) == (130, True)
    assert not list(tmp_path.iterdir())

    def request(guide):
        return Request.LAND if guide._progress and guide._progress.done > 2 else Request.NONE

    monkeypatch.setattr(hand_view.TerminalGuide, "request", request)
    status, printed, _ = calibrate("--sim", "--fly", "--json")
    found = json.loads(printed)
    assert (status, found["cause"], found["file"]) == (1, "operator", "lab.yaml")
    assert ("mocap" in found["params"], "plant" in found["params"]) == (True, False)


@pytest.mark.parametrize("fault", ["low-battery", "link-cut@8"])
def test_the_result_by_hand_is_kept_if_the_flight_is_refused_or_lost(calibrate, tmp_path, fault):
    with suppress(InputError):
        assert calibrate("--sim", "--fly", "--fault", "body-yaw=70", "--fault", fault)[0] == 1
    assert load_params("lab.yaml").mocap.body_rotation_deg == pytest.approx((0, 0, -70), abs=0.3)
    assert "plant" not in (tmp_path / "lab.yaml").read_text("utf-8")


def test_an_implausible_vehicle_is_not_written(calibrate, tmp_path, monkeypatch):
    monkeypatch.setattr(plausibility, "THRUST_RANGE", (1.2, 1.5))
    with pytest.raises(InputError, match=r"not written: this is not a brushed Crazyflie.*thrust over weight"):
        calibrate("--sim", "--fly")
    written = yaml.safe_load((tmp_path / "lab.yaml").read_text("utf-8"))
    assert ("mocap" in written, "plant" in written, "mass" in written["vehicle"]) == (True, False, False)


@pytest.mark.parametrize("scale", [0.9, 1.1])
def test_scaled_positions_get_a_warning(calibrate, scale):
    said = calibrate("--sim", "--fault", f"mocap-scale={scale}")[2]
    measured = [float(each) for each in re.findall(r"note: the positions move (\S+) times as far", said)]
    assert measured == pytest.approx([scale], abs=0.04)


def _interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--uri", "x"], "give --mocap"),
        (["--sim", "--uri", "x"], "either --uri and --mocap, or --sim"),
        (["--uri", "x", "--mocap", "y", "--fault", "mirrored"], "need --sim"),
        (["--uri", "x", "--mocap", "y", "--fly"], "give --yes"),
        (["--sim", "--grams", "0.031"], "--grams 0.031: should be from 10"),
        (["--sim", "--grams", "60"], "--grams 60: vehicle: a mass of"),
        (["--sim", "--out", "."], "is a folder"),
        (["--sim", "--out", "notes.yaml/lab.yaml"], "cannot be written"),
        (["--sim", "--yes", "--out", "notes.yaml"], "notes.yaml: shopping: unknown key"),
    ],
)
def test_bad_input_is_refused_before_anybody_picks_anything_up(
    calibrate, tmp_path, capsys, arguments, message
):
    (tmp_path / "notes.yaml").write_text("shopping: milk")
    with pytest.raises(InputError, match=message):
        calibrate(*arguments)
    assert ("Pick" in capsys.readouterr().err, len(list(tmp_path.iterdir()))) == (False, 1)
