"""Sets keys in the text of a parameter file, and leaves its other lines as they are."""

import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import yaml

from flight.errors import InputError
from flight.params.layers import overlay
from flight.params.yamlfile import parse_mapping

_BARE_EXPONENT = re.compile(r"(?<![\w.])(\d+)e(?=[-+])")


@dataclass(frozen=True)
class Entry:
    section: str
    key: str
    value: Any  # as JSON could hold it
    comment: str

    @property
    def line(self) -> str:
        written = _written(self.value)
        return f"{f'{self.key}: {written}':<34}  # {' '.join(self.comment.split())}"


def entries_of(content: dict[str, Any], comment: str) -> list[Entry]:
    sections = {name: keys for name, keys in content.items() if isinstance(keys, dict)}
    return [Entry(name, *item, comment) for name, keys in sections.items() for item in keys.items()]


def with_entries(content: dict[str, Any], entries: Iterable[Entry]) -> dict[str, Any]:
    """An entry that holds some gains of a controller leaves its others as they are."""
    return reduce(overlay, ({entry.section: {entry.key: entry.value}} for entry in entries), content)


def edited(text: str, entries: Sequence[Entry]) -> str:
    """A file whose braces or aliases span what is set is first laid out again, which loses its comments."""
    content = parse_mapping(text, "parameters")
    wanted = with_entries(content, entries)
    entries = [replace(entry, value=wanted[entry.section][entry.key]) for entry in entries]
    with suppress(yaml.YAMLError):
        if _read(result := reduce(_spliced, entries, text)) == wanted:
            return result
    return reduce(_spliced, entries, _laid_out(content))


def _read(text: str) -> dict[str, Any] | None:
    with suppress(InputError):
        return parse_mapping(text, "parameters")
    return None


def _laid_out(content: dict[str, Any]) -> str:
    lines = []
    for name, keys in content.items():
        is_section = isinstance(keys, dict | None)
        lines.append(f"{name}:" if is_section else f"{name}: {_written(keys)}")
        lines += [f"  {key}: {_written(value)}" for key, value in (keys or {}).items()] if is_section else []
    return "\n".join(lines)


def _written(value: Any) -> str:
    if isinstance(value, str) and _read(f"key: {value}") == {"key": value}:
        return value
    return _BARE_EXPONENT.sub(r"\1.0e", json.dumps(value))  # YAML 1.1 reads 1e-05 as text


def _spliced(text: str, entry: Entry) -> str:
    lines = text.splitlines()
    heading, section = _item(yaml.compose(text, yaml.SafeLoader), entry.section)
    if heading is None:
        return "\n".join([*lines, "", f"{entry.section}:", f"  {entry.line}", ""])
    key, value = _item(section, entry.key)
    if isinstance(section, yaml.MappingNode) and section.value:
        indent, end = section.value[0][0].start_mark.column, _last_line(value if key else section) + 1
    else:
        indent, end = 2, heading.start_mark.line + 1
    lines[key.start_mark.line if key else end : end] = [" " * indent + entry.line]
    return "\n".join([*lines, ""])


def _item(node: Any, name: str) -> tuple[Any, Any]:
    pairs = node.value if isinstance(node, yaml.MappingNode) else []
    return next((pair for pair in pairs if pair[0].value == name), (None, None))


def _last_line(node: Any) -> int:
    """A block's own end is at the next key, after the comments that belong to that."""
    if isinstance(node, yaml.ScalarNode) or node.flow_style:
        return node.end_mark.line
    return _last_line(node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])
