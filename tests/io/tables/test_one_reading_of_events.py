"""A list of events is read the one way that it supports, or refused, and nothing in it goes unmentioned."""

from datetime import date, datetime, time, timedelta

import edfio
import numpy as np
import openpyxl
import pytest

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.events import is_seizure, mentions_seizure
from fxdetect.io import describe, read_events, read_recording
from fxdetect.io.pairing import read_pairs
from tests.io.support import quietly, saved, triples

SEIZURE = [(120, 30, "seizure")]


@pytest.fixture
def read(tmp_path):
    """Events for ten minutes at 50 Hz, from 14:00:00 on 5 June 2022."""

    def read(content, start=time(14), **options):
        path, day = tmp_path / "night.edf", edfio.Recording(startdate=date(2022, 6, 5))
        signal = edfio.EdfSignal(np.zeros(30_000), 50, label="Cz", physical_range=(-1, 1))
        edfio.Edf([signal], starttime=start, recording=day).write(path)
        events = saved(tmp_path, "list", content) if isinstance(content, str) else content
        return triples(read_recording(path, events=events, **options).events)

    return read


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "list.xlsx")
    return folder / "list.xlsx"


@pytest.mark.parametrize(
    "text",
    [
        "start,end,is_seizure\n0,120,no\n120,150,yes\n",
        "start,end,Seizure\n0,120,FALSE\n120,150,TRUE\n",
        "start,end,seizure,comment\n0,120,0,calm\n120,150,1,left arm\n",
        "Seizure start,Seizure end,Comment\n120,150,left arm\n",
        "start,end,finding\n120,150,seizure\n",
        "Seizure start,Seizure end,reader\n120,150,AB\n",
        "start_ms,start,duration,label\n120000,120,30,seizure\n",
        "onset_sample,duration_sample,onset,duration\n6000,1500,120,30\n",
        "onset,duration,end,label\n120,30,150,seizure\n",
        "onset,duration,end,label\n120,,150,seizure\n",
        "onset\tduration\ttrial_type\tvalue\n120\t30\tn/a\tseizure\n",
        "start,duration\n2 min,30000 ms\n",
        "start,duration\nSun 5 Jun 2022 14:02:00,30\n",
        'start,duration\n"June 5, 2022, 2:02:00 PM",30\n',
        "start,end\n05-Jun-2022 14:02:00,05-Jun-2022 14:02:30\n",
        "start,duration\n14:02,30\n",
        "Start (hh:mm:ss),Duration (mm:ss)\n14:02:00,0:30\n",
        "onset,duration,description\n1970-01-01 00:02:00,30,seizure\n",
        "# MNE-Annotations\n# orig_time : 2022-06-05 14:01:00.5\n"
        "# onset, duration, description\n59.5,30,seizure\n",
        "file,start,end\nnight.edf,120,150\n",
        "source,start,end\nday.edf,1,2\nnight.edf,120,150\n",
        "source,start,end\nday.dat,1,2\nnight.dat,120,150\n",
        "date,time,duration\n2022-06-05,14:02,30\n",
        "Begin Time - ss.msec\tDuration - ss.msec\n120.0\t30.0\n",
        "onset,duration\n0 days 00:02:00,0 days 00:00:30\n",
    ],
)
def test_the_only_reading_is_taken(read, text):
    assert read(text) == SEIZURE


