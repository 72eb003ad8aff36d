"""What sim and fly print at the end, all of it read back from the logs."""

import gc
import shlex
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import typer

from flight.analysis.common.runs import Run, bare_run, read_run
from flight.analysis.common.variants import Conditions, place
from flight.cli.output import print_json, say
from flight.cli.result_tables import print_results
from flight.errors import InputError
from flight.logbook.load import load_info, load_log
from flight.logbook.log import SIMULATED_BACKENDS
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.forecast import air_time
from flight.mission.flying.diagnosis import Cause
from flight.mission.flying.flight import Ending
from flight.plural import counted

_INSPECT = "Inspect the propellers, motors, frame and markers"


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
        print_results(title, _comparable(runs, campaign))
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
    path = f"rose to {truth['max_height_m']:.2f} m and moved {truth['max_distance_m']:.2f} m sideways"
    if truth["crash"]:
        return f"crashed (simulated): the vehicle {truth['crash']}; it {path}"
    return f"simulated truth: the vehicle {path}, and touched down at {truth['max_impact_speed_m_s']:.2f} m/s"


def _read(paths: list[Path]) -> tuple[list[Run], float | None]:
    """The run of each log, and the mean rate at which poses were sent."""
    runs, intervals, span = [], 0, 0.0
    for path in paths:
        try:
            log = load_log(path)
        except InputError:  # the disk gave out before the first record
            info = load_info(path)
            runs.append(bare_run(info | {"outcome": "aborted"}, info["backend"] in SIMULATED_BACKENDS, path))
            continue
        runs += filter(None, [read_run(log)])
        if poses := log.streams.get("pose"):
            intervals += len(poses["time"]) - 1
            span += float(np.ptp(poses["time"]))
    return runs, intervals / span if span else None


def _write_report(campaign: Campaign, paths: list[Path]) -> tuple[Path | None, str | None]:
    """Where it is, and what went wrong. No trouble here may cost the results of the flights."""
    gc.disable()  # the figures' many small objects would keep it busy
    from flight.cli.reporting import disagreement, report_on

    out = campaign.folder / ("report.html" if campaign.number == 1 else f"report-{campaign.number}.html")
    try:
        failed = report_on(map(load_log, paths), out, reload=load_log)
    except InputError as error:
        return None, f"no report was written: {error}"
    return out, disagreement(failed) if failed else None


def _comparable(runs: list[Run], campaign: Campaign) -> list[Run]:
    """With variants as a report has them, so that it gives the same savings."""
    conditions = []
    for run in runs:
        info = load_info(run.log or Path())
        conditions.append(Conditions.of(info, campaign.variants[campaign.maneuvers[info["index"]].variant]))
    return [replace(run, variant=each.variant) for run, each in zip(runs, place(conditions), strict=True)]


def _how_to_resume(campaign: Campaign, remaining: int, ending: Ending) -> tuple[str, str]:
    arguments = sys.argv[1:]
    if not any(argument.partition("=")[0] == "--out" for argument in arguments):
        arguments = [*arguments, "--out", str(campaign.folder)]
    first = "Fit a charged battery, then resume" if ending.for_battery else "Resume"
    if ending.needs_inspection:
        first = f"{_INSPECT}, and only then resume"
    elif ending.cause == Cause.CONTROLLER:
        first = "After changing the controller, choose a new --out. To try it again unchanged, resume"
    left = f"{remaining} of {counted(len(campaign.maneuvers), 'maneuver')} left"
    return f"{left}. {first} with:", f"  flight {shlex.join(arguments)}"
