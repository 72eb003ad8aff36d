"""A whole calibration on any rig. It knows only what the user stated, and what the rig lets it measure."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flight.analysis.fitting.dynamics import Identification, identify
from flight.analysis.fitting.estimate import Estimate
from flight.analysis.fitting.free_flight import find_free_flights
from flight.calibration import by_hand, findings
from flight.calibration.excitation import fly_excited
from flight.calibration.guide import Guide
from flight.calibration.setup import Setup
from flight.calibration.tape import Tape
from flight.calibration.trial import objection
from flight.errors import InputError
from flight.logbook.log import Log
from flight.mission.contact import Contact
from flight.mission.flying.flight import Ending
from flight.mission.flying.recorder import Recorder
from flight.mission.preflight.checklist import require
from flight.mission.preflight.checks import check_controller, check_firmware
from flight.mission.preflight.contact_checks import check_build
from flight.mission.preflight.setting_checks import check_decks, check_settings
from flight.params import params_from
from flight.params.editing import Entry, with_entries
from flight.rig.interfaces import Rig
from flight.rig.settings import IMU_ROTATION


@dataclass(frozen=True)
class Calibration:
    setup: Setup
    entries: list[Entry]  # for the parameter file; after an aborted flight, those found by hand
    warnings: list[str]
    vehicle: Identification | None = None
    ending: Ending = field(default_factory=Ending)

    @property
    def estimates(self) -> dict[str, Estimate]:
        return self.setup.estimates | (self.vehicle.estimates if self.vehicle else {})


def calibrate(
    rig: Rig,
    stated: dict[str, Any],
    guide: Guide,
    log: Path | None = None,
    make_recorder: type[Recorder] = Recorder,
    save: Callable[[Calibration], None] = lambda _: None,
) -> Calibration:
    """By hand, and then in flight if there is a `log` to write. `stated` is as in a parameter file.

    Before a flight, `save` gets the result by hand, so that nothing which follows can lose it.
    """
    probe, identity = rig.probe, rig.vehicle.identity()
    assert probe, "every rig of ours has one"
    built, warnings = findings.build_entries(identity, stated)
    params = params_from(with_entries(stated, built))
    if log:  # so that nobody waves a vehicle about that cannot fly
        if build := check_build(identity, params.vehicle):
            require([build])
        require([check_firmware(identity), check_controller(identity)])
    # The body's axes are measured against the IMU, so one that is rotated would spoil the file.
    settings = {name: value for name, value in identity.settings.items() if log or name in IMU_ROTATION}
    require([check_decks(settings), check_settings(settings)])
    contact = Contact(rig)
    setup = by_hand.measure(contact, probe, params.mocap, guide)
    warnings += setup.warnings
    entries = built + findings.setup_entries(setup)
    if log:
        save(Calibration(setup, entries, warnings))
    if not by_hand.await_rest(contact, probe, guide):
        unrest = f"the vehicle did not stand upright and still within {by_hand.REST_PATIENCE:g} s"
        if log:
            raise InputError(f"{unrest}, so no motor was started; try again, and let go of it on the floor")
        warnings.append(f"{unrest}; the firmware reports a tumble until it does")
    if not log:
        return Calibration(setup, entries, warnings)

    params = params_from(with_entries(stated, entries))
    probe.follow(setup.body, params.mocap)
    ending, tape = fly_excited(rig, probe, params, guide, make_recorder, log)
    if ending.reason or not tape:
        return Calibration(setup, entries, warnings, ending=ending)
    if seen := tape.seen().get(setup.body):
        setup = setup.refined(tape.imu(), seen)
    weighed = "mass" in (stated.get("vehicle") or {})
    nominal = params.plant.model_copy(update={"mass": params.vehicle.mass})
    vehicle = identify(find_free_flights(_as_log(tape, log)), nominal, weighed)
    entries = built + findings.setup_entries(setup) + findings.vehicle_entries(vehicle, params, weighed)
    if cause := objection(vehicle, with_entries(stated, built), with_entries(stated, entries)):
        raise InputError(f"the flight's result is not written: {cause}; the flight's log is {log}")
    return Calibration(setup, entries, warnings + findings.remarks(vehicle, params, weighed), vehicle, ending)


def _as_log(tape: Tape, path: Path) -> Log:
    stream = {name: tape.samples[name] for name in tape.samples.dtype.names or ()}
    return Log(path, "ulog", {"inertial": stream}, "inertial")
