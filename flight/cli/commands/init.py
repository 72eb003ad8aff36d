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
    print(f"Wrote {folder / 'params.yaml'}: every parameter, with its unit. Give it with --params.")
    print(f"Wrote {folder / 'experiments'}/: experiment files for `flight sim` and `flight fly`.")
    print(f"Wrote {folder / TEMPLATE.name}: a controller to edit. Give it with --controller.")
    print(f"Wrote {folder / 'onboard'}/: the C sources. `flight firmware` adds your controllers to them.")
