from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flight.cli.log_options import BodyOption, ColumnsOption, LogsArgument
from flight.cli.options import JsonOption, SetOption, given_layers
from flight.cli.output import print_json, printable, say
from flight.controllers.catalogue import BUILT_IN, find_controller
from flight.errors import InputError
from flight.plural import counted

if TYPE_CHECKING:
    from flight.analysis.replay.findings import Replay
    from flight.analysis.replay.verify import Verification
    from flight.analysis.replay.whatif import WhatIf

_STRETCHES_SHOWN = 8


def command(
    paths: LogsArgument,
    controllers: Annotated[
        list[str] | None,
        typer.Option(
            "--controller",
            metavar="NAME",
            help="Show where this controller would have chosen another σ. To check the logs of your own "
            "controllers, give each FILE.py that flew; only the last one is then compared.",
        ),
    ] = None,
    params_files: Annotated[
        list[Path] | None,
        typer.Option(
            "--params",
            metavar="FILE",
            help="Show where these parameters would have chosen another σ. May be repeated.",
        ),
    ] = None,
    settings: SetOption = None,
    columns: ColumnsOption = None,
    body: BodyOption = None,
    as_json: JsonOption = False,
) -> None:
    """Summarise logs, and check ours by recomputing what the vehicle computed."""
    from flight.analysis.replay.findings import replay
    from flight.logbook.load import find_logs, load_log

    overrides = given_layers(params_files, settings)
    *others, selector = [None, *map(find_controller, controllers or ())]
    for each in others:
        if each is not None and each.label in BUILT_IN and each != selector:
            say(f"warning: there is one what-if, for the last --controller, so {each.label} is not used")
    replays, errors = [], set()
    for path in find_logs(paths, say):
        try:
            result = replay(load_log(path, columns, body=body), selector, overrides)
        except InputError as error:  # one bad file must not hide the rest
            if str(error) not in errors:
                say(f"error: {error}")
            errors.add(str(error))
            continue
        replays.append(result)
        if not as_json:
            print("\n  ".join(map(printable, _describe(result))), flush=True)
        elif result.mirror and result.mirror.first:
            say(f"{path}: {result.mirror.first}")
    failures = sum(result.failed for result in replays)
    if as_json and replays:
        print_json({"logs": [result.as_json() for result in replays]})
    elif len(replays) > 1:
        unchecked = sum(bool(each.mirror and each.mirror.scope == "none") for each in replays)
        remark = f", and it was not run for {unchecked}" if unchecked else ""
        print(f"{len(replays)} logs read; {failures} failed the mirror{remark}")
    raise typer.Exit(2 if errors else 1 if failures else 0)


def _describe(result: "Replay") -> Iterator[str]:
    summary = result.summary
    yield f"{summary.path} ({summary.format})"
    if summary.body is not None:
        yield f"body           {summary.body}"
    yield f"samples        {summary.samples:,} in {summary.duration_s:.3f} s"
    if summary.net_yaw_deg is not None:
        yield f"net yaw        {summary.net_yaw_deg:.1f}°"
    if summary.peak_yaw_rate_deg_s is not None:
        yield f"peak yaw rate  {summary.peak_yaw_rate_deg_s:.1f} °/s"
    if summary.gamma_exp is not None:
        yield f"Γ_exp          {summary.gamma_exp:.3e} N²·m²·s" + " (simulated)" * summary.simulated
    if summary.gamma_delivered is not None:
        yield f"Γ_delivered    {summary.gamma_delivered:.3e} N²·m²·s" + " (simulated)" * summary.simulated
    if result.mirror:
        yield from _describe_mirror(result.mirror)
    else:
        yield from (f"{name.replace('_', ' '):15}from {source}" for name, source in summary.sources.items())
    if result.what_if:
        yield from _describe_what_if(result.what_if)
    yield from (f"warning        {warning}" for warning in summary.warnings)


def _describe_mirror(mirror: "Verification") -> Iterator[str]:
    if mirror.scope == "none":
        yield "mirror         not run"
        return
    checked = ", ".join(f"{count:,} of {name}" for name, count in mirror.streams.items())
    if mirror.first:
        yield f"mirror         FAILED: mismatch in {mirror.mismatches:,} of the samples ({checked})"
        yield f"first          {mirror.first}"
        yield f"{'':15}the log was damaged or edited, or the vehicle ran other code; do not use its figures"
    else:
        ties = f", apart from {counted(mirror.ties, 'tie')} at a threshold" * bool(mirror.ties)
        within = f"τ within {mirror.max_torque_error:.1e} N·m{ties}"
        which = "every checked sample" if mirror.unchecked else "every sample"
        yield f"mirror         agrees on {which} ({checked}); {within}"
    yield " " * 15 + ("the whole step was rerun" if mirror.scope == "step" else "σ, ΔΓ and τ were recomputed")
    if mirror.unchecked:
        samples = counted(mirror.unchecked, "sample")
        yield f"{'':15}not checked: {samples} of the controller file, as telemetry does not hold its state"


def _describe_what_if(compared: "WhatIf") -> Iterator[str]:
    switches = counted(compared.switches, "switch", "switches")
    yield (
        f"what if        {compared.controller}, against {compared.baseline}: σ differs in "
        f"{compared.sigma_differences:,} of {compared.samples:,} samples, with {switches} "
        f"against {compared.baseline_switches}; τ differs by up to {compared.max_torque_difference:.1e} N·m"
    )
    for each in compared.stretches[:_STRETCHES_SHOWN]:
        span = f"{each.start_s:.3f} s to {each.end_s:.3f} s"
        yield f"{'':15}{span}: σ = {each.sigma:+d}, from an error of {each.error_deg:.0f}°"
    if len(compared.stretches) > _STRETCHES_SHOWN:
        yield f"{'':15}and {len(compared.stretches) - _STRETCHES_SHOWN:,} more stretches, which --json lists"
