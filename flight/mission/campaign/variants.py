"""The controller entries of an experiment, and the variants that a grid of varied keys makes of them."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, InstanceOf, field_validator, model_validator

from flight.control.names import Selector
from flight.controllers.catalogue import BUILT_IN, Controller, find_controller
from flight.controllers.file import ControllerFile
from flight.errors import InputError
from flight.params import Params, changed_params
from flight.params.layers import flattened, nested
from flight.params.relevance import affects, changes_in_flight
from flight.params.types import Section

Grid = Mapping[str, Sequence[Any]]  # the values of each varied key, which is dotted


def _controller(value: Any) -> Controller:
    return find_controller(value if isinstance(value, Selector | ControllerFile) else str(value))


class ControllerEntry(Section):
    """A controller, the name that its results bear, and the parameter values that are its own."""

    controller: Annotated[InstanceOf[Selector] | InstanceOf[ControllerFile], BeforeValidator(_controller)]
    name: Annotated[str, Field(min_length=1, max_length=60, coerce_numbers_to_str=True)]
    params: dict[str, Any] = Field(default_factory=dict)  # by dotted key

    @property
    def file(self) -> ControllerFile | None:
        return None if isinstance(self.controller, Selector) else self.controller

    def varied_keys(self, grid: Grid) -> list[str]:
        """The keys that the controller depends on, and that the entry does not set itself."""
        return [key for key in grid if affects(key, self.controller.label) and key not in self.params]

    def count_variants(self, grid: Grid) -> int:
        return math.prod(len(grid[key]) for key in self.varied_keys(grid))

    def variants(self, grid: Grid) -> list["Variant"]:
        keys = self.varied_keys(grid)
        points = product(*(grid[key] for key in keys))
        return [Variant(self, dict(zip(keys, point, strict=True))) for point in points]

    @model_validator(mode="before")
    @classmethod
    def _named_by_default(cls, given: Any) -> Any:
        if isinstance(given, cls):
            return given
        entry = given if isinstance(given, dict) else {"controller": given}
        entry = {key: value for key, value in entry.items() if value is not None}
        if "controller" in entry:
            entry["controller"] = _controller(entry["controller"])
            entry.setdefault("name", entry["controller"].label)
        return entry

    @field_validator("params")
    @classmethod
    def _dotted(cls, params: dict[str, Any]) -> dict[str, Any]:
        return flattened(params)

    @model_validator(mode="after")
    def _name_is_clear(self) -> "ControllerEntry":
        if not self.name.isprintable() or self.name != self.name.strip():
            raise ValueError("name: should be one line of text, with no space at either end")
        if self.name != self.controller.label and self.name in BUILT_IN:
            raise ValueError(f"name: {self.name} is the name of another controller; choose a new name")
        return self


@dataclass(frozen=True)
class Variant:
    """What flies a maneuver: a controller entry at one point of the grid."""

    entry: ControllerEntry
    varied: dict[str, Any]  # the value of each varied key that the entry depends on

    def __hash__(self) -> int:
        return hash(str(self))

    def __str__(self) -> str:
        values = ", ".join(f"{key}={json.dumps(value, default=str)}" for key, value in self.varied.items())
        return f"{self.entry.name} ({values})" if values else self.entry.name

    @property
    def overrides(self) -> dict[str, Any]:
        """All values that it sets, by dotted key."""
        return self.entry.params | self.varied

    @cached_property
    def flight_overrides(self) -> dict[str, Any]:
        """The values that hold for a whole flight, such as those of the plant."""
        return {key: value for key, value in self.overrides.items() if not changes_in_flight(key)}

    def params(self, base: Params) -> Params:
        """The parameters of its maneuvers. Raises InputError for a bad key or value."""
        params = changed_params(base, nested(self.overrides, self), self)
        for name in ("kn", "kw"):
            is_replaced = getattr(params.gains, name) is not None
            if is_replaced and f"gains.{name}_over_j" in self.overrides:
                cure = f"set gains.{name} to null, or change that matrix instead"
                raise InputError(
                    f"{self}: gains.{name}_over_j has no effect while gains.{name} is set; {cure}"
                )
        return params

    def flight_params(self, base: Params) -> Params:
        """The parameters of the take-off, hover and landing around its maneuvers."""
        return changed_params(base, nested(self.flight_overrides, self), self)
