"""What to fly: experiment files, the flags that override them, and the list of maneuvers that results."""

import json
import random
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, InstanceOf, field_validator, model_validator

from flight.control.names import Selector
from flight.controllers.catalogue import Controller, find_controller, selector_of
from flight.controllers.file import ControllerFile
from flight.errors import InputError
from flight.mission.campaign.variants import ControllerEntry, Grid, Variant
from flight.params import Params
from flight.params.layers import flattened
from flight.params.types import Section, Whole
from flight.params.yamlfile import read_mapping, validate
from flight.references.base import Reference
from flight.references.kinds import kind_of, timed_reference
from flight.references.pair import Pair
from flight.references.timed import Table, Timed

MAX_MANEUVERS = 10_000
MAX_REFERENCES = 1000  # each log lists them all
MAX_NOTES = 2000  # characters
BUNDLED_FOLDER = Path(__file__).parent / "experiments"
NAMED_PAIRS = ((2, 170), (4, 90), (2, 210))  # those that the paper's text gives


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _first_repeated(keys: Sequence[Hashable]) -> int | None:
    first = {key: place for place, key in reversed(list(enumerate(keys)))}
    return next((place for place, key in enumerate(keys) if first[key] != place), None)


def _comparable(value: Any) -> Hashable:
    return value if isinstance(value, int | float) else json.dumps(value, default=str)


def _text_of(notes: Any) -> str:
    """YAML reads a note such as `battery: 3` as a key and a value, so those are turned back into text."""
    if isinstance(notes, dict):
        return "\n".join(f"{key}: {_text_of(value)}" for key, value in notes.items())
    if isinstance(notes, list | tuple):
        return "\n".join(filter(None, map(_text_of, notes)))
    return "" if notes is None else str(notes).strip()


@dataclass(frozen=True)
class Maneuver:
    index: int  # in the campaign, from 0
    repeat: int  # from 0
    reference: Reference
    variant: Variant

    @property
    def selector(self) -> Selector:
        return selector_of(self.variant.entry.controller)

    def __str__(self) -> str:
        return f"{self.variant} at {self.reference}"


