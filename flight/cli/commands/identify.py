from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flight.cli.log_options import BodyOption, ColumnsOption, ForceOption, LogsArgument
from flight.cli.options import JsonOption, ParamsOption, SetOption, given_layers
from flight.cli.output import print_json, say
from flight.errors import InputError
from flight.files import check_target, write_text

if TYPE_CHECKING:
    from flight.analysis.fitting.free_flight import FreeFlight

_HEADING = """\
# From `flight identify`: a simulated vehicle that flies as the logged one did. Use it with --params.
# Each ± is one standard error.
"""


def command(
    paths: LogsArgument,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE.yaml", help="Write a file that --params takes.")
    ] = None,
    columns: ColumnsOption = None,
    body: BodyOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
    params_files: ParamsOption = None,
    settings: SetOption = None,
) -> None:
    """Fit the simulator's vehicle to logs: thrust, balance, motor lag, and the response about each axis.

    If you have weighed the vehicle, give its mass, as in --set vehicle.mass=0.033. For a log that is not
    ours, also give vehicle.propellers.
    """
    from flight.analysis.fitting.dynamics import UNITS, identify
    from flight.analysis.fitting.plant_entries import plant_entries, states_weighed_mass
    from flight.analysis.fitting.plausibility import implausibility
    from flight.cli.estimates import print_estimates, quality_of
    from flight.logbook.load import find_logs
    from flight.params import FORMAT_VERSION, layered_params, params_from
    from flight.params.editing import edited, entries_of, with_entries
    from flight.params.layers import merged, overlay

    files, layers = find_logs(paths), given_layers(params_files, settings)
    layered_params(layers)  # a bad value is refused before any log is read
    given = merged(layers)
    if out:
        check_target(out, [part for file in files for part in getattr(file, "files", [file])], force)
    flights = _gather(files, paths, columns, body)
    weighed = states_weighed_mass(given, "".join(layer.text for layer in layers))
    if flights[0].propellers not in (None, params_from({}).vehicle.propellers):
        given = overlay({"vehicle": {"propellers": flights[0].propellers}}, given)
    found = identify(flights, params_from(given).plant, weighed)
    estimates, entries = found.estimates | found.response, plant_entries(found, weighed)
    if out:
        from flight.calibration.trial import objection  # only this needs the simulator

        if cause := objection(found, given, with_entries(given, entries)):
            raise InputError(f"{out}: is not written: {cause}; without --out, the fit is printed")
        stated = entries_of(given, "as in the fit")
        write_text(out, [edited(f"{_HEADING}format_version: {FORMAT_VERSION}\n", [*stated, *entries])])
        say(f"wrote {out}; to simulate this vehicle, run: flight sim --params {out}")
    elif cause := implausibility(found, params_from(given).vehicle):
        say(f"warning: {cause}")
        entries = []
    if as_json:
        quality = quality_of(estimates)
        spans = [
            {key: getattr(each, key) for key in ("path", "simulated", "start_s", "end_s")} for each in flights
        ]
        values = {name: estimate.pop("value") for name, estimate in quality.items()}
        plant = {entry.key: entry.value for entry in entries}
        print_json(values | {"quality": quality, "plant": plant, "flights": spans, "out": out})
        return
    for each in flights:
        print(
            f"flight        {each.path}, {each.start_s:.1f} s to {each.end_s:.1f} s"
            + " (simulated)" * each.simulated
        )
    print_estimates(estimates, UNITS)


def _gather(
    files: list[Path], named: list[Path], columns: Path | None, body: str | None
) -> "list[FreeFlight]":
    """The flights of all the logs. A log without any is skipped, and so is a stray file in a folder."""
    from flight.analysis.common.signals import read_signals
    from flight.analysis.fitting.free_flight import find_free_flights
    from flight.logbook.load import load_log

    flights, refusals = [], []
    for path in files:
        log = load_log(path, columns, body=body) if path in named else None
        try:
            log = log or load_log(path, columns, body=body)
            flights += find_free_flights(log)
        except InputError as refusal:
            refusals.append(refusal)
            continue
        # The fit rests on the units and the clock that were assumed for another program's log.
        for warning in log.warnings + ([] if log.params else read_signals(log).warnings):
            say(f"warning: {path}: {warning}")
    if not flights:
        raise refusals[0]
    for each in refusals:
        say(f"skipped {each}")
    return flights
