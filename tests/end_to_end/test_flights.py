"""`flight fly` against `flight serve`, as processes, through unmodified cflib and motioncapture."""

import json
import os
import re
import signal
import time

import pytest

from flight import load_log
from flight.analysis.replay.verify import verify
from flight.sim.serve.lab import MAX_OWED
from tests.lab import dongle
from tests.realtime import timing

pytestmark = pytest.mark.realtime

PAIR = ("--omega0", 2, "--psi0", 170)
MPS = ("--controller", "mps", *PAIR)
BOTH = ("--controller", "benchmark", *MPS)
QUICK = ("--controller", "mps", "--omega0", 4, "--psi0", 90)
SLOW_SPIN = ("--controller", "mps", "--omega0", 2, "--psi0", 340)  # three seconds of Stage 2
SOFT_IMPACT = 1.5  # m/s
# For flights whose subject is their end.
LOW = "maneuver: {height: 0.4, hover_time: 0.2}"
DESCENT = 3.5  # s: ample for a failsafe from there

# Once the file is there, a thread that is none of ours raises.
SABOTAGE = """
import os, sys, threading, time
def lurk():
    while not os.path.exists({trigger!r}):
        time.sleep(0.02)
    raise KeyError("sabotage")
if "flight.lab.relay" in sys.orig_argv:
    threading.Thread(target=lurk, daemon=True).start()
"""
# The second change of parameters in hover gets only part of the way.
KILL_IN_MID_CHANGE = """
import os, signal, sys
if "flight.lab.relay" in sys.orig_argv:
    from flight.lab.crazyflie import Connection
    def change_table(self, values, whole=Connection.change_table):
        if not self.adopted:
            return whole(self, values)
        self.parameters.write({name: values[name] for name in values if "kw_" in name})
        os.kill(os.getppid(), signal.SIGKILL)
    Connection.change_table = change_table
"""


def fly_low(stage, lab, *options, **launching):
    (stage.folder / "low.yaml").write_text(LOW)
    return stage.launch("fly", *lab.options, "--params", "low.yaml", "--yes", "--json", *options, **launching)


def aborted(stage, host):
    return json.loads(stage.finish(host, status=1)[0])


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


def both_controllers_fly_as_in_the_simulator_and_a_second_run_follows_at_once(stage):
    simulator = stage.launch("sim", *BOTH, "--json", "--out", "simulated")
    lab = stage.serve()
    printed, said = stage.finish(stage.launch("fly", *lab.options, *BOTH, "--yes", "--json"), status=0)
    flown, predicted = json.loads(printed), json.loads(stage.finish(simulator, status=0)[0])

    # After one maneuver comes a terminal's Ctrl-C, to the whole process group. The relay must outlive it.
    over_radio = f"import tests.lab.dongle as d\nd.Dongle({lab.port}).plug_in()"
    lab.options = ["--uri", dongle.URI, "--mocap", lab.mocap]
    again = (*QUICK, "--repeats", 2, "--out", "again")
    second = fly_low(stage, lab, *again, first=over_radio, start_new_session=True)
    read_until(second, "maneuver 2 of 2")
    os.killpg(second.pid, signal.SIGINT)
    assert aborted(stage, second)["reason"] == "the operator asked for a landing"

    truth, runs, simulated = lab.truth(), by_controller(flown), by_controller(predicted)
    assert_landed_softly(truth)
    # A lab that has run late finds the packets of more than one second in one of its own.
    longest_second = 1 + MAX_OWED + truth["stalled_s"]
    assert max(truth["peak_uplink_per_s"], truth["peak_downlink_per_s"]) <= 300 * longest_second
    with timing():
        assert flown["pose_rate_hz"] == pytest.approx(50, abs=2)
        assert flown["airborne_s"] == pytest.approx(predicted["airborne_s"], rel=0.1)
    forecast = re.search(r"This takes about (\d+) s on 1 battery", said)
    with timing():
        assert int(forecast[1]) == pytest.approx(flown["airborne_s"], rel=0.1)
    assert_mirrored(flown, stage.folder)
    for controller, turn in [("benchmark", 0), ("mps", 360)]:
        assert runs[controller]["net_yaw_deg"] == pytest.approx(turn, abs=5)
        assert simulated[controller]["net_yaw_deg"] == pytest.approx(turn, abs=5)
    saving, expected = (
        1 - each["mps"]["gamma_exp"] / each["benchmark"]["gamma_exp"] for each in (runs, simulated)
    )
    assert saving == pytest.approx(expected, abs=0.1)


