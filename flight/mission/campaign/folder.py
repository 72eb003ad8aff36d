"""The folder that a campaign's logs go to: naming a new one, and making sure of it before take-off."""

import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path

from flight.errors import InputError

MIN_FREE_BYTES = 20 * 2**20  # a battery's worth of real flight takes about a quarter of this
_PROBE_BYTES = 2**15


def new_folder(name: str) -> Path:
    """Under logs/. The random end tells apart runs that begin in the same second."""
    words = re.findall(r"\w+", name[:40])
    return Path("logs", "-".join([f"{datetime.now():%Y%m%d-%H%M%S}", *words, secrets.token_hex(2)]))


def check_writable(folder: Path) -> None:
    """Raises InputError unless logs can be written there. Leaves nothing behind, not even the folder."""
    try:
        existing = next(place for place in (folder, *folder.absolute().parents) if place.exists())
        with tempfile.TemporaryFile(dir=existing) as probe:
            probe.write(bytes(_PROBE_BYTES))
        free = shutil.disk_usage(existing).free
    except OSError as error:
        raise _unwritable(folder, error) from None
    if free < MIN_FREE_BYTES:
        raise InputError(
            f"{folder}: the disk is full: {free / 2**20:.1f} MiB are free, and a flight needs "
            f"{MIN_FREE_BYTES / 2**20:g}; make room, or choose another --out"
        )


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Makes the folder, and keeps other runs out where the system can. The lock dies with the process."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise _unwritable(folder, error) from None
        if sys.platform != "win32":
            import fcntl

            try:
                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{folder}: another run is writing there; choose another --out") from None
            except OSError:  # some network file systems have no locks
                pass
        yield


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"{folder}: logs cannot be written there: {error.strerror}; choose another --out")
