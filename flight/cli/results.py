"""What sim and fly print at the end, all of it read back from the logs."""

import gc
import shlex
import sys
from dataclasses import asdict, replace
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import typer

from flight.analysis.common.runs import Group, Run, group_runs, read_run
from flight.analysis.common.variants import Conditions, as_written, place, varied_keys
from flight.cli.output import print_json, print_table, printable, say
from flight.errors import InputError
from flight.logbook.load import load_info, load_log
from flight.logbook.log import SIMULATED_BACKENDS
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.forecast import air_time
from flight.mission.flying.flight import Ending

_INSPECT = "Inspect the propellers, motors, frame and markers"
_HEADINGS = ("runs", "Γ_exp\nN²·m²·s", "saving", "Γ_deliv.\nN²·m²·s", "saving", "settles", "net\nyaw")


def present(
    campaign: Campaign,
    ending: Ending,
    air_times: list[float],
    as_json: bool,
    truth: dict[str, Any] | None = None,
    **timing: float,
) -> None:
    """Writes the report of a finished campaign too. Exits with status 1 unless all went as planned."""
    paths, remaining = campaign.logs(), len(campaign.pending())
    reporting = not remaining and (not campaign.one_off or bool(campaign.experiment.vary))
    runs, pose_rate = _read(paths)
    report, trouble = _write_report(campaign, paths) if reporting else (None, None)
    if as_json:
        content: dict[str, Any] = {
            "runs": [asdict(run) for run in runs],
            "simulated_s": None,
            "compute_s": None,
            "airborne_s": sum(air_times),
            "batteries": len(air_times),
            "pose_rate_hz": pose_rate,
            "folder": campaign.folder,
            "report": report,
            "remaining": remaining,
            "reason": ending.reason,
            "cause": ending.cause and ending.cause.value,
            "truth": truth,
        }
        print_json(content | timing)
    elif runs:
        title = campaign.experiment.name + " (simulated)" * runs[0].simulated
        _print_results(title, _comparable(runs, campaign))
        if air_times:
            print(f"In the air: {air_time(sum(air_times), len(air_times))}")
        print(f"Logs: {campaign.folder}")
        command = shlex.join(["flight", "report", str(campaign.folder)])
        print(f"Report: {report}" if report else f"For a report: {command}")
    if ending.reason:
        say(f"{'paused' if ending.for_battery else 'aborted'}: {ending.reason}")
    crash = truth["crash"] if truth else None
    if truth and (crash or ending.reason):
        say(_what_really_happened(truth))
    if remaining and not crash:
        say(*_how_to_resume(campaign, remaining, ending))
    elif ending.needs_inspection and not truth:
        say(f"{_INSPECT} before the next flight.")
    if trouble:
        say(trouble)
    if ending.reason or remaining or trouble or crash:
        raise typer.Exit(1)


def _what_really_happened(truth: dict[str, Any]) -> str:
    path = f"rose to {truth['max_height_m']:.2f} m and strayed {truth['max_distance_m']:.2f} m"
    if truth["crash"]:
        return f"crashed (simulated): the vehicle {truth['crash']}; it {path}"
    return f"simulated truth: it {path}, and touched down at {truth['max_impact_speed_m_s']:.2f} m/s"


def _read(paths: list[Path]) -> tuple[list[Run], float | None]:
    """The run of each log, and the mean rate at which poses were sent."""
    runs, intervals, span = [], 0, 0.0
    for path in paths:
        try:
            log = load_log(path)
        except InputError:  # the disk gave out before the first record
            info = load_info(path)
            simulated = info["backend"] in SIMULATED_BACKENDS
            runs.append(Run(info["controller"], info["omega0"], info["psi0_deg"], "aborted", simulated, path))
            continue
        runs += filter(None, [read_run(log)])
        if poses := log.streams.get("pose"):
            intervals += len(poses["time"]) - 1
            span += float(np.ptp(poses["time"]))
    return runs, intervals / span if span else None


def _write_report(campaign: Campaign, paths: list[Path]) -> tuple[Path | None, str | None]:
    """Where it is, and what went wrong. No trouble here may cost the results of the flights."""
    gc.disable()  # the figures' many small objects would keep it busy
    from flight.cli.reporting import report_on

    out = campaign.folder / ("report.html" if campaign.number == 1 else f"report-{campaign.number}.html")
    try:
        failed = report_on(map(load_log, paths), out, reload=load_log)
    except InputError as error:
        return None, f"no report was written: {error}"
    return out, f"the mirror disagrees with {len(failed)} logs, first with {failed[0]}" if failed else None


def _comparable(runs: list[Run], campaign: Campaign) -> list[Run]:
    """With variants as a report has them, so that it gives the same savings."""
    conditions = []
    for run in runs:
        info = load_info(run.log or Path())
        conditions.append(Conditions.of(info, campaign.variants[campaign.maneuvers[info["index"]].variant]))
    return [replace(run, variant=each.variant) for run, each in zip(runs, place(conditions), strict=True)]


def _print_results(title: str, runs: list[Run]) -> None:
    """A study has a table for each pair, which leaves room for the varied keys."""
    groups, keys = group_runs(runs), varied_keys(run.variant for run in runs)
    if not keys:
        rows = (
            [f"{each.omega0:g}", f"{each.psi0_deg:g}°", each.controller, *_figures(each)] for each in groups
        )
        print_table(title, ("ω0\nrad/s", "ψ0", "controller", *_HEADINGS), rows)
        return
    headings = "controller", *(printable(key).replace(".", ".\n") for key in keys), *_HEADINGS
    for (omega0, psi0_deg), own in groupby(groups, attrgetter("pair")):
        rows = (
            [each.controller, *(as_written(each.variant.get(key, "")) for key in keys), *_figures(each)]
            for each in own
        )
        print_table(f"{title} at {omega0:g} rad/s, {psi0_deg:g}°", headings, rows)


def _figures(group: Group) -> list[str]:
    counted = [run for run in group.runs if run.counts]
    if group.mean is None:
        return ["0", "aborted"]
    settling = [run.settling_s for run in counted if run.settling_s is not None]
    turns = {round(run.net_yaw_deg / 360) for run in counted if run.net_yaw_deg is not None}
    return [
        str(len(counted)),
        _cost(group.mean) + (f" ± {group.deviation / group.mean:.1%}" if group.deviation else ""),
        _share(group.saving),
        _cost(group.mean_of("gamma_delivered")),
        _share(group.delivered_saving),
        f"{fmean(settling):.2f} s" if len(settling) == len(counted) else "never",
        f"{round(fmean(run.net_yaw_deg or 0.0 for run in counted))}°" if len(turns) == 1 else "varies",
    ]


def _cost(cost: float | None) -> str:
    return "" if cost is None else f"{cost:.2e}"


def _share(saving: float | None) -> str:
    return "" if saving is None else f"{round(saving, 3) + 0:.1%}"  # never -0.0%


def _how_to_resume(campaign: Campaign, remaining: int, ending: Ending) -> tuple[str, str]:
    arguments = sys.argv[1:]
    if not any(argument.partition("=")[0] == "--out" for argument in arguments):
        arguments = [*arguments, "--out", str(campaign.folder)]
    first = "Fit a charged battery, then resume" if ending.for_battery else "Resume"
    if ending.needs_inspection:
        first = f"{_INSPECT}, and only then resume"
    left = f"{remaining} of {len(campaign.maneuvers)} maneuvers left"
    return f"{left}. {first} with:", f"  flight {shlex.join(arguments)}"
