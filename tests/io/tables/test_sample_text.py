import re
from datetime import datetime

import numpy as np
import pytest

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.io import read_recording
from fxdetect.io.base.text import read_text
from fxdetect.io.tables import sample_rows
from tests.io.support import COUNTS, NAMES, VALUES, csv_text, saved

CLEAN = csv_text()
SAVINGS = {
    "clean": CLEAN,
    "byte-order mark": "\ufeff" + CLEAN,
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": ("Mesuré à 20 °C\n" + CLEAN).encode("cp1252"),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": csv_text("\t"),
    "spaces": csv_text("   "),
    "semicolons and decimal commas": csv_text(";", ","),
    "tabs and decimal commas": csv_text("\t", ","),
    "spaces and decimal commas": csv_text(" ", ","),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "spaces, under a title": "The second night of patient 12\n"
    + csv_text(" ", header=["Fp1 (uV)", "Cz", "O2"]),
    "a title with times": "Start,10:00:00,End,10:00:04\n" + CLEAN,
    "declared delimiter": "sep=;\n" + csv_text(";"),
    "title rows": "Patient 12, night 2\n2024,,\n\n" + CLEAN,
    "commented headings": "# saved by numpy\n# " + CLEAN,
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n\n,,\n", 7) + "\n \n",
    "blank columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "repeated headings": CLEAN[:500].rpartition("\n")[0] + "\nFp1,Cz,O2" + CLEAN[CLEAN[:500].rfind("\n") :],
    "row of units": CLEAN.replace("\n", "\n(uV),(uV),-\n", 1),
    "units in headings": csv_text(header=["Fp1 (µV)", "Cz [mV]", "O2"]),
    "pandas index": csv_text(header=["", *NAMES], times=map(str, range(400))),
    "column of text": csv_text(header=["state", *NAMES], times=["awake"] * 400),
    "column of labels": csv_text(header=["Label", *NAMES], times="01" * 200),
}
TIMES = {
    "seconds": ("Time", [f"{i / 256:.6f}" for i in range(400)], 256),
    "rounded to milliseconds": ("time (s)", [f"{i / 512:.3f}" for i in range(400)], 512),
    "rounded to less than a sample": ("t", [f"{i / 250:.2f}" for i in range(400)], 250),
    "milliseconds": ("TIME_MS", [f"{5000 + 4 * i}" for i in range(400)], 250),
    "a fractional rate": ("seconds", [f"{i / 173.61:.7f}" for i in range(400)], 173.61),
    "Unix milliseconds": ("timestamp", [f"{1_700_000_000_000 + 10 * i}" for i in range(400)], 100),
    "a clock past midnight": (
        "clock",
        [f"{'23:59:59' if i < 200 else '00:00:00'}.{i % 200 * 5:03}" for i in range(400)],
        200,
    ),
    "PhysioNet's quotes": ("'Elapsed time'", [f"'0:{i / 360:06.3f}'" for i in range(400)], 360),
    "no heading": (None, [f"{i / 100:.2f}" for i in range(400)], 100),
}


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_recording(saved(tmp_path, "a.csv", content), **options)


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_table_saved_any_way_gives_the_clean_files_result(read, saving):
    recording = read(SAVINGS[saving], fs=100)
    assert recording.channel_names == NAMES
    assert np.array_equal(recording.data, VALUES)


@pytest.mark.parametrize("kind", TIMES)
def test_a_time_column_gives_the_rate(read, kind):
    heading, times, fs = TIMES[kind]
    recording = read(csv_text(header=heading and [heading, *NAMES], times=times))
    assert recording.fs == fs
    assert np.array_equal(recording.data, VALUES)


def test_dated_times_give_the_start(read):
    times = [f"2024-03-05 10:00:{i / 100:05.2f}" for i in range(400)]
    assert read(csv_text(header=["when", *NAMES], times=times)).start_time == datetime(2024, 3, 5, 10)


@pytest.mark.parametrize("dropped", [1, 50])
def test_rows_that_the_times_skip_are_missing(read, dropped):
    lines = csv_text(header=["time", *NAMES], times=(f"{i / 100:.2f}" for i in range(400))).splitlines()
    recording = read("\n".join(lines[:201] + lines[201 + dropped :]))
    assert (recording.fs, recording.missing.tolist()) == (100, [[2, 2 + dropped / 100]])
    assert np.array_equal(recording.data[:, 250:], VALUES[:, 250:])


def test_times_of_unknown_unit_name_the_flag_that_settles_it(read):
    text = csv_text(header=["time", *NAMES], times=(str(4 * i) for i in range(400)))
    with pytest.raises(InputError, match="time_unit"):
        read(text)
    assert read(text, time_unit="ms").fs == read(text, fs=250).fs == 250


def test_uneven_times_are_refused_unless_a_rate_is_given(read):
    text = csv_text(header=["time", *NAMES], times=(f"{i**1.3 / 1000:.4f}" for i in range(400)))
    with pytest.raises(InputError, match="not evenly spaced"):
        read(text)
    with pytest.warns(FxdetectWarning, match="ignored"):
        assert np.array_equal(read(text, fs=100).data, VALUES)


