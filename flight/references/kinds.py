"""Makes the reference of the right kind from an entry of an experiment file, or from a log."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from flight.errors import InputError, suggestion
from flight.params.yamlfile import validate
from flight.references.base import Reference
from flight.references.pair import Pair
from flight.references.timed import Chirp, Sine, Step, Table, Timed

KINDS: dict[str, type[Timed]] = {"step": Step, "sine": Sine, "chirp": Chirp, "table": Table}


def kind_of(entry: Any, source: object) -> type[Timed]:
    """Errors name `source`."""
    if not isinstance(entry, dict) or entry.get("kind") is None:
        raise InputError(f"{source}: should name its kind, as in {{kind: step, angle_deg: 90, duration: 2}}")
    if (kind := str(entry["kind"]).strip().lower()) not in KINDS:
        raise InputError(f"{source}: kind: {kind!r:.60} is unknown; {suggestion(kind, KINDS)}")
    return KINDS[kind]


def timed_reference(entry: Any, source: object) -> Timed:
    model = kind_of(entry, source)
    return validate(model, {key: value for key, value in entry.items() if key != "kind"}, source)


def logged_reference(info: Mapping[str, Any], path: object = "the log") -> Reference:
    """The reference of a log that has a maneuver."""
    if "reference" not in info:
        return validate(Pair, [info.get("omega0"), info.get("psi0_deg")], f"{path}: the log is damaged")
    return _defined(
        str(info.get("reference_definition")), f"{path}: the log is damaged: reference_definition"
    )


@lru_cache(maxsize=4)  # a log's reference is asked for several times, and a table has up to 1,000 knots
def _defined(text: str, source: str) -> Timed:
    try:
        return timed_reference(json.loads(text), source)
    except (json.JSONDecodeError, RecursionError):
        raise InputError(f"{source}: is missing or cut short") from None
