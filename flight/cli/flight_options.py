"""The arguments that the commands which fly, or pretend to, share."""

from pathlib import Path
from typing import Annotated

import typer

from flight.sim.scene.faults import MOMENTS

ExperimentArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="EXPERIMENT",
        help="A YAML file, or the bundled 'paper' or 'tracking'. Without one: the paper's three pairs.",
    ),
]
Omega0Option = Annotated[
    float | None, typer.Option("--omega0", metavar="RAD_S", help="The rate of the spin, of either sign.")
]
Psi0Option = Annotated[
    float | None, typer.Option("--psi0", metavar="DEG", help="The yaw at which the reference steps back.")
]
RepeatsOption = Annotated[
    int | None, typer.Option("--repeats", metavar="N", help="How often to fly each pair and controller.")
]
SeedOption = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="Of a random order, and of the simulator.")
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
    typer.Option("--uri", metavar="URI", help="The vehicle, such as radio://0/80/2M. By default lab.uri."),
]
MocapOption = Annotated[
    str | None,
    typer.Option(
        "--mocap",
        metavar="URL",
        help="The tracked body, such as vrpn://HOST[:PORT]/BODY. By default lab.mocap.",
    ),
]
FaultsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--fault",
        metavar="NAME[=VALUE][@WHEN]",
        help=f"May be repeated. WHEN is one of {', '.join(MOMENTS)}, or the seconds after the motors start. "
        "`flight faults` lists the names.",
    ),
]
