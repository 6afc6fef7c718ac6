from datetime import datetime

import numpy as np
import pytest

from fxdetect.arsvm import ArSvmSettings, cut_windows
from fxdetect.errors import FxdetectWarning
from fxdetect.events import Event
from fxdetect.io import read_events, read_recording
from tests.io.oracle import wfdb
from tests.io.support import COUNTS, saved, triples

pytestmark = pytest.mark.filterwarnings("ignore:::wfdb")

SIGNAL = "r.dat 16 1 16 0 0 0 0 II\n"
RHYTHMS = [(0, 1, "N"), (1, 2, "AFL"), (3, 1, "N")]


@pytest.fixture
def record(tmp_path):
    def record(header="r 1 100 400\n" + SIGNAL, file="r.dat"):
        saved(tmp_path, file, COUNTS[0].astype("<i2").tobytes())
        return saved(tmp_path, "r.hea", header)

    return record


@pytest.mark.parametrize(
    ("header", "file"),
    [
        ("r 1 100 400\n" + SIGNAL + "Age: 61\n", "r.dat"),
        ("r 1 100 400\n" + SIGNAL.replace("0 II", "-1 II"), "r.dat"),
        ("r 1 100 400\nsignals/" + SIGNAL, "signals/r.dat"),
        ("r 1 100 400 in the morning\n" + SIGNAL, "r.dat"),
    ],
    ids=["further lines", "negative block size", "subfolder", "no date"],
)
def test_unusual_headers_read(record, header, file):
    recording = read_recording(record(header, file))
    assert recording.channel_names == ["II"]
    assert np.array_equal(recording.data, COUNTS[:1])


@pytest.mark.parametrize("start", ["8:05:01\t02/03/2019", "02-Mar-2019 08:05:01"])
def test_the_start_is_read_in_either_order(record, start):
    assert read_recording(record(f"r 1 100 400 {start}\n{SIGNAL}")).start_time == datetime(
        2019, 3, 2, 8, 5, 1
    )


def test_a_signal_that_the_header_does_not_announce_is_warned_of(record):
    with pytest.warns(FxdetectWarning, match="more lines than it announces"):
        read_recording(record("r 1 100 400\n" + SIGNAL + SIGNAL.replace("r.dat", "s.dat")))


def annotate(path, marks):
    samples, symbols, texts = map(list, zip(*sorted(marks), strict=True))
    wfdb.wrann("r", "atr", np.array(samples), symbols, aux_note=texts, write_dir=str(path.parent))


def test_a_rhythm_gives_training_examples_all_along_it(tmp_path, notes):
    saved(tmp_path, "r.dat", np.tile(COUNTS[0], 10).astype("<i2").tobytes())
    annotate(
        path := saved(tmp_path, "r.hea", "r 1 100 4000\n" + SIGNAL), [(0, "+", "(N"), (2000, "+", "(AFIB")]
    )
    with pytest.warns(FxdetectWarning, match="no class 'none'"):
        examples = cut_windows(read_recording(path), ArSvmSettings(window_s=0.5))
    assert examples.time[examples.labels == "AFIB"].tolist() == [20.25 + i / 2 for i in range(40)]
    assert "examples all along them" in notes.text
    blinks = [Event(20 + 3 * i, 0.5, "blink") for i in range(5)]
    beside_blinks = read_recording(path, events=[Event(0, 15, "eyes closed"), *blinks])
    assert set(cut_windows(beside_blinks, ArSvmSettings(window_s=0.5)).labels) == {"blink", "none"}


def test_rhythms_last_until_the_next_and_beats_come_first(record, notes):
    path, changes = record(), [(0, "+", "(N"), (100, "+", "(AFL"), (300, "+", "(N")]
    annotate(path, changes)
    assert triples(read_recording(path).events) == RHYTHMS
    annotate(path, [*changes, (50, "N", ""), (150, "V", "")])
    assert [event.label for event in read_recording(path).events] == ["+", "N", "+", "V", "+"]
    assert "labels_from='rhythms' reads its rhythms: 'N', 'AFL'" in notes.text
    assert triples(read_events(path.with_suffix(".atr"), labels_from="rhythms")) == RHYTHMS
