"""The grid of a sweep, from the lists on the command line."""

import math

from flight.errors import InputError
from flight.params.pair import Pair
from flight.params.yamlfile import validate

MAX_FLIGHTS = 250_000


def parse_list(text: str, option: str) -> list[float]:
    """Sorted, from comma-separated numbers and FIRST:LAST:STEP ranges."""
    values: set[float] = set()
    for item in text.split(","):
        values.update(_expand(item.strip(), option))
        check_size(len(values), option)
    return sorted(values)


def grid_pairs(omega0: list[float], psi0_deg: list[float]) -> list[Pair]:
    return [validate(Pair, [rate, angle], "--omega0, --psi0") for rate in omega0 for angle in psi0_deg]


def check_size(flights: float, source: str) -> None:
    if flights > MAX_FLIGHTS:
        raise InputError(f"{source}: more maneuvers than a sweep's limit of {MAX_FLIGHTS:,}")


def _expand(item: str, option: str) -> list[float]:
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
    check_size(steps, option)
    return [round(first + index * step, 9) for index in range(int(steps) + 1)]
