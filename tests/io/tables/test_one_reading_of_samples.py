"""A table of samples is read the one way that it supports, or refused, and nothing in it goes unmentioned."""

import numpy as np
import pytest

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.io import describe, read_recording
from tests.io.support import COUNTS, NAMES, VALUES, csv_text, quietly, saved

CLEAN = csv_text()
SECONDS = [f"{i / 100:.2f}" for i in range(400)]


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_recording(saved(tmp_path, "a.csv", content), **options)


def table(*columns, header=None, delimiter=","):
    rows = [header] * bool(header) + list(zip(*columns, strict=True))
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("title", "fs"),
    [
        ("# Baud rate: 9600\n# Sampling rate = 500", 500),
        ("Heart rate,72\nSample Rate,128 hertz", 128),
        ("Frame rate: 30, fs: 200", 200),
        ("Rate: 72 bpm\nSample rate: 256 Hz 24 bit", 256),
        ("fs=256 gain=24", 256),
        ("Sample rate: 2,000 Hz", 2000),
        ('Sample rate,"2,000",Hz', 2000),
        ("Sample rate: 16 000 Hz", 16000),
        ("Sample rate: 1'024 Hz", 1024),
        ("Sample rate: 2.5e2 Hz", 250),
        ("Sample rate: 250.000 Hz (nominal)", 250),
        ("Data rate: 4 kSPS", 4000),
        ("Rate: 1.5 kS/s", 1500),
        ("Sampling frequency (kHz): 2", 2000),
        ("sample_rate_hz: 360", 360),
        ("Sample rate,2,kHz", 2000),
        ("Sample rate,200,200,200\nNotes", 200),
        ("Sampled with fs = 500 samples per second", 500),
        ("2 msec/sample", 500),
        ("Sampling interval: 0.008 s", 125),
    ],
)
def test_a_stated_rate_is_read_whole(read, title, fs):
    recording = read(f"{title}\n{CLEAN}")
    assert recording.fs == fs
    assert np.array_equal(recording.data, VALUES)


@pytest.mark.parametrize(
    "text",
    [
        "Baud rate: 115200\n" + CLEAN,
        "EEG sample rate: 250 Hz\nMotion sample rate: 50 Hz\n" + CLEAN,
        "Sample rate,200,100,200\nNotes\n" + CLEAN,
        "Sample rate: 2k\n" + CLEAN,
        "Sample rate: 4 ms\n" + CLEAN,
        "Sample rate: 1000/4\n" + CLEAN,
        "Sample rate: 250-500 Hz\n" + CLEAN,
        "Sample rate: 1.000 Hz\n" + table(*COUNTS, header=NAMES, delimiter="\t"),
        "Sample rate: 250 Hz\n" + csv_text(header=["time", *NAMES], times=SECONDS),
        table(SECONDS, np.arange(400) * 5, VALUES[0], header=["time (s)", "time (ms)", "Cz"]),
    ],
    ids=lambda text: text[:28],
)
def test_a_rate_in_doubt_names_the_flag_that_settles_it(read, text):
    with pytest.raises(InputError, match="`fs`"):
        read(text)
    assert quietly(lambda: read(text, fs=100))[0].fs == 100


def test_variables_that_compete_for_the_rate(tmp_path, notes):
    np.savez(tmp_path / "mains.npz", data=VALUES, freq=60, srate=200)
    assert read_recording(tmp_path / "mains.npz").fs == 200
    assert "not from 'freq' (60)" in notes.text
    for rival in ({"sampling_rate": 250}, {"t": np.arange(400) / 250}):
        np.savez(tmp_path / "two.npz", data=VALUES, fs=200, **rival)
        with pytest.raises(InputError, match=r"'fs' gives 200 Hz and .* gives 250 Hz; choose with `fs`"):
            read_recording(tmp_path / "two.npz")
        assert read_recording(tmp_path / "two.npz", fs=250).fs == 250


