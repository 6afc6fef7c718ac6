"""EDF as recorders and archives really leave it."""

import gzip
import pickle
from dataclasses import replace
from datetime import datetime

import edfio
import numpy as np
import pytest

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.io import read_recording, write_edf
from fxdetect.io.base import packed
from tests.io.support import NAMES, VALUES, edf_bytes, saved, triples, with_fields


@pytest.mark.parametrize("members", [1, 7])
def test_a_gzipped_file_reads_in_any_order(tmp_path, monkeypatch, members):
    monkeypatch.setattr(packed, "_CHUNK_BYTES", 333)
    monkeypatch.setattr(packed, "_FEED_BYTES", 100)
    parts = np.array_split(np.frombuffer(edf_bytes(), np.uint8), members)
    path = saved(tmp_path, "a.edf.gz", b"".join(gzip.compress(part.tobytes()) for part in parts))
    recording = pickle.loads(pickle.dumps(read_recording(path)))
    assert np.array_equal(recording.read(310, 390), VALUES[:, 310:390])
    assert np.array_equal(recording.data, VALUES)
    assert triples(recording.events) == [(1.5, 0.5, "seizure")]


def test_a_gzipped_file_finds_the_events_beside_it(tmp_path):
    saved(tmp_path, "sub-1_events.tsv", "onset\tduration\n1\t2\n")
    path = saved(tmp_path, "sub-1_eeg.edf.gz", gzip.compress(edf_bytes(())))
    assert triples(read_recording(path).events) == [(1, 2, "seizure")]


def test_a_gzipped_file_that_is_cut_damaged_or_vast_says_so(tmp_path, monkeypatch):
    whole = gzip.compress(edf_bytes())
    with pytest.warns(FxdetectWarning, match="cut short"):
        assert np.array_equal(read_recording(saved(tmp_path, "a.gz", whole[:-200])).data, VALUES[:, :300])
    with pytest.raises(InputError, match="damaged gzip"):
        read_recording(saved(tmp_path, "b.gz", whole[:-8] + bytes(8)))
    monkeypatch.setattr(packed, "_CHUNK_BYTES", 500)
    monkeypatch.setattr(packed, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to over 1,000 bytes"):
        read_recording(saved(tmp_path, "c.gz", whole))


def test_lists_of_annotations_that_run_on_keep_their_own_times(tmp_path):
    raw = edf_bytes([(1.25, None, "eyes"), (1.5, 2, "seizure"), (2, None, "+5")])
    for time in (b"+1.25", b"+1.5"):
        at = raw.index(b"\0" + time)
        end = raw.index(b"seizure\x14") + 8
        raw = raw[:at] + raw[at + 1 : end] + b"\0" + raw[end:]
    events = read_recording(saved(tmp_path, "a.edf", raw)).events
    assert triples(events) == [(1.25, 0, "eyes"), (1.5, 2, "seizure"), (2, 0, "+5")]


def test_text_in_another_code_page_is_warned_of_and_can_be_named(tmp_path):
    raw = with_fields(edf_bytes(), 0, label="ЭКГ".encode("cp1251")).replace(
        b"seizure", "припадк".encode("cp1251")
    )
    with pytest.warns(FxdetectWarning, match="`encoding`"):
        read_recording(saved(tmp_path, "a.edf", raw))
    recording = read_recording(tmp_path / "a.edf", encoding="cp1251")
    assert (recording.channel_names[0], recording.events[0].label) == ("ЭКГ", "припадк")


def test_a_field_ends_at_its_zero_byte(tmp_path):
    recording = read_recording(
        saved(tmp_path, "a.edf", with_fields(edf_bytes(), 1, label=b"Cz\0old", most=b"2047\0009"))
    )
    assert recording.channel_names == NAMES
    assert np.array_equal(recording.data, VALUES)


def test_a_status_channel_is_read_only_by_name(tmp_path, notes):
    path = saved(tmp_path, "a.edf", edf_bytes(names=["Fp1", "Cz", "Status"]))
    assert read_recording(path).channel_names == ["Fp1", "Cz"]
    assert "left out are 'Status'" in notes.text
    assert np.array_equal(read_recording(path, channels=["Status"]).data, VALUES[2:])


def test_an_unknown_date_is_written_as_unknown_and_keeps_its_time(tmp_path):
    recording = read_recording(saved(tmp_path, "a.edf", edf_bytes()))
    write_edf(tmp_path / "b.edf", replace(recording, start_time=datetime(1900, 1, 1, 9, 30, 5)))
    header = (tmp_path / "b.edf").read_bytes()
    assert (header[88:100], header[168:184]) == (b"Startdate X ", b"01.01.8509.30.05")
    assert str(edfio.read_edf(tmp_path / "b.edf").starttime) == "09:30:05"
