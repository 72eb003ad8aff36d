import textwrap

import pytest

from flight.controllers.catalogue import find_controller


@pytest.fixture
def written(tmp_path):
    """Saves a controller file, and reads it as `--controller` would."""

    def write(text, name="mine.py", **options):
        (tmp_path / name).write_text(textwrap.dedent(text).lstrip("\n"), **{"encoding": "utf-8"} | options)
        return find_controller(tmp_path / name)

    return write
