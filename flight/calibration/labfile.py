"""The file that a calibration writes: what it held, then the user's parameters, then what was found."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from flight.analysis.fitting.plant_entries import states_weighed_mass
from flight.errors import InputError
from flight.files import check_writable_file, write_text
from flight.params import FORMAT_VERSION, params_from
from flight.params.editing import Entry, edited, entries_of, with_entries
from flight.params.yamlfile import parse_mapping, read_yaml_text

GRAMS = (10, 100)
_MARK = "# From `flight calibrate`"
_MASS = ("vehicle", "mass")
_SIMULATED_LAB = ("plant", "simulator")  # in a rehearsal, these sections are the answers


class LabFile:
    def __init__(self, path: Path, params_file: Path | None, grams: float | None, rehearsal: bool) -> None:
        """Raises InputError now for whatever would keep the file from being written later."""
        check_writable_file(path)
        self.path, self._rehearsal = path, rehearsal
        self._given: list[Entry] = []
        self.exists = bool(self._text().strip())
        self.stated: dict[str, Any] = {}
        self._state(self._text(), path)
        if params_file:
            content = self._state(read_yaml_text(params_file), params_file)
            self._given = entries_of(content, f"from {params_file.name}")
        if grams is not None:
            if not GRAMS[0] <= grams <= GRAMS[1]:
                raise InputError(f"--grams {grams:g}: should be from {GRAMS[0]} to {GRAMS[1]}")
            self._given.append(Entry("vehicle", "mass", round(grams / 1000, 6), "kg; weighed"))
            self.stated = with_entries(self.stated, self._given[-1:])
        params_from(self.stated, params_file or path if grams is None else f"--grams {grams:g}")

    def write(self, found: Sequence[Entry], body: str, simulated: bool) -> dict[str, Any]:
        """Gives all that the file then holds."""
        text = self._text()  # again, as it may have been edited meanwhile
        held = parse_mapping(text, self.path)
        given = [entry for entry in self._given if with_entries(held, [entry]) != held]
        if not held:  # which YAML may also spell as {} or null
            comments = (line for line in text.splitlines(True) if line.lstrip().startswith("#"))
            text = f"{''.join(comments)}format_version: {FORMAT_VERSION}\n"
        text = edited(text, [*given, *found])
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

    def _state(self, text: str, source: Path) -> dict[str, Any]:
        """Lays a file over `stated`, but for a mass that an earlier run inferred. Gives what may be known."""
        content = parse_mapping(text, source)
        params_from(content, source)
        hidden = _SIMULATED_LAB if self._rehearsal else ()
        known = {name: keys for name, keys in content.items() if name not in hidden}
        weighed = states_weighed_mass(content, text)
        facts = (entry for entry in entries_of(known, "") if weighed or (entry.section, entry.key) != _MASS)
        self.stated = with_entries(self.stated, facts)
        return known
