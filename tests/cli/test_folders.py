"""Commands on many recordings: nothing is left out unmentioned, and nothing of the user's is lost."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fxdetect import load, read_recording, write_events
from fxdetect._util.output import stamp
from fxdetect.io import write_edf
from fxdetect.seizure import synthetic_recording
from tests.cli.conftest import SMALL


def put(source, target):
    Path(target).parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(f"corpus/{source}.edf", target)


def said(done, level):
    return "\n".join(line for line in done.err.splitlines() if line.startswith(f"{level}: "))


def test_every_file_that_a_folder_leaves_out_is_mentioned(fxdetect):
    Path("corpus/d.edf.7z").write_bytes(b"7z\xbc\xaf\x27\x1c\0\4" + bytes(range(256)))
    Path("corpus/unfetched.edf").symlink_to("nowhere")
    Path("corpus/linked").symlink_to(Path.cwd())
    Path("corpus/README").write_text("Three recordings.\n")
    put("a", "corpus/a.edf.bak")
    for name in ("a_events.tsv", "b-seizure-times.tsv"):
        write_events(f"corpus/{name}", read_recording("rec.edf").events, duration_s=240)
    done = fxdetect("evaluate model.json corpus --json")
    assert (done.status, done.json["seizures"]) == (0, 9)
    assert all(name in said(done, "warning") for name in ("d.edf.7z", "unfetched.edf", "linked"))
    assert "their events: a.edf.bak, README, b-seizure-times.tsv\n" in done.err


def test_the_copies_in_a_bids_dataset_count_only_when_named(fxdetect):
    put("a", "bids/sub-1/eeg/sub-1_eeg.edf")
    put("a", "bids/sourcedata/raw.edf")
    put("b", "bids/derivatives/clean/sub-1/eeg/sub-1_desc-clean_eeg.edf")
    done = fxdetect("evaluate model.json bids --json")
    assert done.json["seizures"] == 3
    assert all(name in said(done, "warning") for name in ("derivatives", "sourcedata"))
    assert fxdetect("evaluate model.json bids/derivatives --json").json["seizures"] == 3


def test_a_recording_that_is_there_twice_is_warned_of(fxdetect):
    assert not said(fxdetect("evaluate model.json corpus"), "warning")
    put("a", "corpus/old/first.edf")
    write_edf("corpus/b.bdf", read_recording("corpus/b.edf"))
    warned = said(fxdetect("evaluate model.json corpus"), "warning")
    assert "first.edf: is a copy of corpus/a.edf" in warned
    assert "b.edf: may be b.bdf in another format" in warned


def test_training_takes_the_channels_that_all_recordings_share(fxdetect):
    wide = synthetic_recording(fs=100, channels=4, seed=5)
    first, second, *extra = wide.channel_names
    write_edf("corpus/0.edf", wide.select([extra[0], second, first]).with_events([]))
    write_edf("corpus/z.edf", wide.select([first, extra[1], second]))
    done = fxdetect(f"train corpus -o m.json {SMALL}")
    assert (done.status, load("m.json").acquisition.channel_names) == (0, [second, first])
    assert f"all 5 recordings share are used: {second}, {first}; left out are {', '.join(extra)}" in done.err


@pytest.mark.parametrize("odd", [{"fs": 200, "channels": 2}, {"fs": 100, "channels": 3}])
def test_an_odd_first_file_is_the_one_left_out_of_training(fxdetect, odd):
    recording = synthetic_recording(**odd)
    write_edf("corpus/0.edf", recording.select(recording.channel_names[2:] or recording.channel_names))
    done = fxdetect(f"train corpus -o m.json {SMALL}")
    assert (done.status, done.err.count("error: "), done.err.count("error: corpus/0.edf")) == (2, 1, 1)
    assert load("m.json").acquisition.channel_names == read_recording("rec.edf").channel_names


def unlabelled(*paths):
    for seed, path in enumerate(paths):
        write_edf(path, synthetic_recording(fs=100, channels=2, seed=seed).with_events([]))


def listing(*names):
    rows = [f"{name},{50 + i},70,seizure\n" for i, name in enumerate(names)]
    Path("list.csv").write_text("file,start,end,label\n" + "".join(rows))


def test_a_recording_that_a_list_leaves_out_is_free_of_seizures(fxdetect):
    unlabelled("set/x.edf", "set/y.edf", "set/z.edf")
    listing("X.EDF", "z")
    done = fxdetect("evaluate model.json set --events list.csv --json")
    assert (done.status, done.json["seizures"], done.json["hours"]) == (0, 2, pytest.approx(3 * 240 / 3600))
    assert "set/y.edf" in said(done, "note")
    listing("x.edf", "z.edf", "why.edf")
    assert "why.edf" in said(fxdetect("evaluate model.json set --events list.csv"), "warning")
    listing("p.edf", "q.edf")
    done = fxdetect("evaluate model.json set --events list.csv")
    assert (done.status, done.out) == (2, "")


def test_a_list_does_not_give_a_recording_its_namesakes_seizures(fxdetect):
    unlabelled("set/p1/r.edf", "set/p2/r.edf", "set/p2/s.edf")
    listing("p1\\r.edf", "p2\\s.edf")
    assert fxdetect("evaluate model.json set --events list.csv --json").json["seizures"] == 2
    assert fxdetect("evaluate model.json set/p2 --events list.csv --json").json["seizures"] == 1
    assert "folders differ" in said(fxdetect("evaluate model.json set/p2/r.edf --events list.csv"), "warning")
    listing("D:\\old\\p1\\r.edf", "D:\\old\\p2\\s.edf")
    assert fxdetect("evaluate model.json set/p2 --events list.csv --json").json["seizures"] == 1
    listing("r.edf", "s.edf")
    done = fxdetect("evaluate model.json set --events list.csv --json")
    assert (done.status, done.json["seizures"], done.err.count("may mean")) == (2, 1, 2)


@pytest.mark.parametrize(
    "line",
    [
        "detect model.json rec.edf -o m.tsv --trace m.npz",
        "detect design.json rec.edf -o rec.tsv --trace rec.npz --nodes all",
        "detect model.json corpus -o corpus --trace corpus/traces.npz",
        "detect model.json corpus -o corpus/all.tsv",
        f"train corpus -o corpus/model.json {SMALL}",
        "size model.json corpus --span 0:80 -o corpus/design.json --csv corpus/nodes.csv --report r.html",
    ],
)
def test_a_command_replaces_its_own_output_and_does_not_read_it(fxdetect, line):
    first, second = (fxdetect(f"{line} --json") for _ in range(2))
    assert (first.status, second.status, second.json) == (0, 0, first.json)
    assert not said(second, "warning")


def test_exported_vectors_are_no_recordings(fxdetect):
    fxdetect("vectors design.json rec.edf --span 0:40 -o corpus/vectors")
    done = fxdetect("evaluate model.json corpus")
    assert (done.status, said(done, "warning")) == (0, "")


def test_a_recording_with_a_column_of_times_is_not_taken_for_a_trace(fxdetect):
    np.savez("mine.npz", time=np.arange(500) / 100, data=np.ones((2, 500)))
    fxdetect("detect model.json rec.edf -o e.tsv --trace mine.npz").assert_refused("is a recording")


@pytest.mark.parametrize(
    ("line", "target"),
    [
        (f"train rec.edf {SMALL} -o", "design.json"),
        ("size design.json rec.edf --span 0:80 -o", "design.json"),
        ("detect model.json rec.edf -o", "rec_events.tsv"),
    ],
)
def test_force_overrules_a_refusal_but_not_for_a_recording_being_read(fxdetect, line, target):
    write_events("rec_events.tsv", read_recording("rec.edf").events, duration_s=240)
    fxdetect(f"{line} {target}").assert_refused("or give --force")
    assert fxdetect(f"{line} {target} --force").status == 0
    fxdetect(f"{line} rec.edf --force").assert_refused("even with --force")
    assert Path("rec.edf").read_bytes() == Path("corpus/a.edf").read_bytes()


def test_references_without_a_recording_beside_them_are_not_replaced(fxdetect):
    write_events("truth/a_events.tsv", read_recording("rec.edf").events, duration_s=240)
    before = Path("truth/a_events.tsv").read_bytes()
    fxdetect("detect model.json corpus -o truth").assert_refused("or give --force")
    assert [path.read_bytes() for path in Path("truth").iterdir()] == [before]


def test_detections_that_someone_has_corrected_are_not_replaced(fxdetect):
    fxdetect("detect model.json rec.edf -o found.tsv")
    Path("found.tsv").write_text(Path("found.tsv").read_text().replace("sz", "artifact", 1))
    fxdetect("detect model.json rec.edf -o found.tsv").assert_refused("or give --force")


@pytest.mark.parametrize(("source", "output"), [("rec.edf", "e.tsv"), ("corpus", "e.tsv"), ("corpus", ".")])
def test_a_copy_of_the_detections_passes_as_long_as_nothing_in_it_would_change(fxdetect, source, output):
    Path("first").mkdir()
    first = fxdetect(f"detect model.json {source} -o first/{output} --json")
    shutil.copytree("first", "copy", copy_function=shutil.copyfile)
    before = {path: path.read_bytes() for path in Path("copy").iterdir()}
    again = fxdetect(f"detect model.json {source} -o copy/{output} --json")
    assert (again.status, again.json["recordings"]) == (0, first.json["recordings"])
    fxdetect(f"detect model.json {source} --span 0:100 -o copy/{output}").assert_refused("or give --force")
    assert {path: path.read_bytes() for path in Path("copy").iterdir()} == before


def test_detections_that_were_accepted_as_labels_stay_labels(fxdetect):
    fxdetect("detect model.json rec.edf -o found.tsv")
    shutil.copyfile("found.tsv", "rec_events.tsv")
    assert fxdetect("detect model.json rec.edf -o rec_events.tsv").status == 0
    assert "its events are read from rec_events.tsv" in fxdetect("evaluate model.json rec.edf").err


@pytest.mark.parametrize(
    "line",
    [
        f"train rec.edf {SMALL} -o",
        "detect model.json rec.edf -o",
        "detect model.json rec.edf -o e.tsv --trace",
        "size model.json rec.edf -o d.json --report",
    ],
)
def test_a_file_of_no_known_kind_is_not_replaced(fxdetect, line):
    Path("notes").write_text("What the patient said, and how to plot it with fxdetect and Matplotlib.\n")
    fxdetect(f"{line} notes").assert_refused("or give --force")


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_an_earlier_plot_is_replaced(fxdetect, suffix):
    assert fxdetect(f"info rec.edf --span 0:5 --plot p.{suffix}").status == 0
    assert fxdetect(f"detect model.json rec.edf -o e.tsv --plot p.{suffix}").status == 0


def test_detections_are_known_where_the_file_system_keeps_no_fine_times(fxdetect, monkeypatch):
    monkeypatch.setattr("os.utime", lambda *_, **__: None)
    assert [fxdetect("detect model.json rec.edf -o found.tsv").status for _ in range(2)] == [0, 0]


def test_a_trace_without_features_is_replaced_too(fxdetect):
    np.savez("t.npz", time=np.arange(500) / 100, centre=np.ones(500))
    stamp(Path("t.npz"))
    assert fxdetect("detect model.json rec.edf -o e.tsv --trace t.npz").status == 0


def test_a_model_that_was_trained_on_a_trigger_runs_on_its_recording(fxdetect):
    plain = synthetic_recording(fs=200, channels=2)
    channels = (replace(plain.channels[0], name="Status"), plain.channels[1])
    write_edf("s.edf", replace(plain, channels=channels))
    names = [channel.name for channel in channels]
    fxdetect(f"train s.edf --channels {','.join(names)} --downsample 2 -o m.json {SMALL}")
    assert fxdetect("detect m.json s.edf --downsample 2 -o e.tsv").status == 0
    usual, named = (
        read_recording("s.edf", channels=some, adc_bits=14).cut(10, None).downsampled(2)
        for some in (None, names)
    )
    assert usual.channel_names == names[1:]
    assert np.array_equal(usual.select(names).data, named.data)
    assert load("m.json").detect(usual).events == load("m.json").detect(named).events


def test_a_list_names_its_recordings_under_any_heading(fxdetect):
    unlabelled("set/x.edf", "set/y.edf", "set/z.edf")
    Path("list.csv").write_text("id,start,end,label\ny,50,70,sz\nz,50,70,sz\n")
    assert fxdetect("evaluate model.json set --events list.csv --json").json["seizures"] == 2


def test_a_plot_saved_into_a_folder_is_not_taken_for_a_recording(fxdetect):
    assert fxdetect("info corpus/a.edf --plot corpus/a.svg").status == 0
    done = fxdetect("evaluate model.json corpus --json")
    assert (done.status, done.json["seizures"], said(done, "warning")) == (0, 9, "")
