import pytest

from fxdetect.firmware.run.builds import instruction_counter
from fxdetect.firmware.run.compiler import zig
from fxdetect.firmware.run.elf import read_image
from fxdetect.firmware.run.emulator import Emulator
from fxdetect.firmware.run.targets import TARGETS

# Each takes 4 instructions, and 3 more a loop, of both lengths. It writes the word 16 bytes down the stack.
LOOPS = {
    "cortex-m0plus": "sub sp, #16; str r0, [sp]; 1: dmb; subs r0, #1; bne 1b; add sp, #16; bx lr",
    "cortex-m4": "sub sp, #16; str r0, [sp]; 1: mla r1, r1, r1, r1; subs r0, #1; bne 1b; add sp, #16; bx lr",
    "rv32imc": "addi sp, sp, -16; sw a0, 0(sp); 1: mul a1, a1, a2; addi a0, a0, -1; bnez a0, 1b;"
    "addi sp, sp, 16; ret",
}


@pytest.mark.parametrize("target", LOOPS)
def test_instructions_and_stack_are_counted_exactly(tmp_path, target):
    (tmp_path / "loop.c").write_text(
        f'__attribute__((naked)) void loop(void) {{ __asm__("{LOOPS[target]}"); }}'
    )
    (tmp_path / "counter.so").write_bytes(instruction_counter())
    image = read_image(zig().link(TARGETS[target], [tmp_path / "loop.c"], keep=["loop"]))
    chip = Emulator(image.target, image, str(tmp_path / "counter.so"))
    assert image.target == target
    assert [chip.call("loop", turns, limit=10_000) for turns in (1, 1000)] == [(0, 7), (0, 3004)]
    assert chip.stack_bytes == 16
