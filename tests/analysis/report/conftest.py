import csv
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from flight.analysis.report import write_report
from flight.analysis.report.gallery import Picture
from flight.logbook.load import load_log
from flight.logbook.log import Event
from flight.mission.campaign.experiment import Experiment
from flight.mission.simulation import simulate


@dataclass
class Report:
    page: Path

    @property
    def html(self):
        return self.page.read_text("utf-8")

    @property
    def files(self):
        return self.page.with_name(f"{self.page.stem}-files")

    def table(self, name):
        with (self.files / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))


@pytest.fixture
def report(tmp_path):
    def write(logs, **options):
        write_report(logs, tmp_path / "report.html", **options)
        return Report(tmp_path / "report.html")

    return write


@pytest.fixture
def blank_figures(monkeypatch):
    """For tests of text and tables, as drawing is most of what a report costs."""
    monkeypatch.setattr(Picture, "draw", lambda picture: Figure())


@pytest.fixture(scope="session")
def as_flown():
    """What a lab would have logged of a simulated flight, by a host with these parameters."""

    def strip(log, params=None):
        streams = {name: rows for name, rows in log.streams.items() if name not in ("truth", "control")}
        info = log.info | {"backend": "lab"}
        return replace(log, streams=streams, main="telemetry", params=params or log.params, info=info)

    return strip


@pytest.fixture(scope="session")
def logs(params, tmp_path_factory):
    """Two repeats of the benchmark, then two of MPS: at {4, 90°} and then at {2, 210°}."""
    experiment = Experiment(name="<b>x</b>", pairs=[[4, 90], [2, 210]], repeats=2, order="blocked")
    return [load_log(path) for path in simulate(experiment, params, tmp_path_factory.mktemp("logs"))]


@pytest.fixture(scope="session")
def faulty(params, as_flown, tmp_path_factory):
    """The log of MPS at {2, 170°} with a fault. Without `simulated`, it has only what a lab would log."""

    @cache
    def fly(fault, simulated=True):
        if not simulated:
            return as_flown(fly(fault))
        experiment = Experiment(name="faulty", pairs=[[2, 170]], controllers=["mps"])
        return load_log(simulate(experiment, params, tmp_path_factory.mktemp("faulty"), [fault])[0])

    return fly


@pytest.fixture(scope="session")
def campaign(logs, tmp_path_factory):
    """Their report, with the first log full of text that looks like code. It needs no dry run or warning."""
    event = Event(1.0, "warning", "@SUM(1) </script><script>document.title = 'run'</script>")
    info = logs[0].info | {"notes": "<img src=x onerror=alert(1)> $x^2$"}
    first = replace(logs[0], path=logs[0].path.with_name("=1+1.ulg"), events=[event], info=info)
    page = tmp_path_factory.mktemp("report") / "a b#1.html"
    write_report([first, *logs[1:]], page, simulate=pytest.fail, warn=pytest.fail)
    return Report(page)
