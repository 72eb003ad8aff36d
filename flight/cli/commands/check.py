from flight.cli.flight_options import MocapOption, UriOption
from flight.cli.options import JsonOption, ParamsOption, SetOption, lab_params
from flight.cli.output import print_json, say


def command(
    uri: UriOption = None,
    mocap: MocapOption = None,
    params_files: ParamsOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the preflight checks, without starting a motor."""
    from dataclasses import asdict

    from rich.console import Console

    from flight.cli.live_view import checklist
    from flight.lab.addresses import lab_addresses
    from flight.lab.connect import lab_rig
    from flight.mission.contact import Contact
    from flight.mission.preflight.checklist import Preflight, require

    params = lab_params(params_files, settings)
    with lab_rig(*lab_addresses(uri, mocap, params.lab), params) as rig:
        checks = Preflight(Contact(rig), params).run()
    if as_json:
        print_json({"ready": all(check.passed for check in checks), "checks": list(map(asdict, checks))})
    else:
        Console().print(checklist(checks), soft_wrap=True)
    require(checks)
    say("All checks passed, so the lab is ready for `flight fly`.")
