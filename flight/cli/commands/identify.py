from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flight.cli.log_options import BodyOption, ColumnsOption, ForceOption, LogsArgument
from flight.cli.options import JsonOption
from flight.cli.output import print_json, say
from flight.errors import InputError
from flight.files import check_target, write_text

if TYPE_CHECKING:
    from flight.analysis.flights import Flight
    from flight.analysis.identify import Estimate

_UNITS = {
    "yaw_gain": "rad/s² per unit of differential duty",
    "yaw_reaction": "rad/s² per unit of differential duty",
    "yaw_damping": "1/s",
    "motor_lag_s": "s",
}


def command(
    paths: LogsArgument,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE.yaml", help="Write a file that --params takes.")
    ] = None,
    columns: ColumnsOption = None,
    body: BodyOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Fit a vehicle's yaw gain, yaw damping and motor lag to its logs."""
    from flight.analysis.identify import identify
    from flight.logbook.load import find_logs
    from flight.params import load_params

    files, defaults = find_logs(paths), load_params()
    if out:
        check_target(out, files, force)
    flights = _gather(files, paths, columns, body)
    found = identify(flights, defaults.vehicle.motor_lag)
    if out:
        from flight.analysis.matching import plant_file

        write_text(out, [plant_file(found, defaults)])
        say(f"wrote {out}; a dry run of this vehicle: flight sim --params {out}")
    if as_json:
        quality = asdict(found)
        spans = [
            {key: getattr(each, key) for key in ("path", "simulated", "start_s", "end_s")} for each in flights
        ]
        values = {name: estimate.pop("value") for name, estimate in quality.items()}
        print_json(values | {"quality": quality, "flights": spans, "out": out})
        return
    for each in flights:
        print(
            f"flight        {each.path}, {each.start_s:.1f} s to {each.end_s:.1f} s"
            + " (simulated)" * each.simulated
        )
    for name, unit in _UNITS.items():
        print(f"{name.removesuffix('_s').replace('_', ' '):14}{_describe(getattr(found, name), unit)}")


def _gather(files: list[Path], named: list[Path], columns: Path | None, body: str | None) -> "list[Flight]":
    """The flights of all the logs. A log without any is passed over, and so is a stray file in a folder."""
    from flight.analysis.flights import find_flights
    from flight.logbook.load import load_log

    flights, refusals = [], []
    for path in files:
        log = load_log(path, columns, body=body) if path in named else None
        try:
            flights += find_flights(log or load_log(path, columns, body=body))
        except InputError as refusal:
            refusals.append(refusal)
    if not flights:
        raise refusals[0]
    for each in refusals:
        say(f"passed over {each}")
    return flights


def _describe(estimate: "Estimate", unit: str) -> str:
    if estimate.value is None:
        return f"cannot be told: {estimate.refusal}"
    figure = f"{estimate.value:.3g} ± {estimate.standard_error:.2g} {unit}"
    return f"{figure} (from the {estimate.source}, R² {estimate.r_squared:.3f})"
