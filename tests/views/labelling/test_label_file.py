from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fxdetect.errors import InputError
from fxdetect.events import Event
from fxdetect.io import read_events, write_events
from fxdetect.io.event_files import recorded_duration
from fxdetect.signals.recording import Recording
from fxdetect.views.labelling.editor import LabelFile

OWN, FOUND, NEW = Event(1, 1, "own"), Event(50, 2, "sz", 0.75), Event(7, 1, "new")


@pytest.fixture
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_events("found.tsv", [FOUND], duration_s=60)
    return replace(Recording.from_array(np.zeros(600), 10, events=[OWN]), path=Path("night.edf"))


def test_it_starts_from_the_recordings_events_and_then_goes_on_from_its_own_file(recording):
    first = LabelFile(recording, None, None)
    assert list(first.opened) == [OWN]
    first.save([OWN, NEW])
    second = LabelFile(recording, None, None)
    assert list(second.opened) == [OWN, NEW]
    second.save([NEW])
    second.save([])
    assert read_events("night.labels.tsv") == []
    assert read_events("night.labels.tsv.bak") == [OWN, NEW]


def test_the_file_opened_is_not_overwritten_unasked(recording):
    before = Path("found.tsv").read_bytes()
    LabelFile(recording, "found.tsv", None).save([NEW])
    LabelFile(recording, "night.labels.tsv", None).save([])
    assert Path("found.tsv").read_bytes() == before
    assert read_events("night.labels.tsv") == [NEW]
    assert read_events("night.labels-2.tsv") == []


def test_asked_to_overwrite_it_keeps_a_copy(recording):
    LabelFile(recording, "found.tsv", "./found.tsv").save([NEW])
    assert (read_events("found.tsv"), read_events("found.tsv.bak")) == ([NEW], [FOUND])


def test_events_beyond_the_span_and_the_files_duration_are_kept(recording):
    file = LabelFile(recording.cut(0, 10), "found.tsv", "out.tsv")
    file.save([NEW, *file.opened])
    assert (read_events("out.tsv"), recorded_duration("out.tsv")) == ([NEW, FOUND], 60)


@pytest.mark.parametrize(
    ("output", "reason"),
    [
        ("earlier.tsv", "would be replaced"),
        ("night.edf", "ends in .tsv"),
        ("found.tsv/x.tsv", "found.tsv: is not a folder that can be written"),
    ],
)
def test_an_output_that_would_lose_something_is_refused_at_once(recording, output, reason):
    write_events("earlier.tsv", [NEW], duration_s=60)
    with pytest.raises(InputError, match=reason):
        LabelFile(recording, "found.tsv", output)


def test_two_windows_do_not_overwrite_each_other(recording):
    one, other = LabelFile(recording, None, None), LabelFile(recording, None, None)
    one.save([NEW])
    with pytest.raises(InputError, match="another program has changed it"):
        other.save([])
    assert read_events("night.labels.tsv") == [NEW]


def test_events_already_read_are_not_read_again_but_earlier_work_comes_first(recording):
    assert LabelFile(recording, "found.tsv", None, [NEW]).opened == [NEW]
    LabelFile(recording, None, None).save([OWN])
    assert LabelFile(recording, None, None, [NEW]).opened == [OWN]


def test_force_lets_other_events_replace_an_output_which_is_first_copied(recording):
    write_events("mine.tsv", [OWN], duration_s=60)
    with pytest.raises(InputError, match="or give force=True"):
        LabelFile(recording, "found.tsv", "mine.tsv")
    forced = LabelFile(recording, "found.tsv", "mine.tsv", force=True)
    forced.save(forced.opened)
    assert (read_events("mine.tsv"), read_events("mine.tsv.bak")) == ([FOUND], [OWN])