class Experiment(Section):
    """Every reference, a pair or other, is flown with every variant of every controller, `repeats` times."""

    format_version: Literal[1] = 1
    name: Annotated[str, Field(min_length=1, max_length=100, coerce_numbers_to_str=True)]
    pairs: tuple[Pair, ...] = ()
    references: tuple[InstanceOf[Timed], ...] = ()
    controllers: tuple[ControllerEntry, ...] = Field(("benchmark", "mps"), validate_default=True)
    vary: dict[str, tuple[Any, ...]] = Field(default_factory=dict)  # the values of each dotted key
    notes: str = ""  # the user's own words, for each log and the report
    repeats: Annotated[Whole, Field(ge=1)] = 1
    order: Annotated[Literal["interleaved", "blocked", "random"], BeforeValidator(_word)] = "interleaved"
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0

    @property
    def all_references(self) -> list[Reference]:
        return [*self.pairs, *self.references]

    @property
    def files(self) -> list[ControllerFile]:
        return list(dict.fromkeys(entry.file for entry in self.controllers if entry.file))

    def with_only(self, reference: Reference) -> "Experiment":
        key = "pairs" if isinstance(reference, Pair) else "references"
        return self.model_copy(update={"pairs": (), "references": (), key: (reference,)})

    def variants(self) -> list[Variant]:
        return [variant for entry in self.controllers for variant in entry.variants(self.vary)]

    def idle_keys(self) -> list[str]:
        """The keys of `vary` that make no variant."""
        used = {key for entry in self.controllers for key in entry.varied_keys(self.vary)}
        return [key for key in self.vary if key not in used]

    def maneuvers(self) -> list[Maneuver]:
        """In the order in which they are flown."""
        cases, repeats = list(product(self.all_references, self.variants())), range(self.repeats)
        if self.order == "blocked":
            flown = [(repeat, case) for case in cases for repeat in repeats]
        elif self.order == "random":
            # Shuffled within each repeat, so that a campaign cut short is still balanced.
            shuffled = random.Random(self.seed).sample
            flown = [(repeat, case) for repeat in repeats for case in shuffled(cases, len(cases))]
        else:
            flown = list(product(repeats, cases))
        return [Maneuver(index, repeat, *case) for index, (repeat, case) in enumerate(flown)]

    @field_validator("controllers", mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        if isinstance(given, str) and "," not in given:
            return [given]
        if not isinstance(given, list | tuple) or not given:
            raise ValueError("should be a list of at least one, in [brackets] or on lines that begin with -")
        return given

    @field_validator("pairs", "references", mode="before")
    @classmethod
    def _listed_or_empty(cls, given: Any) -> Any:
        return given if given in ([], ()) else cls._listed(given)

    @field_validator("vary", mode="before")
    @classmethod
    def _dotted(cls, given: Any) -> Any:
        grid = flattened(given) if isinstance(given, dict) else given
        for key, values in grid.items() if isinstance(grid, dict) else ():
            if not isinstance(values, list | tuple) or not values:
                raise ValueError(f"{key}: should be a list of at least one value, in [brackets]")
            if "." not in key:
                raise ValueError(f"{key}: should be written with its section, such as mps.horizon")
            if any(isinstance(value, dict) for value in values):
                raise ValueError(f"{key}: is a group of keys; vary each key of it by itself")
            if (place := _first_repeated(list(map(_comparable, values)))) is not None:
                raise ValueError(f"{key}: {values[place]!r:.60} appears twice")
        return grid

    @field_validator("notes", mode="before")
    @classmethod
    def _as_text(cls, given: Any) -> str:
        if len(text := _text_of(given)) > MAX_NOTES:
            raise ValueError(f"should have at most {MAX_NOTES:,} characters")
        return text

    @model_validator(mode="after")
    def _within_limits(self) -> "Experiment":
        if not self.all_references:
            raise ValueError("there is nothing to fly: give a list of pairs, of references, or both")
        variants = sum(entry.count_variants(self.vary) for entry in self.controllers)
        count = len(self.all_references) * variants * self.repeats
        if count > MAX_MANEUVERS:
            factors = f"{'references' if self.references else 'pairs'} × "
            factors += f"{'variants' if self.vary else 'controllers'} × repeats"
            raise ValueError(f"{factors} is {count:,} maneuvers, over the limit of {MAX_MANEUVERS:,}")
        if (place := _first_repeated([(pair.omega0, pair.psi0) for pair in self.pairs])) is not None:
            raise ValueError(f"pairs: {self.pairs[place]} appears twice; use repeats to fly it again")
        if (place := _first_repeated(list(map(str, self.references)))) is not None:
            cure = "use repeats to fly it again, or give each a name of its own"
            raise ValueError(f"references: {self.references[place]} appears twice; {cure}")
        if (place := _first_repeated([entry.name for entry in self.controllers])) is not None:
            name = self.controllers[place].name
            raise ValueError(f"controllers: {name} appears twice; give each entry a name of its own")
        if (place := _first_repeated([file.label for file in self.files])) is not None:
            raise ValueError(
                f"controllers: two different files are called {self.files[place].label}; rename one"
            )
        return self


def load_experiment(
    source: str | Path | None = None,
    *,
    controllers: Sequence[str | dict[str, Any] | Controller] | None = None,
    omega0: float | None = None,
    psi0_deg: float | None = None,
    repeats: int | None = None,
    seed: int | None = None,
    vary: Grid | None = None,
    notes: Sequence[str] = (),
) -> Experiment:
    """A YAML file or a bundled experiment, or else the paper's named pairs.

    The other arguments replace their parts of it, except that `notes` are added to its own.
    """
    if (omega0 is None) != (psi0_deg is None):
        raise InputError("--omega0 and --psi0 go together: give both or neither")
    pairs = None if omega0 is None else [validate(Pair, [omega0, psi0_deg], "--omega0, --psi0")]
    base: dict[str, Any] = {"name": "one-off", "pairs": NAMED_PAIRS}
    if source is not None:
        base = dict(_read(source))
    entries = {entry.name: entry for entry in base.get("controllers", ())}
    given = {
        "pairs": pairs,
        "references": pairs and (),
        "controllers": [entries.get(str(each)) or _entry(each) for each in controllers or ()] or None,
        "repeats": repeats,
        "seed": seed,
        "vary": vary or None,
        "notes": [base.get("notes"), *notes],
    }
    overrides = {key: value for key, value in given.items() if value is not None}
    return validate(Experiment, base | overrides, "options")


def _entry(controller: str | dict[str, Any] | Controller) -> ControllerEntry:
    return validate(ControllerEntry, _with_file(controller, Path()), "--controller")


def _with_file(entry: Any, folder: Path) -> Any:
    """Reads the file that a controller entry names, so that a mistake in it is reported by its own line."""
    if isinstance(entry, dict) and "controller" in entry:
        return entry | {"controller": _with_file(entry["controller"], folder)}
    is_file = isinstance(entry, str) and entry.strip().lower().endswith(".py")
    return find_controller(entry, folder) if is_file else entry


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
    if content.keys() & Params.model_fields.keys() - Experiment.model_fields.keys():
        raise InputError(f"{source}: has sections of parameters; give those in a file after --params")
    filled = {key: value for key, value in content.items() if value is not None}
    if isinstance(entries := filled.get("references"), str):
        entries = [entries]
    if isinstance(entries, list):
        if len(entries) > MAX_REFERENCES:
            raise InputError(f"{source}: references: there are more than the limit of {MAX_REFERENCES:,}")
        filled["references"] = [
            _reference(entry, path.parent, f"{source}: references[{place}]")
            for place, entry in enumerate(entries)
        ]
    if isinstance(entries := filled.get("controllers"), list | str):
        listed = [entries] if isinstance(entries, str) else entries
        found = [_with_file(entry, path.parent) for entry in listed]
        filled["controllers"] = entries if found == listed else found
    return validate(Experiment, {"name": path.stem[:100]} | filled, source)


def _reference(entry: Any, folder: Path, source: str) -> Timed:
    if kind_of(entry, source) is Table:
        from flight.mission.campaign.table_file import table_entry  # it loads SciPy, which is slow

        entry = table_entry(entry, folder, source)
    return timed_reference(entry, source)