@pytest.mark.parametrize(
    ("text", "message", "settle"),
    [
        ("start,end,state\n0,120,0\n120,150,2\n", "column 'state'; name it with labels_from", None),
        ("start,end,reader\n120,150,AB\n", "labels_from='none'", {"labels_from": "none"}),
        ("start,end,type,note\n120,150,Comment,seizure\n", "disagree", {"labels_from": "Note"}),
        (
            "start,end,label,seizure\n0,9,seizure,0\n120,150,seizure,1\n",
            "disagree",
            {"labels_from": "seizure"},
        ),
        ("onset_sample,duration\n6000,30\n", "may be in seconds, or in sample", {"event_unit": "s"}),
        ("start,onset_ms,duration_s\n10,120000,30\n", "give different times", {"event_unit": "ms"}),
        ("Start (mm.ss),End (mm.ss)\n2.00,2.30\n", "with colons; give event_unit='s'", None),
        ("start,duration (min:sec)\n120,30\n", "with colons", {"event_unit": "s"}),
        ("hour,minute,second,duration\n14,2,0,30\n", "'second', 'hour' give different times", None),
        ("min,sec,duration\n2,0,30\n", "'sec', 'min' give different times", None),
        ("start,duration,end\n120,30,170\n", "'duration', 'end' give different times in line 2", None),
        ("onset,duration (epochs)\n120,1\n", "'duration \\(epochs\\)' is not understood", None),
        ("start,duration\n0.584722222,30\n", "saved as days", {"event_unit": "days"}),
        ("start_sample\tend_sample\n6.000\t7.500\n", "thousands mark", {"decimal": "comma"}),
        ("patient,start,end\nA,1,2\nB,120,150\n", "recording_name", {"recording_name": "B"}),
        ("file,start,end\nnight.edf,1,2\n,120,150\n", "line 3: its cell under 'file' is empty", None),
        ("File Name: night.edf\nSeizure Start Time: 1,120 seconds\n", "decimal or a thousands mark", None),
    ],
)
def test_readings_that_compete_name_what_settles_them(read, text, message, settle):
    with pytest.raises(InputError, match=message):
        read(text)
    if settle:
        assert read(text, **settle) == SEIZURE


def test_another_recordings_events_are_never_taken(read):
    with pytest.raises(InputError, match=r"does not list 'night\.edf'.*recording_name"):
        read("file,start,end\nday.edf,120,150\n")


def test_a_title_that_names_another_recording_is_warned_of(read):
    assert read("# File: C:\\eeg\\night.edf\nstart,end\n120,150\n") == SEIZURE
    with pytest.warns(FxdetectWarning, match="it is of 'day'"):
        read("# File: day.edf\nstart,end\n120,150\n")


def test_a_time_that_fits_by_the_clock_and_from_the_start_is_refused(read):
    with pytest.raises(InputError, match="event_unit='clock'"):
        read("start,duration\n00:03:00,30\n", start=time(0, 1))
    assert read("start,duration\n00:03:00,30\n", start=time(0, 1), event_unit="clock") == SEIZURE


@pytest.mark.parametrize("day", [0, 44717], ids=["times", "dates"])
def test_a_spreadsheets_fractions_of_a_day_are_times(read, day):
    with pytest.warns(FxdetectWarning, match="spreadsheet's days"):
        assert read(f"start,end\n{day + 50520 / 86400:.9f},{day + 50550 / 86400:.9f}\n") == SEIZURE


def test_a_column_that_is_not_read_is_named(read, notes):
    read("onset,duration,label,side\n120,30,seizure,left\n")
    assert "not read: 'side'" in notes.text


@pytest.mark.parametrize(
    ("start", "onset", "whose"), [(time(14), 120, "recording's"), (time(0), 180, "list's")]
)
def test_a_list_that_disagrees_with_the_recordings_clock_is_warned_of(read, start, onset, whose):
    text = (
        "File name: night.edf\nRegistration start time: 13.59.00\nStart time: 14.02.00\nEnd time: 14.02.30\n"
    )
    with pytest.warns(FxdetectWarning, match=f"the {whose} clock is used"):
        assert read(text, start=start) == [(onset, 30, "seizure")]


@pytest.mark.parametrize(
    ("opens", "closes", "label"),
    [
        ("sz onset", "sz offset", "sz"),
        ("sz_start", "sz_end", "sz"),
        ("SeizureStart", "SeizureStop", "Seizure"),
        ("Start of seizure", "End of seizure", "seizure"),
        ("Seizure 2 begins", "Seizure 2 ends", "Seizure 2"),
        ("seizure", "seizure end", "seizure"),
        ("Seizure onset (clinical)", "Seizure (end)", "Seizure"),
        ("SZ ON", "SZ OFF", "SZ"),
        ("Apnea start", "apnea end", "Apnea"),
        ("onset", "offset", "onset"),
    ],
)
def test_marks_pair_into_events(read, opens, closes, label):
    text = (
        f"time,event\n120,{opens}\n130,Lights on\n140,Lights off\n150,{closes}\n300,{opens}\n310,{closes}\n"
    )
    assert read(text) == [(120, 30, label), (130, 0, "Lights on"), (140, 0, "Lights off"), (300, 10, label)]


def test_a_mark_without_its_partner_is_warned_of(read):
    with pytest.warns(FxdetectWarning, match="'sz onset' at 10 s lacks its other end"):
        assert read("time,event\n10,sz onset\n120,sz onset\n150,sz end\n") == [
            (10, 0, "sz onset"),
            (120, 30, "sz"),
        ]


