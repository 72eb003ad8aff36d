from pathlib import Path
from typing import Annotated

import typer

from flight.errors import InputError
from flight.files import unwritable


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")] = Path(),
) -> None:
    """Write out the default parameters, the experiments, a controller file and the C sources."""
    from flight.controllers.catalogue import TEMPLATE
    from flight.mission.campaign.experiment import BUNDLED_FOLDER
    from flight.onboard.sources import SOURCES
    from flight.params import defaults_text

    files = {folder / "params.yaml": defaults_text().encode(), folder / TEMPLATE.name: TEMPLATE.read_bytes()}
    for name, source in (("experiments", BUNDLED_FOLDER), ("onboard", SOURCES)):
        files |= {folder / name / path.name: path.read_bytes() for path in sorted(source.iterdir())}
    try:
        if edited := [
            path for path, content in files.items() if path.exists() and path.read_bytes() != content
        ]:
            raise InputError(
                f"{edited[0]}: exists and differs, so nothing was written; choose another folder"
            )
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        raise unwritable(error.filename or folder, error) from None
    print(f"{folder / 'params.yaml'}  every parameter; pass it with --params")
    print(f"{folder / 'experiments'}  to pass to sim or fly")
    print(f"{folder / TEMPLATE.name}  a controller to edit; pass it with --controller")
    print(f"{folder / 'onboard'}  the source folder for the firmware's out-of-tree controller example")
