"""The file that a calibration writes: what it held, then the user's parameters, then what was found."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from flight.analysis.fitting.plant_entries import UNWEIGHED
from flight.errors import InputError
from flight.files import check_writable_file, write_text
from flight.params import FORMAT_VERSION, params_from
from flight.params.editing import Entry, edited, entries_of, with_entries
from flight.params.yamlfile import parse_mapping, read_mapping, read_yaml_text

GRAMS = (10, 100)
_MARK = "# From `flight calibrate`"
_SIMULATED_LAB = ("plant", "simulator")  # in a rehearsal, these sections are the answers


class LabFile:
    def __init__(self, path: Path, params_file: Path | None, grams: float | None, rehearsal: bool) -> None:
        """Raises InputError now for whatever would keep the file from being written later."""
        check_writable_file(path)
        self.path, self._rehearsal = path, rehearsal
        self._given: list[Entry] = []
        if params_file:
            content = read_mapping(params_file)
            params_from(content, params_file)
            self._given = entries_of(self._known(content), f"from {params_file.name}")
        if grams is not None:
            if not GRAMS[0] <= grams <= GRAMS[1]:
                raise InputError(f"--grams {grams:g}: should be from {GRAMS[0]} to {GRAMS[1]}")
            self._given.append(Entry("vehicle", "mass", round(grams / 1000, 6), "kg; weighed"))
        self.exists = bool(self._text().strip())
        held = parse_mapping(self._text(), path)
        params_from(held, path)
        mass, simulated_mass = ((held.get(name) or {}).get("mass") for name in ("vehicle", "plant"))
        if mass and mass == simulated_mass and UNWEIGHED in self._text():  # an earlier run's own inference
            del held["vehicle"]["mass"]
        self.stated = with_entries(self._known(held), self._given)
        params_from(self.stated, params_file or path if grams is None else f"--grams {grams:g}")

    def write(self, found: Sequence[Entry], body: str, simulated: bool) -> dict[str, Any]:
        """Gives all that the file then holds."""
        text = self._text()  # afresh, as it may have been edited meanwhile
        held = parse_mapping(text, self.path)
        given = [entry for entry in self._given if with_entries(held, [entry]) != held]
        text = edited(text if held else f"{text}format_version: {FORMAT_VERSION}\n", [*given, *found])
        where = "a SIMULATED lab" if simulated else "the lab"
        heading = f"{_MARK}, {date.today()}: body {body!a} in {where}. Each ± is one standard error.\n"
        text = heading + "".join(line for line in text.splitlines(True) if not line.startswith(_MARK))
        content = parse_mapping(text, self.path)
        params_from(content, f"{self.path} is not written, as the result is impossible")
        write_text(self.path, [text])
        return content

    def _text(self) -> str:
        text = read_yaml_text(self.path) if self.path.is_file() else ""
        return text.rstrip("\n") + "\n" if text else ""

    def _known(self, content: dict[str, Any]) -> dict[str, Any]:
        return {
            name: keys for name, keys in content.items() if not (self._rehearsal and name in _SIMULATED_LAB)
        }
