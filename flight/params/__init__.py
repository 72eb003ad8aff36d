"""All parameters: the defaults in firmware_params/, with a user's file laid over them."""

from functools import cache
from pathlib import Path
from typing import Any, get_args

from flight.errors import InputError
from flight.params.controller import Gains, Plant, Propellers, Selection, Vehicle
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
    plant: Plant


def load_params(path: str | Path | None = None) -> Params:
    """The default parameters, with the partial YAML file at `path` laid over them."""
    if path is None:
        return params_from({}, DEFAULTS_FOLDER)
    return params_from(read_mapping(Path(path)), path)


def params_from(
    overrides: dict[str, Any], source: object = "parameters", base: Params | None = None
) -> Params:
    """`base`, or else the defaults, with nested `overrides` laid over it. Errors name `source`."""
    under = base.model_dump() if base else _defaults()
    propellers = _stated(overrides, "vehicle", "propellers") or under["vehicle"]["propellers"]
    if not base or propellers != base.vehicle.propellers:
        under = _overlay(under, {"vehicle": _preset(propellers)["vehicle"]})
    content = _overlay(under, overrides)
    version = content.pop("format_version", FORMAT_VERSION)
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{source}: format_version: this release reads 1 to {FORMAT_VERSION}, got {version!r}"
        )
    if isinstance(content["vehicle"], dict) and isinstance(content["plant"], dict):
        content["plant"] = _plant(content["vehicle"], content["plant"], overrides)
    return validate(Params, content, source)


def _plant(vehicle: dict[str, Any], plant: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """All keys of `plant`: those that it leaves out are the believed vehicle's, or its own propellers'."""
    propellers = plant.get("propellers", vehicle["propellers"])
    preset = _preset(propellers)
    plant = vehicle | (preset["vehicle"] if propellers != vehicle["propellers"] else {}) | plant
    curve_is_new = _stated(overrides, "plant", "thrust_curve") is not None
    if plant["true_thrust_curve"] is None or (
        curve_is_new and _stated(overrides, "plant", "true_thrust_curve") is None
    ):
        # What flights show holds for the stock curve. Whoever gives another means the vehicle to follow it.
        curve = plant["thrust_curve"]
        is_stock = isinstance(curve, list | tuple) and list(curve) == preset["vehicle"]["thrust_curve"]
        plant["true_thrust_curve"] = (
            preset.get("plant", {}).get("true_thrust_curve", curve) if is_stock else curve
        )
    return plant


def _stated(overrides: dict[str, Any], section: str, key: str) -> Any:
    values = overrides.get(section)
    return values.get(key) if isinstance(values, dict) else None


def _preset(propellers: Any) -> dict[str, Any]:
    """A name that is none of ours gets the first, and is refused when the whole is validated."""
    names = get_args(Propellers)
    return _read_preset(propellers if propellers in names else names[0])


@cache
def _read_preset(name: str) -> dict[str, Any]:
    return read_mapping(_preset_file(name))


def _preset_file(name: str) -> Path:
    return DEFAULTS_FOLDER / "propellers" / f"{name}.yaml"


def defaults_text() -> str:
    """All defaults as one parameter file, comments included."""
    version = f"format_version: {FORMAT_VERSION}\n"
    texts = (file.read_text(encoding="utf-8") for file in sorted(DEFAULTS_FOLDER.glob("*.yaml")))
    # The motors' constants follow `vehicle` as comments: set, they would outlast a change of propellers.
    preset = _preset_file(_defaults()["vehicle"]["propellers"]).read_text(encoding="utf-8")
    motors = preset.partition("vehicle:\n")[2].partition("\n\n")[0].splitlines()
    whole = "\n".join([version, *(text.replace(version + "\n", "") for text in texts)])
    return whole + "".join(f"  # {line.strip()}\n" for line in motors)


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
