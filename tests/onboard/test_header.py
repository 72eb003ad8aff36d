from flight.onboard.header import SOURCES, controllers_header, layout_header


def test_the_c_layout_is_the_python_layout():
    on_disk = (SOURCES / "layout.h").read_text(encoding="utf-8")
    assert on_disk == layout_header(), "run `python -m flight.onboard.header`"


def test_the_c_controllers_are_the_python_controllers():
    on_disk = (SOURCES / "controllers.h").read_text(encoding="utf-8")
    assert on_disk == controllers_header(), "run `python -m flight.onboard.header`"


def test_the_object_list_names_every_source():
    listed = (SOURCES / "Kbuild").read_text().splitlines()
    assert listed == [f"obj-y += {path.stem}.o" for path in sorted(SOURCES.glob("*.c"))]
