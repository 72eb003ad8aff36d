from pathlib import Path
from typing import Annotated

import typer

from flight.cli.options import ControllersOption, JsonOption, ParamsOption, SetOption, given_params
from flight.cli.output import print_json, say

_LIST = "Comma-separated numbers or FIRST:LAST:STEP ranges"
_CONTROLLERS = ("benchmark", "mps", "hysteresis", "mps-robust")


def command(
    controllers: ControllersOption = None,
    omega0: Annotated[str, typer.Option(metavar="LIST", help=f"{_LIST}, in rad/s.")] = "1,2,3,4,6",
    psi0: Annotated[
        str, typer.Option(metavar="LIST", help=f"{_LIST}, in degrees.")
    ] = "10,30,60,90,120,150,170,210,250,300,340",
    repeats: Annotated[int, typer.Option(metavar="N", min=1, help="How many vehicles fly each pair.")] = 1,
    plant_error: Annotated[
        float,
        typer.Option(
            metavar="SHARE", help="The largest random error of mass, inertia and motor lag, such as 0.1."
        ),
    ] = 0.0,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The seed of the noise and the errors.")] = 0,
    params_files: ParamsOption = None,
    settings: SetOption = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where the maps and the table go; by default logs/, or nowhere with --json."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Map controllers over a grid of (ω0, ψ0) in the simulator.

    Without --controller, it flies benchmark, mps, hysteresis and mps-robust. In its table, hindsight is the
    cheaper of the two ways round, and the first four numbers count maneuvers.
    """
    from flight.analysis.sweeps.hindsight import REFERENCES
    from flight.cli import sweep_output
    from flight.cli.compiling import announce
    from flight.controllers.catalogue import find_controllers, unused_gains
    from flight.errors import InputError
    from flight.mission.campaign.folder import check_writable
    from flight.mission.preflight.checklist import require
    from flight.mission.preflight.checks import check_gains
    from flight.params.grid import check_size, parse_list
    from flight.references.pair import grid_pairs
    from flight.sim.sweep import MAX_PLANT_ERROR, sweep
    from flight.sim.world.trial import fly_scored

    asked = find_controllers(controllers or _CONTROLLERS)
    folder = out or (None if as_json else Path("logs"))
    flown = list(dict.fromkeys([*asked, *REFERENCES])) if folder else asked
    rates, angles = parse_list(omega0, "--omega0"), parse_list(psi0, "--psi0")
    check_size(len(rates) * len(angles) * repeats * len(flown), "pairs × repeats × controllers")
    if not 0 <= plant_error <= MAX_PLANT_ERROR:
        raise InputError(f"--plant-error: should be a share from 0 to {MAX_PLANT_ERROR}, got {plant_error:g}")
    pairs, params = grid_pairs(rates, angles), given_params(params_files, settings)
    if folder:
        check_writable(folder)
    for warning in unused_gains(params, asked):
        say(f"warning: {warning}")

    announce(fly_scored, "the sweep")
    require([check_gains(params)])
    with sweep_output.progress_bar(len(pairs) * repeats) as advance:
        result = sweep(params, pairs, flown, repeats, seed, plant_error, advance)

    summaries, files = sweep_output.save(result, asked, params, folder) if folder else (None, None)
    if as_json:
        timing = {"simulated_s": result.simulated_s, "compute_s": result.compute_s, "cpu_s": result.cpu_s}
        print_json({"runs": list(result.runs(asked)), **timing, "summary": summaries, "files": files})
    elif summaries and files:
        sweep_output.show(summaries, files)
    sweep_output.name_aborted(result, asked)
