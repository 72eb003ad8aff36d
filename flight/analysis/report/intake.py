"""Goes through the logs of a report one at a time, and keeps only what the page needs of each."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from pathlib import Path

from flight.analysis.common.signals import read_signals
from flight.analysis.replay.summary import Summary, summarise
from flight.analysis.report.flights import Flight, Leg, join, leg_of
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


@dataclass(frozen=True)
class Intake:
    flown: list[Flown]
    foreign: list[Foreign]
    flights: list[Flight]  # of all our logs, even those without a maneuver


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


def take_in(logs: Iterable[Log], reload: Reload | None) -> Intake:
    """With `reload`, a log is dropped once it has been examined, unless it came from a pipe."""
    found = [(log.path, _examined(log, reload)) for log in logs]
    names = _short_names([path for path, _ in found])
    named = [replace(one, name=name) for name, (_, own) in zip(names, found, strict=True) for one in own]
    return Intake(
        [one for one in named if isinstance(one, Flown)],
        [one for one in named if isinstance(one, Foreign)],
        join([one for one in named if isinstance(one, Leg)]),
    )


def _examined(log: Log, reload: Reload | None) -> list[Leg | Foreign]:
    """One of our logs without a maneuver is both."""
    lasting = log.path.is_file() or log.path.is_dir()
    load: Callable[[], Log] = partial(reload, log.path) if reload and lasting else lambda: log
    if flown := examine("", log, load):
        return [flown]
    foreign = Foreign("", summarise(log, read_signals(log)), load)
    return [foreign, leg_of("", log, load)] if log.params else [foreign]


def _short_names(paths: Sequence[Path]) -> list[str]:
    """Without the folders that all share, which a page that is passed on need not give away."""
    whole = [path.resolve().parts for path in paths]
    folders = zip(*(parts[:-1] for parts in whole), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, folders)))
    return ["/".join(parts[shared:]) for parts in whole]
