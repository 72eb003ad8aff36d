"""From what a user wrote to a controller: one that has a number, a built-in file, or a file of their own."""

from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from flight.control.names import NUMBERED, Selector
from flight.errors import InputError, suggestion

if TYPE_CHECKING:  # it loads numba, which `flight --help` must not wait for
    from flight.control.layout import Record
    from flight.controllers.file import ControllerFile
    from flight.params import Params

Controller: TypeAlias = Union[Selector, "ControllerFile"]

MAX_FILES = 12  # in one firmware, the baselines included
TEMPLATE = Path(__file__).with_name("my_law.py")
BASELINES = {
    name: Path(__file__).parent / "baselines" / f"{name.replace('-', '_')}.py"
    for name in ("geometric", "energy-switch", "cascade-pid")
}
BUILT_IN = (*(each.label for each in NUMBERED), *BASELINES)

_loaded: dict[int, "ControllerFile"] = {}  # by digest


def find_controller(given: "str | Path | Controller", folder: Path = Path()) -> Controller:
    """By its name, or by the path of its file, which is relative to `folder`."""
    if not isinstance(given, str | Path):
        return given
    text = str(given).strip()
    if text.lower().endswith(".py"):
        return _users_file(folder / Path(text).expanduser())
    if text.lower() in BASELINES:
        return baseline(text.lower())
    if text.lower() not in BUILT_IN:
        hint = f"write {text}.py" if (folder / f"{text[:100]}.py").is_file() else suggestion(text, BUILT_IN)
        raise InputError(f"unknown controller {text!r:.80}; {hint}")
    return Selector.named(text.lower())


@cache
def baseline(name: str) -> "ControllerFile":
    return _load(BASELINES[name])


def logged_controller(info: Mapping[str, Any]) -> "Controller | None":
    """The one that flew, if it is built in or the user has given its file. A log's source is never run."""
    name = str(info.get("selector", info.get("controller", Selector.BENCHMARK.label)))
    if name in BASELINES:
        baseline(name)
    if "controller_digest" in info:
        same = [file for file in _loaded.values() if file.hex_digest == info["controller_digest"]]
        return same[0].renamed(name) if same else None
    return next((each for each in NUMBERED if each.label == name), None)


def file_of(config: "Record") -> "ControllerFile | None":
    """The file that a table names, compiled, if it has been read."""
    from flight.control.method.files import HALF
    from flight.controllers.compiling import compile_file

    if file := _loaded.get(config["file_high"] * HALF + config["file_low"]):
        compile_file(file)
    return file


def make_table(params: "Params", controller: Controller) -> "Record":
    """The table with which a controller flies its maneuvers. A file is compiled now, if it has not been."""
    from flight.control.config import make_config

    config = make_config(params)
    if not isinstance(controller, Selector):
        controller.enter_in(config, params)
        file_of(config)
    return config


def selector_of(controller: Controller) -> Selector:
    return controller if isinstance(controller, Selector) else Selector.FILE


def users_files(given: Iterable[str | Path]) -> list["ControllerFile"]:
    """Those that a firmware is to hold beside the built-in controllers, which may be named too."""
    found = [each for each in dict.fromkeys(map(find_controller, given)) if each.label not in BUILT_IN]
    files = [each for each in found if not isinstance(each, Selector)]
    if len(files) > MAX_FILES - len(BASELINES):
        raise InputError(f"--controller: the firmware has room for {MAX_FILES - len(BASELINES)} files")
    return files


def _users_file(path: Path) -> "ControllerFile":
    name = path.stem.replace("_", "-").lower()
    if name in BUILT_IN:
        raise InputError(f"{path}: {name} is the name of a built-in controller; rename the file")
    return _load(path)


def _load(path: Path) -> "ControllerFile":
    from flight.controllers.file import ControllerFile

    file = ControllerFile(path)
    _loaded[file.digest] = file
    return file
