"""The whole detector's instructions, beside CMSIS-DSP's for its 12 filter sections alone.

    python -m benchmarks.firmware [ROW ...]

Each design is sized with the default settings, and with pruning off. The counts are of one whole block of
steps, once there is a baseline. CMSIS-DSP is built from the `cmsisdsp` source distribution, which pip
fetches. It and the gcc columns need arm-none-eabi-gcc. Instructions are not cycles.
"""

import mmap
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import fxdetect
from benchmarks.common import data_folder, show
from fxdetect.firmware.emit.generation import detector_sources
from fxdetect.firmware.run.builds import instruction_counter
from fxdetect.firmware.run.compiler import users_compiler, zig
from fxdetect.firmware.run.elf import read_image
from fxdetect.firmware.run.emulator import Emulator
from fxdetect.firmware.run.targets import TARGETS
from fxdetect.signals.sources import ArraySource

CHIPS = ("cortex-m4", "cortex-m0plus")
BOTH, VOTE = ("vote", "ratio"), ("vote",)
CHEAP = {"signal_range": 800, "multirate": True}
# The recording, the settings, the calls, the decisions; and the most instructions on each chip, and flash.
ROWS = {
    "step": ("chb01", {}, "step", BOTH, (170, 320, 6000)),
    "frame": ("chb01", {}, "frame", BOTH, (240, 380, 6000)),
    "24-bit-limited": ("24-bit", {"signal_range": 800}, "step", BOTH, (200, 420, 7000)),
    "multirate": ("chb01", {"multirate": True}, "step", BOTH, (120, 220, 7000)),
    "24-bit": ("24-bit", {}, "step", VOTE, None),
    "2kHz-cheap": ("2kHz", CHEAP, "step", VOTE, None),
    "2kHz": ("2kHz", {}, "step", VOTE, None),
    "siena-cheap": ("siena", CHEAP, "step", VOTE, None),
    "siena": ("siena", {}, "step", VOTE, None),
}
LONGEST_FRAME_CALL = 2000  # instructions for each channel, on the Cortex-M4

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


@cache
def recording_named(name):
    if name == "siena":
        return fxdetect.read_recording(data_folder() / "seizure/siena_pn00.edf")
    recording = fxdetect.read_recording(data_folder() / "seizure/chb01_train.edf")
    if name == "2kHz":
        return recording.cut(0, 600, trim=True).resampled(2000).with_adc_step(0.1, 16)
    if name == "24-bit":
        wide = recording.with_adc_step(0.02235, 24)
        counts = wide.counts(0, wide.n_samples) + round(9000 / 0.02235)
        return replace(wide, source=ArraySource(counts.astype(np.int32)))
    return recording


@cache
def design_for(name, **settings):
    recording = recording_named(name)
    return fxdetect.size(fxdetect.train(recording, **settings), recording, prune=False).design


def measure(design, recording, calls, chip, compiler, folder):
    """Instructions per channel-sample, those of the longest call for each channel, and bytes of flash."""
    for name, text in detector_sources(design, calls=calls).items():
        (folder / name).write_text(text)
    image = read_image(compiler.link(TARGETS[chip], [folder / "fxd.c"], keep=["fxd_process", "fxd_init"]))
    timing, channels = design.model.timing, len(design.acquisition.channels)
    measured, each = timing.block_steps * timing.step, timing.step if calls == "step" else 1
    counts = recording.counts(0, timing.warm_up + measured).T
    frames = np.ascontiguousarray(np.rint(counts), f"int{design.sample_format.bits}")
    room, stride = 1 << 20, frames.strides[0]
    memory = mmap.mmap(-1, 2 * room + (frames.nbytes // room + 1) * room)
    memory[2 * room : 2 * room + frames.nbytes] = frames.tobytes()
    emulator = Emulator(chip, image, str(folder / "counter.so"))
    state = emulator.attach(memory)
    results, start = state + room, state + 2 * room

    def process(first, count):
        return emulator.call("fxd_process", state, start + first * stride, count, results, limit=10**10)[1]

    emulator.call("fxd_init", state, limit=10**8)
    process(0, timing.warm_up)
    spent = [process(timing.warm_up + first, each) for first in range(0, measured, each)]
    return sum(spent) / measured / channels, round(max(spent) / channels), image.flash_bytes


def report(row, folder):
    name, settings, calls, decisions, targets = ROWS[row]
    for decision in decisions:
        design = design_for(name, decision=decision, **settings)
        print(f"{row}: {name}, {decision}, {settings or 'default settings'}, a {calls} a call")
        for number, chip in enumerate(CHIPS):
            (mean, longest, flash), (by_gcc, _, _) = (
                measure(design, recording_named(name), calls, chip, compiler, folder)
                for compiler in (zig(), users_compiler("arm-none-eabi-gcc"))
            )
            show(f"{chip}, instructions per channel-sample", mean, at_most=targets and targets[number])
            show(f"{chip}, the same by gcc", by_gcc)
            show(f"{chip}, flash", flash, "bytes", at_most=targets and targets[2])
            if calls == "frame":
                show(f"{chip}, longest call", longest, at_most=None if number else LONGEST_FRAME_CALL)


def main(rows=()):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "counter.so").write_bytes(instruction_counter())
        for row in rows or ROWS:
            report(row, folder)
        if not rows or "step" in rows:
            cmsis, counts = fetch_cmsis(folder), recording_named("chb01").counts(0, 1 << 14)[0]
            print(f"{cmsis.name} in q31 by gcc, the 12 sections alone")
            for chip in CHIPS:
                show(chip, cmsis_instructions(design_for("chb01", decision="vote"), counts, chip, cmsis))


if __name__ == "__main__":
    main(sys.argv[1:])
