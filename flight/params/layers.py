"""The sources of parameter values: files, dictionaries and `--set`. Each is a layer over the earlier ones."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

from flight.errors import InputError
from flight.params.yamlfile import parse_mapping, parse_value, read_yaml_text


@dataclass(frozen=True)
class Layer:
    source: object  # what an error message names
    content: dict[str, Any]
    text: str = ""  # of a file, with its comments


def file_layer(path: str | Path) -> Layer:
    text = read_yaml_text(Path(path))
    return Layer(path, parse_mapping(text, Path(path)), text)


def command_line_layers(files: Iterable[Path] | None, settings: Iterable[str] | None) -> list[Layer]:
    """The `--params` files in their order, and then each `--set KEY=VALUE`."""
    layers = [file_layer(path) for path in files or ()]
    for setting in settings or ():
        key, value = split_setting(setting, "--set", "KEY=VALUE, such as mps.horizon=0.2")
        layers.append(Layer("--set", nested({key: parse_value(value, f"--set {key}")}, "--set")))
    return layers


def split_setting(setting: str, option: str, form: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in setting.partition("="))
    if not (key and value):
        raise InputError(f"{option} {setting:.60}: should be {form}")
    return key, value


def nested(values: Mapping[Any, Any], source: object) -> dict[str, Any]:
    """Turns each dotted key, such as mps.horizon, into a key within its section."""
    content: dict[str, Any] = {}
    for key, value in values.items():
        *sections, last = str(key).split(".")
        if len(sections) > 2:  # the deepest keys are controllers.NAME.GAIN
            raise InputError(f"{source}: {key:.60}: unknown key; write SECTION.KEY, such as mps.horizon")
        inner = reduce(lambda inner, name: {name: inner}, reversed(sections), {last: value})
        content = overlay(content, inner)
    return content


def flattened(content: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The inverse of `nested`."""
    flat: dict[str, Any] = {}
    for key, value in content.items():
        is_section = isinstance(value, dict)
        flat |= flattened(value, f"{prefix}{key}.") if is_section else {f"{prefix}{key}": value}
    return flat


def merged(layers: Iterable[Layer]) -> dict[str, Any]:
    return reduce(overlay, (layer.content for layer in layers), {})


def overlay(base: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in overrides.items():
        # A section whose lines are all commented out reads as null.
        if isinstance(base.get(key), dict) and isinstance(value, dict | None):
            result[key] = overlay(base[key], value or {})
        else:
            result[key] = value
    return result
