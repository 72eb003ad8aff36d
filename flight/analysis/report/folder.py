"""Puts a report on the disk. It replaces an earlier report, and never anything else."""

from pathlib import Path

from flight.errors import InputError
from flight.files import unwritable

MARKER = '<meta name="generator" content="mps-flight">'
INDEX = ".report"  # in the folder of files: the names that the report wrote there


def files_folder(page: Path) -> Path:
    return page.with_name(f"{page.stem}-files")


def check_page(page: Path) -> None:
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{page}: a report's name should end in .html")
    try:
        if page.exists():
            with page.open("rb") as file:
                if MARKER.encode() not in file.read(1000):
                    raise InputError(f"{page}: exists and is not a report; choose another name")
    except OSError as error:
        raise unwritable(page, error) from None


def store(page: Path, html: bytes, files: dict[str, bytes]) -> None:
    folder = files_folder(page)
    index = folder / INDEX
    try:
        folder.mkdir(parents=True, exist_ok=True)
        present = {path.name for path in folder.iterdir()}
        ours = present & set(index.read_text("utf-8", "replace").split()) if INDEX in present else set()
        if taken := sorted(present.intersection(files) - ours):
            raise InputError(f"{folder / taken[0]}: exists and is not from a report; choose another name")
        for name in ours - set(files):
            (folder / name).unlink()
        index.write_text("\n".join(files), "utf-8")
        for name, content in files.items():
            (folder / name).write_bytes(content)
        # A page is whole or not there, even if the disk fills up.
        draft = folder / f"{INDEX}.html"
        draft.write_bytes(html)
        draft.replace(page)
    except OSError as error:
        raise unwritable(error.filename or page, error) from None
