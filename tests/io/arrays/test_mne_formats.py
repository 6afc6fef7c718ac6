import pickle
import sys

import numpy as np
import pytest

from fxdetect.errors import InputError
from fxdetect.io import describe, find_recordings, read_events, read_recording
from tests.io.support import COUNTS, NAMES, VALUES, saved, triples

mne = pytest.importorskip("mne")


@pytest.fixture
def brainvision(tmp_path):
    channels = "".join(f"Ch{i}={name},,0.25,µV\n" for i, name in enumerate(NAMES, 1))
    saved(tmp_path, "a.eeg", COUNTS.T.astype("<i2").tobytes())
    saved(
        tmp_path,
        "a.vmrk",
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "[Marker Infos]\nMk1=New Segment,,1,1,0\nMk2=Comment,sz start,101,1,0\nMk3=Comment,sz end,301,1,0\n",
    )
    return saved(
        tmp_path,
        "a.vhdr",
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=3\n"
        f"SamplingInterval=5000\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n{channels}",
    )


@pytest.mark.parametrize("suffix", [".vhdr", ".eeg", ".vmrk"])
def test_brainvision_keeps_its_counts_and_its_markers(brainvision, suffix):
    recording = pickle.loads(pickle.dumps(read_recording(brainvision.with_suffix(suffix))))
    assert (recording.fs, recording.channel_names) == (200, NAMES)
    assert np.array_equal(recording.counts(0, 400), COUNTS)
    np.testing.assert_allclose(recording.data, VALUES * 1e-6)
    assert (
        triples(recording.events) == triples(read_events(brainvision.with_suffix(suffix))) == [(0.5, 1, "sz")]
    )


@pytest.mark.parametrize("name", ["a.fif", "a.fif.gz"])
def test_fif_reads_without_its_trigger_channel(tmp_path, name):
    info = mne.create_info([*NAMES, "STI 014"], 100, ["eeg"] * 3 + ["stim"])
    raw = mne.io.RawArray(np.vstack([VALUES * 1e-6, np.zeros(400)]), info, verbose="error")
    raw.set_annotations(mne.Annotations([1], [2], ["seizure"])).save(tmp_path / name, verbose="error")
    recording = read_recording(tmp_path / name)
    np.testing.assert_allclose(recording.data, VALUES * 1e-6, rtol=1e-6)
    assert triples(recording.events) == [(1, 2, "seizure")]
    assert describe(tmp_path / name).format == "FIF, read by MNE"


def test_persyst_reads(tmp_path):
    saved(tmp_path, "a.dat", COUNTS.T.astype("<i2").tobytes())
    text = (
        "[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=100\nHeaderLength=0\nCalibration=0.25\n"
        "WaveformCount=3\nDataType=0\n[Patient]\nSex=m\nHand=r\nBirthDate=01/02/80\nTestDate=03/04/2020\n"
        "TestTime=10:00:00\n[ChannelMap]\nFp1=1\nCz=2\nO2=3\n[Comments]\n1.0,2.0,0,100,seizure\n"
    )
    recording = read_recording(saved(tmp_path, "a.lay", text))
    np.testing.assert_allclose(recording.data, VALUES * 1e-6, rtol=1e-6)
    assert triples(recording.events) == [(1, 2, "seizure")]


def test_a_folder_lists_a_recording_once_whatever_files_it_has(brainvision):
    assert find_recordings([brainvision.parent]) == [brainvision]


def test_a_missing_extra_is_named_with_its_command(brainvision, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(
        InputError, match=r'a BrainVision file needs mne, .*fxdetect\[mne\], run: .* pip install "mne'
    ):
        read_recording(brainvision)


def test_a_missing_or_damaged_file_gives_one_line(brainvision, tmp_path):
    brainvision.with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match="needs a file"):
        read_recording(brainvision)
    with pytest.raises(InputError, match="damaged or cut-short GDF"):
        read_recording(saved(tmp_path, "a.gdf", b"GDF 2.20" + bytes(100)))
