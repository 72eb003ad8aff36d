"""What to fly: experiment files, the flags that override them, and the list of maneuvers that results."""

import random
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from flight.control.names import Selector
from flight.errors import InputError
from flight.params.pair import Pair
from flight.params.types import Section, Whole
from flight.params.yamlfile import read_mapping, validate

MAX_MANEUVERS = 10_000
BUNDLED_FOLDER = Path(__file__).parent / "experiments"
NAMED_PAIRS = ((2, 170), (4, 90), (2, 210))  # those that the paper's text gives


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _selector(value: Any) -> Selector:
    return value if isinstance(value, Selector) else Selector.named(_word(str(value)))


def _first_repeated(keys: Sequence[Hashable]) -> int | None:
    first = {key: place for place, key in reversed(list(enumerate(keys)))}
    return next((place for place, key in enumerate(keys) if first[key] != place), None)


@dataclass(frozen=True)
class Maneuver:
    index: int  # in the campaign, from 0
    repeat: int  # from 0
    pair: Pair
    selector: Selector

    def __str__(self) -> str:
        return f"{self.selector.label} at {self.pair}"


class Experiment(Section):
    """Every pair is flown with every controller, `repeats` times."""

    format_version: Literal[1] = 1
    name: Annotated[str, Field(min_length=1, max_length=100, coerce_numbers_to_str=True)]
    pairs: tuple[Pair, ...]
    controllers: tuple[Annotated[Selector, BeforeValidator(_selector)], ...] = (
        Selector.BENCHMARK,
        Selector.MPS,
    )
    repeats: Annotated[Whole, Field(ge=1)] = 1
    order: Annotated[Literal["interleaved", "blocked", "random"], BeforeValidator(_word)] = "interleaved"
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0

    def maneuvers(self) -> list[Maneuver]:
        """In the order in which they are flown."""
        cases, repeats = list(product(self.pairs, self.controllers)), range(self.repeats)
        if self.order == "blocked":
            flown = [(repeat, case) for case in cases for repeat in repeats]
        elif self.order == "random":
            # Shuffled within each repeat, so that a campaign cut short is still balanced.
            shuffled = random.Random(self.seed).sample
            flown = [(repeat, case) for repeat in repeats for case in shuffled(cases, len(cases))]
        else:
            flown = list(product(repeats, cases))
        return [Maneuver(index, repeat, *case) for index, (repeat, case) in enumerate(flown)]

    @field_validator("pairs", "controllers", mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        if isinstance(given, str) and "," not in given:
            return [given]
        if not isinstance(given, list | tuple) or not given:
            raise ValueError("should be a list of at least one, in [brackets] or on lines that begin with -")
        return given

    @model_validator(mode="after")
    def _within_limits(self) -> "Experiment":
        count = len(self.pairs) * len(self.controllers) * self.repeats
        if count > MAX_MANEUVERS:
            raise ValueError(
                f"pairs × controllers × repeats is {count:,} maneuvers, over the limit of {MAX_MANEUVERS:,}"
            )
        if (place := _first_repeated([(pair.omega0, pair.psi0) for pair in self.pairs])) is not None:
            raise ValueError(f"pairs: {self.pairs[place]} appears twice; use repeats to fly it again")
        if (place := _first_repeated(self.controllers)) is not None:
            raise ValueError(f"controllers: {self.controllers[place].label} appears twice")
        return self


def load_experiment(
    source: str | Path | None = None,
    *,
    controllers: Sequence[str] | None = None,
    omega0: float | None = None,
    psi0_deg: float | None = None,
    repeats: int | None = None,
    seed: int | None = None,
) -> Experiment:
    """A YAML file or a bundled experiment, or else the paper's named pairs. Other arguments override it."""
    if (omega0 is None) != (psi0_deg is None):
        raise InputError("--omega0 and --psi0 go together: give both or neither")
    pairs = None if omega0 is None else [validate(Pair, [omega0, psi0_deg], "--omega0, --psi0")]
    given = {
        "pairs": pairs,
        "controllers": [_selector(label) for label in controllers or ()] or None,
        "repeats": repeats,
        "seed": seed,
    }
    base = {"name": "one-off", "pairs": NAMED_PAIRS} if source is None else dict(_read(source))
    overrides = {key: value for key, value in given.items() if value is not None}
    return validate(Experiment, base | overrides, "options")


def _read(source: str | Path) -> Experiment:
    path, bundled = Path(source), {file.stem: file for file in sorted(BUNDLED_FOLDER.glob("*.yaml"))}
    # A folder may well bear the name of the experiment whose logs it holds.
    if str(source) in bundled and not path.is_file():
        path = bundled[str(source)]
    try:
        content = read_mapping(path)
    except InputError as error:
        is_word = path.name == path.stem == str(source)
        raise InputError(f"{error} (bundled: {', '.join(bundled)})" if is_word else error) from None
    filled = {key: value for key, value in content.items() if value is not None}
    return validate(Experiment, {"name": path.stem[:100]} | filled, source)
