"""All parameters: the defaults in firmware_params/, with a user's file laid over them."""

from functools import cache
from pathlib import Path
from typing import Any

from flight.errors import InputError
from flight.params.controller import Gains, Selection, Vehicle
from flight.params.limits import Limits, Maneuvering
from flight.params.mocap import Mocap
from flight.params.simulator import Simulator
from flight.params.types import Section
from flight.params.yamlfile import read_mapping, validate

FORMAT_VERSION = 2  # it only added keys, so files of version 1 are read as they are

# A wheel carries the folder inside the package; a checkout has it at the top.
_PACKAGE = Path(__file__).parents[1]
DEFAULTS_FOLDER = next(
    folder
    for folder in (_PACKAGE / "firmware_params", _PACKAGE.parent / "firmware_params")
    if folder.is_dir()
)


class Params(Section):
    """Every setting, checked. `vehicle` is what the controller believes; `plant` is what is simulated."""

    vehicle: Vehicle
    gains: Gains
    mps: Selection
    maneuver: Maneuvering
    limits: Limits
    mocap: Mocap
    simulator: Simulator
    plant: Vehicle


def load_params(path: str | Path | None = None) -> Params:
    """The default parameters, with the partial YAML file at `path` laid over them."""
    if path is None:
        return params_from({}, DEFAULTS_FOLDER)
    return params_from(read_mapping(Path(path)), path)


def params_from(
    overrides: dict[str, Any], source: object = "parameters", base: Params | None = None
) -> Params:
    """`base`, or else the defaults, with nested `overrides` laid over it. Errors name `source`."""
    content = _overlay(base.model_dump() if base else _defaults(), overrides)
    version = content.pop("format_version", FORMAT_VERSION)
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{source}: format_version: this release reads 1 to {FORMAT_VERSION}, got {version!r}"
        )
    if isinstance(content["vehicle"], dict) and isinstance(content["plant"], dict):
        content["plant"] = content["vehicle"] | content["plant"]
    return validate(Params, content, source)


def defaults_text() -> str:
    """All defaults as one parameter file, comments included."""
    version = f"format_version: {FORMAT_VERSION}\n"
    texts = (file.read_text(encoding="utf-8") for file in sorted(DEFAULTS_FOLDER.glob("*.yaml")))
    return "\n".join([version, *(text.replace(version + "\n", "") for text in texts)])


@cache
def _defaults() -> dict[str, Any]:
    files = sorted(DEFAULTS_FOLDER.glob("*.yaml"))
    return {key: value for file in files for key, value in read_mapping(file).items()}


def _overlay(base: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in overrides.items():
        # A section whose lines are all commented out reads as null.
        if isinstance(base.get(key), dict) and isinstance(value, dict | None):
            merged[key] = _overlay(base[key], value or {})
        else:
            merged[key] = value
    return merged
