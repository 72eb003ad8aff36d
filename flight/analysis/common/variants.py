"""Decides from the parameters in the logs which runs belong together, and what tells the others apart.

A *set* holds runs that may be compared. Within a set, a *variant* of a controller is named by the values
of the keys that were varied. Only the runs of one variant are pooled.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

from flight.params import Params
from flight.params.layers import flattened
from flight.params.relevance import COST_WEIGHTS, affects, changes_in_flight, follows_preset, is_incidental

Values = dict[str, Any]  # by dotted key
Item = TypeVar("Item")
Key = TypeVar("Key")

SELECTOR_KEY = "selector"  # stands among the varied keys where one name was given to different controllers


@dataclass(frozen=True)
class Conditions:
    """What a run was flown with."""

    backend: str
    name: str
    selector: str  # the controller that the name stands for
    values: Values
    varied: frozenset[str]  # by its experiment
    own: frozenset[str]  # the keys that its controller entry sets

    @classmethod
    def of(cls, info: Mapping[str, Any], params: Params) -> "Conditions":
        name, values = str(info["controller"]), parameter_values(params)
        selector = str(info.get("selector", name))
        if "controller_digest" in info:  # other code, or other defaults, make it another controller
            gains = logged_values(info, "controller_gains") | {"(code)": str(info["controller_digest"])}
            values = values | {f"controllers.{selector}.{key}": value for key, value in gains.items()}
        varied, own = (frozenset(logged_values(info, key)) for key in ("variant", "entry_params"))
        return cls(str(info.get("backend")), name, selector, values, varied, own)

    def fixes(self, key: str) -> bool:
        """Whether the value is part of what the name means. Then it does not prevent a comparison."""
        return key in self.own and changes_in_flight(key) and key not in COST_WEIGHTS


@dataclass(frozen=True)
class Placement:
    set_key: Hashable  # equal for the runs of one set
    variant: Values


def logged_values(info: Mapping[str, Any], key: str) -> Values:
    """An entry of a log's info that holds values as JSON. It is empty if it is absent or damaged."""
    with suppress(ValueError, RecursionError):
        if isinstance(values := json.loads(str(info.get(key))), dict):
            return values
    return {}


@lru_cache(maxsize=64)
def parameter_values(params: Params) -> Values:
    """All values, each in its shortest form. The result is shared, so it must not be changed."""
    return {key: _shortest(value) for key, value in flattened(params.model_dump()).items()}


def _shortest(value: Any) -> Any:
    """A diagonal matrix by its diagonal, and a multiple of the identity by one number."""
    if isinstance(value, tuple) and isinstance(value[0], tuple) and not any(value[0][1:] + value[1][2:]):
        diagonal = value[0][0], value[1][1], value[2][2]
        return diagonal if len(set(diagonal)) > 1 else diagonal[0]
    return value


def as_written(value: Any) -> str:
    """As a parameter file would have it."""
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(as_written, value))}]"
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")


def value_order(value: Any) -> tuple[float, str]:
    """A sort key for values of any kind: numbers by size, and then the rest as text."""
    return (value, "") if isinstance(value, int | float) else (float("inf"), as_written(value))


def series_name(controller: str, variant: Values) -> str:
    """Such as `mps (horizon 0.2)`. A key keeps its section where another has the same last word."""
    words = [key.rpartition(".")[2] for key in variant]
    names = (word if words.count(word) == 1 else key for word, key in zip(words, variant, strict=True))
    values = ", ".join(
        f"{name} {as_written(value)}" for name, value in zip(names, variant.values(), strict=True)
    )
    return f"{controller} ({values})" if values else controller


def varied_keys(variants: Iterable[Values]) -> list[str]:
    return list(dict.fromkeys(key for variant in variants for key in variant))


def differing_keys(values: Sequence[Values]) -> list[str]:
    return [key for key in varied_keys(values) if len({each.get(key) for each in values}) > 1]


def place(runs: Sequence[Conditions]) -> list[Placement]:
    """The set and the variant of each run."""
    placed: dict[int, Placement] = {}
    for backend, numbers in grouped(range(len(runs)), lambda number: runs[number].backend).items():
        values = [runs[number].values for number in numbers]
        declared = {key for number in numbers for key in runs[number].varied | runs[number].own}
        # Limits only end flights.
        differing = [
            key
            for key in differing_keys(values)
            if key in declared
            or not (
                key.startswith("limits.")
                or is_incidental(key, values, backend)
                or follows_preset(key, declared, values)
            )
        ]
        # Costs with other weights are other quantities, unless the weights are what is being studied.
        free = [
            key
            for key in differing
            if key in declared or (changes_in_flight(key) and key not in COST_WEIGHTS)
        ]
        splitting = [key for key in differing if key not in free]
        set_keys = {number: (backend, *map(runs[number].values.get, splitting)) for number in numbers}
        for set_key, members in grouped(numbers, set_keys.get).items():
            variants = _variants([runs[number] for number in members], free)
            placed |= {
                number: Placement(set_key, each) for number, each in zip(members, variants, strict=True)
            }
    return [placed[number] for number in range(len(runs))]


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """The keys are in the order in which they first appear."""
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def _variants(runs: list[Conditions], keys: list[str]) -> list[Values]:
    """For each run of a set, its values of the keys that affect it and that differ between such runs."""
    variants: list[Values] = [{} for _ in runs]
    for key in [SELECTOR_KEY, *keys]:
        found = [
            (run, run.selector if key == SELECTOR_KEY else run.values.get(key), variant)
            for run, variant in zip(runs, variants, strict=True)
            if affects(key, run.selector)
        ]
        by_name = defaultdict(set)
        for run, value, _ in found:
            by_name[run.name].add(value)
        differs = key != SELECTOR_KEY and len({value for run, value, _ in found if not run.fixes(key)}) > 1
        for run, value, variant in found:
            if len(by_name[run.name]) > 1 or (differs and not run.fixes(key)):
                variant[key] = value
    return variants
