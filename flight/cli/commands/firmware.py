from pathlib import Path
from typing import Annotated

import typer

from flight.cli.options import FilesOption, JsonOption
from flight.cli.output import print_json, print_table


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")],
    controllers: FilesOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write the onboard C sources, with your own controllers in them.

    They replace src/ of the firmware's out-of-tree controller example. This does not build the firmware.
    """
    from flight.controllers.catalogue import BASELINES, baseline, users_files
    from flight.controllers.file import MAX_INSTRUCTIONS, MAX_STACK
    from flight.onboard.files import write_sources

    own = users_files(controllers or ())
    write_sources(folder, own)
    found = [
        {
            "name": file.label,
            "digest": file.hex_digest,
            "instructions": file.translation.instructions,
            "stack_bytes": file.translation.stack,
        }
        for file in (*own, *map(baseline, BASELINES))
    ]
    if as_json:
        print_json({"folder": folder, "controllers": found})
        return
    rows = (
        [f"{value:,}" if isinstance(value, int) else str(value) for value in each.values()] for each in found
    )
    print_table(
        "Upper bounds for one whole step", ("controller", "digest", "instructions", "stack bytes"), rows
    )
    print(f"The limits are {MAX_INSTRUCTIONS:,} instructions and {MAX_STACK:,} bytes.")
    print(f"Wrote {folder}. Build the firmware with it as the example's src/, and flash that.")