def test_marks_of_different_recordings_do_not_pair(tmp_path):
    path = saved(tmp_path, "e.csv", "file,onset,label\na.edf,1,sz onset\nb.edf,5,sz offset\n")
    assert triples(quietly(lambda: read_events(path, recording_name="a.edf"))[0]) == [(1, 0, "sz onset")]


def test_a_numbered_seizure_counts_and_a_doubtful_one_is_warned_of(tmp_path):
    assert all(map(is_seizure, ["Seizure 2", "SZ#3", "seizure_01"]))
    assert all(map(mentions_seizure, ["Focal seizure?", "fnsz", "ictal", "subclinicalSeizure", "Siezure"]))
    assert not any(map(mentions_seizure, ["no seizure", "seizure-free", "post-ictal", "interictal", "size"]))
    with pytest.warns(FxdetectWarning, match="'Focal seizure' do not count as seizures"):
        describe(saved(tmp_path, "e.csv", "onset,duration,label\n1,2,Focal seizure\n"))


@pytest.mark.parametrize(
    "row",
    [
        (120, 30),
        ("120", "30,0"),
        (time(14, 2), timedelta(seconds=30)),
        (datetime(2022, 6, 5, 14, 2), time(0, 0, 30)),
    ],
)
def test_a_workbook_gives_its_events(read, tmp_path, notes, row):
    rows = [["Night 2"], [], [None, "Start", "Duration", "Label"], [None, *row, "seizure"]]
    assert read(workbook(tmp_path, About=[["Made on the ward"]], List=rows)) == SEIZURE
    assert "not read: 'About'" in notes.text


def test_a_workbook_may_have_a_sheet_for_each_recording(read, tmp_path):
    assert (
        read(workbook(tmp_path, day=[["start", "end"], [1, 2]], night=[["start", "end"], [120, 150]]))
        == SEIZURE
    )


def test_a_formula_without_a_stored_result_is_not_taken_for_a_blank(read, tmp_path):
    with pytest.raises(InputError, match=r"line 2: the end is '=A2\+30'"):
        read(workbook(tmp_path, List=[["start", "end"], [120, "=A2+30"]]))


@pytest.mark.parametrize(
    "time",
    [
        "20220605T140200",
        "Sun Jun  5 14:02:00 2022",
        "5th June 2022 2:02:00 p.m.",
        "14h02m00s",
        "14:02:00 05/06/2022",
        "1899-12-30 14:02:00",
    ],
)
def test_a_time_is_read_however_it_is_spelled(read, time):
    assert read(f"start,duration,label\n{time},30,seizure\n") == SEIZURE


@pytest.mark.parametrize("header", ["n,start,end", ",start,end", "amplitude,start,end"])
def test_a_row_number_or_a_measurement_is_no_label(read, header):
    assert read(f"{header}\n{1.5 if 'amp' in header else 1},120,150\n") == SEIZURE


def test_classes_that_happen_to_count_up_are_no_row_numbers(read):
    with pytest.raises(InputError, match="may be in the column 'stage'"):
        read("start,end,stage\n0,120,1\n120,150,2\n150,600,3\n")


@pytest.mark.parametrize(
    "text", ["# in minutes\nstart,end\n2,2.5\n", "start,end,label,unit\n2,2.5,seizure,min\n"]
)
def test_a_unit_in_a_title_or_a_column_is_not_passed_over(read, text):
    with pytest.raises(InputError, match="may be in min"):
        read(text)
    assert read(text, event_unit="min") == SEIZURE


def test_a_duration_in_hours_and_minutes_is_read_so(read):
    assert read("start,duration (hh:mm)\n120,00:02\n") == [(120, 120, "seizure")]


def test_a_column_that_names_the_recording_chooses_its_rows(read):
    assert read("id,start,end,label\nday,5,9,seizure\nnight,120,150,seizure\n") == SEIZURE


def test_a_list_of_another_patient_is_warned_of(read):
    with pytest.warns(FxdetectWarning, match="is it this recording's"):
        read("patient,start,end\nchb07,120,150\n")


def test_seizures_whose_length_may_be_in_an_unread_column_are_warned_of(read):
    with pytest.warns(FxdetectWarning, match="no length; head 'Dauer'"):
        read("Start,Dauer,label\n120,30,seizure\n")