@pytest.mark.parametrize("mark", ".,")
def test_one_column_under_titles_of_names_and_values(read, mark):
    values = COUNTS[0] / 1000
    rows = "".join(f"{value:.3f}\n".replace(".", mark) for value in values)
    recording = read(f"Name\nSample Rate,300 hertz\n\nLead,II\nUnit,mV\n\n{rows}")
    assert (recording.fs, recording.channel_names, recording.units) == (300, ["ch1"], ["mV"])
    np.testing.assert_allclose(recording.data[0], values)


@pytest.mark.parametrize("stamp", ["{} -> ", "[{}] ", "{}: ", "{} "])
@pytest.mark.parametrize("delimiter", ", \t")
def test_a_terminals_time_stamps_cost_no_channel(read, stamp, delimiter):
    rows = table(*COUNTS, delimiter=delimiter).splitlines(keepends=True)
    recording = read("".join(stamp.format(f"09:30:{i / 100:06.3f}") + row for i, row in enumerate(rows)))
    assert recording.fs == 100
    assert np.array_equal(recording.data, COUNTS)


@pytest.mark.parametrize("header", [NAMES, None])
def test_commas_that_mark_decimals_and_part_the_cells_are_refused(read, header):
    with pytest.raises(InputError, match="save it with semicolons"):
        read(csv_text(",", ",", header), fs=100)


def test_a_total_under_clock_times_is_no_sample(read):
    text = csv_text(header=["clock", *NAMES], times=(f"10:00:0{second}" for second in SECONDS))
    with pytest.warns(FxdetectWarning, match="'Total' where a time should be"):
        assert np.array_equal(read(text + "Total,1,2,3\n").data, VALUES)


def test_samples_inside_text_are_warned_of(read):
    with pytest.warns(FxdetectWarning, match="column 1 holds text, such as 'A0#"):
        read(table([f"A0#{count}" for count in COUNTS[0]], *COUNTS[1:]), fs=100)


@pytest.mark.parametrize(
    ("heading", "top"), [("sample", 10**6), ("Packet counter", 256), ("seq", 100), (None, 64)]
)
def test_rows_that_a_counter_skips_are_missing(read, heading, top):
    kept = np.r_[0:150, 170:400]
    recording = read(table(*VALUES[:, kept], kept % top, header=heading and [*NAMES, heading]), fs=100)
    assert recording.missing.tolist() == [[1.5, 1.7]]
    assert np.array_equal(recording.data[:, kept], VALUES[:, kept])


def test_a_counter_that_runs_back_is_warned_of(read):
    with pytest.warns(FxdetectWarning, match="repeats or runs back 1 times, first in row 301"):
        assert read(table(np.r_[0:300, 0:100], *VALUES, header=["n", *NAMES]), fs=100).n_samples == 400


def test_packets_that_openbci_lost_are_missing(read):
    kept = np.r_[0:250, 260:400]
    titles = "%OpenBCI Raw EEG Data\n%Number of channels = 3\n%Sample Rate = 100 Hz\n"
    assert read(titles + table(kept % 256, *VALUES[:, kept])).missing.tolist() == [[2.5, 2.6]]


@pytest.mark.parametrize(
    "text",
    [
        table(np.arange(400) % 256, *VALUES, 1_700_000_000_000 + 10 * np.arange(400)),
        table(*VALUES, SECONDS, np.zeros(400), header=[*NAMES, "t", "Trigger"]),
        "".join(
            table(*[[cell] for cell in (name, *row)])
            for name, row in zip(["Time (s)", *NAMES], [SECONDS, *VALUES], strict=True)
        ),
    ],
    ids=["no headings", "a trigger", "a channel in each row"],
)
def test_times_counters_and_triggers_are_no_channels(read, notes, text):
    recording = read(text)
    assert recording.fs == 100
    assert np.array_equal(recording.data, VALUES)
    assert "holds times" in notes.text


def test_a_row_of_times_in_a_bare_matrix_is_warned_of(tmp_path):
    np.save(tmp_path / "a.npy", np.vstack([VALUES, np.arange(400) / 100]))
    with pytest.warns(FxdetectWarning, match="'ch4' only rises"):
        read_recording(tmp_path / "a.npy", fs=100)


