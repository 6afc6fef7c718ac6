"""A chip in unicorn: loads an executable, calls its functions, and counts their instructions."""

import ctypes
import mmap
from dataclasses import dataclass

import unicorn
from unicorn import arm_const as arm
from unicorn import riscv_const as riscv
from unicorn.unicorn_py3.unicorn import uclib

from fxdetect.firmware.run.elf import Image
from fxdetect.firmware.run.protocol import UNTOUCHED, FirmwareFault

PAGE = 4096
STACK_BYTES = 1 << 18

_FAULTS = {
    unicorn.UC_ERR_READ_UNMAPPED: "read memory that does not exist",
    unicorn.UC_ERR_WRITE_UNMAPPED: "wrote memory that does not exist",
    unicorn.UC_ERR_FETCH_UNMAPPED: "jumped to memory that does not exist",
    unicorn.UC_ERR_INSN_INVALID: "met an instruction that this chip lacks",
}


@dataclass(frozen=True)
class _Core:
    architecture: int
    mode: int
    model: int
    arguments: tuple[int, ...]  # the first also takes the result
    stack_pointer: int
    link: int
    counter: int


def _cortex(model: int) -> _Core:
    arguments = (arm.UC_ARM_REG_R0, arm.UC_ARM_REG_R1, arm.UC_ARM_REG_R2, arm.UC_ARM_REG_R3)
    # UC_MODE_MCLASS would override the model, and let an M0 run an M4's instructions.
    mode = unicorn.UC_MODE_THUMB
    return _Core(
        unicorn.UC_ARCH_ARM, mode, model, arguments, arm.UC_ARM_REG_SP, arm.UC_ARM_REG_LR, arm.UC_ARM_REG_PC
    )


_CORES = {
    "cortex-m0plus": _cortex(arm.UC_CPU_ARM_CORTEX_M0),
    "cortex-m4": _cortex(arm.UC_CPU_ARM_CORTEX_M4),
    "cortex-m3": _cortex(arm.UC_CPU_ARM_CORTEX_M3),
    "cortex-m7": _cortex(arm.UC_CPU_ARM_CORTEX_M7),
    "cortex-m23": _cortex(arm.UC_CPU_ARM_CORTEX_M33),  # whose instructions include the M23's
    "cortex-m33": _cortex(arm.UC_CPU_ARM_CORTEX_M33),
    "rv32imc": _Core(
        unicorn.UC_ARCH_RISCV,
        unicorn.UC_MODE_RISCV32,
        riscv.UC_CPU_RISCV32_SIFIVE_E31,
        (riscv.UC_RISCV_REG_A0, riscv.UC_RISCV_REG_A1, riscv.UC_RISCV_REG_A2, riscv.UC_RISCV_REG_A3),
        riscv.UC_RISCV_REG_SP,
        riscv.UC_RISCV_REG_RA,
        riscv.UC_RISCV_REG_PC,
    ),
}


class _Counter(ctypes.Structure):
    """`struct counter` of csrc/instruction_counter.c."""

    _fields_ = (
        ("instructions", ctypes.c_uint64),
        ("limit", ctypes.c_uint64),
        ("stop", ctypes.c_void_p),
        ("read", ctypes.c_void_p),
        ("is_thumb", ctypes.c_uint32),
        ("hook", ctypes.c_uint32),
        ("read_register", ctypes.c_void_p),
        ("arguments", ctypes.c_int * 4),
        ("traces", ctypes.c_void_p),
    )


