"""The whole detector's instructions, beside CMSIS-DSP's for its 12 filter sections alone.

The design is the default one from chb01_train.edf, with pruning off. CMSIS-DSP is built from the `cmsisdsp`
source distribution, which pip fetches. It needs arm-none-eabi-gcc. Instructions are not cycles.
"""

import mmap
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import fxdetect
from benchmarks.common import data_folder, show
from fxdetect.firmware.run.builds import instruction_counter
from fxdetect.firmware.run.compiler import users_compiler, zig
from fxdetect.firmware.run.elf import read_image
from fxdetect.firmware.run.emulator import Emulator
from fxdetect.firmware.run.targets import TARGETS

MOST_INSTRUCTIONS = {"cortex-m4": 180, "cortex-m0plus": 400}

PEER = """
#include "dsp/filtering_functions.h"
static const q31_t coefficients[] = {%s};
static q31_t state[12 * 4], passed[%d], band[%d];
static const arm_biquad_casd_df1_inst_q31 filters[4] = {
    {3, state, coefficients, 1}, {3, state + 12, coefficients + 15, 1},
    {3, state + 24, coefficients + 30, 1}, {3, state + 36, coefficients + 45, 1}};
void run(const q31_t *samples, uint32_t count)
{
    arm_biquad_cascade_df1_q31(&filters[0], samples, passed, count);
    for (int i = 1; i < 4; ++i) arm_biquad_cascade_df1_q31(&filters[i], passed, band, count);
}
"""


def fetch_cmsis(folder):
    options = ["--quiet", "--no-deps", "--no-binary", "cmsisdsp", "--dest", folder]
    subprocess.run([sys.executable, "-m", "pip", "download", *options, "cmsisdsp"], check=True)
    (archive,) = folder.glob("cmsisdsp-*.tar.gz")
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    return folder / archive.name.removesuffix(".tar.gz")


def cmsis_instructions(design, counts, chip, cmsis):
    """For each sample, with the better choice of unrolling."""
    step, driver = design.result_clock.period, cmsis / "driver.c"
    rows = np.concatenate([each.ideal for each in design.filters()])[:, [0, 1, 2, 4, 5]] * [1, 1, 1, -1, -1]
    driver.write_text(PEER % (", ".join(str(round(c * 2**30)) for c in rows.ravel()), step, step))
    sources = [driver, cmsis / "Source/FilteringFunctions/arm_biquad_cascade_df1_q31.c"]
    compiler, found = users_compiler("arm-none-eabi-gcc"), []
    for number, unrolled in enumerate(([], ["-DARM_MATH_LOOPUNROLL"])):
        # This switch stands in for CMSIS-Core, which the q31 filter does not use.
        flags = ["-D__GNUC_PYTHON__", f"-I{cmsis}/Include", f"-I{cmsis}/PrivateInclude", *unrolled]
        image = read_image(compiler.link(TARGETS[chip], sources, flags, keep=["run"]))
        counter, samples = cmsis / f"counter-{chip}-{number}.so", mmap.mmap(-1, 1 << 16)
        counter.write_bytes(instruction_counter())
        samples.write((counts[: 100 * step].astype(np.int32) << 16).tobytes())
        emulator = Emulator(chip, image, str(counter))
        start = emulator.attach(samples)
        found.append(
            np.mean([emulator.call("run", start + 4 * step * i, step, limit=10**7)[1] for i in range(100)])
        )
    return min(found) / step


def with_channels(design, count):
    """The same formats and cells, on that many channels."""
    model, (channel,) = design.model, design.acquisition.channels
    acquisition = replace(
        model.acquisition, channels=tuple(replace(channel, name=str(i)) for i in range(count))
    )
    per_cell = {
        name: np.repeat(getattr(model, name), count, axis=0) for name in ("factors", "floors", "weights")
    }
    repeated = {
        name: replace(constant, values=tuple(np.repeat(constant.values, count).tolist()))
        for name, constant in design.constants.items()
        if name.endswith(("factor", "floor", "weight"))
    }
    return replace(
        design,
        model=replace(model, acquisition=acquisition, **per_cell),
        cells=dict.fromkeys(design.cells, tuple(range(count))),
        constants={**design.constants, **repeated},
    )


def costs(design, recordings, **options):
    found = fxdetect.verify(design, recordings, **options)
    assert found.passed, found.summary()
    return {name: target.cost for name, target in found.targets.items()}


def main():
    recording = fxdetect.read_recording(data_folder() / "seizure/chb01_train.edf")
    design = fxdetect.size(fxdetect.train(recording), recording, prune=False).design
    with fxdetect.workers():
        by_zig = costs(design, recording, targets=[*MOST_INSTRUCTIONS, "rv32imc"])
        by_gcc = costs(design, recording, cc="arm-none-eabi-gcc")
        wide = costs(with_channels(design, 16), [], targets=list(MOST_INSTRUCTIONS))
    with tempfile.TemporaryDirectory() as folder:
        cmsis = fetch_cmsis(Path(folder))
        peer = {
            chip: cmsis_instructions(design, recording.counts(0, 1 << 14)[0], chip, cmsis) for chip in by_gcc
        }
    for chip, cost in by_zig.items():
        has_target = chip in MOST_INSTRUCTIONS
        print(f"{chip}, by {zig().name}")
        show(
            "instructions per channel-sample, a step a call",
            cost.instructions,
            at_most=MOST_INSTRUCTIONS.get(chip),
        )
        show("the same, a frame a call", cost.single_frame_instructions)
        show("worst call", cost.worst_call)
        show("flash", cost.flash_bytes, "bytes", at_most=6000 if has_target else None)
        show("RAM", cost.ram_bytes, "bytes", at_most=1000)
        show("stack", cost.stack_bytes, "bytes")
        if has_target:
            show("flash with 16 channels", wide[chip].flash_bytes, "bytes")
            show("instructions per channel-sample with 16 channels", wide[chip].instructions)
            show("by gcc: a step a call", by_gcc[chip].instructions)
            show("by gcc: a frame a call", by_gcc[chip].single_frame_instructions)
            show("by gcc: flash", by_gcc[chip].flash_bytes, "bytes")
            show(f"{cmsis.name} q31 by gcc, the filters alone", peer[chip])
            show("the whole detector over those filters", cost.instructions / peer[chip], "times")
