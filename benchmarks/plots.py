"""Drawing a day of data: `plot_recording` beside matplotlib's own `plot` of the same samples.

The day is chb01_train.edf repeated, written as an EDF file. Each time covers reading the file, drawing,
and saving a PNG.
"""

import io
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.common import best_seconds, data_folder, show
from fxdetect.io import read_recording, write_edf
from fxdetect.seizure import SeizureSettings, train
from fxdetect.views import plot_feature, plot_recording, plot_score
from fxdetect.views.drawing.style import new_figure

DAY_S = 86_400


@dataclass(frozen=True, eq=False)
class Repeated:
    """One channel's counts over and over, each row starting at another place."""

    counts: np.ndarray
    can_miss = False

    def read(self, rows, start, stop):
        return self.counts.take(np.add.outer(np.array(rows) * 9973, np.arange(start, stop)), mode="wrap")


def write_day(path, short, channels):
    events = [
        replace(event, onset=event.onset + start)
        for start in np.arange(0, DAY_S - short.duration, short.duration)
        for event in short.events
    ]
    named = [short.channels[0], *(replace(short.channels[0], name=f"copy {n}") for n in range(1, channels))]
    source, length = Repeated(short.counts(0, short.n_samples)[0]), round(DAY_S * short.fs)
    write_edf(
        path, replace(short, source=source, n_samples=length, channels=tuple(named), events=tuple(events))
    )


def drawn(draw):
    figure = new_figure(6)
    draw(figure.add_subplot())
    figure.savefig(io.BytesIO(), format="png", dpi=100)
    return figure


def every_sample(path, ax):
    recording = read_recording(path)
    ax.plot(np.arange(recording.n_samples) / recording.fs, recording.data[0], linewidth=0.6)


def slowest_zoom(figure):
    seconds = []
    for width_s in (6 * 3600, 3600, 600, 10):
        figure.axes[0].set_xlim(40_000, 40_000 + width_s)
        start = time.process_time()
        figure.savefig(io.BytesIO(), format="png", dpi=100)
        seconds.append(time.process_time() - start)
    return max(seconds)


def main():
    short = read_recording(data_folder() / "seizure" / "chb01_train.edf")
    model = train([short], SeizureSettings())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "day.edf"
        write_day(path, short, 1)
        ours, theirs, score, feature = best_seconds(
            lambda: drawn(lambda ax: plot_recording(read_recording(path), ax=ax)),
            lambda: drawn(lambda ax: every_sample(path, ax)),
            lambda: drawn(lambda ax: plot_score(model, read_recording(path), ax=ax)),
            lambda: drawn(lambda ax: plot_feature(model, read_recording(path), ax=ax)),
            repeats=2,
        )
        show("a day of 1 channel, plot_recording", ours, "s")
        show("the same with matplotlib's plot", theirs, "s")
        show("plot_recording is faster by", theirs / ours, "times", at_least=4)
        show("plot_score, running the detector included", score, "s")
        show("plot_feature, running the detector included", feature, "s")

        write_day(path, short, 23)
        figures = []
        ours, reading = best_seconds(
            lambda: figures.append(drawn(lambda ax: plot_recording(read_recording(path), ax=ax))),
            lambda: sum(block.size for block in read_recording(path).blocks()),
            repeats=2,
        )
        show("a day of 23 channels, plot_recording", ours, "s")
        show("reading the same file, and nothing else", reading, "s")
        show("drawing over reading", ours / reading, "times", at_most=3)
        show("slowest redraw on zooming to 6 h, 1 h, 10 min and 10 s", slowest_zoom(figures[-1]), "s")
