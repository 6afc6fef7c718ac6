"""A damaged file either reads or gives one line, and in little memory."""

import gzip
import io
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from fxdetect.errors import InputError
from fxdetect.io import describe, read_events, read_recording
from fxdetect.io.config import read_config
from fxdetect.io.documents import read_document
from tests.io.support import COUNTS, NAMES, VALUES, csv_text, edf_bytes, patched, quietly, saved
from tests.io.tables.test_events import SIENA, SUMMARY, TABLES


def written(write, *arguments, **keywords):
    write(buffer := io.BytesIO(), *arguments, **keywords)
    return buffer.getvalue()


def open_recording(path):
    description = describe(path)
    recording = read_recording(path, fs=description.fs or 100)
    return description.tables(), recording.counts(0, 1000), recording.counts(-1000, recording.n_samples)


def open_events(path):
    return read_events(path, fs=100, start_time="2024-03-05 23:59:00")


TIMED = csv_text(header=["time", *NAMES], times=(f"{i / 100:.2f}" for i in range(400)))[:700]
COUNTED = "Sample rate: 1,000 Hz\nn,a,clock\n" + "".join(
    f"{i % 16},{i % 7},10:00:00.{i:03}\n" for i in range(40)
)
MARKS = (
    "# orig_time : 2024-03-05 23:58:00\nfile,onset,onset_ms,sz,label\na,1,1000,0,x start\na,2,2000,0,x end\n"
)
FILES = {
    "a.edf": (edf_bytes(), open_recording),
    "a.edf.gz": (gzip.compress(edf_bytes(), mtime=0), open_recording),
    "counted.csv": (COUNTED, open_recording),
    "marks.csv": (MARKS, open_events),
    "gaps.edf": (patched(edf_bytes(rates=(2, 2, 1)), 192, "EDF+D"), open_recording),
    "r.hea": (
        "r 2 100 200 1:02:03\nw.dat 212x2:1 200(3)/mV 12 0 0 0 0 I\nw.dat 212 20 11 9 0 0 0 V\n",
        open_recording,
    ),
    "m.hea": ("m/3 1 100 250\ns 100\n~ 50\ns 100\n", open_recording),
    "a.npy": (written(np.save, VALUES[:, :20]), open_recording),
    "a.npz": (written(np.savez, data=VALUES[:, :9], time=np.arange(9) / 100, labels=NAMES), open_recording),
    "a.csv": (TIMED, open_recording),
    "wide.csv": (TIMED.replace(",", ";").replace(".", ",")[:300].encode("utf-16"), open_recording),
    "bci.txt": ("%OpenBCI\n%Number of channels = 2\n%Sample Rate = 250\n" + TIMED[:200], open_recording),
    "e.tsv": (TABLES["BIDS"], open_events),
    "clock.csv": (TABLES["dates"], open_events),
    "siena.txt": (SIENA, open_events),
    "summary.txt": (SUMMARY, open_events),
    "e.atr": (b"\0\x58\x17\xfc## time resolution: 256\0\0\xec\x0b\0\0\xb4\0\x80\x64\x84\0\0", open_events),
    "c.toml": ('a = 1.5\n[b]\nc = ["x", 2]\n', read_config),
    "m.json": ('{"format": "fxdetect model", "format_version": 1, "w": [1.5]}', read_document),
}
ABSURD = [
    b"99999999",
    b"-1      ",
    b"0       ",
    b"1e308   ",
    b"1e-300  ",
    b"nan",
    b"\xff\xff\xff\x7f",
    b"\0\0\0\0",
]
PIECES = st.sampled_from([*ABSURD, b'"', b"\n", b",", b"-", b"."]) | st.binary(min_size=1, max_size=2)
PLACES = st.integers(0, 1 << 16)
DAMAGE = st.tuples(st.lists(st.tuples(PLACES, PIECES, st.booleans()), max_size=3), st.none() | PLACES)


def damaged(content, damage):
    raw, (edits, cut) = bytearray(content.encode() if isinstance(content, str) else content), damage
    for place, piece, inserts in edits:
        at = place * 7919 % len(raw)
        raw[at : at if inserts and isinstance(content, str) else at + len(piece)] = piece
    return raw if cut is None else raw[: cut * 7919 % len(raw)]


def survives(path, work):
    tracemalloc.start()
    try:
        _, messages = quietly(lambda: work(path))
    except InputError as error:
        messages = [str(error)]
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert all(message.isprintable() and str(path.parent) in message for message in messages), messages
    assert peak < 200e6


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damage")
    saved(folder, "w.dat", COUNTS.astype("<i2").tobytes())
    saved(folder, "s.hea", "s 1 100 100\nw.dat 16 200\n")
    return folder


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=40)
@given(DAMAGE)
def test_damage_gives_a_result_or_one_line(folder, name, damage):
    content, work = FILES[name]
    path = saved(folder, name, damaged(content, damage))
    try:
        survives(path, work)
    finally:
        path.unlink()


MATLAB = written(
    savemat, {"rec": {"data": VALUES[:, :5], "fs": 100, "labels": np.array(NAMES, dtype=object)}}
)


@settings(max_examples=5)
@given(DAMAGE.filter(lambda damage: damage[0]))
def test_damage_to_a_matlab_file_gives_a_result_or_one_line(folder, damage):
    survives(saved(folder, "b.mat", damaged(MATLAB, damage)), read_recording)


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"\x09\0\0\0\x78\0\0\0", b"\xee\0\0\0\x78\0\0\0"), (b"\1\0\0\0\3\0\0\0", b"\0\1\0\0\0\0\x10\0")],
    ids=["a type that crashes scipy", "a cell array of 2 GB"],
)
def test_a_matlab_file_that_would_bring_the_reader_down_gives_one_line(folder, old, new):
    assert old in MATLAB
    with pytest.raises(InputError, match="damaged or cut-short MATLAB file"):
        read_recording(saved(folder, "b.mat", MATLAB.replace(old, new)))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.edf", patched(edf_bytes(), 252, 9999, 4), "9999 signals"),
        ("a.edf", patched(edf_bytes(), 256 + 4 * 216, 99999999), "no whole data record"),
        ("a.edf", edf_bytes()[:100], "ends inside"),
        ("a.edf", b"", "is empty"),
        ("m.hea", "m/2 1 100\ns 100\n~ 999999999999\n", "spread 100 samples"),
        ("r.hea", "r 99999999 100\nw.dat 16\n", "announces 99999999 signals"),
        ("a.csv", "time,a\n" + "".join(f"{i / 100},1\n" for i in (*range(9), 1e11)), "spread 10 rows"),
        ("a.csv", "time,a\n0:00.0,,remark\n0:00.1,\n", "holds no samples"),
        ("a.xlsx", b"\xd0\xcf\x11\xe0" + bytes(100), "save it as CSV"),
        ("e.tsv", TABLES["BIDS"], "`events`"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_the_cause_is_named(folder, name, content, message):
    with pytest.raises(InputError, match=message):
        read_recording(saved(folder, name, content))


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"none\.edf: cannot be read"):
        read_recording(tmp_path / "none.edf")
    with pytest.raises(InputError, match="is a folder"):
        read_events(tmp_path)
