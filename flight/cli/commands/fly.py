from typing import Annotated

import typer

from flight.cli.flight_options import (
    ExperimentArgument,
    MocapOption,
    NoteOption,
    Omega0Option,
    OutOption,
    Psi0Option,
    RepeatsOption,
    SeedOption,
    UriOption,
    VaryOption,
    given_experiment,
)
from flight.cli.options import ControllersOption, JsonOption, ParamsOption, SetOption, lab_params


def command(
    source: ExperimentArgument = None,
    uri: UriOption = None,
    mocap: MocapOption = None,
    controllers: ControllersOption = None,
    omega0: Omega0Option = None,
    psi0: Psi0Option = None,
    repeats: RepeatsOption = None,
    seed: SeedOption = None,
    params_files: ParamsOption = None,
    settings: SetOption = None,
    vary: VaryOption = None,
    notes: NoteOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
    yes: Annotated[bool, typer.Option("--yes", help="Start the motors without asking.")] = False,
    despite_rehearsal: Annotated[
        bool, typer.Option("--despite-rehearsal", help="Also fly maneuvers that abort in the simulator.")
    ] = False,
) -> None:
    """Fly an experiment on a Crazyflie under motion capture.

    The maneuvers are first rehearsed in the simulator.

    Ctrl-C lands. A second Ctrl-C, or the space bar, cuts the motors.
    """
    from flight.cli.compiling import announce, announce_simulator
    from flight.cli.output import say
    from flight.cli.results import present
    from flight.cli.terminal import Terminal
    from flight.lab.addresses import lab_addresses
    from flight.lab.connect import lab_rig
    from flight.mission.campaign.attempts import Campaign
    from flight.mission.campaign.folder import check_writable, new_folder
    from flight.mission.campaign.rehearsal import refusal, rehearse
    from flight.mission.campaign.variant_checks import require_flyable
    from flight.mission.flying.flight import Ending
    from flight.mission.flying.recorder import BackgroundRecorder
    from flight.mission.procedure import fly
    from flight.sim.world.trial import fly_scored

    params = lab_params(params_files, settings)
    experiment = given_experiment(source, controllers, omega0, psi0, repeats, seed, vary, notes)
    folder = out or new_folder(experiment.name)
    require_flyable(experiment, params)
    uri, mocap = lab_addresses(uri, mocap, params.lab)
    check_writable(folder)
    announce(fly_scored, "the simulator for the rehearsal")
    announce_simulator()
    aborts = rehearse(experiment, params)
    if aborts and not despite_rehearsal:
        raise refusal(aborts)
    for line in aborts:
        say(f"warning: {line}")
    terminal = Terminal(detailed=True, ask=not yes)
    with lab_rig(uri, mocap, params) as rig:
        campaign = Campaign(experiment, params, rig.backend, folder, one_off=source is None)
        terminal.introduce(campaign)
        ending = fly(rig, campaign, terminal, BackgroundRecorder) if campaign.pending() else Ending()
    present(campaign, ending, [ending.airborne_s] if ending.airborne_s else [], as_json)