def test_a_rate_in_the_titles_is_used(read):
    assert read("Sampling rate;0,25 kHz;\n" + csv_text(";", ",")).fs == 250


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("heading", ["", "EEG\n", "Night 2, left side; raw\nEEG\n"])
def test_a_single_bare_column(read, mark, heading):
    text = heading + "".join(f"{value:.2f}\n".replace(".", mark) for value in VALUES[0])
    assert np.array_equal(read(text, fs=100).data, VALUES[:1])


def test_two_columns_of_counts_are_not_taken_for_decimal_commas(read):
    text = "".join(f"{a},{b}\n" for a, b in (COUNTS[:2] + 2048).T)
    assert np.array_equal(read(text, fs=100).data, COUNTS[:2] + 2048)


def test_a_channel_in_each_row(read):
    text = "".join(",".join([name, *map(str, row)]) + "\n" for name, row in zip(NAMES, VALUES, strict=True))
    recording = read(text, fs=100)
    assert recording.channel_names == NAMES
    assert np.array_equal(recording.data, VALUES)


@pytest.mark.parametrize(
    ("text", "as_comma", "as_point"),
    [
        ("1,5\n2,25\n3,5\n", [1.5, 2.25, 3.5], [1, 2, 3]),
        ("a\tb\n1,250\t1\n2,500\t1\n", [1.25, 2.5], [1250, 2500]),
        ("a\tb\n" + "264\t1\n1.125\t1\n" * 6, [264, 1125] * 6, [264, 1.125] * 6),
    ],
)
def test_numbers_that_read_two_ways_name_the_flag_that_settles_it(read, text, as_comma, as_point):
    with pytest.raises(InputError, match="decimal='comma'"):
        read(text, fs=1)
    assert read(text, fs=1, decimal="comma").data[0].tolist() == as_comma
    assert read(text, fs=1, decimal="point").data[0].tolist() == as_point


@pytest.mark.parametrize("blank", ["", "NaN", "n/a", "#DIV/0!", "inf"])
def test_a_blank_cell_is_a_missing_sample(read, blank):
    recording = read(f"a,b\n{blank},2.5\n3.5,4\n5,{blank}\n7,8\n", fs=1)
    np.testing.assert_array_equal(recording.data, [[np.nan, 3.5, 5, 7], [2.5, 4, np.nan, 8]])


@pytest.mark.parametrize("line", [2, 3, 129, 300])
def test_a_bad_cell_is_named_by_its_line(read, monkeypatch, line):
    monkeypatch.setattr(sample_rows, "_CHUNK_LINES", 64)
    lines = CLEAN.splitlines()
    lines[line - 1] = "1.5,12x,3.5"
    with pytest.raises(InputError, match=f"line {line} has '12x'"):
        read("\n".join(lines), fs=100)


def test_a_truncated_table_reads_as_far_as_it_goes(read):
    with pytest.warns(FxdetectWarning, match="cut short"):
        assert np.array_equal(read(CLEAN[:-10], fs=100).data, VALUES[:, :399])


def test_an_awkward_channel_name_is_kept_as_text(read):
    assert read(csv_text(header=["*/ <b>=1+1", "Cz", "Cz"]), fs=1).channel_names == [
        "*/ <b>=1+1",
        "Cz",
        "Cz#2",
    ]


@pytest.mark.parametrize("mark", ".,")
def test_openbci_keeps_only_its_eeg(read, mark):
    rows = csv_text(", ", mark, header=None, times=map(str, range(400))).replace("\n", ", 0, 12:00:53.329\n")
    recording = read("%OpenBCI Raw EEG Data\n%Number of channels = 3\n%Sample Rate = 200.0 Hz\n" + rows)
    assert (recording.fs, recording.units) == (200, ["uV"] * 3)
    assert np.array_equal(recording.data, VALUES)


def test_another_code_page_is_warned_of_and_can_be_named(tmp_path):
    path = saved(tmp_path, "a.txt", "приступ", "cp1251")
    with pytest.warns(FxdetectWarning, match="`encoding`"):
        read_text(path)
    assert read_text(path, encoding="cp1251") == "приступ"


def test_a_rising_first_channel_is_not_taken_for_times_that_contradict_the_rate(read):
    assert read("".join(f"{7 * i}\t{i % 3}\n" for i in range(30)), fs=100).data.shape == (2, 30)


def test_times_with_six_digits_give_the_rate_of_a_long_recording(tmp_path):
    times = np.arange(260_000) / 256
    np.savez(
        tmp_path / "a.npz",
        data=np.zeros(len(times)),
        t=np.round(times, 3) * (times < 1000) + np.round(times, 2) * (times >= 1000),
    )
    recording = read_recording(tmp_path / "a.npz")
    assert (recording.fs, recording.n_samples) == (256, 260_000)
