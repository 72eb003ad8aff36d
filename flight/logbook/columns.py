"""Column maps: which columns of a log hold which signal, and in what unit."""

import math
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, AliasChoices, BeforeValidator, Field, model_validator

from flight.errors import suggestion
from flight.params.controller import GRAVITY
from flight.params.types import Positive, Section
from flight.params.yamlfile import read_mapping, validate

# Each unit with its size in SI. That of a motor's command is its share of full scale.
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_ANGLES = {"rad": 1.0, "deg": math.pi / 180}
_RATES = {"rad/s": 1.0, "deg/s": math.pi / 180, "mrad/s": 1e-3}
_TORQUES = {"N*m": 1.0, "mN*m": 1e-3}
_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_ACCELERATIONS = {"m/s^2": 1.0, "g": GRAVITY}
_DUTIES = {"duty": 1.0, "percent": 1e-2, "pwm": 1 / 65535}
_VOLTAGES = {"V": 1.0, "mV": 1e-3}
_QUATERNIONS = {"quaternion": 1.0, "packed": 1.0, "matrix": 1.0}
SCALES = (
    TIME_UNITS | _ANGLES | _RATES | _TORQUES | _LENGTHS | _ACCELERATIONS | _DUTIES | _VOLTAGES | _QUATERNIONS
)

ORDERS = ("zyx", "zxy", "yxz", "yzx", "xyz", "xzy", "helical")

_WIDTHS = {"quaternion": 4, "packed": 1, "matrix": 9}


def _listed(value: Any) -> Any:
    if not isinstance(value, str | int | list | tuple):
        raise ValueError("should be a column's name, or a list of names")
    values = [value] if isinstance(value, str | int) else value  # columns without a header have numbers
    return [str(each) if type(each) is int else each for each in values]


class Source(Section):
    """Where one signal is. A minus sign before a column's name negates it."""

    columns: Annotated[tuple[str, ...], BeforeValidator(_listed)] = Field(
        validation_alias=AliasChoices("columns", "column")
    )
    unit: str
    stream: str | None = None  # by default the first that has the columns
    order: str = "zyx"  # of three angles; see rotations.from_angles

    def __str__(self) -> str:
        where, how = f"{self.stream}: " * bool(self.stream), f", {self.order}" * (self.order != "zyx")
        return f"{where}{', '.join(self.columns)} [{self.unit}{how}]"


class Clock(Section):
    """A column of times in a `unit`, or frames at a `rate`: those that a column numbers, or else the rows."""

    columns: Annotated[tuple[str, ...], BeforeValidator(_listed)] = Field(
        (), validation_alias=AliasChoices("columns", "column"), max_length=1
    )
    unit: str | None = None
    rate: Positive | None = None  # Hz

    @model_validator(mode="after")
    def _check(self) -> "Clock":
        if (self.unit is None) == (self.rate is None):
            raise ValueError("needs either a unit, or a rate in Hz")
        if self.unit is not None:
            _check_unit(self.unit, TIME_UNITS)
            if not self.columns:
                raise ValueError("needs the column that has this unit")
        return self


def _check_unit(unit: str, units: dict[str, float]) -> None:
    if unit not in units:
        raise ValueError(f"unknown unit {unit!r:.40}; {suggestion(unit, units)}")


def _takes(width: int, units: dict[str, float]) -> AfterValidator:
    def check(source: Source) -> Source:
        _check_unit(source.unit, units)
        if source.order not in ORDERS:
            raise ValueError(f"unknown order {source.order!r:.40}; {suggestion(source.order, ORDERS)}")
        if source.order != "zyx" and not (source.unit in _ANGLES and width == 3):
            raise ValueError("only three angles have an order")
        needed = _WIDTHS.get(source.unit, width)
        if len(source.columns) != needed:
            raise ValueError(f"the unit {source.unit} takes {needed} columns, not {len(source.columns)}")
        return source

    return AfterValidator(check)


class ColumnMap(Section):
    """A quaternion's columns are w, x, y, z, and angles are roll, pitch, yaw, all right-handed with z up."""

    time: Clock | None = None
    attitude: Annotated[Source, _takes(3, _QUATERNIONS | _ANGLES)] | None = None
    yaw: Annotated[Source, _takes(1, _ANGLES)] | None = None
    rate: Annotated[Source, _takes(3, _RATES)] | None = None
    yaw_rate: Annotated[Source, _takes(1, _RATES)] | None = None
    reference: Annotated[Source, _takes(3, _QUATERNIONS | _ANGLES)] | None = None
    reference_rate: Annotated[Source, _takes(3, _RATES)] | None = None
    torque: Annotated[Source, _takes(3, _TORQUES)] | None = None
    position: Annotated[Source, _takes(3, _LENGTHS)] | None = None
    acceleration: Annotated[Source, _takes(3, _ACCELERATIONS)] | None = None
    motors: Annotated[Source, _takes(4, _DUTIES)] | None = None
    battery: Annotated[Source, _takes(1, _VOLTAGES)] | None = None

    @property
    def signals(self) -> dict[str, Source]:
        return {signal: source for signal, source in self if isinstance(source, Source)}

    @property
    def named(self) -> set[str]:
        return {column_key(name) for _, source in self if source for name in source.columns}

    def suits(self, names: Iterable[str]) -> bool:
        """A map that names other columns than those that a reader offers speaks of the table as it stands."""
        return self.named <= set(map(column_key, names))


def load_columns(path: Path) -> ColumnMap:
    return validate(ColumnMap, read_mapping(path), path)


def column_key(name: str) -> str:
    """What is left of a name without its case, spaces and brackets: `Yaw (deg)` is `yaw_deg`."""
    folded = unicodedata.normalize("NFKC", name).casefold().replace("μ", "u")
    return "_".join(re.findall(r"(?:[^\W_]|\.)+", folded))
