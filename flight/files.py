"""Users' files: reading them as they are really saved, and writing so that nothing is lost."""

import codecs
import io
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from flight.errors import InputError

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                content = file.read(path.stat().st_size + 1)  # memory is reserved for all that is asked for
                if len(content) > path.stat().st_size:  # a pipe or a device reports no size
                    content = _with_rest(content, file, limit)
            if len(content) <= limit:
                return content
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    raise InputError(f"{path}: is larger than the limit of {limit / 2**20:g} MiB")


def _with_rest(start: bytes, file: BinaryIO, limit: int) -> bytes:
    content = io.BytesIO()
    content.write(start)
    while content.tell() <= limit and (piece := file.read(2**20)):
        content.write(piece)
    return content.getvalue()


def decode_text(content: bytes, path: Path) -> str:
    """Unicode text in any of its encodings, with plain line ends."""
    encoding = _encoding_of(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig":
            raise InputError(f"{path}: is not valid {encoding.upper()} text: {error.reason}") from None
        # Keys and numbers are ASCII in every legacy code page, so only comments and titles can be misread.
        text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def check_target(path: Path, sources: Iterable[Path], replace: bool) -> None:
    """Refuses to write over one of the `sources`, or without `replace` over anything else."""
    with suppress(OSError):  # the write itself will say what is wrong with the path
        # A log that is a folder is all the files in it.
        files = (file for source in sources for file in (source.iterdir() if source.is_dir() else [source]))
        if path.is_file() and any(file.exists() and path.samefile(file) for file in files):
            raise InputError(f"{path}: is the log itself; choose another name")
        if path.is_file() and path.stat().st_size and not replace:
            raise InputError(f"{path}: exists; choose another name, or add --force to replace it")


def check_writable_file(path: Path) -> None:
    """For work that is costly to repeat. It leaves nothing behind."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file")
        if path.exists():
            path.open("a").close()
        if path.is_file() or not path.exists():
            import tempfile  # not at the top, where it would slow every start

            folder = next(place for place in Path(os.path.realpath(path)).parents if place.exists())
            tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise unwritable(path, error) from None


def write_text(path: Path, pieces: Iterable[str]) -> None:
    """After a failure or an interrupt, a file at `path` is as it was before."""
    try:
        if path.exists() and not path.is_file():  # a pipe or a device, such as /dev/stdout
            _write(path, pieces)
            return
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".draft-{os.getpid()}")
        try:
            _write(draft, pieces)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None


def unwritable(path: Path | str, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written: {error.strerror}")


def _write(path: Path, pieces: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(pieces)


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every second byte.
    even, odd = content[0:200:2], content[1:200:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return "utf-8-sig"
