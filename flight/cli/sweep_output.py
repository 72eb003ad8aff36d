"""What a sweep shows and saves."""

import csv
import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import Progress

from flight.analysis.sweeps.hindsight import judge
from flight.cli.output import print_table, say
from flight.controllers.catalogue import Controller
from flight.files import unwritable
from flight.params import Params
from flight.plural import counted
from flight.sim.sweep import Sweep

Summary = dict[str, Any]

_COLUMNS = {
    "controller": ("controller", "{}"),
    "near_hindsight": ("near\nhind-\nsight", "{}"),
    "worse_than_benchmark": ("worse\nthan\nbench.", "{}"),
    "added_turn": ("added\na turn", "{}"),
    "unsettled": ("not\nsettled", "{}"),
    "cost_over_hindsight": ("Γ_exp\n/ hind-\nsight", "{:.2f}"),
    "delivered_over_benchmark": ("Γ_deliv.\n/ bench.", "{:.2f}"),
    "median_settling_s": ("median\nsettling", "{:.2f} s"),
    "max_tilt_deg": ("max\ntilt", "{:.0f}°"),
}


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[int], None]]:
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_interactive) as progress:
        task = progress.add_task("Sweeping", total=total)
        yield lambda count: progress.advance(task, count)


def save(
    result: Sweep, asked: Sequence[Controller], params: Params, folder: Path
) -> tuple[list[Summary], list[Path]]:
    """Writes the maps and every maneuver's figures, under a name that is new in `folder`."""
    from flight.analysis.sweeps.maps import draw_maps

    omega0, psi0_deg = np.array([pair.identity for pair in result.references]).T
    judged = judge(result.scores, result.selectors, omega0, params.mps.delta)[: len(asked)]
    stamp = time.strftime("%Y%m%d-%H%M%S")
    stems = (folder / f"{stamp}-sweep{f'-{count}' if count > 1 else ''}" for count in itertools.count(1))
    stem = next(stem for stem in stems if not stem.with_suffix(".csv").exists())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _write_table(result, stem.with_suffix(".csv"))
        maps = draw_maps(judged, np.unique(omega0), np.unique(psi0_deg), stem)
    except OSError as error:
        raise unwritable(folder, error) from None
    return [each.summary() for each in judged], [*maps, stem.with_suffix(".csv")]


def show(summaries: Sequence[Summary], files: Sequence[Path] = (), title: str = "") -> None:
    rows = (
        ["" if summary[key] is None else form.format(summary[key]) for key, (_, form) in _COLUMNS.items()]
        for summary in summaries
    )
    size = counted(summaries[0]["flights"], "maneuver")
    print_table(f"{title}{size} each (simulated)", (heading for heading, _ in _COLUMNS.values()), rows)
    for file in files:
        print(f"Wrote {file}")


def name_aborted(result: Sweep, asked: Sequence[Controller]) -> None:
    """An abort is one of a sweep's findings, and no failure of it."""
    for selector in asked:
        aborted, _ = np.nonzero(result.scores["completed"][..., result.selectors.index(selector)] == 0)
        if len(aborted):
            count = counted(len(aborted), "maneuver")
            say(f"warning: {selector.label} aborted {count}, first at {result.references[aborted[0]]}")


def _write_table(result: Sweep, path: Path) -> None:
    runs = result.runs(result.selectors)
    first = next(runs)
    with path.open("x", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(
            file, [key for key in first if key not in ("log", "variant")], extrasaction="ignore"
        )
        writer.writeheader()
        writer.writerows(itertools.chain([first], runs))
