from flight.cli.flight_options import MocapOption, UriOption
from flight.cli.options import JsonOption, ParamsOption
from flight.cli.output import print_json


def command(
    uri: UriOption, mocap: MocapOption, params_file: ParamsOption = None, as_json: JsonOption = False
) -> None:
    """Go through the preflight checklist. Never starts a motor."""
    from dataclasses import asdict

    from rich.console import Console

    from flight.cli.live_view import checklist
    from flight.lab.connect import lab_rig
    from flight.mission.contact import Contact
    from flight.mission.preflight.checklist import Preflight, require
    from flight.params import load_params

    params = load_params(params_file)
    with lab_rig(uri, mocap, params) as rig:
        checks = Preflight(Contact(rig), params).run()
    if as_json:
        print_json({"ready": all(check.passed for check in checks), "checks": list(map(asdict, checks))})
    else:
        Console().print(checklist(checks), soft_wrap=True)
    require(checks)
