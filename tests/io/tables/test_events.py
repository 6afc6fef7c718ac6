from datetime import datetime, time

import pytest

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.events import Event, is_seizure
from fxdetect.io import describe, find_recordings, read_events, read_recording, write_events
from fxdetect.io.event_files import recorded_duration
from fxdetect.io.folders import find_event_files
from tests.io.support import csv_text, edf_bytes, saved, triples

EXPECTED = [(12.5, 3.25, "sz"), (100, 20, "crise é")]
CLEAN = "onset,duration,label\n12.5,3.25,sz\n100,20,crise é\n"
TABLES = {
    "clean": CLEAN,
    "BIDS": "onset\tduration\tvalue\tsample\ttrial_type\n12.5\t3.25\t1\t9\tsz\n100\t20\t2\t9\tcrise é\n",
    "byte-order mark": "\ufeff" + CLEAN,
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows code page": CLEAN.encode("cp1252"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "title rows": "Seizures of patient 3,,\nStart of study,2024,\n\n" + CLEAN,
    "blank rows and cells": "onset,,duration,label,\n,,,,\n12.5,,3.25,sz,\n\n100,,20,crise é,\n\n",
    "letter case": CLEAN.replace("onset,duration,label", "ONSET, Duration ,Label"),
    "ends, out of order": "Label,Start Time (s),End Time (s)\ncrise é,100,120\nsz,12.5,15.75\n",
    "samples": "start_sample,stop_sample,type\n2500,3150,sz\n20000,24000,crise é\n",
    "milliseconds": "onset_ms,duration_ms,event\n12500,3250,sz\n100000,20000,crise é\n",
    "clock past midnight": "start,end,label\n23:59:12.5,23:59:15.75,sz\n00:00:40,00:01:00,crise é\n",
    "twelve-hour clock": "start,duration,label\n11:59:12.5 PM,3.25,sz\n12:00:40 AM,00:00:20,crise é\n",
    "dates": "start,duration,label\n05/03/2024 23:59:12.5,3.25,sz\n2024-03-06T00:00:40,20,crise é\n",
    "minutes and seconds": "start,end,label\n0:12.5,0:15.75,sz\n1:40,2:00,crise é\n",
    "spaces": "onset duration label\n12.5 3.25 sz\n100 20 crise é\n",
    "no headings": CLEAN.partition("\n")[2],
    "a line break in a cell": CLEAN.replace("crise é", '"crise\né"'),
    "background": CLEAN + "0,12.5,BCKG\n",
}
SIENA = """PN06
Seizure n 1:
File name: PNO6-1.edf
Registration start time: 2 3.50.00
Registration end time: 03.00.00
Seizure start time: 23.59.30 (CLINICAL ONSET); 23.59.40 (ELECTRIC ONSET)
Seizure end time: 00:00.30

Seizure n 2
Start time: 01.00.00
End time: 01.00.10

Seizure n 3
File name: PN06-2.edf
Registration start time: 10.00.00
Seizure start time: 10.00.01
Seizure end time: 10.00.03
"""
SUMMARY = """File Name: a.edf
File Start Time: 23:00:00
Number of Seizures in File: 2
Seizure 1 Start Time: 1 seconds
Seizure 1 End Time:  2 seconds
Seizure 2 Start Time: 3 seconds
Seizure 2 End Time: 4 seconds

File Name: b.edf
Number of Seizures in File: 0
"""
ONE = "onset\tduration\ttrial_type\n1\t1\tseizure\n3\t1\tseizure\n"


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: triples(read_events(saved(tmp_path, "e", content), **options))


