"""Logs that the releases of format versions 1 and 2 wrote, in the simulator and against the virtual lab."""

import lzma
from pathlib import Path

import pytest

from flight.analysis.replay.verify import verify
from flight.logbook.load import load_log

RELEASED = Path(__file__).parent / "released"
# The version of each, and the samples that its own release's mirror counted.
LOGS = {
    "../../../logs/example-simulated.ulg": (1, {"control": 4920, "record": 1500, "telemetry": 482}),
    "flown-1.ulg.xz": (1, {"record": 1500, "telemetry": 771}),
    "simulated-2.ulg.xz": (2, {"control": 4020, "record": 1500, "telemetry": 402}),
    "flown-2.ulg.xz": (2, {"record": 1500, "telemetry": 491}),
}


@pytest.fixture(params=LOGS)
def released(request, tmp_path):
    content = (RELEASED / request.param).read_bytes()
    (tmp_path / "old.ulg").write_bytes(lzma.decompress(content) if request.param.endswith(".xz") else content)
    return load_log(tmp_path / "old.ulg"), *LOGS[request.param]


def test_it_opens_whole_and_passes_the_mirror(released):
    log, version, counts = released
    verdict = verify(log)
    assert (log.info["format_version"], list(log.warnings)) == (version, [])
    assert (verdict.scope, verdict.streams, verdict.mismatches) == ("law", counts, 0)


def test_a_changed_torque_is_found_in_each_stream(released):
    log, _, counts = released
    for name in counts:
        torque, row = log.streams[name]["torque"], counts[name] * 3 // 4
        before = torque[row, 2]
        torque[row, 2] += 2e-6
        first = verify(log).first
        assert (first.stream, first.sample, first.field) == (name, row, "torque")
        torque[row, 2] = before
