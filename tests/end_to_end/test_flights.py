"""`flight fly` against `flight serve`, as processes, through unmodified cflib and motioncapture."""

import json
import os
import re
import signal
import time

import pytest

from flight import load_log
from flight.analysis.verify import verify
from flight.sim.serve.lab import MOST_OWED
from tests.lab import dongle

pytestmark = pytest.mark.realtime

PAIR = ("--omega0", 2, "--psi0", 170)
MPS = ("--controller", "mps", *PAIR)
BOTH = ("--controller", "benchmark", *MPS)
QUICK = ("--controller", "mps", "--omega0", 4, "--psi0", 90)
SLOW_SPIN = ("--controller", "mps", "--omega0", 2, "--psi0", 340)  # three seconds of Stage 2
SOFT_IMPACT = 1.5  # m/s
DESCENT = 6.0  # s: ample for a failsafe from the default height


def answer(result, status=0):
    assert result.returncode == status, result.stderr
    return json.loads(result.stdout)


def by_controller(flown):
    return {run["controller"]: run for run in flown["runs"]}


def assert_landed_softly(truth):
    assert truth["ever_flew"]
    assert not truth["motors_on"]
    assert truth["altitude_m"] < 0.02
    assert truth["max_impact_speed_m_s"] < SOFT_IMPACT
    assert not truth["locked"]


def assert_mirrored(flown, folder):
    for run in flown["runs"]:
        log = load_log(folder / run["log"])
        verdict = verify(log)
        assert (log.info["outcome"], verdict.samples, verdict.first) == ("completed", 1500, None)


def assert_log_opens(folder):
    (path,) = folder.rglob("*.ulg")
    assert len(load_log(path).streams["telemetry"]["time"]) > 100


def read_until(process, words):
    seen = []
    for line in process.stderr:
        if words in line:
            return
        seen.append(line)
    pytest.fail("".join(seen))


def at_start(folder, code):
    """The options of `launch` by which the host and its relay each run `code` first."""
    (folder / "sitecustomize.py").write_text(code)
    return {"path": [folder]}


def test_both_controllers_fly_as_in_the_simulator_and_a_second_run_follows_at_once(
    flight, serve, launch, tmp_path
):
    simulator = launch("sim", *BOTH, "--json")
    lab = serve()
    predicted = json.loads(simulator.communicate()[0])
    first = flight("fly", *lab.options, *BOTH, "--yes", "--json")
    flown, simulated = answer(first), by_controller(predicted)

    # After one maneuver comes a terminal's Ctrl-C, to the whole process group. The relay must outlive it.
    again = ("fly", "--uri", dongle.URI, "--mocap", lab.mocap, *QUICK, "--repeats", 2, "--yes")
    over_radio = f"import tests.lab.dongle as d\nd.Dongle({lab.port}).plug_in()"
    second = launch(*again, start_new_session=True, **at_start(tmp_path, over_radio))
    read_until(second, "maneuver 2 of 2")
    os.killpg(second.pid, signal.SIGINT)
    assert "aborted: the operator asked for a landing\n" in second.communicate(timeout=30)[1]
    assert second.returncode == 1

    truth, runs = lab.truth(), by_controller(flown)
    assert_landed_softly(truth)
    # A lab that has run late finds the packets of more than one second in one of its own.
    longest_second = 1 + MOST_OWED + truth["stalled_s"]
    assert max(truth["peak_uplink_per_s"], truth["peak_downlink_per_s"]) <= 300 * longest_second
    assert flown["pose_rate_hz"] == pytest.approx(50, abs=2)
    assert flown["airborne_s"] == pytest.approx(predicted["airborne_s"], rel=0.1)
    forecast = re.search(r"This takes about (\d+) s on 1 battery", first.stderr)
    assert int(forecast[1]) == pytest.approx(flown["airborne_s"], rel=0.2)
    assert_mirrored(flown, tmp_path)
    for controller, turn in [("benchmark", 0), ("mps", 360)]:
        assert runs[controller]["net_yaw_deg"] == pytest.approx(turn, abs=5)
        assert simulated[controller]["net_yaw_deg"] == pytest.approx(turn, abs=5)
    saving, expected = (
        1 - each["mps"]["gamma_exp"] / each["benchmark"]["gamma_exp"] for each in (runs, simulated)
    )
    assert saving == pytest.approx(expected, abs=0.1)


def test_a_maneuver_completes_with_lost_packets_sign_flips_late_poses_and_then_a_cut_link(
    flight, serve, tmp_path
):
    lab = serve("packet-loss=0.1", "quaternion-flips", "mocap-delay=0.02", "link-cut=2@after")
    flown = answer(flight("fly", *lab.options, *QUICK, "--yes", "--json"), status=1)
    assert_landed_softly(lab.truth())
    assert "the link was lost" in flown["reason"]
    assert flown["runs"][0]["net_yaw_deg"] == pytest.approx(360, abs=5)
    assert_mirrored(flown, tmp_path)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [("link-cut@stage2", "the link was lost"), ("mocap-loss=60@stage2", "motion capture was lost")],
)
def test_a_loss_in_mid_spin_ends_on_the_ground_with_its_reason(flight, serve, tmp_path, fault, reason):
    lab = serve(fault)
    flown = answer(flight("fly", *lab.options, *MPS, "--yes", "--json"), status=1)
    assert_landed_softly(lab.truth())
    assert reason in flown["reason"]
    assert flown["runs"][0]["outcome"] == "aborted"
    assert_log_opens(tmp_path)


def test_a_stalled_host_is_named_and_the_vehicle_lands_by_itself_when_the_next_is_killed(
    serve, launch, tmp_path
):
    lab, pids = serve(), tmp_path / "pids"
    note_pid = f"import os\nwith open({str(pids)!r}, 'a') as file: print(os.getpid(), file=file)"
    host = launch("fly", *lab.options, *QUICK, "--yes", "--out", "stalled", **at_start(tmp_path, note_pid))
    read_until(host, "maneuver 1 of 1")
    for number in (signal.SIGSTOP, signal.SIGCONT):
        time.sleep(0.4)
        for pid in pids.read_text().split()[:2]:
            os.kill(int(pid), number)
    assert "aborted: this computer stalled for 0." in host.communicate(timeout=30)[1]

    host = launch("fly", *lab.options, *SLOW_SPIN, "--yes", "--out", "killed")
    read_until(host, "stage 2")
    host.kill()
    landed = time.monotonic() + DESCENT
    assert_log_opens(tmp_path / "killed")
    time.sleep(max(landed - time.monotonic(), 0))
    assert_landed_softly(lab.truth())
