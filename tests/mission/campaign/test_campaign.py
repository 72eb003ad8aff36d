import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from flight.errors import InputError
from flight.logbook.load import load_info
from flight.logbook.ulog.writer import ULogWriter
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.experiment import load_experiment
from flight.mission.campaign.folder import check_writable, new_folder
from flight.params import params_from


@pytest.fixture
def campaign(tmp_path):
    def make(params=None, backend="lab", one_off=False, **options):
        experiment = load_experiment("paper", **{"repeats": 1} | options)
        return Campaign(experiment, params_from(params or {}), backend, tmp_path, one_off)

    return make


def attempt(campaign, outcomes):
    """Leaves logs as flights with these outcomes would; None is a host that was killed."""
    for maneuver, outcome in zip(campaign.pending(), outcomes, strict=False):
        path, info = campaign.next_log(maneuver)
        with ULogWriter(path, campaign.params, info) as writer:
            writer.note("outcome", outcome)


def indices(maneuvers):
    return [maneuver.index for maneuver in maneuvers]


@pytest.mark.parametrize("outcome", ["aborted", None])
def test_an_unfinished_maneuver_is_flown_again_into_a_new_file(campaign, tmp_path, outcome):
    attempt(campaign(), ["completed", "completed", outcome])
    resumed = campaign()
    assert indices(resumed.pending()) == list(range(2, 10))
    assert len(resumed.logs()) == 2
    attempt(resumed, ["completed"] * 8)
    assert [load_info(path)["index"] for path in resumed.logs()] == list(range(10))
    assert len(list(tmp_path.iterdir())) == 11


def test_a_deleted_or_ruined_log_is_flown_again_and_other_files_are_left_alone(campaign, tmp_path):
    first = campaign()
    attempt(first, ["completed"] * 10)
    logs = first.logs()
    logs[3].unlink()
    logs[9].write_bytes(logs[9].read_bytes()[:40])
    (tmp_path / "0020-mine.ulg").write_text("not a log")
    resumed = campaign()
    assert indices(resumed.pending()) == [3, 9]
    assert resumed.next_log(resumed.pending()[0])[0].name == "0021-mps_3_150.ulg"


def test_a_complete_campaign_stays_complete_but_a_one_off_begins_again(campaign):
    for one_off, left in ((False, 0), (True, 10)):
        attempt(campaign(one_off=one_off), ["completed"] * 10)
        assert len(campaign(one_off=one_off).pending()) == left


def test_an_unfinished_one_off_resumes_but_keeps_nothing_else_out(campaign):
    attempt(campaign(one_off=True), ["completed"])
    assert len(campaign(one_off=True).pending()) == 9
    assert len(campaign(one_off=True, seed=1).pending()) == 10


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"params": {"mps": {"horizon": 0.5}}}, "whose mps.horizon is 0.4, not 0.5"),
        ({"backend": "simulator"}, "whose backend is 'lab', not 'simulator'"),
        ({"seed": 3}, "whose seed is 0, not 3"),
        ({"repeats": 2}, "other pairs, controllers, gains, repeats or order"),
        ({"controllers": ["mps", "benchmark"]}, "other pairs, controllers, gains, repeats or order"),
    ],
)
def test_nothing_different_is_mixed_into_an_unfinished_campaign(campaign, change, message):
    attempt(campaign(), ["completed"])
    with pytest.raises(InputError, match=r"'paper' \(1 of 10 flown\)") as caught:
        campaign(**change)
    assert message in str(caught.value)


def test_parameters_may_change_while_nothing_has_been_completed(campaign):
    attempt(campaign(), ["aborted"])
    assert campaign(params={"vehicle": {"mass": 0.035}}).number == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
def test_two_runs_cannot_share_a_folder(campaign):
    first, second = campaign(), campaign()
    with first.writing():
        with pytest.raises(InputError, match="another run is writing"), second.writing():
            pass
        attempt(first, ["completed"])
    with pytest.raises(InputError, match="another run has added logs"), second.writing():
        pass


def test_new_folders_differ_within_a_second_and_stay_under_logs():
    folders = {new_folder("../<b>x</b>") for _ in range(5)}
    assert len(folders) > 1
    assert {folder.parent for folder in folders} == {Path("logs")}


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "file").touch()
    for folder in (tmp_path / "file", tmp_path / "file" / "logs"):
        with pytest.raises(InputError, match="logs cannot be written there"):
            check_writable(folder)


def test_a_full_disk_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=19 * 2**20))
    with pytest.raises(InputError, match="the disk is full"):
        check_writable(tmp_path / "logs")
