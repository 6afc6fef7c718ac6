"""Other projects' test files, against what their own readers return."""

import csv
import json
import shutil
import warnings

import edfio
import numpy as np
import pytest

from fxdetect.errors import FxdetectWarning
from fxdetect.io import describe, find_recordings, read_events, read_recording
from tests.io.oracle import wfdb
from tests.io.support import quietly, triples

pytestmark = pytest.mark.filterwarnings("ignore:::wfdb")


@pytest.fixture(scope="module")
def expected(data):
    """One row for each file: edfio's, where there are several."""
    with (data / "formats/EXPECTED.tsv").open() as file:
        rows = sorted(csv.DictReader(file, delimiter="\t"), key=lambda row: "edfio" in row["reader"])
    return {data / "formats" / row["file"]: row for row in rows}


def test_every_recording_reads_as_expected_with_each_channel_at_its_own_rate(expected):
    recordings = {path: row for path, row in expected.items() if row["first5_channel0"]}
    assert len(recordings) == 20
    for path, row in recordings.items():
        rates, lengths = (row[key].split(",") for key in ("fs_hz", "samples"))
        options = {} if row["fs_hz"] else {"fs": 1}
        if row["channel_names"].endswith("|Status"):  # which is read only if it is named
            options["channels"] = row["channel_names"].split("|")
        if len(rates) > 1:
            parts = [read_recording(path, channels=[name]) for name in row["channel_names"].split("|")]
        else:
            parts = [read_recording(path, **options)]
        assert [part.fs for part in parts] == [float(rate or 1) for rate in rates], path
        assert [part.data.shape[1] for part in parts] == list(map(int, lengths)), path
        names = [name.partition("#")[0] for part in parts for name in part.channel_names]
        assert len(names) == int(row["channels"]), path
        assert "|".join(names) == row["channel_names"] or not row["channel_names"], path
        scale, unit = (1e-6, "uV") if row["unit"] == "SI" else (1, row["unit"])
        first = np.array(row["first5_channel0"].split(","), dtype=float)
        np.testing.assert_allclose(
            parts[0].data[0, :5] * scale, first, rtol=1e-8, atol=1e-12, err_msg=str(path)
        )
        assert parts[0].units[0] == unit, path
        assert len(parts[0].events) == int(row["n_annotations"] or 0), path


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("edf/SC4001EC-Hypnogram.edf", 154, (0, 30630, "Sleep stage W")),
        ("edf/test_utf8.edf", 5, (1.556641, 0, "XLSpike")),
        ("wfdb/03700181.sqrs", 1195, (3699 / 250, 0, "N")),
        ("annotations/Seizures-list-PN00.txt", 5, (19 * 60 + 3, 70, "seizure")),
        ("annotations/chb01-summary.txt", 7, (2996, 40, "seizure")),
        ("annotations/chb05-summary.txt", 5, (417, 115, "seizure")),
        ("annotations/chb01_03.edf.seizures", 1, (2996, 40, "seizure")),
        ("annotations/sub-05_task-matchingpennies_events.tsv", 300, (18.1556, 0, "raised-right/match-true")),
        ("annotations/szcore_sample_events.tsv", 3, (36.89, 200.32, "sz")),
    ],
)
def test_every_events_file_reads_as_expected_whatever_its_name(data, tmp_path, name, count, first):
    for path in (data / "formats" / name, shutil.copy(data / "formats" / name, tmp_path / "MISNAMED.CSV")):
        events, _ = quietly(lambda path=path: read_events(path))
        assert (len(events), triples(events)[0]) == (count, first)


def test_every_sample_of_every_edf_equals_edfios(data):
    for path in find_recordings([data / "formats/edf", data / "seizure/chb01_test.edf", data / "blinks"]):
        with warnings.catch_warnings(action="ignore"):  # of the record count of -1
            theirs = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path)
        names = [channel["name"] for channel in describe(path).to_dict()["channels"]]
        for name, signal in zip(names, theirs.signals, strict=True):
            ours = read_recording(path, channels=[name], events=())
            np.testing.assert_allclose(ours.data[0], signal.data, atol=1e-6 * abs(ours.channels[0].step))


def test_every_sample_of_every_wfdb_record_equals_wfdbs(data):
    for path in find_recordings(
        [data / "formats/wfdb", data / "ecg/106", data / "noise/cinc2017/A00003.mat"]
    ):
        theirs = wfdb.rdrecord(str(path.with_suffix(""))).p_signal.T
        np.testing.assert_allclose(read_recording(path).data, theirs, atol=1e-9)


def test_the_ecg_and_blink_folders_read_with_their_events_and_no_options(data):
    counts = [len(read_recording(path).events) for path in find_recordings([data / "blinks", data / "ecg"])]
    marks = [wfdb.rdann(str(data / "ecg" / name), "atr") for name in ("106", "119", "221")]
    assert counts == [130] + [len(some.sample) for some in marks]
    beats = read_recording(data / "ecg/119").events
    assert [(round(e.onset * 360), e.label) for e in beats] == list(
        zip(marks[1].sample, marks[1].symbol, strict=True)
    )


def test_a_summary_beside_a_recording_gives_that_recordings_seizures(data, tmp_path):
    shutil.copy(data / "formats/annotations/chb01-summary.txt", tmp_path)
    path = shutil.copy(data / "formats/edf/chb01_03_cut.edf", tmp_path / "chb01_04.edf")
    with pytest.warns(FxdetectWarning, match="outside the recording's 41 s"):
        assert triples(read_recording(path).events) == [(1467, 27, "seizure")]


def test_every_file_can_be_described(expected):
    for path, row in expected.items():
        description = describe(path)
        facts = json.loads(json.dumps(description.to_dict(), allow_nan=False))
        assert len(facts["channels"]) == int(row["channels"] or 0)
        assert path.name in description.summary()
        assert all(len(cells) == len(table.header) for table in description.tables() for cells in table.rows)
