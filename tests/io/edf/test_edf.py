import pickle
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from datetime import date, datetime, time

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.events import Event
from fxdetect.io import read_recording, write_edf
from fxdetect.io.edf import reader as edf
from fxdetect.signals.channels import Channel
from fxdetect.signals.recording import Recording
from tests.io.support import COUNTS, NAMES, VALUES, edf_bytes, patched, quietly, saved, triples, with_fields


@pytest.fixture
def read(tmp_path):
    return lambda raw, name="a.edf", **options: read_recording(saved(tmp_path, name, raw), **options)


def discontinuous():
    """Records at 0, 1, 7 and 8 s, and an event at 7.5 s."""
    raw = patched(edf_bytes([(3.5, 0.25, "sz")]), 192, "EDF+D")
    for old, new in ((b"+2\x14", b"+7\x14"), (b"+3\x14", b"+8\x14"), (b"+3.5\x15", b"+7.5\x15")):
        raw = raw.replace(old, new)
    return raw


@pytest.mark.parametrize("name", ["a.edf", "A.EDF", "a", "a.csv", "a.mat"])
def test_counts_scale_and_annotations_are_read_whatever_the_suffix(read, name):
    recording = read(edf_bytes(), name)
    assert (recording.fs, recording.channel_names, recording.units) == (100, NAMES, ["uV"] * 3)
    assert recording.channels[0] == Channel(name="Fp1", unit="uV", step=0.25, adc_min=-2048, adc_max=2047)
    assert np.array_equal(recording.counts(0, 400), COUNTS)
    assert np.array_equal(recording.data, VALUES)
    assert triples(recording.events) == [(1.5, 0.5, "seizure")]


def test_gaps_become_missing_samples_and_events_keep_their_true_times(read):
    recording = read(discontinuous())
    expected = np.concatenate([VALUES[:, :200], np.full((3, 500), np.nan), VALUES[:, 200:]], axis=1)
    np.testing.assert_array_equal(recording.data, expected)
    assert recording.missing.tolist() == [[2, 7]]
    assert triples(recording.events) == [(7.5, 0.25, "sz")]


@pytest.mark.parametrize("bytes_at_once", [1, 700, 1 << 21])
def test_any_stretch_equals_that_part_of_the_whole(read, monkeypatch, bytes_at_once):
    recording = read(discontinuous())
    whole = recording.data
    monkeypatch.setattr(edf, "_READ_BYTES", bytes_at_once)
    for start, stop in np.sort(np.random.default_rng(0).integers(0, 901, (60, 2))):
        np.testing.assert_array_equal(recording.read(start, stop), whole[:, start:stop])


def test_records_that_run_backwards_are_refused(read):
    with pytest.raises(InputError, match="record 4 begins before"):
        read(discontinuous().replace(b"+8\x14", b"+4\x14"))


def test_repeated_names_are_told_apart(read):
    recording = read(edf_bytes(names=["T8-P8", "Cz", "T8-P8"]))
    assert recording.channel_names == ["T8-P8", "Cz", "T8-P8#2"]
    assert np.array_equal(recording.select(["t8-p8#2"]).data, VALUES[2:])


def test_a_dummy_channel_is_left_out(read, notes):
    recording = read(with_fields(edf_bytes(), 1, label="-", least=0, most=0))
    assert np.array_equal(recording.data, VALUES[::2])
    assert "dummy" in notes.text


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_a_degree_sign_in_a_unit_is_read(read, encoding):
    assert read(with_fields(edf_bytes(), 0, unit="°C".encode(encoding))).units[0] == "°C"


@pytest.mark.parametrize("day", ["00.00.00", "31.02.20", "", "xx.xx.xx"])
def test_a_bad_date_costs_only_the_start_time(read, day):
    recording = read(patched(edf_bytes(), 168, day))
    assert recording.start_time is None
    assert np.array_equal(recording.data, VALUES)


def test_a_record_count_of_minus_one_is_taken_from_the_size(read):
    assert np.array_equal(read(patched(edf_bytes(), 236, -1)).data, VALUES)


@pytest.mark.parametrize("fields", [{"low": 511.75, "high": -512}, {"least": 2047, "most": -2048}])
def test_an_inverted_range_inverts_the_values(read, fields):
    assert np.array_equal(read(with_fields(edf_bytes(), 0, **fields)).data[0], -VALUES[0] - 0.25)


def test_an_unsigned_range_is_centred_on_its_zero(read):
    recording = read(with_fields(edf_bytes(), 0, least=0, most=4095, low=0, high=4095))
    assert (recording.channels[0].adc_min, recording.channels[0].adc_max) == (-2048, 2047)
    assert np.array_equal(recording.counts(0, 400)[0], COUNTS[0] - 2048)
    assert np.array_equal(recording.data[0], COUNTS[0])


def test_a_truncated_file_reads_as_far_as_it_goes(read):
    with pytest.warns(FxdetectWarning, match="first 3 of 4 data records"):
        assert np.array_equal(read(edf_bytes()[:-5]).data, VALUES[:, :300])


@pytest.mark.parametrize(("rates", "kept"), [((50, 100, 50), ["Fp1", "O2"]), ((25, 100, 50), ["Cz"])])
def test_mixed_rates_give_the_commonest_and_the_highest_on_a_tie(read, notes, rates, kept):
    assert read(edf_bytes(rates=rates)).channel_names == kept
    assert all(repr(name) in notes.text for name in NAMES if name not in kept)