def test_a_title_made_of_numbers_is_no_sample(read):
    assert np.array_equal(read(CLEAN.replace("\n", "\n400,400,400\n", 1), fs=100).data, VALUES)
    with pytest.warns(FxdetectWarning, match="line 2 is far from every later sample"):
        read(CLEAN.replace("\n", "\n1700000000,1700000000,1700000000\n", 1), fs=100)


@pytest.mark.parametrize("row", [20, 390])
def test_a_remark_in_a_row_of_its_own_is_no_sample(read, notes, row):
    lines = table(SECONDS, *VALUES, [""] * 400, header=["time", *NAMES, "Remark"]).splitlines()
    lines.insert(row + 1, f"{row / 100 - 0.004},,,,jaw clench")
    recording = read("\n".join(lines))
    assert recording.fs == 100
    assert np.array_equal(recording.data, VALUES)
    assert "'jaw clench'" in notes.text


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("first", [0, 200])
def test_a_loggers_mark_is_a_missing_sample(read, channels, first):
    lines = table(*COUNTS[:channels], delimiter=" ").splitlines()
    lines[first : first + 40] = ["*"] * 40
    with pytest.warns(FxdetectWarning, match=r"40 cells have '\*'"):
        recording = read("\n".join(lines), fs=100)
    assert (recording.n_samples, recording.missing.tolist()) == (400, [[first / 100, first / 100 + 0.4]])


def test_a_header_of_settings_is_not_read_as_samples(read):
    with pytest.raises(InputError, match="holds settings"):
        read("[Channels]\n" + "".join(f"Ch{i}=E{i},,0.5\n" for i in range(40)), fs=100)


def test_info_says_where_the_rate_the_channels_and_the_events_came_from(tmp_path):
    path = saved(tmp_path, "a.csv", csv_text(header=["time", *NAMES], times=SECONDS))
    keys = ("rate_from", "channels_from", "events_from")
    assert [describe(path).to_dict()[key] for key in keys] == ["its column 'time'", "its headings", None]
    events = saved(tmp_path, "a_events.tsv", "onset\tduration\n1\t1\n")
    facts = dict(describe(path, fs=100).tables()[0].rows)
    assert [facts[key] for key in ("rate", "channels", "events")] == [
        "100 Hz, from `fs`",
        "3, named by its headings",
        f"1, from {events}",
    ]


@pytest.mark.parametrize(
    "line", ["<{},{}>", "({}, {})", "{},{};", "a:{},b:{}", "10:00:{t:05.2f} -> x={} y={}"]
)
def test_what_a_sketch_prints_around_its_numbers_is_no_part_of_them(read, line):
    rows = [line.format(*pair, t=i / 100) + "\n" for i, pair in enumerate(COUNTS[:2].T)]
    assert np.array_equal(read("fs=100\n" + "".join(rows)).data, COUNTS[:2])


def test_minus_zero_shows_a_decimal_comma(read):
    values = np.append([-0.4, 3.5], VALUES[0].round(1))
    cells = [f"{value:.1f}".replace(".", ",") for value in values]
    recording = read("Einheit,mV\n" + table(cells), fs=100)
    assert (recording.units, recording.data[0]) == (["mV"], pytest.approx(values))
    with pytest.raises(InputError, match="save it with semicolons"):
        read(table(cells, cells), fs=100)
    with pytest.raises(InputError, match="one number or two"):
        read("Einheit,mV\n" + "12,5\n13,1\n" * 100, fs=100)


@pytest.mark.parametrize(("name", "step"), [("counter", 4), ("nSeq", 1), ("PacketID", 1)])
def test_a_counter_shows_a_gap_in_its_own_steps(read, name, step):
    counter = step * np.delete(np.arange(430), np.s_[200:230])
    recording = read(table(counter, COUNTS[0], header=[name, "A"]), fs=100)
    assert (recording.channel_names, recording.missing.tolist()) == (["A"], [[2, 2.3]])


@pytest.mark.parametrize(("name", "rows"), [("packet", 10), ("Paket", 1), ("time", 10)])
def test_a_gap_that_cannot_be_measured_is_warned_of(read, name, rows):
    counter = np.delete(np.arange(450), np.s_[200:250]) // rows
    with pytest.warns(FxdetectWarning) as warned:
        read(table(counter, COUNTS[0], header=[name, "A"]), fs=100)
    assert any("row 200" in str(one.message) for one in warned)


