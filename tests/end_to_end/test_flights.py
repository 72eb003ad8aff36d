"""`flight fly` against `flight serve`, as processes, through unmodified cflib and motioncapture."""

import json
import os
import signal
import time

import pytest

from flight.sim.serve.lab import MOST_OWED
from tests.lab import dongle

pytestmark = pytest.mark.realtime

PAIR = ("--omega0", 2, "--psi0", 170)
MPS = ("--controller", "mps", *PAIR)
BOTH = ("--controller", "benchmark", *MPS)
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


def assert_mirrored(flight, flown):
    for run in flown["runs"]:
        assert (run["outcome"], run["samples"]) == ("completed", 1500)
        (log,) = answer(flight("replay", run["log"], "--json"))["logs"]
        assert log["mirror"]["samples"] >= 1500
        assert log["mirror"]["sigma_mismatches"] == 0


def assert_log_opens(flight, folder):
    (path,) = folder.rglob("*.ulg")
    (log,) = json.loads(flight("replay", path, "--json").stdout)["logs"]
    assert log["samples"] > 100


def read_until(process, words):
    seen = []
    for line in process.stderr:
        if words in line:
            return
        seen.append(line)
    pytest.fail("".join(seen))


def over_radio(lab, folder):
    """The options of `launch` that give the relay a dongle, so that cflib's radio driver is what flies."""
    (folder / "sitecustomize.py").write_text(
        f"import tests.lab.dongle as d\nd.Dongle({lab.port}).plug_in()\n"
    )
    return {"path": [folder]}


def test_both_controllers_fly_as_in_the_simulator_and_a_second_run_follows_at_once(
    flight, serve, launch, tmp_path
):
    simulated = by_controller(answer(flight("sim", *BOTH, "--json")))
    lab = serve()
    flown = answer(flight("fly", *lab.options, *BOTH, "--yes", "--json"))

    # After one maneuver comes a terminal's Ctrl-C, to the whole process group. The relay must outlive it.
    again = ("fly", "--uri", dongle.URI, "--mocap", lab.mocap, *MPS, "--repeats", 2, "--yes")
    second = launch(*again, start_new_session=True, **over_radio(lab, tmp_path))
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
    assert_mirrored(flight, flown)
    for controller, turn in [("benchmark", 0), ("mps", 360)]:
        assert runs[controller]["net_yaw_deg"] == pytest.approx(turn, abs=5)
        assert simulated[controller]["net_yaw_deg"] == pytest.approx(turn, abs=5)
    saving, expected = (
        1 - each["mps"]["gamma_exp"] / each["benchmark"]["gamma_exp"] for each in (runs, simulated)
    )
    assert saving == pytest.approx(expected, abs=0.1)


def test_a_flight_completes_with_lost_packets_sign_flips_and_late_poses(flight, serve):
    lab = serve("packet-loss=0.1", "quaternion-flips", "mocap-delay=0.02")
    flown = answer(flight("fly", *lab.options, *MPS, "--yes", "--json"))
    assert_landed_softly(lab.truth())
    assert flown["runs"][0]["net_yaw_deg"] == pytest.approx(360, abs=5)
    assert_mirrored(flight, flown)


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
    assert_log_opens(flight, tmp_path)


def test_the_vehicle_lands_by_itself_when_the_host_is_killed_in_mid_spin(flight, serve, launch, tmp_path):
    lab = serve()
    host = launch("fly", *lab.options, *SLOW_SPIN, "--yes")
    read_until(host, "Stage 2")
    host.kill()
    landed = time.monotonic() + DESCENT
    assert_log_opens(flight, tmp_path)
    time.sleep(max(landed - time.monotonic(), 0))
    assert_landed_softly(lab.truth())
