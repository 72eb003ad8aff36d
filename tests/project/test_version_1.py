"""logs/example-simulated.ulg was written by the release of format version 1."""

from pathlib import Path

from flight.analysis.replay.verify import verify
from flight.logbook.load import load_info, load_log
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.experiment import load_experiment
from flight.mission.operator import Operator
from flight.mission.simulation import BACKEND, simulate_campaign

EXAMPLE = Path(__file__).parents[2] / "logs" / "example-simulated.ulg"


def test_its_log_passes_the_mirror_in_full_and_only_as_version_1():
    log = load_log(EXAMPLE)
    verdict = verify(log)
    assert (log.info["format_version"], verdict.mismatches) == (1, 0)
    assert verdict.streams == {"control": 4920, "record": 1500, "telemetry": 482}
    log.info["format_version"] = 2
    assert verify(log).first.stream == "control"


def test_a_campaign_that_it_began_resumes(tmp_path, params):
    experiment = load_experiment(controllers=["mps"], omega0=2, psi0_deg=170, repeats=2)
    _, info = Campaign(experiment, params, BACKEND, tmp_path / "new").next_log(experiment.maneuvers()[0])
    # The example becomes the first of two repeats.
    content = EXAMPLE.read_bytes().replace(load_info(EXAMPLE)["plan"].encode(), info["plan"].encode())
    assert content.count(b"planned\x01") == 1
    (tmp_path / "0001-mps_2_170.ulg").write_bytes(content.replace(b"planned\x01", b"planned\x02"))

    campaign = Campaign(experiment, params, BACKEND, tmp_path, one_off=True)
    assert [maneuver.index for maneuver in campaign.pending()] == [1]
    simulate_campaign(campaign, Operator())
    assert [load_info(path)["format_version"] for path in campaign.logs()] == [1, 2]
