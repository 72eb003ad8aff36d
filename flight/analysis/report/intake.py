"""Goes through the logs of a report one at a time, and keeps only what the page needs of each."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from pathlib import Path

from flight.analysis.common.signals import read_signals
from flight.analysis.replay.summary import Summary, summarise
from flight.analysis.report.flown import Flown, examine
from flight.errors import InputError
from flight.logbook.log import Log

Reload = Callable[[Path], Log]


@dataclass(frozen=True)
class Foreign:
    """A log that holds no maneuver of ours."""

    name: str
    summary: Summary
    load: Callable[[], Log]


def readable(paths: list[Path], load: Reload, named: Sequence[Path], skipped: list[str]) -> Iterator[Log]:
    """A stray file in a folder must not cost a campaign its report, so its error goes into `skipped`."""
    for path in paths:
        try:
            yield load(path)
        except InputError as error:
            if path in named:
                raise
            skipped.append(str(error))
    if len(skipped) == len(paths) > 0:
        raise InputError(skipped[0])


def take_in(logs: Iterable[Log], reload: Reload | None) -> tuple[list[Flown], list[Foreign]]:
    """With `reload`, a log is dropped once it has been examined, unless it came from a pipe."""
    found = [_examined(log, reload) for log in logs]
    paths = [one.path if isinstance(one, Flown) else one.summary.path for one in found]
    named = [replace(one, name=name) for one, name in zip(found, _short_names(paths), strict=True)]
    return [one for one in named if isinstance(one, Flown)], [
        one for one in named if isinstance(one, Foreign)
    ]


def _examined(log: Log, reload: Reload | None) -> Flown | Foreign:
    lasting = log.path.is_file() or log.path.is_dir()
    load = partial(reload, log.path) if reload and lasting else lambda: log
    return examine("", log, load) or Foreign("", summarise(log, read_signals(log)), load)


def _short_names(paths: Sequence[Path]) -> list[str]:
    """Without the folders that all share, which a page that is passed on need not give away."""
    whole = [path.resolve().parts for path in paths]
    folders = zip(*(parts[:-1] for parts in whole), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, folders)))
    return ["/".join(parts[shared:]) for parts in whole]
