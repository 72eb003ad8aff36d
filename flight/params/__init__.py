"""All parameters: the defaults in firmware_params/, with a user's files and values laid over them."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from pydantic import PrivateAttr, field_validator

from flight.errors import InputError
from flight.params.controller import Gains, Plant, Propellers, Selection, Vehicle
from flight.params.lab import Lab
from flight.params.layers import Layer, file_layer, merged, nested, overlay
from flight.params.limits import Limits, Maneuvering
from flight.params.mocap import Mocap
from flight.params.simulator import Simulator
from flight.params.types import Number, Section
from flight.params.yamlfile import read_mapping, validate

FORMAT_VERSION = 3  # each version only added keys, so older files are read as they are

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
    lab: Lab
    simulator: Simulator
    plant: Plant
    controllers: dict[str, dict[str, Number]]  # the gains of users' controllers, by the controller's name

    # What was laid over the defaults. It tells a value that was given from one that follows another key.
    _stated: dict[str, Any] = PrivateAttr(default_factory=dict)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Params) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.vehicle, self.gains, self.mps, self.plant))

    @field_validator("controllers", mode="before")
    @classmethod
    def _without_empty_entries(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {name: gains for name, gains in given.items() if gains not in (None, {})}


def load_params(
    path: str | Path | Mapping[str, Any] | None = None, *more: str | Path | Mapping[str, Any]
) -> Params:
    """The default parameters, with each partial YAML file or nested dictionary laid over them in turn."""
    return layered_params([_layer(each) for each in (path, *more) if each is not None])


def _layer(given: object) -> Layer:
    if isinstance(given, Mapping):
        return Layer("parameters", nested(given, "parameters"))
    if isinstance(given, str | PathLike):
        return file_layer(given)  # type: ignore[arg-type]
    raise InputError(f"load_params: each argument should be a path or a dictionary, got {given!r:.60}")


def layered_params(layers: Sequence[Layer], base: Params | None = None) -> Params:
    """The layers are checked as a whole, since one may complete another. An error names the one at fault."""
    for layer in layers:
        _check_version(layer.content, layer.source)
        if layer.content.keys() & {"pairs", "references"}:
            raise InputError(f"{layer.source}: is an experiment file; give it without --params before it")
    try:
        return params_from(merged(layers), "", base)
    except InputError as error:
        cause = str(error)
    count = len(layers)
    while count > 1 and _refusal(layers[: count - 1], base) == cause:
        count -= 1
    raise InputError(f"{layers[count - 1].source if layers else DEFAULTS_FOLDER}{cause}")


def _refusal(layers: Sequence[Layer], base: Params | None) -> str | None:
    try:
        params_from(merged(layers), "", base)
    except InputError as error:
        return str(error)
    return None


def changed_params(params: Params, overrides: dict[str, Any], source: object) -> Params:
    """As if `overrides` had been the last layer, so that `plant` still follows `vehicle` where it did."""
    if not overrides:
        return params
    # A copy that was made with pydantic's methods no longer agrees with what was stated.
    if params_from(params._stated) != params:
        return params_from(overrides, source, params)
    return params_from(overlay(params._stated, overrides), source)


def params_from(
    overrides: dict[str, Any], source: object = "parameters", base: Params | None = None
) -> Params:
    """`base`, or else the defaults, with nested `overrides` laid over it. Errors name `source`."""
    under = base.model_dump() if base else _defaults()
    propellers = _stated(overrides, "vehicle", "propellers") or under["vehicle"]["propellers"]
    if not base or propellers != base.vehicle.propellers:
        under = overlay(under, {"vehicle": _preset(propellers)["vehicle"]})
    _check_version(overrides, source)
    content = overlay(under, overrides)
    content.pop("format_version", None)
    if isinstance(content["vehicle"], dict) and isinstance(content["plant"], dict):
        content["plant"] = _plant(content["vehicle"], content["plant"], overrides)
    params = validate(Params, content, source)
    params._stated = deepcopy(content if base else overrides)
    return params


def remove_unknown(content: dict[str, Any]) -> list[str]:
    """Takes the keys that this release lacks out of a log's parameters, and gives their names."""
    unknown = [name for name in content if name not in (*Params.model_fields, "format_version")]
    for name in unknown:
        del content[name]
    for name, field in Params.model_fields.items():
        known, section = getattr(field.annotation, "model_fields", None), content.get(name)
        for key in sorted(section.keys() - known) if known and isinstance(section, dict) else ():
            del content[name][key]
            unknown.append(f"{name}.{key}")
    return unknown


def _check_version(content: dict[str, Any], source: object) -> None:
    version = content.get("format_version", FORMAT_VERSION)
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{source}: format_version: this release reads 1 to {FORMAT_VERSION}, got {version!r}"
        )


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
