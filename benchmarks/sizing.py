"""The word-length search on the real recordings: its time, and its bits beside the best uniform design's."""

import time

import fxdetect
from benchmarks.common import best_seconds, data_folder, show


def size_one(name):
    recording = fxdetect.read_recording(data_folder() / "seizure" / name)
    model = fxdetect.train(recording)
    (one_pass,) = best_seconds(lambda: model.detect(recording))
    for cost in ("mcu", "asic"):
        start = time.process_time()
        sized = fxdetect.size(model, recording, cost=cost)
        seconds = time.process_time() - start
        print(f"{name}, --cost {cost}")
        show("time on one core", seconds, "s", at_most=60)
        show("the same, in detection passes of the float model", seconds / one_pass)
        show("designs assessed", len(sized.history))
        show("register bits", sized.design.register_bits)
        if cost == "asic":
            show(
                f"uniform: {', '.join(f'{g} {b}' for g, b in sized.uniform_widths.items())}",
                sized.uniform_register_bits,
            )
            show(
                "saved",
                100 - 100 * sized.design.register_bits / sized.uniform_register_bits,
                "%",
                at_least=15,
            )


def main():
    for name in ("chb01_train.edf", "siena_pn00.edf"):
        size_one(name)
