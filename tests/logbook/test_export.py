import csv

import numpy as np
import pytest

from flight.errors import InputError
from flight.files import write_text
from flight.logbook.export import csv_text, text_cell


@pytest.mark.parametrize("text", ["=1+1", "+x", "-x", "@SUM(A1)", " =1", "\tx", "\rx"])
def test_text_that_a_spreadsheet_would_run_is_quoted(text):
    assert text_cell(text) == f"'{text}"


def test_exported_numbers_are_exact_and_names_stay_text():
    values = np.random.default_rng(0).normal(size=(5000, 2)).astype(np.float32)
    stream = {"time": np.arange(5000) / 500, "=1+1": np.full(5000, np.nan), "a,nan": values}
    header, *rows = csv.reader("".join(csv_text(stream)).splitlines())
    assert header == ["time_s", "'=1+1", "a,nan_0", "a,nan_1"]
    assert {row[1] for row in rows} == {""}
    assert np.array_equal(np.array([row[2:] for row in rows], np.float32), values)


def test_a_write_that_fails_leaves_no_half_file(tmp_path):
    def pieces():
        yield "a"
        raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="cannot be written: No space left"):
        write_text(tmp_path / "out.csv", pieces())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_write_that_breaks_off_keeps_the_earlier_file(tmp_path, failure):
    def pieces():
        yield "new"
        raise failure

    (tmp_path / "out.csv").write_text("old")
    with pytest.raises((InputError, KeyboardInterrupt)):
        write_text(tmp_path / "out.csv", pieces())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("missing", [False, True])
def test_integers_too_long_for_a_float_are_exported_as_they_came(read, missing):
    stamps = [str(1_700_000_000_123_456_789 + row * 10_000_001) for row in range(5)]
    others = ["" if missing else "0", *stamps[1:]]
    log = read(
        "%time,field.header.stamp\n" + "".join(f"{a},{b}\n" for a, b in zip(stamps, others, strict=True))
    )
    exported = "".join(csv_text(log.streams[log.main]))
    columns = {name: list(cells) for name, *cells in zip(*csv.reader(exported.splitlines()), strict=True)}
    assert (columns["time_ns"], columns["field.header.stamp"]) == (stamps, others)
    assert "".join(csv_text(read(exported).streams[log.main])) == exported
