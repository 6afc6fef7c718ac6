"""MATLAB, EEGLAB, FieldTrip, NumPy, raw dumps, and what Python hands over."""

import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.io import describe, read_recording
from fxdetect.signals.acquisition import Acquisition
from tests.io.support import COUNTS, NAMES, VALUES, saved, triples

CELL_OF_NAMES = np.array(NAMES, dtype=object)


def cell(*items):
    array = np.empty(len(items), dtype=object)
    array[:] = items
    return array


def structs(**fields):
    return np.array(list(zip(*fields.values(), strict=True)), dtype=[(name, object) for name in fields])


def check(recording, names=NAMES):
    assert (recording.fs, recording.channel_names) == (100, names)
    assert np.array_equal(recording.data, VALUES)


def test_matlab_4_with_samples_in_rows_and_no_suffix(tmp_path):
    savemat(tmp_path / "a", {"eeg": VALUES.T, "Fs": 100.0}, format="4", appendmat=False)
    check(read_recording(tmp_path / "a"), ["ch1", "ch2", "ch3"])


def test_a_compressed_struct_with_its_rate_names_and_unit(tmp_path):
    fields = {
        "signal": VALUES,
        "samplingRate": 100,
        "labels": CELL_OF_NAMES,
        "units": "mV",
        "t": np.arange(400),
    }
    savemat(tmp_path / "a.mat", {"rec": fields}, do_compression=True)
    check(recording := read_recording(tmp_path / "a.mat"))
    assert recording.units == ["mV"] * 3


def test_matlab_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in {"rec/data": VALUES.T, "rec/fs": [[100.0]]}.items():
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    check(read_recording(tmp_path / "a.mat"), ["ch1", "ch2", "ch3"])


def test_fieldtrip_trials_are_joined_and_the_rate_comes_from_their_times(tmp_path, notes):
    times = cell(np.arange(150) / 100, np.arange(250) / 100)
    trials = [VALUES[:, :150], VALUES[:, 150:]]
    fields = {"trial": np.array([*trials, None], dtype=object)[:2], "time": times, "label": CELL_OF_NAMES}
    savemat(tmp_path / "a.mat", {"data": fields})
    check(read_recording(tmp_path / "a.mat"))
    assert "2 trials are joined" in notes.text


@pytest.mark.parametrize("inside", [True, False], ids=["one file", "with a .fdt"])
def test_eeglab_epochs_are_joined_with_their_events(tmp_path, inside):
    epochs = np.stack(np.split(VALUES, 4, axis=1), axis=2).astype("<f4")
    saved(tmp_path, "a.fdt", epochs.tobytes(order="F"))
    fields = {
        **{"nbchan": 3, "pnts": 100, "trials": 4, "srate": 100, "data": epochs if inside else "old name.fdt"},
        "chanlocs": structs(labels=NAMES),
        "event": structs(type=["sz", 7, -99], latency=[151, 301, 351], duration=[50, np.empty(0), 900]),
    }
    savemat(tmp_path / "a.set", fields if inside else {"EEG": fields}, appendmat=False)
    check(recording := read_recording(tmp_path / "a.set"))
    assert triples(recording.events) == [(1.5, 0.5, "sz"), (3, 0, "7"), (3.5, 0, "boundary")]