def a_stalled_host_is_named_and_the_vehicle_lands_by_itself_when_the_next_is_killed(stage):
    lab, pids = stage.serve(), stage.folder / "pids"
    note_pid = f"import os\nwith open({str(pids)!r}, 'a') as file: print(os.getpid(), file=file)"
    host = fly_low(stage, lab, *QUICK, "--out", "stalled", first=note_pid)
    read_until(host, "maneuver 1 of 1")
    for number in (signal.SIGSTOP, signal.SIGCONT):
        time.sleep(0.4)
        for pid in pids.read_text().split()[:2]:
            os.kill(int(pid), number)
    assert aborted(stage, host)["reason"].startswith("this computer stalled for 0.")

    host = fly_low(stage, lab, *SLOW_SPIN, "--out", "killed")
    read_until(host, "phase Stage 2")
    host.kill()
    landed = time.monotonic() + DESCENT
    assert_log_opens(stage.folder / "killed")
    time.sleep(max(landed - time.monotonic(), 0))
    assert_landed_softly(lab.truth())


def an_exception_in_the_relay_lands_and_the_next_flight_tells_of_a_restart(stage):
    lab, trigger = stage.serve("restart@stage3"), stage.folder / "trigger"
    host = fly_low(stage, lab, *SLOW_SPIN, "--out", "relay", first=SABOTAGE.format(trigger=str(trigger)))
    read_until(host, "maneuver 1 of 1")
    trigger.touch()
    flown = aborted(stage, host)
    assert (flown["cause"], "KeyError('sabotage') in lurk (site" in flown["reason"]) == ("relay", True)

    printed, said = stage.finish(fly_low(stage, lab, *QUICK, "--out", "restart"), status=1)
    assert json.loads(printed)["cause"] == "restart"
    assert re.search(r"aborted: the vehicle restarted.* fell.*Assert failed at \S+\.c:\d+", said)
    assert "inspect" in said.lower()


def a_study_is_killed_while_its_parameters_change_and_resumes(stage):
    lab = stage.serve()
    study = (*QUICK, "--vary", "gains.kw_over_j=70,110", "--out", "study")
    stage.finish(fly_low(stage, lab, *study, first=KILL_IN_MID_CHANGE), status=-signal.SIGKILL)
    time.sleep(DESCENT)
    flown = json.loads(stage.finish(fly_low(stage, lab, *study), status=0)[0])
    assert_landed_softly(lab.truth())
    assert [run["variant"]["gains.kw_over_j"] for run in flown["runs"]] == [70, 110]
    assert_mirrored(flown, stage.folder)


def test_one_host_after_another(together):
    together(
        both_controllers_fly_as_in_the_simulator_and_a_second_run_follows_at_once,
        a_stalled_host_is_named_and_the_vehicle_lands_by_itself_when_the_next_is_killed,
        an_exception_in_the_relay_lands_and_the_next_flight_tells_of_a_restart,
        a_study_is_killed_while_its_parameters_change_and_resumes,
    )


def a_maneuver_completes_with_lost_packets_sign_flips_late_poses_and_then_a_cut_link(stage):
    lab = stage.serve("packet-loss=0.1", "quaternion-flips", "mocap-delay=0.02", "link-cut=2@after")
    flown = aborted(stage, fly_low(stage, lab, *QUICK))
    assert_landed_softly(lab.truth())
    assert "the link was lost" in flown["reason"]
    assert flown["runs"][0]["net_yaw_deg"] == pytest.approx(360, abs=5)
    assert_mirrored(flown, stage.folder)


def assert_ends_on_the_ground(stage, lab, host, reason):
    flown = aborted(stage, host)
    assert_landed_softly(lab.truth())
    assert reason in flown["reason"]
    assert flown["runs"][0]["outcome"] == "aborted"
    assert_log_opens(stage.folder)


def the_link_is_lost_in_mid_spin(stage):
    lab = stage.serve("link-cut@stage2")
    assert_ends_on_the_ground(stage, lab, fly_low(stage, lab, *MPS), "the link was lost")


def motion_capture_is_lost_in_mid_spin(stage):
    lab = stage.serve("mocap-loss=60@stage2")
    assert_ends_on_the_ground(stage, lab, fly_low(stage, lab, *MPS), "motion capture was lost")


def test_each_loss_ends_on_the_ground_with_its_reason(together):
    together(
        a_maneuver_completes_with_lost_packets_sign_flips_late_poses_and_then_a_cut_link,
        the_link_is_lost_in_mid_spin,
        motion_capture_is_lost_in_mid_spin,
    )