def test_channels_at_another_rate_are_reached_by_name_but_not_mixed(read):
    assert np.array_equal(read(edf_bytes(rates=(25, 100, 100)), channels=["FP1"]).data, VALUES[:1, :100])
    with pytest.raises(InputError, match="differ in rate"):
        read(edf_bytes(rates=(25, 100, 100)), channels=["Fp1", "Cz"])


def test_a_span_keeps_the_files_times_and_trims_an_event(read):
    with pytest.warns(FxdetectWarning, match="trimmed"):
        recording = read(edf_bytes(), span=(1.75, None))
    assert (recording.start_s, triples(recording.events)) == (1.75, [(1.75, 0.25, "seizure")])
    assert np.array_equal(recording.data, VALUES[:, 175:])


def test_downsampling_leaves_events_where_they_were(read):
    recording = read(edf_bytes(), downsample=4)
    assert (recording.fs, recording.n_samples, triples(recording.events)) == (
        25,
        100,
        [(1.5, 0.5, "seizure")],
    )


def test_another_rate_than_the_files_is_obeyed_with_a_warning(read):
    with pytest.warns(FxdetectWarning, match="`resample`"):
        assert triples(read(edf_bytes(), fs=50).events) == [(3, 1, "seizure")]


def test_a_long_file_streams_in_little_memory_and_pickles_small(tmp_path):
    raw = edfio.Edf([edfio.EdfSignal(np.arange(256.0), 256, label=f"c{i}") for i in range(23)]).to_bytes()
    path = saved(tmp_path, "long.edf", patched(raw, 236, 4000))
    with path.open("ab") as file:
        file.truncate(256 * 24 + 4000 * 23 * 512)
    tracemalloc.start()
    recording = pickle.loads(small := pickle.dumps(read_recording(path)))
    samples = sum(block.size for block in recording.blocks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert samples == 4000 * 23 * 256
    assert peak < 10e6
    assert len(small) < 20_000


def test_what_is_written_is_what_edfio_and_mne_read(read, tmp_path):
    mne = pytest.importorskip("mne")
    header = {"starttime": time(23, 59, 1), "recording": edfio.Recording(startdate=date(2024, 2, 29))}
    write_edf(tmp_path / "b.edf", read(edf_bytes([(1.5, 0.5, "crise généralisée")], **header)))
    theirs = edfio.read_edf(tmp_path / "b.edf")
    assert np.array_equal([signal.digital for signal in theirs.signals], COUNTS)
    assert theirs.annotations == (edfio.EdfAnnotation(1.5, 0.5, "crise généralisée"),)
    assert datetime.combine(theirs.startdate, theirs.starttime) == datetime(2024, 2, 29, 23, 59, 1)
    np.testing.assert_allclose(
        mne.io.read_raw_edf(tmp_path / "b.edf", verbose="error").get_data() * 1e6, VALUES
    )


@settings(max_examples=60)
@given(
    fs=st.sampled_from([1, 12.8, 100, 173.61, 256, 499.907]),
    length=st.integers(1, 400),
    scale=st.sampled_from([1e-9, 1e-6, 1, 1e7]),
    holes=st.lists(st.tuples(st.integers(0, 3), st.integers(0, 399), st.integers(1, 200)), max_size=3),
    suffix=st.sampled_from(["edf", "bdf"]),
)
def test_any_recording_comes_back_with_its_length_gaps_and_events(
    tmp_path_factory, fs, length, scale, holes, suffix
):
    values = VALUES[:, :length] * scale
    for row, start, count in holes:
        values[row if row < 3 else slice(None), start : start + count] = np.nan
    events = (Event(0, 0.5 / fs, "*/ <b>=1+1", channels=("ch1", "ch3")),)
    original = Recording.from_array(values, fs, events=events)
    path = tmp_path_factory.getbasetemp() / f"round.{suffix}"
    write_edf(path, original)
    again = read_recording(path)
    assert again.fs == pytest.approx(fs, rel=1e-7)
    np.testing.assert_allclose(
        again.data, values, atol=2 * max(channel.step for channel in original.channels)
    )
    assert (triples(again.events), again.events[0].channels) == (triples(events), ("ch1", "ch3"))


def test_24_bit_counts_survive_in_bdf_and_are_rounded_aloud_in_edf(tmp_path):
    recording = Recording.from_array(COUNTS * 4001, 100, adc_bits=24)
    write_edf(tmp_path / "a.bdf", recording)
    assert np.array_equal([s.digital for s in edfio.read_bdf(tmp_path / "a.bdf").signals], COUNTS * 4001)
    _, warned = quietly(lambda: write_edf(tmp_path / "a.edf", recording))
    assert ".bdf" in warned[0]
    np.testing.assert_allclose(read_recording(tmp_path / "a.edf").data, COUNTS * 4001, atol=2**7)


def test_a_cut_is_written_from_its_own_start(read, tmp_path):
    recording = replace(read(edf_bytes()), start_time=datetime(2020, 1, 1)).cut(1.25, 3)
    write_edf(tmp_path / "b.edf", recording)
    again = read_recording(tmp_path / "b.edf")
    assert again.start_time == datetime(2020, 1, 1, 0, 0, 1, 250_000)
    assert triples(again.events) == [(0.25, 0.5, "seizure")]


def test_reading_loads_none_of_the_slow_libraries(tmp_path):
    program = "import sys, fxdetect.io as io; io.describe(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", program, saved(tmp_path, "a.edf", edf_bytes())]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy", "pandas", "h5py", "numba"} & set(loaded)