@pytest.mark.parametrize("array", [VALUES, VALUES.T, VALUES.T.copy(), VALUES.astype(">f4").T.copy().T])
def test_npy_either_way_round_and_in_either_order(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    recording = read_recording((tmp_path / "a.npy").rename(tmp_path / "a.txt"), fs=100)
    check(pickle.loads(small := pickle.dumps(recording)), ["ch1", "ch2", "ch3"])
    assert len(small) < 3000


def test_a_truncated_npy_reads_as_far_as_it_goes(tmp_path):
    np.save(tmp_path / "a.npy", VALUES.T.copy())
    saved(tmp_path, "a.npy", (tmp_path / "a.npy").read_bytes()[:-30])
    with pytest.warns(FxdetectWarning, match="cut short"):
        assert np.array_equal(read_recording(tmp_path / "a.npy", fs=100).data, VALUES[:, :398])


def test_a_file_without_a_rate_asks_for_one_but_can_be_described(tmp_path):
    np.save(tmp_path / "a.npy", VALUES)
    with pytest.raises(InputError, match="`fs`"):
        read_recording(tmp_path / "a.npy")
    assert "3 channels of 400 samples at an unknown rate" in describe(tmp_path / "a.npy").summary()


@pytest.mark.parametrize("rate", [{"sfreq": 100}, {"time": np.arange(400) / 100}])
def test_npz_with_its_rate_and_names(tmp_path, rate):
    np.savez_compressed(tmp_path / "a.npz", x=VALUES.T, ch_names=NAMES, **rate)
    check(read_recording(tmp_path / "a.npz"))


def test_a_label_for_each_sample_does_not_turn_the_matrix_round(tmp_path):
    np.savez(tmp_path / "a.npz", data=VALUES, fs=100, labels=["rest"] * 300 + ["seizure"] * 100)
    check(read_recording(tmp_path / "a.npz"), ["ch1", "ch2", "ch3"])


def test_rival_arrays_need_a_choice(tmp_path):
    np.savez(tmp_path / "a.npz", fs=100, **dict(zip(NAMES, VALUES, strict=True)))
    with pytest.raises(InputError, match="`variable`"):
        read_recording(tmp_path / "a.npz")
    check(read_recording(tmp_path / "a.npz", variable="fp1,Cz,O2"))


class Toucher:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_pickles_in_numpy_files_are_never_run(tmp_path):
    trap = np.array([Toucher(tmp_path / "ran")])
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "a.npz", data=VALUES, fs=100, extra=trap)
    with pytest.raises(InputError, match="object"):
        read_recording(tmp_path / "a.npy", fs=100)
    assert read_recording(tmp_path / "a.npz").n_samples == 400
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("dtype", "width", "order", "bias"),
    [
        ("int16", 2, "little", 0),
        (">i2", 2, "big", 0),
        ("uint16", 2, "little", 32768),
        ("int24", 3, "little", 0),
        ("uint24be", 3, "big", 1 << 23),
        ("s32le", 4, "little", 0),
    ],
)
def test_raw_dumps_keep_their_counts(tmp_path, dtype, width, order, bias):
    raw = b"".join(int(n + bias).to_bytes(width, order, signed=not bias) for n in COUNTS.T.ravel())
    recording = read_recording(saved(tmp_path, "a.bin", raw), fs=100, dtype=dtype, n_channels=3)
    assert np.array_equal(recording.counts(0, 400), COUNTS)
    assert np.array_equal(recording.data, COUNTS + bias)


def test_an_unsigned_12_bit_adc_is_centred_at_half_scale(tmp_path):
    path = saved(tmp_path, "a.bin", (COUNTS.T + 2048).astype("<u2").tobytes())
    recording = read_recording(path, fs=100, dtype="uint16", n_channels=3, adc_bits=12)
    assert np.array_equal(next(Acquisition.of([recording]).whole_blocks(recording)), COUNTS)


def test_a_dump_names_the_flags_that_it_needs_and_warns_of_a_partial_frame(tmp_path):
    path = saved(tmp_path, "a.bin", COUNTS.T.astype("<i2").tobytes())
    with pytest.raises(InputError, match="`dtype`, n_channels and `fs`"):
        read_recording(path)
    with pytest.warns(FxdetectWarning, match="into a frame"):
        read_recording(path, fs=100, dtype="int16", n_channels=7)


def test_the_chosen_step_is_told_and_leaves_a_bit_spare(notes):
    recording = read_recording(VALUES.T, fs=100, unit="uV")
    assert {(channel.step, channel.adc_bits) for channel in recording.channels} == {(2**-5, 16)}
    assert "a step of 0.03125 in uV is chosen, for 16 bits" in notes.text


def test_a_large_offset_gets_more_bits_so_that_the_signal_keeps_its_own():
    channel = read_recording(60_000 + VALUES[0] / 50, fs=100).channels[0]
    assert channel.adc_bits > 16
    assert channel.step < np.std(VALUES[0] / 50) / 32


def test_a_recording_in_other_units_and_at_another_gain_gives_the_models_counts():
    acquisition = Acquisition.of([read_recording(COUNTS, fs=100, unit="uV")])
    in_volts = read_recording(COUNTS * 1e-6, fs=100, unit="V", adc_bits=24)
    assert np.array_equal(next(acquisition.whole_blocks(in_volts)), COUNTS)
    with pytest.raises(InputError, match="unit"):
        next(acquisition.blocks(read_recording(COUNTS, fs=100, unit="mmHg")))


def test_a_cropped_mne_raw_keeps_its_events_on_their_samples():
    mne = pytest.importorskip("mne")
    raw = mne.io.RawArray(VALUES * 1e-6, mne.create_info(NAMES, 100, "eeg"), verbose="error")
    recording = read_recording(raw.set_annotations(mne.Annotations([1.5], [0.5], ["sz"])).crop(1))
    assert (recording.channel_names, recording.units) == (NAMES, ["V"] * 3)
    assert np.array_equal(recording.data, VALUES[:, 100:] * 1e-6)
    assert triples(recording.events) == [(0.5, 0.5, "sz")]


@pytest.mark.parametrize(
    "source", [None, {"a": 1}, [[1, 2], [3]], np.zeros((2, 3, 4)), [], [1j, 2j], ["a", "b"]]
)
def test_what_is_no_matrix_of_numbers_is_refused(source):
    with pytest.raises(InputError):
        read_recording(source, fs=100)
