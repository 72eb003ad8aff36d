"""A table on its way through cflib to the C core of `flight serve`, with a tenth of all packets lost."""

import json
import math

import pytest

from flight import load_log
from flight.analysis.replay.verify import verify
from tests.realtime import timing

pytestmark = pytest.mark.realtime


def test_a_table_is_uploaded_flown_and_mirrored(together):
    def table(stage):
        rows = [f"{n / 50},{10 * math.sin(n / 10)}" for n in range(51)] + ["1,100", "2.5,100"]
        (stage.folder / "target.csv").write_text("\n".join(["time_s,yaw_deg", *rows]))
        (stage.folder / "plan.yaml").write_text("references: [{kind: table, file: target.csv}]")
        lab = stage.serve("packet-loss=0.1")
        low = ("--set", "maneuver.height=0.4", "--set", "maneuver.hover_time=0.2")
        host = stage.launch("fly", "plan.yaml", "--controller", "mps", *lab.options, *low, "--yes", "--json")
        with timing():
            (run,) = json.loads(stage.finish(host, status=0)[0])["runs"]
            assert run["net_yaw_deg"] == pytest.approx(100, abs=3)
        verdict = verify(load_log(stage.folder / run["log"]))
        assert (run["reference"], verdict.samples, verdict.first) == ("target", 1250, None)

    together(table)
