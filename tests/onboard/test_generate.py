import shutil

import pytest

from flight.errors import InputError
from flight.onboard import sources
from flight.onboard.files import write_sources
from flight.onboard.generate import generated_files
from flight.onboard.sources import SOURCES


def test_the_committed_c_is_what_the_python_gives():
    stale = [name for name, text in generated_files().items() if (SOURCES / name).read_text("utf-8") != text]
    assert not stale, "run `python -m flight.onboard.generate`"


def test_the_object_list_names_every_source():
    listed = (SOURCES / "Kbuild").read_text().splitlines()
    assert listed == [f"obj-y += {path.stem}.o" for path in sorted(SOURCES.glob("*.c"))]


def test_a_stray_file_beside_the_sources_is_not_written_with_them(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "SOURCES", shutil.copytree(SOURCES, tmp_path / "installed"))
    (sources.SOURCES / ".DS_Store").write_bytes(b"\xff")
    write_sources(tmp_path / "src", [])
    assert {path.name for path in (tmp_path / "src").iterdir()} == {path.name for path in SOURCES.iterdir()}


def test_a_users_file_with_one_of_our_names_is_not_overwritten(tmp_path):
    (tmp_path / "step.c").write_text("mine")
    with pytest.raises(InputError, match=r"step\.c: would be overwritten"):
        write_sources(tmp_path, [])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
