"""Tells the files and folders of bags, without importing what reads them."""

from contextlib import suppress
from pathlib import Path, PurePosixPath

from flight.errors import InputError
from flight.params.yamlfile import read_mapping

METADATA = "metadata.yaml"

_KEY = "rosbag2_bagfile_information"
_MARKS = {b"#ROSBAG V": "bag", b"\x89MCAP": "mcap", b"SQLite format 3\0": "db3"}


def storage_of(start: bytes) -> str | None:
    return next((kind for mark, kind in _MARKS.items() if start.startswith(mark)), None)


def is_bag_folder(path: Path) -> bool:
    with suppress(OSError):
        if (path / METADATA).is_file():
            with (path / METADATA).open("rb") as file:
                return _KEY.encode() in file.read(4096)
    return False


def bag_parts(folder: Path) -> list[Path]:
    """The files that the metadata lists, or those that are there if it is damaged or names none of them."""
    with suppress(InputError, LookupError, TypeError, OSError, ValueError):
        names = read_mapping(folder / METADATA)[_KEY]["relative_file_paths"]
        names = dict.fromkeys(PurePosixPath(str(name).replace("\\", "/")).name for name in names)
        parts = [folder / name for name in names]
        if any(part.is_file() for part in parts):
            return parts
    plain = [*folder.glob("*.db3"), *folder.glob("*.mcap")]
    return sorted(plain or folder.glob("*.zstd"))
