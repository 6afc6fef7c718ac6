import numpy as np
import pytest

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.io import find_recordings, read_events, read_recording
from tests.io.oracle import wfdb
from tests.io.support import COUNTS, NAMES, saved, triples

pytestmark = pytest.mark.filterwarnings("ignore:::wfdb")


def record(folder, name="r", counts=COUNTS, code="16", gain=200.0, names=NAMES):
    many = len(counts)
    wfdb.wrsamp(
        name,
        100,
        ["mV"] * many,
        names,
        d_signal=counts.T,
        fmt=[code] * many,
        adc_gain=[gain] * many,
        baseline=[7] * many,
        write_dir=str(folder),
    )
    return folder / f"{name}.hea"


@pytest.mark.parametrize("code", ["16", "24", "32", "80", "212", "516"])
def test_each_format_that_wfdb_writes_is_read_from_any_sample(tmp_path, code):
    counts = COUNTS[:, :399] // (16 if code == "80" else 1)
    recording = read_recording(record(tmp_path, counts=counts, code=code))
    np.testing.assert_allclose(recording.data, (counts - 7) / 200, atol=1e-12)
    assert np.array_equal(recording.counts(101, 204), counts[:, 101:204])


@pytest.mark.parametrize(
    ("code", "stored"),
    [
        (61, np.array([5, -3, 100], ">i2")),
        (160, np.array([32773, 32765, 32868], "<u2")),
        (8, np.array([5, -8, 103], "i1")),
        (311, np.array([5 | (1024 - 3) << 10 | 100 << 20], "<u4")),
    ],
)
def test_the_formats_that_wfdb_does_not_write_are_read(tmp_path, code, stored):
    saved(tmp_path, "r.dat", stored.tobytes())
    recording = read_recording(saved(tmp_path, "r.hea", f"r 1 100 3\nr.dat {code} 1 10 0 0 0 0 a\n"))
    assert recording.data.tolist() == [[5, -3, 100]]
    assert recording.read(1, 3).tolist() == [[-3, 100]]


def test_frames_are_averaged_and_invalid_samples_are_missing(tmp_path):
    frames = [[10, 20, 1], [-32768, 40, 2], [30, 50, -32768]]
    saved(tmp_path, "r.dat", np.array(frames, "<i2").tobytes())
    recording = read_recording(saved(tmp_path, "r.hea", "r 2 100\nr.dat 16x2 1\nr.dat 16 1\n"))
    np.testing.assert_array_equal(recording.data, [[15, np.nan, 40], [1, 2, np.nan]])


def test_segments_are_joined_by_name_across_gaps_and_gains(tmp_path):
    record(tmp_path, "s1", COUNTS[:2, :100], names=["II", "V"])
    record(tmp_path, "s2", COUNTS[2:, :50], gain=400.0, names=["V"])
    saved(tmp_path, "lay.hea", "lay 2 100 0\n~ 0 200/mV 16 0 0 0 0 V\n~ 0 200/mV 16 0 0 0 0 II\n")
    path = saved(tmp_path, "m.hea", "m/4 2 100 180\nlay 0\ns1 100\n~ 30\ns2 50\n")
    recording = read_recording(path)
    assert recording.channel_names == ["V", "II"]
    np.testing.assert_allclose(recording.data, wfdb.rdrecord(str(tmp_path / "m")).p_signal.T, atol=1e-12)
    assert recording.select(["V"]).missing.tolist() == [[1, 1.3]]
    assert find_recordings([tmp_path]) == [path]


def test_a_record_is_found_by_any_of_its_names_in_any_case(tmp_path):
    text = record(tmp_path).read_text()
    (tmp_path / "r.hea").unlink()
    (tmp_path / "r.dat").rename(tmp_path / "R.DAT")
    saved(tmp_path, "R.HEA", text.replace("\n", "\r\n"), "utf-16")
    saved(tmp_path, "header.txt", text)
    for name in ("R.HEA", "R.DAT", "R", "header.txt"):
        assert np.array_equal(read_recording(tmp_path / name).counts(0, 400), COUNTS)


def test_a_truncated_signal_file_reads_as_far_as_it_goes(tmp_path):
    path = record(tmp_path)
    saved(tmp_path, "r.dat", (tmp_path / "r.dat").read_bytes()[:603])
    with pytest.warns(FxdetectWarning, match="first 100 of 400"):
        assert np.array_equal(read_recording(path).counts(0, 400), COUNTS[:, :100])


def test_a_flipped_bit_is_caught_by_the_checksum(tmp_path):
    path, raw = record(tmp_path), bytearray((tmp_path / "r.dat").read_bytes())
    raw[8] ^= 4
    saved(tmp_path, "r.dat", raw)
    with pytest.warns(FxdetectWarning, match="checksum of 'Cz'"):
        read_recording(path)


def test_a_missing_signal_file_is_named(tmp_path):
    path = record(tmp_path)
    (tmp_path / "r.dat").unlink()
    with pytest.raises(InputError, match=r"needs the file 'r\.dat'"):
        read_recording(path)


def test_every_annotation_symbol_and_long_interval_is_read_as_wfdb_wrote_it(tmp_path):
    symbols = list(wfdb.io.annotation.ann_label_table["symbol"][1:])
    samples = np.cumsum(np.arange(1, len(symbols) + 1) ** 4)
    wfdb.wrann("r", "ann", samples, symbols, fs=250, write_dir=str(tmp_path))
    assert [(round(e.onset * 250), e.label) for e in read_events(tmp_path / "r.ann")] == list(
        zip(samples, symbols, strict=True)
    )


def test_annotations_take_their_rate_from_the_header_or_else_ask_for_it(tmp_path):
    wfdb.wrann("r", "atr", np.array([50, 150]), ["N", "V"], write_dir=str(tmp_path))
    with pytest.raises(InputError, match="`fs`"):
        read_events(tmp_path / "r.atr")
    assert triples(read_recording(record(tmp_path)).events) == [(0.5, 0, "N"), (1.5, 0, "V")]


def test_an_unknown_opening_note_is_passed_over(tmp_path):
    saved(tmp_path, "r.atr", b"\x00\x58\x04\xfc## x" + b"\x32\x04\0\0")
    assert triples(read_events(tmp_path / "r.atr", fs=100)) == [(0.5, 0, "N")]