def test_the_marks_of_the_recording_itself_make_no_event(read):
    marks = "time,event\n0,Recording start\n120,seizurestart\n150,seizure ended\n599,Recording end\n"
    assert read(marks) == [(0, 0, "Recording start"), *SEIZURE, (599, 0, "Recording end")]


@pytest.mark.parametrize(("label", "encoding"), [("\u75eb", "gbk"), ("cia\u0142o", "cp1250")])
def test_a_label_that_is_no_western_word_is_warned_of(read, tmp_path, label, encoding):
    path = saved(tmp_path, "list.csv", f"start,end,label\n120,150,{label}\n".encode(encoding))
    with pytest.warns(FxdetectWarning, match="another code page"):
        read(path)
    assert read(path, encoding=encoding) == [(120, 30, label)]


def test_a_seizure_list_is_read_with_its_fractions_and_halves_of_the_day(read):
    times = "Seizure onset time: 2:02:00 PM\nSeizure offset time: 14.02.30.5\n"
    assert read(f"File name: night.edf\nRegistration start time: 14.00.00\n{times}") == [
        (120, 30.5, "seizure")
    ]


def test_annotations_that_run_on_at_whole_seconds_keep_their_own_times(tmp_path):
    path, signal = tmp_path / "a.edf", edfio.EdfSignal(np.zeros(100), 10, physical_range=(-1, 1))
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(0, None, "x" * 20)]).write(path)
    parted, run_on = b"\0+0\x14" + b"x" * 20 + b"\x14", b"+2\x14blink\x14+7\x14cough\x14"
    path.write_bytes(path.read_bytes().replace(parted, run_on.ljust(len(parted), b"\0")))
    assert triples(read_events(path)) == [(2, 0, "blink"), (7, 0, "cough")]


@pytest.mark.parametrize("start", ["14:02:00", "2022-06-05 14:02:00"])
def test_an_end_after_a_time_of_day_is_in_hours_and_minutes(read, start):
    assert read(f"start,end\n{start},14:03\n") == [(120, 60, "seizure")]


def test_a_seizure_of_another_day_is_not_moved_into_the_recording(read):
    with pytest.warns(FxdetectWarning, match="reach outside"):
        assert read("Start Date,Start Time,Duration\n2022-06-06,14:02:00,30\n") == [(86_520, 30, "seizure")]


def test_mnes_undated_onsets_run_past_a_day(tmp_path):
    text = "onset,duration,description\n1970-01-01 00:02:00,30,sz\n1970-01-02 00:02:00,30,sz\n"
    assert triples(read_events(saved(tmp_path, "e.csv", text))) == [(120, 30, "sz"), (86_520, 30, "sz")]


def test_a_seizure_that_has_lost_its_end_is_warned_of(read):
    with pytest.warns(FxdetectWarning, match="no duration or end: 3$"):
        read("start,end\n120,150\n200,#REF!\n")


@pytest.mark.parametrize("second", [("start_sample", 50, 150), ("start time", "14:00:01", "15:00:03")])
def test_a_list_that_gives_each_onset_twice_keeps_its_recordings_apart(tmp_path, second):
    text = "file,onset,end,{}\na.edf,1,2,{}\nb.edf,3,4,{}\n".format(*second)
    pairs, _ = read_pairs(saved(tmp_path, "true.csv", text), saved(tmp_path, "found.csv", text), {})
    assert [(pair.name, triples(pair.reference)) for pair in pairs] == [
        ("a.edf", [(1, 1, "seizure")]),
        ("b.edf", [(3, 1, "seizure")]),
    ]


def test_a_label_that_is_written_once_for_several_seizures_is_warned_of(read):
    with pytest.warns(FxdetectWarning, match="nothing under 'label' do not count as seizures"):
        assert read("start,end,label\n120,150,seizure\n200,230,\n") == [*SEIZURE, (200, 30, "n/a")]


def test_a_table_of_samples_is_scored_by_the_events_beside_it(tmp_path):
    samples = saved(tmp_path, "a.csv", "time,value\n" + "".join(f"{i / 100},{i % 7}\n" for i in range(500)))
    events = saved(tmp_path, "a_events.tsv", "onset\tduration\n1\t2\n")
    (pair,), _ = read_pairs(samples, events, {})
    assert (triples(pair.reference), pair.duration_s) == ([(1, 2, "seizure")], 5)
