import pytest

from flight.analysis.report import write_report
from flight.analysis.report.folder import MARKER, store
from flight.errors import InputError


def test_a_new_report_replaces_the_old_one_and_leaves_the_users_files(report, logs, tmp_path, blank_figures):
    store(tmp_path / "report.html", MARKER.encode(), {"stale.svg": b"", "runs.csv": b""})
    (tmp_path / "report-files" / "notes.txt").write_text("mine")
    written = report(logs[:1])
    assert not (written.files / "stale.svg").exists()
    assert (written.files / "notes.txt").read_text() == "mine"
    assert len(written.table("runs")) == 1


@pytest.mark.parametrize("name", ["index.html", "flight.ulg"])
def test_a_file_that_is_no_report_is_not_overwritten(logs, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        write_report(logs, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_users_file_in_the_folder_is_not_overwritten(tmp_path):
    (tmp_path / "a-files").mkdir()
    (tmp_path / "a-files" / "runs.csv").write_text("mine")
    with pytest.raises(InputError, match=r"runs\.csv: exists"):
        store(tmp_path / "a.html", MARKER.encode(), {"runs.csv": b""})
    assert (tmp_path / "a-files" / "runs.csv").read_text() == "mine"


def test_a_place_that_cannot_be_written_is_the_users_mistake(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        store(tmp_path / "file" / "a.html", MARKER.encode(), {})


def test_the_command_takes_a_folder_a_column_map_and_tells_what_it_left_out(flight, tmp_path):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs" / "empty.ulg").touch()
    (tmp_path / "logs" / "turn.csv").write_text("t,h\n" + "".join(f"{i / 10},{i * 9}\n" for i in range(11)))
    (tmp_path / "map.yaml").write_text("time: {columns: [t], unit: s}\nyaw: {columns: [h], unit: deg}\n")
    result = flight("report", "logs", "--columns", "map.yaml", "--pdf", "--out", "new/turn.html")
    assert result.returncode == 0, result.stderr
    html = (tmp_path / "new" / "turn.html").read_text("utf-8")
    assert "90.0°" in html
    assert "empty.ulg: is empty" in html
    assert "empty.ulg: is empty" in result.stderr
    figure = (tmp_path / "new" / "turn-files" / "log-1.pdf").read_bytes()
    assert figure.startswith(b"%PDF")
    assert b"/Type3" not in figure


def test_a_named_log_that_cannot_be_read_stops_the_command(flight, logs, tmp_path):
    result = flight("report", logs[0].path, "missing.ulg")
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 1)
    assert list(tmp_path.iterdir()) == []


def test_an_altered_log_gets_its_report_and_status_1(flight, logs, tmp_path):
    torque = logs[0].streams["record"]["torque"][0]
    altered = logs[0].path.read_bytes().replace(torque.tobytes(), (2 * torque).tobytes())
    (tmp_path / "altered.ulg").write_bytes(altered)
    assert flight("report", "altered.ulg").returncode == 1
    assert "disagrees with 1 log" in (tmp_path / "report.html").read_text("utf-8")
