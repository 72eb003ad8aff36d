"""YAML as people write it, checked against a model, with errors that name the file and the field."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError

from flight.errors import InputError, suggestion
from flight.files import decode_text, read_bytes
from flight.plural import counted

MAX_BYTES = 2**18
MAX_DEPTH = 16
MAX_VALUES = 50_000  # counted with every alias expanded

Model = TypeVar("Model", bound=BaseModel)

_FLOAT_TAG = "tag:yaml.org,2002:float"
_INT_TAG = "tag:yaml.org,2002:int"
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_FLOAT = re.compile(r"[-+]?((\d+\.\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE][-+]?\d+|\.(inf|Inf|INF|nan|NaN|NAN))$")

# PyYAML's words for the usual mistakes, and ours.
_PROBLEMS = {
    "'\\t'": "a tab is not allowed here; use spaces",
    "'`'": "a backtick is not allowed here; leave out the lines with ``` around a copied example",
    "mapping values": "a colon is not expected here; check the indentation, and put a space after each key's "
    "colon. Text that contains a colon needs quotes",
    "<block end>": "the indentation is wrong, or a bracket is missing; the keys of one section must line up",
}
# The same for pydantic's types of error.
_CAUSES = {
    "float_parsing": "should be a number, without a unit",
    "float_type": "should be a number",
    "int_parsing": "should be a whole number",
    "int_from_float": "should be a whole number",
    "bool_parsing": "should be true or false",
    "tuple_type": "should be a list in [brackets]",
}


class _Loader(yaml.SafeLoader):
    """Reads numbers as YAML 1.2 does (5e-7 is one; 090 is ninety; 1:30 is text) and bounds the work."""

    yaml_implicit_resolvers = {  # noqa: RUF012 (PyYAML's own class attribute)
        first: [rule for rule in rules if not rule[0].endswith((":float", ":int", ":timestamp"))]
        for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._values = 0
        self._extents: dict[int, tuple[int, int]] = {}  # values and depth of each finished node

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        is_alias = isinstance(event, yaml.AliasEvent)
        values_before = self._values
        self._depth += 1
        _require(self._depth <= MAX_DEPTH, f"nested deeper than the limit of {MAX_DEPTH}", event)
        node = super().compose_node(parent, index)
        self._depth -= 1
        if is_alias:
            _require(id(node) in self._extents, "an alias refers to itself", event)
            self._values += self._extents[id(node)][0]
        else:
            self._values += 1
            depth = 1 + max((self._extents[id(child)][1] for child in _children(node)), default=0)
            _require(depth <= MAX_DEPTH, f"nested deeper than the limit of {MAX_DEPTH}", event)
            self._extents[id(node)] = (self._values - values_before, depth)
            _check_keys(node)
        _require(self._values <= MAX_VALUES, f"more than the limit of {MAX_VALUES:,} values", event)
        return node


_Loader.add_implicit_resolver(_FLOAT_TAG, _FLOAT, list("-+.0123456789"))
_Loader.add_implicit_resolver(_INT_TAG, re.compile(r"[-+]?\d{1,30}$"), list("-+0123456789"))
_Loader.add_constructor(_INT_TAG, lambda _, node: int(node.value))


def _require(condition: bool, problem: str, place: Any) -> None:
    if not condition:
        raise yaml.MarkedYAMLError(problem=problem, problem_mark=place.start_mark)


def _children(node: Any) -> list[Any]:
    if isinstance(node, yaml.MappingNode):
        return [part for pair in node.value for part in pair]
    return node.value if isinstance(node, yaml.SequenceNode) else []


def _check_keys(node: Any) -> None:
    seen = set()
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        _require(isinstance(key, yaml.ScalarNode), "a key must be a plain word", key)
        # Within braces, YAML reads kind:step as a key without a value.
        _require(
            ":" not in key.value or value.value != "", f"{key.value:.60} needs a space after its colon", key
        )
        _require(key.value not in seen, f"the key {key.value} appears twice", key)
        seen.add(key.value)


def read_mapping(path: Path) -> dict[str, Any]:
    """The keys and values of a YAML file; an empty file has none."""
    return parse_mapping(read_yaml_text(path), path)


def read_yaml_text(path: Path) -> str:
    # Text that is copied from a web page or a PDF has no-break spaces.
    return decode_text(read_bytes(path, MAX_BYTES), path).replace("\xa0", " ")


def parse_mapping(text: str, path: object) -> dict[str, Any]:
    content = parse_value(text, path)
    if not isinstance(content, dict | None):
        raise InputError(f"{path}: expected lines of the form 'key: value'")
    return content or {}


def parse_value(text: str, path: object) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        problem = next(
            (plain for sign, plain in _PROBLEMS.items() if sign in str(error.problem)), error.problem
        )
        raise InputError(f"{path}: {line}{problem}") from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, IndexError) as error:
        # PyYAML lets the last four escape when an explicit tag does not fit its value.
        raise InputError(f"{path}: is not YAML text: {str(error).splitlines()[0]}") from None


def validate(model: type[Model], content: Any, source: object) -> Model:
    """`content` as a `model`, or one line about its first fault, naming `source`."""
    try:
        return model.model_validate(content)
    except ValidationError as failure:
        # A misspelt key also leaves a required one missing; the misspelling is the cause.
        error = min(failure.errors(), key=lambda each: each["type"] != "extra_forbidden")
    place, given = error["loc"], error["input"]
    if error["type"] == "extra_forbidden":
        cause = f"unknown key; {_likely_meant(model, place)}"
    elif error["type"] == "missing":
        cause = "is missing"
    elif error["type"] in ("model_type", "dict_type"):
        cause = f"expected keys and values, as 'key: value' with a space after the colon, got {given!r:.60}"
    elif error["type"] == "too_long":
        cause = f"should have at most {counted(error['ctx']['max_length'], 'value')}, got {given!r:.60}"
    elif isinstance(given, str) and _DECIMAL_COMMA.fullmatch(given):
        cause = f"{given} has a decimal comma; write {given.replace(',', '.')}"
    else:
        cause = _CAUSES.get(error["type"]) or error["msg"].removeprefix("Value error, ").removeprefix(
            "Input "
        )
        if given is None:
            cause += ", but it is empty"
        elif not isinstance(given, dict) and not (isinstance(given, str) and repr(given) in cause):
            cause += f", got {given!r:.60}"
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    raise InputError(f"{source}: {field}: {cause}" if field else f"{source}: {cause}")


def _likely_meant(model: type[BaseModel], place: Sequence[str | int]) -> str:
    """A key may be right but outside its section, or be written section.key as in the manual."""
    key = str(place[-1])
    named, _, last = key.rpartition(".")
    homes = [section for section in model.model_fields if last in _keys_at(model, [section])]
    if homes and len(place) == 1:
        home = named if named in homes else homes[0]
        return f"did you mean {home}.{last}? In a file, write {last} indented under the line '{home}:'"
    return suggestion(key, _keys_at(model, place[:-1]))


def _keys_at(annotation: Any, place: Sequence[str | int]) -> list[str]:
    """The keys of the model that lies at `place` within `annotation`."""
    if not (isinstance(annotation, type) and hasattr(annotation, "model_fields")):
        return [key for inner in get_args(annotation) for key in _keys_at(inner, place)]
    fields = annotation.model_fields
    names = [part for part in place if part in fields]
    return _keys_at(fields[names[0]].annotation, names[1:]) if names else list(fields)
