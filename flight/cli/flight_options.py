"""Arguments and options of the commands that fly, in a lab or in the simulator."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flight.controllers.catalogue import BUILT_IN
from flight.errors import InputError
from flight.sim.scene.faults import MOMENTS

if TYPE_CHECKING:
    from flight.mission.campaign.experiment import Experiment


def _one_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(
            f"{text!r:.60} should be one number such as 2.5, without a unit. "
            "For several pairs, write an experiment file or use `flight sweep`."
        ) from None


ExperimentArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="EXPERIMENT",
        help="A YAML file, or the bundled 'paper' or 'tracking'. Without one: the paper's three pairs.",
    ),
]
Omega0Option = Annotated[
    float | None,
    typer.Option(
        "--omega0", parser=_one_number, metavar="RAD_S", help="The rate of the spin in rad/s, of either sign."
    ),
]
Psi0Option = Annotated[
    float | None,
    typer.Option(
        "--psi0",
        parser=_one_number,
        metavar="DEG",
        help="The yaw in degrees at which the reference steps back.",
    ),
]
RepeatsOption = Annotated[
    int | None, typer.Option("--repeats", metavar="N", help="How often to fly each pair and controller.")
]
SeedOption = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="The seed of a random order and of the simulator.")
]
VaryOption = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="KEY=V1,V2,...",
        help="Fly each value of a parameter, such as mps.horizon=0.2,0.4. May be repeated, for a grid.",
    ),
]
NoteOption = Annotated[
    list[str] | None,
    typer.Option(
        "--note", metavar="TEXT", help="Your own words, for each log and the report. May be repeated."
    ),
]
OutOption = Annotated[
    Path | None,
    typer.Option(
        "--out",
        metavar="DIR",
        help="Where the logs go; by default a new folder under logs/. An unfinished campaign there resumes.",
    ),
]
UriOption = Annotated[
    str | None,
    typer.Option(
        "--uri",
        metavar="URI",
        help="The vehicle, such as radio://0/80/2M. By default, the parameter lab.uri.",
    ),
]
MocapOption = Annotated[
    str | None,
    typer.Option(
        "--mocap",
        metavar="URL",
        help="The tracked body, such as vrpn://HOST[:PORT]/BODY. By default, the parameter lab.mocap.",
    ),
]
FaultsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--fault",
        metavar="NAME[=VALUE][@WHEN]",
        help="A fault of the simulated lab; `flight faults` lists them. WHEN is one of "
        f"{', '.join(MOMENTS)}, or the seconds after the motors start. May be repeated.",
    ),
]


def given_experiment(
    source: str | None,
    controllers: list[str] | None,
    omega0: float | None,
    psi0: float | None,
    repeats: int | None,
    seed: int | None,
    vary: list[str] | None,
    notes: list[str] | None,
) -> "Experiment":
    """The experiment that the argument and the options describe."""
    from flight.mission.campaign.experiment import MAX_MANEUVERS, load_experiment
    from flight.params.grid import parse_varied

    if source and (source.endswith(".py") or (source in BUILT_IN and not Path(source).is_file())):
        raise InputError(f"{source}: is a controller, not an experiment; write --controller before each one")
    return load_experiment(
        source,
        controllers=controllers,
        omega0=omega0,
        psi0_deg=psi0,
        repeats=repeats,
        seed=seed,
        vary=parse_varied(vary or (), MAX_MANEUVERS),
        notes=notes or (),
    )
