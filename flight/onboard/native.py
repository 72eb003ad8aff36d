"""The vehicle's C core, compiled for this computer."""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from flight.control.compiled import cache_root
from flight.control.layout import OUTPUT, Record, blank
from flight.control.state import STATE
from flight.control.trajectory import TRAJECTORY
from flight.controllers.catalogue import MAX_FILES
from flight.controllers.file import ControllerFile
from flight.errors import InputError
from flight.onboard.files import files_source
from flight.onboard.protocol import FRAME_BYTES, frame_packets
from flight.onboard.record import CHUNKS_PER_FRAME, RECORD_PACKET
from flight.onboard.sources import SOURCES, c_bytes, single_precision, source_files
from flight.onboard.upload import REPLY_PACKET

CORE_FILES = [SOURCES / name for name in ("files.c", "predict.c", "record.c", "step.c", "upload.c", "wire.c")]
C_FLAGS = [
    "-std=gnu11",
    "-fno-math-errno",
    "-fwrapv",
    "-fno-strict-aliasing",
    "-Wall",
    "-Wextra",
    "-Wdouble-promotion",
    "-Werror",
]
ZIG_CC = [sys.executable, "-m", "ziglang", "cc"]


def find_compiler() -> list[str] | None:
    """The system's compiler starts faster; ziglang needs no root to install."""
    if system := shutil.which("cc"):
        return [system]
    return ZIG_CC if find_spec("ziglang") else None


def compile_c(command: Sequence[str | Path], output: Path) -> Path:
    result = subprocess.run([*command, *C_FLAGS, "-o", output], capture_output=True, text=True)
    if result.returncode:
        error = next((line for line in result.stderr.splitlines() if "error" in line), result.stderr.strip())
        raise InputError(f"the onboard controller does not compile with {command[0]}: {error}")
    return output


def build_library(arguments: Sequence[str | Path], output: Path) -> Path:
    compiler = find_compiler()
    if compiler is None:
        raise InputError("no C compiler was found; `pip install ziglang` provides one")
    return compile_c([*compiler, "-O2", "-shared", "-fPIC", f"-I{SOURCES}", *arguments, "-lm"], output)


def core_files(own: Sequence[ControllerFile], folder: Path) -> list[Path]:
    """CORE_FILES, with the user's `own` controllers in one that is written to `folder`."""
    if not own:
        return CORE_FILES
    (folder / CORE_FILES[0].name).write_text(files_source(own), encoding="utf-8")
    return [folder / CORE_FILES[0].name, *CORE_FILES[1:]]


@cache
def core_library(own: tuple[ControllerFile, ...] = ()) -> ctypes.CDLL:
    """With the user's `own` controllers in it. It is built once for each version of the sources."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in source_files()))
    digest.update(files_source(own).encode() if own else b"")
    folder = cache_root()
    path = folder / f"core-{digest.hexdigest()[:16]}{'.dll' if os.name == 'nt' else '.so'}"
    if not path.exists():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(dir=folder) as scratch:  # another process must not load half a file
                build_library(core_files(own, Path(scratch)), Path(scratch) / path.name).replace(path)
        except OSError as error:
            problem = f"the compiled controller cannot be saved there: {error.strerror}"
            raise InputError(f"{folder}: {problem}; set NUMBA_CACHE_DIR to another folder") from None
    library = ctypes.CDLL(str(path))
    for function in (library.mps_configure, library.mps_next_chunk, library.mps_take_piece):
        function.restype = ctypes.c_bool
    return library


class NativeCore:
    """A `Core` that runs the C code. `state` is the step's STATE, in single precision."""

    def __init__(self, own: Sequence[ControllerFile] = ()) -> None:
        self._library = core_library(tuple(own))
        self.files = tuple((ctypes.c_uint32 * MAX_FILES).in_dll(self._library, "mps_files"))
        self.reboot()

    def reboot(self) -> None:
        self._tuning, self._recorder = (
            ctypes.create_string_buffer(ctypes.c_uint32.in_dll(self._library, size).value)
            for size in ("mps_tuning_size", "mps_recorder_size")
        )
        self.state, self._outputs = blank(single_precision(STATE)), blank(OUTPUT)
        self.trajectory = blank(TRAJECTORY)
        self._state_at, self._outputs_at, self._trajectory_at = (
            ctypes.c_void_p(record.base.ctypes.data)
            for record in (self.state, self._outputs, self.trajectory)
        )

    def configure(self, config: Record) -> bool:
        return self._library.mps_configure(self._tuning, self._state_at, c_bytes(config))

    def step(self, inputs: Record) -> Record:
        self._library.mps_step(
            self._tuning, self._state_at, inputs.tobytes(), self._outputs_at, self._trajectory_at
        )
        self.record(self._outputs)
        return self._outputs

    def record(self, outputs: Record) -> None:
        """The last part of a step."""
        self._library.mps_record(self._tuning, outputs.tobytes(), self._recorder)

    def telemetry(self) -> list[bytes]:
        frame = ctypes.create_string_buffer(FRAME_BYTES)
        self._library.mps_encode_frame(self._tuning, self._outputs_at, frame)
        return frame_packets(frame.raw)

    def take_ack(self, packet: bytes) -> None:
        self._library.mps_take_ack(self._recorder, packet, ctypes.c_size_t(len(packet)))

    def take_piece(self, packet: bytes) -> bytes | None:
        length, reply = ctypes.c_size_t(len(packet)), ctypes.create_string_buffer(REPLY_PACKET.itemsize)
        if not self._library.mps_take_piece(self._trajectory_at, self._state_at, packet, length):
            return None
        self._library.mps_answer_piece(self._trajectory_at, packet, reply)
        return reply.raw

    def chunks(self) -> list[bytes]:
        packet = ctypes.create_string_buffer(RECORD_PACKET.itemsize)
        return [
            packet.raw
            for _ in range(CHUNKS_PER_FRAME)
            if self._library.mps_next_chunk(self._recorder, packet)
        ]
