from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flight.cli.flight_options import FaultsOption, UriOption
from flight.cli.options import LAB_FILE, JsonOption, ParamsOption, SetOption, given_layers
from flight.cli.output import print_json, printable, say
from flight.errors import InputError

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from flight.calibration.procedure import Calibration
    from flight.params import Params
    from flight.rig.interfaces import Rig

_MOCAP_HELP = (
    "The tracked body, such as vrpn://HOST[:PORT]/BODY. Without a BODY, the program finds the one that moves "
    "with the vehicle."
)


def command(
    uri: UriOption = None,
    mocap: Annotated[str | None, typer.Option("--mocap", metavar="URL", help=_MOCAP_HELP)] = None,
    fly: Annotated[bool, typer.Option("--fly", help="Then measure the vehicle in a short flight.")] = False,
    grams: Annotated[
        float | None,
        typer.Option("--grams", metavar="G", help="The vehicle's mass, with battery and markers."),
    ] = None,
    out: Annotated[
        Path, typer.Option("--out", metavar="FILE.yaml", help="The file to write or to update.")
    ] = LAB_FILE,
    params_files: ParamsOption = None,
    settings: SetOption = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="Update the file and start the motors without asking.")
    ] = False,
    sim: Annotated[bool, typer.Option("--sim", help="Practise in a simulated lab.")] = False,
    seed: Annotated[
        int | None, typer.Option("--seed", metavar="N", min=0, help="The seed of the simulator.")
    ] = None,
    faults: FaultsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Measure the motion-capture set-up and the vehicle, and write them to a file for --params.

    You turn and move the vehicle by hand for some seconds, with the motors off.
    """
    from flight.calibration.labfile import LabFile
    from flight.calibration.procedure import calibrate
    from flight.cli.controls import has_keyboard
    from flight.cli.hand_view import TerminalGuide
    from flight.cli.terminal import CANNOT_ASK, ask
    from flight.lab.addresses import address_entries, lab_addresses
    from flight.lab.connect import lab_rig
    from flight.mission.campaign.folder import check_writable, new_folder
    from flight.mission.flying.recorder import BackgroundRecorder, Recorder
    from flight.params import layered_params, params_from

    if sim and (uri or mocap):
        raise InputError("give either --uri and --mocap, or --sim")
    if not sim and (faults or seed is not None):
        raise InputError("--fault and --seed describe a simulated lab, so they need --sim")
    by_hand: list[Calibration] = []  # the result that was saved before the flight

    def write(result: "Calibration") -> dict[str, Any]:
        stored = address_entries(*addresses, result.setup.body) if addresses else []
        return file.write([*stored, *result.entries], result.setup.body, rig.backend != "lab")

    def save(result: "Calibration") -> None:
        write(result)
        by_hand.append(result)
        say(*(f"note: {each}" for each in result.warnings), f"saved the calibration by hand in {out}")

    try:
        layers = given_layers(params_files, settings)
        file, log = LabFile(out, layers, grams, sim), None
        addresses = None if sim else lab_addresses(uri, mocap, params_from(file.stated).lab)
        if file.exists and not yes:
            update = "its calibrated values, and keep its other keys"
            if not (has_keyboard() and ask(f"{out} exists. Replace {update}?")):
                raise InputError(f"{out}: exists; choose another --out, or give --yes to replace {update}")
        if fly:
            log = new_folder("calibration") / "calibration.ulg"
            check_writable(log.parent)
            if not (sim or yes or has_keyboard()):
                raise InputError(CANNOT_ASK)
        guide = TerminalGuide(detailed=not sim, ask=not (yes or sim))
        lab: AbstractContextManager[Rig]
        if addresses:
            lab = lab_rig(*addresses, params_from(file.stated), any_body=True)
        else:
            lab = _simulated_lab(layered_params(layers), seed or 0, faults or [])
        with lab as rig:
            found = calibrate(rig, file.stated, guide, log, Recorder if sim else BackgroundRecorder, save)
    except KeyboardInterrupt:
        say(
            f"interrupted, so {out} " + ("has only the calibration by hand" if by_hand else "was not written")
        )
        raise
    _present(found, {"params": write(found), "file": out}, log, rig.backend != "lab", as_json)
    for warning in found.warnings[len(by_hand[0].warnings) if by_hand else 0 :]:
        say(f"note: {warning}")
    if fly and not found.vehicle:
        aborted = f"the flight was aborted, so {out} has only the calibration by hand: {found.ending.reason}"
        say(aborted, f"its log: {log}")
        raise typer.Exit(1)
    say(f"wrote {out}; give it to the other commands as --params {out}")


def _simulated_lab(params: "Params", seed: int, faults: list[str]) -> "AbstractContextManager[Rig]":
    from contextlib import nullcontext

    from flight.cli.compiling import announce_simulator
    from flight.sim.inprocess.rig import simulated_rig

    announce_simulator()
    return nullcontext(simulated_rig(params, seed, faults))


def _present(
    found: "Calibration", written: dict[str, Any], log: Path | None, simulated: bool, as_json: bool
) -> None:
    from flight.analysis.fitting import dynamics
    from flight.calibration import findings
    from flight.cli.estimates import print_estimates, quality_of

    if as_json:
        ending = found.ending
        flight = {"log": log, "cause": ending.cause, "reason": ending.reason, "airborne_s": ending.airborne_s}
        facts = {"body": found.setup.body, "simulated": simulated, "warnings": found.warnings}
        print_json(written | {"quality": quality_of(found.estimates)} | facts | flight)
    else:
        print(printable(f"body          {found.setup.body}" + " (simulated)" * simulated))
        print_estimates(found.estimates, findings.UNITS | dynamics.UNITS)
