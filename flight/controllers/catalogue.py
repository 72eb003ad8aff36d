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


def find_controllers(given: Iterable[str | Path]) -> list[Controller]:
    """Each of them once. Results bear a controller's name, so no two may share one."""
    found: dict[str, Controller] = {}
    for each in map(find_controller, given):
        if found.setdefault(each.label, each) != each:
            raise InputError(f"--controller: two different files are called {each.label}; rename one")
    return list(found.values())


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
        return same[0].as_logged(name, info.get("controller_gains")) if same else None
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


def unused_gains(params: "Params", controllers: Iterable[Controller]) -> list[str]:
    """Only warnings, as a lab's parameters may hold the gains of files that do not fly today."""
    files = [each.label for each in controllers if not isinstance(each, Selector)]
    unused = [name for name in params.controllers if name not in files] if files else []
    return [
        f"controllers.{name} has no effect, as no file of that name flies; {suggestion(name, files)}"
        for name in unused
        if name not in BASELINES
    ]


def selector_of(controller: Controller) -> Selector:
    return controller if isinstance(controller, Selector) else Selector.FILE


def users_files(given: Iterable[str | Path]) -> list["ControllerFile"]:
    """Those that a firmware is to hold beside the built-in controllers, which may be named too."""
    found = [each for each in find_controllers(given) if each.label not in BUILT_IN]
    files = [each for each in found if not isinstance(each, Selector)]
    if len(files) > MAX_FILES - len(BASELINES):
        room = MAX_FILES - len(BASELINES)
        raise InputError(f"--controller: {len(files)} files were given, and the firmware has room for {room}")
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
