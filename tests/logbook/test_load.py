"""Telling formats, searching folders, and the limits that hold for any log."""

import gzip
import io
import os
import pickle
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from flight.cli import read_progress
from flight.errors import InputError
from flight.logbook import limits, load, progress
from flight.logbook.load import find_logs, load_log
from flight.logbook.ulog.format import MAGIC

TABLE = "Timestamp,stabilizer.yaw\n" + "".join(f"{3000 + 10 * row},{2.5 * row:.4f}\n" for row in range(61))


def test_a_log_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big").open("wb") as file:
        file.truncate(load.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 1024 MiB"):
        load_log(tmp_path / "big")


def test_a_name_that_the_file_system_refuses_gets_one_line(tmp_path):
    with pytest.raises(InputError, match="cannot be read: File name too long"):
        load_log(*find_logs([tmp_path / ("a" * 300)]))


def test_folders_are_searched_for_logs_by_content_and_each_is_taken_once(tmp_path):
    for folder in ("day/report-files", "log-files", ".venv"):
        (tmp_path / folder).mkdir(parents=True)
    contents = {"day/log00": b"\xbc\x02", "flight": MAGIC, "b.CSV": b"", "notes.txt": b"hi"}
    others = ("day/report-files/table.csv", "day/report-files/.report", "._b.csv", ".venv/c.csv", "empty")
    for name, content in (contents | dict.fromkeys([*others, "log-files/a.csv"], b"")).items():
        (tmp_path / name).write_bytes(content)
    assert find_logs([tmp_path, tmp_path / "flight"]) == [
        tmp_path / n for n in ("b.CSV", "day/log00", "flight", "log-files/a.csv")
    ]
    with pytest.raises(InputError, match="holds no ULog, uSD or CSV log"):
        find_logs([tmp_path / "day" / "report-files"])


def test_tables_are_found_under_any_name_and_what_is_passed_over_is_told(tmp_path):
    for name in ("a.csv", "b.txt", "c.tsv", "log07"):
        (tmp_path / name).write_text(TABLE)
    (tmp_path / "d.dat").write_text(TABLE.replace(",", "\t"), encoding="utf-16")
    (tmp_path / "e.csv.gz").write_bytes(gzip.compress(TABLE.encode()))
    (tmp_path / "notes.txt").write_text("Flight 3 drifted.\nBattery 2, 3.9 V\n")
    (tmp_path / "report.html").write_text("<html>")
    savemat(tmp_path / "run.mat", {"t": np.arange(3)})
    told = []
    found = find_logs([tmp_path], told.append)
    assert [path.name for path in found] == ["a.csv", "b.txt", "c.tsv", "d.dat", "e.csv.gz", "log07"]
    assert {len(load_log(path).streams["table"]["time"]) for path in found} == {61}
    assert len(told) == 2
    assert "notes.txt: is not a log" in told[0]
    assert "run.mat: is a MAT-file" in told[1]


class Planted:
    """Leaves a folder behind if it is ever unpickled."""

    def __init__(self, mark):
        self.mark = mark

    def __reduce__(self):
        return os.mkdir, (self.mark,)


@pytest.mark.parametrize(
    ("save", "message"),
    [
        (lambda file, _: savemat(file, {"t": np.arange(9)}), "is a MAT-file.*writetable"),
        (lambda file, planted: np.save(file, np.array([planted])), r"is a NumPy array.*savetxt"),
        (lambda file, planted: np.savez(file, t=np.array([planted])), r"is a NumPy archive.*savetxt"),
        (lambda file, planted: np.savez_compressed(file, t=np.array([planted])), r"is a NumPy archive"),
        (lambda file, planted: pickle.dump(planted, file), "is a Python pickle"),
    ],
)
def test_files_of_other_tools_are_named_and_never_loaded(tmp_path, save, message):
    with (tmp_path / "data").open("wb") as file:
        save(file, Planted(str(tmp_path / "ran")))
    with pytest.raises(InputError, match=message):
        load_log(tmp_path / "data")
    assert not (tmp_path / "ran").exists()


def peak_memory(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_small_log_is_read_within_a_gigabyte_of_address_space(tmp_path):
    (tmp_path / "a.csv").write_text(TABLE)
    script = f"ulimit -v 1000000; exec '{sys.executable}' -m flight replay '{tmp_path}/a.csv'"
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves its own buffers
    root = Path(__file__).parents[2]
    result = subprocess.run(["sh", "-c", script], cwd=root, env=settings, capture_output=True, text=True)
    assert (result.returncode, "150.0°" in result.stdout) == (0, True), result.stderr


@pytest.mark.parametrize(("full", "rows"), [(0, 140_000), (3, 140_000), (3, 20_000)])
def test_a_wide_header_over_rows_of_one_cell_is_refused_before_they_are_filled_up(tmp_path, full, rows):
    header = ",".join(["time_s", *(f"c{index}" for index in range(999))])
    (tmp_path / "a.csv").write_text(f"{header}\n" + ("1," * 999 + "1\n") * full + "0.12345678\n" * rows)

    def refused():
        with pytest.raises(InputError, match=r"more than the limit of [\d,]+ cells"):
            load_log(tmp_path / "a.csv")

    assert peak_memory(refused) < 30e6


def test_decompression_stops_at_its_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "_FREE_BYTES", 2**20)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(bytes(2**25)))

    def refused():
        with pytest.raises(InputError, match="expands to more than the limit"):
            load_log(tmp_path / "a.csv.gz")

    assert peak_memory(refused) < 2**24


def test_a_compressed_file_that_is_cut_short_is_named(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(TABLE.encode())[:-20])
    with pytest.raises(InputError, match="gzip data is cut short or damaged"):
        load_log(tmp_path / "a.gz")


def test_a_log_is_read_from_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_text, args=(TABLE,), daemon=True).start()
    assert len(load_log(tmp_path / "pipe").streams["table"]["time"]) == 61


@pytest.mark.parametrize(("patience", "is_shown"), [(0, True), (60, False)])
def test_only_a_long_read_shows_its_progress(tmp_path, monkeypatch, patience, is_shown):
    (tmp_path / "a.csv").write_text("time_s,a\n" + "1,2\n" * 65_000)
    monkeypatch.setattr(read_progress, "_PATIENCE", patience)
    monkeypatch.setattr(sys, "stderr", shown := io.StringIO())
    token = progress.watcher.set(read_progress.ReadProgress())
    try:
        load_log(tmp_path / "a.csv")
    finally:
        progress.watcher.reset(token)
    assert shown.getvalue() == "reading a.csv: 50%\n" * is_shown


def test_our_own_logs_open_without_the_readers_of_bags_and_tables():
    code = "import sys, flight; flight.load_log('logs/example-simulated.ulg'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2], text=True)
    assert [name for name in loaded.split() if "rosbags" in name or "logbook.tables" in name] == []
