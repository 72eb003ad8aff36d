"""What only the real cflib and motioncapture can show of a vehicle or a relay that has failed."""

import pytest

from flight.lab.connect import lab_rig
from flight.lab.threads import wait_for

pytestmark = pytest.mark.realtime

# In the relay alone: once the file is there, a thread that is none of ours raises.
SABOTAGE = """
import os, threading, time
def lurk():
    while not os.path.exists({trigger!r}):
        time.sleep(0.02)
    raise KeyError("sabotage")
threading.Thread(target=lurk, daemon=True).start()
"""


def test_an_assert_is_told_to_each_connection_and_a_hidden_body_and_a_dead_thread_are_known(
    serve, params, tmp_path, monkeypatch
):
    lab, trigger = serve("assert", "mocap-loss"), tmp_path / "trigger"
    (tmp_path / "sitecustomize.py").write_text(SABOTAGE.format(trigger=str(trigger)))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    for suffix in ("", "x"):
        with lab_rig(lab.uri, lab.mocap + suffix, params) as rig:
            assert wait_for(lambda: rig.poses.status().bodies == ("crazyflie",), 5)
            assert rig.poses.status().named == (not suffix)
            status, identity = rig.vehicle.status(), rig.vehicle.identity()
            assert (identity.started, status.restarted, status.relay_trouble) == (False, False, None)
            assert status.alarm == "SYS: Assert failed at src/hal/src/radiolink.c:171"
            assert identity.thrust.curve == pytest.approx(params.vehicle.thrust_curve)
            if suffix:
                trigger.touch()
                assert wait_for(lambda: rig.vehicle.status().relay_trouble, 5)
                assert (
                    "KeyError('sabotage') in lurk (sitecustomize.py:6)" in rig.vehicle.status().relay_trouble
                )
