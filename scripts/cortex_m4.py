"""The C core built for the Crazyflie's processor, in an emulator that counts instructions and stack."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import unicorn
import ziglang
from elftools.elf.elffile import ELFFile
from unicorn import arm_const as arm

from flight.control.layout import OUTPUT, Record
from flight.control.tables import CONFIG
from flight.controllers.file import ControllerFile
from flight.onboard.native import ZIG_CC, compile_c, core_files
from flight.onboard.protocol import FRAME_BYTES, frame_packets
from flight.onboard.record import CHUNKS_PER_FRAME, RECORD_PACKET
from flight.onboard.sources import SOURCES, c_bytes, single_precision

# The firmware's own options, as far as they shape the code.
GCC = [
    *("arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-Os"),
    *("-fno-strict-aliasing", "-fno-strict-overflow", "-fno-delete-null-pointer-checks", "-fconserve-stack"),
    *("--specs=nano.specs", "-nostartfiles"),
]
_HEADERS = Path(ziglang.__file__).parent / "lib" / "libc" / "include"  # for math.h and string.h
ZIG = [
    *(*ZIG_CC, "-target", "thumb-freestanding-eabihf", "-mcpu=cortex_m4+vfp4d16sp", "-Os", "-g"),
    *("-fhosted", "-nostdlib", str(Path(__file__).with_name("cortex_runtime.c"))),
    *(f"-isystem{_HEADERS / folder}" for folder in ("arm-linux-musl", "generic-musl")),
]

_RAM, _RAM_BYTES = 0x2000_0000, 0x2_0000
_TUNING, _STATE, _ARGUMENT, _OUTPUT, _RECORDER, _RESULT = (
    _RAM + offset for offset in (0, 0x2000, 0x2800, 0x3000, 0x4000, 0x1_0000)
)
_TRAJECTORY = _RAM + 0x1_1000
_STACK_TOP = _RAM + _RAM_BYTES - 8  # above it lies a fifth argument
_RETURN = 0x0800_0000


def build(compiler: list[str], folder: Path, own: Sequence[ControllerFile] = ()) -> Path:
    sources = [f"-I{SOURCES}", *core_files(own, folder), *(["-lm"] if compiler is GCC else [])]
    return compile_c([*compiler, *sources, "-Wl,--entry=mps_step,--no-gc-sections"], folder / "core.elf")


class CortexCore:
    """A `Core` in the emulator."""

    def __init__(self, binary: Path) -> None:
        self.instructions = self.stack = 0
        self.file_stack = self._file_depth = 0  # the deepest within any controller file, and at its call
        self._depth = self._last = 0  # of the stack, and the address of the last instruction
        self._keep_stack: set[int] = set()  # the instructions that do not move the stack pointer
        self._cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self._cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M4)
        for start, size in ((0, 0x10_0000), (_RETURN, 0x1000), (_RAM, _RAM_BYTES)):
            self._cpu.mem_map(start, size)
        with binary.open("rb") as file:
            elf = ELFFile(file)
            for segment in elf.iter_segments("PT_LOAD"):
                self._cpu.mem_write(segment["p_vaddr"], segment.data())
            self._symbols = {s.name: s["st_value"] for s in elf.get_section_by_name(".symtab").iter_symbols()}
        self._file_entry = self._symbols.get("mps_run_file", 0) & ~1

    def start_counting(self) -> None:
        """From now on, `instructions` and `stack` (bytes) say what the last call took. This is slow."""
        self._cpu.hook_add(unicorn.UC_HOOK_CODE, self._count)
        self._cpu.ctl_flush_tb()

    def set_state(self, state: Record) -> None:
        self._cpu.mem_write(_STATE, c_bytes(state))

    def set_trajectory(self, trajectory: Record) -> None:
        self._cpu.mem_write(_TRAJECTORY, trajectory.tobytes())

    def configure(self, config: Record) -> bool:
        self._cpu.mem_write(_ARGUMENT, c_bytes(config))
        return bool(self._run(("mps_configure", _TUNING, _STATE, _ARGUMENT)))

    def step(self, inputs: Record) -> Record:
        self._cpu.mem_write(_ARGUMENT, inputs.tobytes())
        self._run(
            ("mps_step", _TUNING, _STATE, _ARGUMENT, _OUTPUT, _TRAJECTORY),
            ("mps_record", _TUNING, _OUTPUT, _RECORDER),
        )
        return np.frombuffer(self._cpu.mem_read(_OUTPUT, OUTPUT.itemsize), OUTPUT)[0]

    def telemetry(self) -> list[bytes]:
        self._run(("mps_encode_frame", _TUNING, _OUTPUT, _RESULT))
        return frame_packets(bytes(self._cpu.mem_read(_RESULT, FRAME_BYTES)))

    def take_ack(self, packet: bytes) -> None:
        self._cpu.mem_write(_ARGUMENT, packet)
        self._run(("mps_take_ack", _RECORDER, _ARGUMENT, len(packet)))

    def chunks(self) -> list[bytes]:
        return [
            bytes(self._cpu.mem_read(_RESULT, RECORD_PACKET.itemsize))
            for _ in range(CHUNKS_PER_FRAME)
            if self._run(("mps_next_chunk", _RECORDER, _RESULT))
        ]

    def predict(self, q_e: Record, omega_e: Record, spin: float, change: float = 0.0) -> tuple[float, float]:
        for index, bits in enumerate(np.array([*q_e, *omega_e, spin, change], np.float32).view(np.uint32)):
            self._cpu.reg_write(arm.UC_ARM_REG_S0 + index, int(bits))
        self._run(("mps_predict", _TUNING + single_precision(CONFIG).itemsize))
        bits = [self._cpu.reg_read(register) for register in (arm.UC_ARM_REG_S0, arm.UC_ARM_REG_S1)]
        plus, minus = np.array(bits, np.uint32).view(np.float32).tolist()
        return plus, minus

    def apply(self, name: str, memory: bytes) -> bytes:
        """Calls a function with the address of a copy of `memory`, and gives that copy."""
        self._cpu.mem_write(_ARGUMENT, memory)
        self._run((name, _ARGUMENT))
        return bytes(self._cpu.mem_read(_ARGUMENT, len(memory)))

    def _run(self, *calls: tuple) -> int:
        self.instructions = self.stack = 0
        for name, *arguments in calls:
            for index, argument in enumerate(arguments[:4]):
                self._cpu.reg_write(arm.UC_ARM_REG_R0 + index, argument)
            self._cpu.mem_write(_STACK_TOP, np.array(arguments[4:], "<u4").tobytes())
            self._cpu.reg_write(arm.UC_ARM_REG_SP, _STACK_TOP)
            self._cpu.reg_write(arm.UC_ARM_REG_LR, _RETURN | 1)
            self._depth = self._last = 0
            self._cpu.emu_start(self._symbols[name], _RETURN)
        return self._cpu.reg_read(arm.UC_ARM_REG_R0)

    def _count(self, _: object, address: int, *__: object) -> None:
        self.instructions += 1
        last, self._last = self._last, address
        if last in self._keep_stack and address != self._file_entry:  # reading a register is slow
            return
        depth = _STACK_TOP - self._cpu.reg_read(arm.UC_ARM_REG_SP)
        if depth == self._depth:
            self._keep_stack.add(last)
        self._depth, self.stack = depth, max(self.stack, depth)
        if address == self._file_entry:
            self._file_depth = depth
        elif depth < self._file_depth:
            self._file_depth = 0
        self.file_stack = max(self.file_stack, depth if self._file_depth else 0)
