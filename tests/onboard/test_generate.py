from flight.onboard.generate import generated_files
from flight.onboard.sources import SOURCES


def test_the_committed_c_is_what_the_python_gives():
    stale = [name for name, text in generated_files().items() if (SOURCES / name).read_text("utf-8") != text]
    assert not stale, "run `python -m flight.onboard.generate`"


def test_the_object_list_names_every_source():
    listed = (SOURCES / "Kbuild").read_text().splitlines()
    assert listed == [f"obj-y += {path.stem}.o" for path in sorted(SOURCES.glob("*.c"))]
