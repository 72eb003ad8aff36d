"""The grid of a sweep or a parameter study, from the lists on the command line."""

import math
from collections.abc import Iterable
from typing import Any

from flight.errors import InputError
from flight.params.layers import split_setting
from flight.params.yamlfile import parse_value

MAX_FLIGHTS = 250_000


def parse_list(text: str, option: str) -> list[float]:
    """Sorted, from comma-separated numbers and FIRST:LAST:STEP ranges."""
    values: set[float] = set()
    for item in text.split(","):
        values.update(_expand(item.strip(), option))
        check_size(len(values), option)
    return sorted(values)


def parse_varied(settings: Iterable[str], limit: int) -> dict[str, list[Any]]:
    """The values of each `--vary KEY=V1,V2,...`, in their order. One may be a FIRST:LAST:STEP range."""
    grid: dict[str, list[Any]] = {}
    for setting in settings:
        key, text = split_setting(setting, "--vary", "KEY=V1,V2,..., such as mps.horizon=0.2,0.4")
        if key in grid:
            raise InputError(f"--vary {key}: is given twice; list all of its values in one --vary")
        option, grid[key] = f"--vary {key}", []
        values = parse_value(f"[{text}]", option)
        for value in values if isinstance(values, list) else [text]:
            is_range = isinstance(value, str) and ":" in value
            grid[key] += _expand(value, option, limit) if is_range else [value]
            check_size(len(grid[key]), option, limit)
    return grid


def check_size(flights: float, source: str, limit: int = MAX_FLIGHTS) -> None:
    if flights > limit:
        raise InputError(f"{source}: more maneuvers than the limit of {limit:,}")


def _expand(item: str, option: str, limit: int = MAX_FLIGHTS) -> list[float]:
    try:
        numbers = [float(part) for part in item.split(":")]
    except ValueError:
        numbers = []
    if len(numbers) not in (1, 3) or not all(map(math.isfinite, numbers)):
        raise InputError(f"{option}: {item!r} is neither a number nor FIRST:LAST:STEP")
    if len(numbers) == 1:
        return numbers
    first, last, step = numbers
    if step <= 0 or last < first:
        raise InputError(f"{option}: {item} should rise from FIRST to LAST by a positive STEP")
    steps = (last - first) / step + 1e-9  # so that rounding does not lose LAST
    check_size(steps, option, limit)
    return [_rounded(first + index * step, step) for index in range(int(steps) + 1)]


def _rounded(value: float, step: float) -> float:
    """Without the error of the sum, so that 0.1 + 0.2 is 0.3, however small the step is."""
    return round(value, 9 - min(0, math.floor(math.log10(step))))
