"""logs/example-simulated.ulg was written by the release of format version 1."""

from pathlib import Path

from flight.analysis.replay.verify import verify
from flight.logbook.load import load_log

EXAMPLE = Path(__file__).parents[2] / "logs" / "example-simulated.ulg"


def test_its_log_passes_the_mirror_in_full_and_only_as_version_1():
    log = load_log(EXAMPLE)
    verdict = verify(log)
    assert (log.info["format_version"], verdict.mismatches) == (1, 0)
    assert verdict.streams == {"control": 4920, "record": 1500, "telemetry": 482}
    log.info["format_version"] = 2
    assert verify(log).first.stream == "control"
