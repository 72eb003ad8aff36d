from flight.cli.flight_options import (
    ExperimentArgument,
    FaultsOption,
    NoteOption,
    Omega0Option,
    OutOption,
    Psi0Option,
    RepeatsOption,
    SeedOption,
    VaryOption,
    given_experiment,
)
from flight.cli.options import ControllersOption, JsonOption, ParamsOption, SetOption, given_params


def command(
    source: ExperimentArgument = None,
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
    faults: FaultsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fly an experiment in the simulator.

    For example: flight sim --omega0 2 --psi0 170

    The options replace their parts of the experiment. By default, benchmark and mps each fly once.
    """
    import time

    from flight.cli.compiling import announce_simulator
    from flight.cli.results import present
    from flight.cli.terminal import Terminal
    from flight.mission.campaign.attempts import Campaign
    from flight.mission.campaign.folder import check_writable, new_folder
    from flight.mission.simulation import BACKEND, simulate_campaign
    from flight.sim.scene.faults import Faults

    params = given_params(params_files, settings)
    experiment = given_experiment(source, controllers, omega0, psi0, repeats, seed, vary, notes)
    Faults(faults or ())  # a misspelt one is refused before anything is compiled
    folder = out or new_folder(experiment.name)
    check_writable(folder)
    campaign = Campaign(experiment, params, BACKEND, folder, one_off=source is None)
    terminal = Terminal(detailed=False)
    terminal.introduce(campaign)
    announce_simulator()
    began = time.perf_counter()
    flown = simulate_campaign(campaign, terminal, faults or ())
    compute = time.perf_counter() - began
    present(
        campaign,
        flown.ending,
        flown.air_times,
        as_json,
        flown.truth,
        simulated_s=flown.seconds,
        compute_s=compute,
    )
