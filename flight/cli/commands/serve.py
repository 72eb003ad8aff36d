import gc
import json
import signal
from enum import Enum
from typing import Annotated

import typer

from flight.cli.flight_options import FaultsOption
from flight.cli.options import FilesOption, ParamsOption, SetOption, given_params
from flight.cli.output import say


class Core(str, Enum):
    NUMBA = "numba"
    C = "c"


def command(
    crtp_port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="P", help="The vehicle's UDP port; 0 picks a free one.")
    ] = 19850,
    vrpn_port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="P", help="The cameras' port; 0 picks a free one.")
    ] = 3883,
    controllers: FilesOption = None,
    fault: FaultsOption = None,
    core: Annotated[
        Core | None,
        typer.Option(help="Run the controller as Python or as C; by default as C, if there is a compiler."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The seed of the noise and the faults.")] = 0,
    params_files: ParamsOption = None,
    settings: SetOption = None,
) -> None:
    """Run a virtual Crazyflie and motion capture on 127.0.0.1, until Ctrl-C.

    The first line of output has the addresses for `flight fly`, and the last line has the ground truth.
    """
    from flight.controllers.catalogue import users_files
    from flight.lab.priority import sharpen_timers
    from flight.sim.serve.lab import virtual_lab

    faults, core_name = fault or (), core.value if core else None
    params = given_params(params_files, settings)
    with virtual_lab(
        params, seed, faults, core_name, crtp_port, vrpn_port, users_files(controllers or ())
    ) as lab:
        signals: list[int] = []
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda received, _: signals.append(received))
        sharpen_timers()
        gc.freeze()  # a full collection would otherwise walk all of numba, in mid-flight
        print(json.dumps(lab.addresses), flush=True)
        say(
            "The virtual lab runs until Ctrl-C. To check it, run this in another terminal:",
            f"  flight check --uri {lab.addresses['uri']} --mocap {lab.addresses['mocap']}",
        )
        lab.run(stopped=lambda: bool(signals))
        print(json.dumps(lab.report()), flush=True)