class Emulator:
    """One to a process, since the library `counter` remembers the code that it has seen."""

    def __init__(self, target: str, image: Image, counter: str) -> None:
        self._core, self._image = _CORES[target], image
        self._is_thumb = self._core.architecture == unicorn.UC_ARCH_ARM
        self._cpu = unicorn.Uc(self._core.architecture, self._core.mode)
        self._cpu.ctl_set_cpu_model(self._core.model)
        self._taken = {
            page
            for segment in image.segments
            for page in range(segment.address // PAGE, -(-(segment.address + segment.size) // PAGE))
        }
        self._load()
        self._stack = mmap.mmap(-1, STACK_BYTES)
        self._stack[:] = bytes([UNTOUCHED]) * STACK_BYTES
        self._stack_top = self.attach(self._stack) + STACK_BYTES
        self._landing = mmap.mmap(-1, PAGE)
        self._return_to = self.attach(self._landing, executable=True)
        self._count_with(counter)

    def attach(self, memory: mmap.mmap, *, executable: bool = False) -> int:
        """Show the chip some memory, with none on either side of it. Returns its address."""
        pages, first = len(memory) // PAGE, 0x6000_0000 // PAGE
        while clashes := self._taken.intersection(range(first - 16, first + pages + 16)):
            first = max(clashes) + 17
        self._taken.update(range(first, first + pages))
        access = unicorn.UC_PROT_ALL if executable else unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE
        self._cpu.mem_map_ptr(
            first * PAGE, len(memory), access, ctypes.addressof(ctypes.c_char.from_buffer(memory))
        )
        return first * PAGE

    def call(self, function: str, *arguments: int, limit: int) -> tuple[int, int]:
        """Returns the function's result and the instructions that it took, which must stay under `limit`."""
        cpu, core = self._cpu, self._core
        for register, value in zip(core.arguments, arguments, strict=False):
            cpu.reg_write(register, value)
        cpu.reg_write(core.stack_pointer, self._stack_top)
        cpu.reg_write(core.link, self._return_to | self._is_thumb)
        self._counter.instructions, self._counter.limit = 0, limit
        try:
            cpu.emu_start(self._image.symbols[function] | self._is_thumb, self._return_to)
        except unicorn.UcError as error:
            cause = _FAULTS.get(
                error.errno, "raised an exception, or met an instruction that this chip lacks"
            )
            if self._is_trap(cpu.reg_read(core.counter)):
                cause = "failed an assertion or a check for undefined behaviour"
            raise FirmwareFault(
                f"crashed: {function} {cause}, near 0x{cpu.reg_read(core.counter):08X}"
            ) from None
        if cpu.reg_read(core.counter) != self._return_to:
            raise FirmwareFault(
                f"never returned: {function} was at 0x{cpu.reg_read(core.counter):08X} "
                f"after {self._counter.instructions:,} instructions"
            )
        return cpu.reg_read(core.arguments[0]) & 0xFFFF_FFFF, self._counter.instructions

    def stand_in_for(self, hook: str, traces: tuple[mmap.mmap, int] | None) -> None:
        """Make a trace function return at once. Its arguments go to the trace area at that offset, if any."""
        address = self._image.symbols[hook] & ~1
        self._cpu.mem_write(address, b"\x70\x47" if self._is_thumb else b"\x82\x80")  # bx lr; ret
        if traces:
            self._counter.hook, self._counter.arguments[:] = address, self._core.arguments
            self._counter.read_register = ctypes.cast(uclib.uc_reg_read, ctypes.c_void_p)
            self._counter.traces = ctypes.addressof(ctypes.c_char.from_buffer(*traces))

    @property
    def stack_bytes(self) -> int:
        """The most stack that any call has written."""
        return -(-len(self._stack[:].lstrip(bytes([UNTOUCHED]))) // 4) * 4

    def _is_trap(self, address: int) -> bool:
        """Whether that is what compilers make of __builtin_trap(): udf, or unimp or ebreak."""
        if address // PAGE not in self._taken:
            return False
        code = int.from_bytes(self._cpu.mem_read(address & ~1, 2), "little")
        return code >> 8 == 0xDE if self._is_thumb else code in (0, 0x9002)

    def _load(self) -> None:
        for first in sorted(page for page in self._taken if page - 1 not in self._taken):
            stop = first
            while stop in self._taken:
                stop += 1
            self._cpu.mem_map(first * PAGE, (stop - first) * PAGE)
        for segment in self._image.segments:
            self._cpu.mem_write(segment.address, segment.content)
        if not self._is_thumb:
            self._cpu.reg_write(riscv.UC_RISCV_REG_GP, self._image.symbols.get("__global_pointer$", 0))

    def _count_with(self, library: str) -> None:
        # unicorn's Python classes take only Python hooks, so this one goes in by its C interface.
        self._library = ctypes.CDLL(library)
        stop, read = (ctypes.cast(f, ctypes.c_void_p) for f in (uclib.uc_emu_stop, uclib.uc_mem_read))
        self._counter = _Counter(0, 0, stop, read, self._is_thumb)
        status = uclib.uc_hook_add(
            self._cpu._uch,
            ctypes.byref(ctypes.c_size_t()),
            unicorn.UC_HOOK_BLOCK,
            ctypes.cast(self._library.count_block, ctypes.c_void_p),
            ctypes.addressof(self._counter),
            1,  # a range that ends before it starts means all addresses
            0,
        )
        if status != unicorn.UC_ERR_OK:
            raise unicorn.UcError(status)