@pytest.mark.parametrize("word", ["ovf", "Leads off!", "-1.#IND"])
def test_an_instruments_word_for_no_reading_is_a_missing_sample(read, word):
    cells = [word if 100 <= i < 120 else count for i, count in enumerate(COUNTS[0])]
    with pytest.warns(FxdetectWarning, match="20 cells"):
        assert read(table(cells), fs=100).missing.tolist() == [[1, 1.2]]


def test_a_remark_after_the_last_column_is_mentioned(read, notes):
    lines = CLEAN.splitlines()
    lines[300] += ",eyes closed"
    assert np.array_equal(read("\n".join(lines) + "\n", fs=100).data, VALUES)
    assert "'eyes closed'" in notes.text


@pytest.mark.parametrize("row", ["5000,5000,5000", "3,400,5000"])
def test_a_row_of_rates_or_sizes_is_no_sample(read, row):
    assert np.array_equal(read(f"{row}\n" + table(*VALUES), fs=5000).data, VALUES)


def test_a_title_that_hints_at_another_rate_is_warned_of(read):
    with pytest.warns(FxdetectWarning, match="decimated by 4"):
        read("# Sample rate: 1000 Hz, decimated by 4\n" + CLEAN)
    with pytest.raises(InputError, match=r"2000 Hz and .* 250 Hz"):
        read("# fs = 2000\n# downsampled to 250 Hz\n" + CLEAN)


def test_decimal_commas_in_labelled_cells_are_warned_of(read):
    with pytest.warns(FxdetectWarning, match="holds text"):
        read("".join(f"a:{i},5 b:{i},25\n" for i in range(50)), fs=100)


@pytest.mark.parametrize(("channels", "delimiter"), [(1, ";"), (3, ";"), (3, "\t")])
def test_a_decimal_comma_may_first_show_after_many_whole_numbers(read, channels, delimiter):
    values = np.hstack([np.zeros((channels, 500)), VALUES[:channels]])
    text = table(*([f"{value:g}" for value in row] for row in values), delimiter=delimiter)
    assert np.array_equal(read(text.replace(".", ","), fs=100).data, values)


@pytest.mark.parametrize("cell", ["1,125", "1.125"])
def test_a_late_mark_that_reads_two_ways_is_refused(read, cell):
    with pytest.raises(InputError, match="decimal or a thousands mark"):
        read("980\t512\n" * 500 + f"{cell}\t512\n", fs=100)


def test_a_log_that_begins_in_the_middle_of_a_line_keeps_its_two_columns(read):
    counts = COUNTS[:2] + 2048
    with pytest.warns(FxdetectWarning, match="1 rows are short of cells, first in line 1"):
        assert np.array_equal(read("80\n" + table(*counts), fs=100).data[:, 1:], counts)


@pytest.mark.parametrize("header", [[0, 1, 2], [1, 2, 3]])
def test_a_first_row_that_may_number_the_columns_is_warned_of(read, header):
    with pytest.warns(FxdetectWarning, match="line 1 may only number the columns"):
        read(table(*COUNTS, header=header), fs=100)


@pytest.mark.parametrize("names", [["Fp1", "Cz"], [0, 1]])
def test_rows_that_take_turns_among_channels_are_warned_of(read, names):
    text = table(np.repeat(SECONDS[:200], 2), names * 200, VALUES[0], header=["time", "channel", "value"])
    with pytest.warns(FxdetectWarning, match=f"take turns as '{names[0]}', '{names[1]}'"):
        read(text)


def test_a_rate_from_times_without_their_seconds_is_warned_of(read):
    text = csv_text(header=["time", *NAMES], times=(f"6/5/2022 14:0{i // 150}" for i in range(400)))
    with pytest.warns(FxdetectWarning, match="too coarse"):
        read(text)


def test_times_without_a_unit_are_said_to_be_taken_as_seconds(read, notes):
    read(csv_text(header=["time (s)", *NAMES], times=SECONDS))
    assert "taken as seconds" not in notes.text
    read(csv_text(header=["time", *NAMES], times=SECONDS))
    assert "taken as seconds" in notes.text
