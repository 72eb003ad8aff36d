"""The file that a calibration writes: what it held, then the user's parameters, then what was found."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from flight.analysis.fitting.plant_entries import states_weighed_mass
from flight.errors import InputError
from flight.files import check_writable_file, write_text
from flight.params import FORMAT_VERSION, layered_params, params_from
from flight.params.editing import Entry, edited, entries_of, with_entries
from flight.params.layers import Layer, merged
from flight.params.yamlfile import parse_mapping, read_yaml_text

GRAMS = (10, 100)
_MARK = "# From `flight calibrate`"
_MASS = ("vehicle", "mass")
_SIMULATED_LAB = ("plant", "simulator")  # in a rehearsal, these sections are the answers


class LabFile:
    def __init__(self, path: Path, layers: Sequence[Layer], grams: float | None, rehearsal: bool) -> None:
        """Raises InputError now for whatever would keep the file from being written later."""
        check_writable_file(path)
        self.path, self._rehearsal = path, rehearsal
        self._given: list[Entry] = []
        self.exists = bool(self._text().strip())
        self.stated: dict[str, Any] = {}
        for group in ([Layer(path, parse_mapping(self._text(), path), self._text())], layers):
            layered_params(group)
            self._state(merged(group), "".join(layer.text for layer in group))
        given = self._known(merged(layers))
        for layer in layers:
            self._given += [
                replace(entry, value=given[entry.section][entry.key])
                for entry in entries_of(self._known(layer.content), f"from {Path(str(layer.source)).name}")
            ]
        if grams is not None:
            if not GRAMS[0] <= grams <= GRAMS[1]:
                raise InputError(f"--grams {grams:g}: should be from {GRAMS[0]} to {GRAMS[1]}")
            self._given.append(Entry("vehicle", "mass", round(grams / 1000, 6), "kg; weighed"))
            self.stated = with_entries(self.stated, self._given[-1:])
        source = layers[-1].source if layers else path
        params_from(self.stated, source if grams is None else f"--grams {grams:g}")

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

    def _known(self, content: dict[str, Any]) -> dict[str, Any]:
        """The sections that the calibration may know."""
        hidden = _SIMULATED_LAB if self._rehearsal else ()
        return {name: keys for name, keys in content.items() if name not in hidden}

    def _state(self, content: dict[str, Any], text: str) -> None:
        """Lays `content` over `stated`, except for a mass that an earlier run inferred."""
        weighed, entries = states_weighed_mass(content, text), entries_of(self._known(content), "")
        facts = (entry for entry in entries if weighed or (entry.section, entry.key) != _MASS)
        self.stated = with_entries(self.stated, facts)
