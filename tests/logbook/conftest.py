import pytest

from flight.analysis.common.signals import read_signals
from flight.analysis.replay.summary import summarise
from flight.logbook.load import load_log


@pytest.fixture
def read(tmp_path):
    """Loads a log with this content, and with a column map of this text."""

    def load(content, columns=None, body=None):
        (tmp_path / "log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "map.yaml").write_text(columns or "")
        return load_log(tmp_path / "log.csv", tmp_path / "map.yaml", body=body)

    return load


@pytest.fixture
def summary():
    return lambda log: summarise(log, read_signals(log))