@pytest.mark.parametrize("saving", TABLES)
def test_a_table_saved_any_way_gives_the_clean_files_events(read, saving):
    assert read(TABLES[saving], fs=200, start_time=datetime(2024, 3, 5, 23, 59)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLES["samples"], "`fs`"),
        (TABLES["clock past midnight"], "start_time"),
        ("12.5,15.75,sz\n", "add onset"),
        ("onset,end\n5,4\n", "line 2: the event ends before"),
        ("start,end\n00:10:05,00:10:04\n", "line 2: the event ends before"),
        ("onset,duration\n1,2\nsoon,4\n", "line 3: the onset is 'soon'"),
        ("onset,duration,label\n12,5,3,25,sz\n", "line 2 has 5 cells"),
    ],
)
def test_what_cannot_be_known_is_asked_for(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_truncated_table_keeps_its_whole_rows(read):
    with pytest.warns(FxdetectWarning, match="cut short"):
        assert read(CLEAN[:-10]) == EXPECTED[:1]


@pytest.mark.parametrize(
    "text",
    [
        "# version = csv_v1.0.0\n# duration = 301.00 secs\n#\nchannel,start_time,stop_time,label,confidence\n"
        "TERM,0.0000,36.8868,bckg,1.0000\nTERM,36.8868,237.2101,seiz,0.5000\n",
        "version = tse_v1.0.0\n\n0.0000 36.8868 bckg 1.0000\n36.8868 237.2101 seiz 0.5000\n"
        "237.2101 301 bckg 1\n",
    ],
    ids=["csv_bi", "tse"],
)
def test_tuh_files_give_their_seizures_and_duration(tmp_path, text):
    path = saved(tmp_path, "e", text)
    assert read_events(path) == [Event(36.8868, 200.3233, "seiz", 0.5)]
    assert recorded_duration(path) == 301


def test_sienas_clock_times_run_past_midnight_and_survive_its_typing(read):
    assert read(SIENA, recording_name="PN06-1.edf") == [(570, 60, "seizure"), (4200, 10, "seizure")]


def test_a_list_of_several_recordings_needs_to_know_which(read):
    assert read(SUMMARY, recording_name="B") == []
    with pytest.warns(FxdetectWarning, match="recording_name"):
        assert len(read(SIENA)) == 3
    with pytest.raises(InputError, match=r"does not list 'c\.edf'"):
        read(SUMMARY, recording_name="c.edf")


@pytest.mark.parametrize(
    ("recording", "name", "text"),
    [
        ("a.edf", "a_events.tsv", ONE),
        ("a.edf", "A.CSV", ONE),
        ("sub-1_task-x_eeg.edf", "sub-1_task-x_events.tsv", ONE),
        ("a.edf", "a.tse", "version = tse_v1.0.0\n1 2 seizure 1\n3 4 seizure 1\n"),
        ("a.edf", "p1-summary.txt", SUMMARY),
        ("a.edf", "a.edf.seizures", b"\x64\x80\x64\x84" * 2 + b"\0\0"),
    ],
)
def test_an_events_file_beside_the_recording_is_found_and_named(tmp_path, notes, recording, name, text):
    events = saved(tmp_path, name, text)
    saved(tmp_path, "a2_events.tsv.bak", ONE)
    path = saved(tmp_path, recording, edf_bytes(()))
    assert triples(read_recording(path).events) == [(1, 1, "seizure"), (3, 1, "seizure")]
    assert f"its events are read from {events}" in notes.text
    assert describe(path).to_dict()["events_file"] == str(events)
    assert (find_recordings([tmp_path]), find_event_files(tmp_path)) == ([path], [events])


def test_another_recordings_events_and_samples_are_not_taken_for_events(tmp_path):
    for name, text in {"a1_events.tsv": ONE, "events.tsv": ONE, "a.csv": csv_text()}.items():
        saved(tmp_path, name, text)
    assert read_recording(saved(tmp_path, "a.edf", edf_bytes(()))).events == ()


def test_a_file_that_displaces_the_recordings_own_events_is_warned_of(tmp_path):
    saved(tmp_path, "a.tsv", ONE)
    path = saved(tmp_path, "a.edf", edf_bytes())
    with pytest.warns(FxdetectWarning, match="replaces 1 events"):
        assert len(read_recording(path).events) == 2
    assert triples(read_recording(path, events=path).events) == [(1.5, 0.5, "seizure")]


@pytest.mark.parametrize("onset", ["13:00:02", "00:00:02"], ids=["time of day", "elapsed"])
def test_a_clock_time_is_read_the_way_that_fits_the_recording(tmp_path, onset):
    events = saved(tmp_path, "e.csv", f"start,duration\n{onset},1\n")
    recording = read_recording(saved(tmp_path, "a.edf", edf_bytes(starttime=time(13))), events=events)
    assert triples(recording.events) == [(2, 1, "seizure")]


def test_onsets_that_only_fit_as_samples_name_the_flag_that_settles_it(tmp_path):
    path, events = saved(tmp_path, "a.edf", edf_bytes()), saved(tmp_path, "e.csv", "onset,end\n150,200\n")
    with pytest.raises(InputError, match="event_unit"):
        read_recording(path, events=events)
    assert triples(read_recording(path, events=events, event_unit="samples").events) == [
        (1.5, 0.5, "seizure")
    ]


def test_the_usual_spellings_and_the_users_own_mean_a_seizure():
    assert all(map(is_seizure, ["Seizure", "SZ", "sz_foc_ia", "seiz"]))
    assert not any(map(is_seizure, ["bckg", "size", "fnsz"]))
    assert is_seizure("FNSZ", also=["fnsz"])


@pytest.mark.parametrize(
    "events", [[], [Event(9, 1, "Seizure"), Event(1.5, 2.25, "sz_foc", 0.5, ("Fp1", "Cz"))]]
)
def test_written_events_load_in_epilepsy2bids(tmp_path, events):
    annotations = pytest.importorskip("epilepsy2bids.annotations")
    write_events(tmp_path / "e.tsv", events, duration_s=60, start_time=datetime(2024, 3, 5, 1, 2, 3))
    theirs = annotations.Annotations.loadTsv(tmp_path / "e.tsv")
    assert theirs.getEvents() == sorted((event.onset, event.end) for event in events)
    assert len(theirs.getMask(1)) == recorded_duration(tmp_path / "e.tsv") == 60
    assert theirs.events[0]["dateTime"] == datetime(2024, 3, 5, 1, 2, 3)


def test_written_text_is_no_formula_and_comes_back_as_it_was(tmp_path):
    events = [
        Event(1 / 256, 0, "=1+1", 0.25, ("*/ <b>=1+1",)),
        Event(2, 1, '"', None, ("@x", "Cz")),
        Event(3, 0, "+"),
    ]
    write_events(tmp_path / "e.tsv", events, duration_s=60)
    cells = (tmp_path / "e.tsv").read_text().split()
    assert not any(cell.startswith(("=", "+", "@")) for cell in cells)
    assert read_events(tmp_path / "e.tsv") == events
