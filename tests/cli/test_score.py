"""`detect` and then `score`: events stay with their recording, and SzCORE's figures are the framework's."""

import random
from pathlib import Path

import numpy as np
import pytest
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from fxdetect import Event, read_recording, write_events
from fxdetect.io import write_edf
from tests.cli.test_folders import put, said

epilepsy2bids = pytest.importorskip("epilepsy2bids.annotations", reason="epilepsy2bids is not installed")


def seizures(path, *onsets, length=3600):
    write_events(path, [Event(onset, 20, "sz") for onset in onsets], duration_s=length)


def table(path, *rows):
    lines = ["onset duration eventType recordingDuration recording", *rows]
    Path(path).write_text("".join(line.replace(" ", "\t") + "\n" for line in lines))


def counts(done):
    return done.json["seizures"], done.json["detected"], done.json["false_alarms"]


def official(reference, hypothesis):
    """For each subject and by event or second: references, true and false positives, and seconds."""
    totals = {}
    for file in Path(reference).glob("sub-*/**/*_events.tsv"):
        other = hypothesis / file.relative_to(reference)
        truth = epilepsy2bids.Annotations.loadTsv(file).getMask(1)
        guess = epilepsy2bids.Annotations.loadTsv(other).getMask(1) if other.exists() else 0 * truth
        scores = [kind(Annotation(truth, 1), Annotation(guess, 1)) for kind in (EventScoring, SampleScoring)]
        subject = file.relative_to(reference).parts[0]
        totals[subject] = totals.get(subject, 0) + np.array(
            [(s.refTrue, s.tp, s.fp, len(truth)) for s in scores]
        )
    return np.array(list(totals.values()), dtype=float)


def assert_official(found, totals):
    for ours, theirs in ((found["mean_of_subjects"], totals), (found, totals.sum(axis=0, keepdims=True))):
        for figures, (true, tp, fp, seconds) in zip(
            (ours, ours["samples"]), theirs.transpose(1, 2, 0), strict=True
        ):
            with np.errstate(invalid="ignore"):
                expected = [tp / true, tp / (tp + fp), 2 * tp / (true + tp + fp), fp / seconds * 86400]
            names = ("recall", "precision", "f1", "false_positives_per_day")
            assert [figures[name] for name in names] == pytest.approx(np.nanmean(expected, axis=1))


def test_a_bids_corpus_is_detected_under_the_frameworks_names_and_scored_as_it_does(fxdetect):
    stems = ["sub-01/eeg/sub-01_run-0", "sub-01/eeg/sub-01_run-1", "sub-02/ieeg/sub-02_run-0"]
    for stem, source, kind in zip(stems, "abc", ("eeg", "eeg", "ieeg"), strict=True):
        recording = read_recording(f"corpus/{source}.edf")
        write_edf(f"bids/{stem}_{kind}.edf", recording.with_events([]))
        write_events(
            f"bids/{stem}_events.tsv",
            [e for e in recording.events if e.duration > 9][:1],
            duration_s=recording.duration,
        )
    assert fxdetect("detect model.json bids -o found").status == 0
    assert sorted(Path("found").rglob("*.tsv")) == [Path(f"found/{stem}_events.tsv") for stem in stems]
    done = fxdetect("score bids found --method szcore --json")
    assert (done.status, said(done, "warning"), list(done.json["subjects"])) == (0, "", ["sub-01", "sub-02"])
    assert_official(done.json, official("bids", Path("found")))
    # Earlier versions kept the `_eeg`. Their files still pair, but not beside one of today's.
    old = Path(f"found/{stems[0]}_events.tsv").rename(f"found/{stems[0]}_eeg_events.tsv")
    assert fxdetect("score bids found --method szcore --json").json == done.json
    seizures(f"found/{stems[0]}_events.tsv", length=240)
    done = fxdetect("score bids found --json")
    assert (counts(done)[:2], old.name in said(done, "warning")) == ((3, 2), True)
    old.unlink()
    Path(f"bids/{stems[1]}_events.tsv").unlink()
    Path(f"bids/{stems[2]}_ieeg.edf").unlink()
    done = fxdetect("score bids found --method szcore --json")
    assert f"no events file: bids/{stems[1]}_eeg.edf" in said(done, "warning")
    assert_official(done.json, official("bids", Path("found")))


@pytest.mark.parametrize("seed", range(4))
def test_szcore_follows_the_framework_on_fractions_of_seconds_and_missing_files(fxdetect, seed):
    draw = random.Random(seed)
    for subject in range(4):
        for run in range(1 + subject):
            length, name = draw.uniform(900, 1500), f"sub-{subject}/sub-{subject}_run-{run}_events.tsv"
            for side in ("ref", "hyp")[: 1 if run == 2 else 2]:
                onsets = [draw.uniform(0, length) for _ in range(draw.randrange(6) if subject else 0)]
                spans = [(onset, min(draw.choice([0.3, 1.4, 30.7, 400]), length - onset)) for onset in onsets]
                write_events(f"{side}/{name}", [Event(*span, "sz") for span in spans], duration_s=length)
    done = fxdetect("score ref hyp --method szcore --json")
    assert (done.status, "sub-3_run-2" in said(done, "warning")) == (0, True)
    assert_official(done.json, official("ref", Path("hyp")))
    assert "mean of 4 subjects" in fxdetect("score ref hyp --method szcore").out


def test_every_type_of_seizure_is_written_as_the_framework_spells_it(tmp_path, caplog):
    types = [kind.name for kind in epilepsy2bids.SeizureType]
    with caplog.at_level("INFO", "fxdetect"):
        write_events(tmp_path / "e.tsv", [Event(i, 1, t.upper()) for i, t in enumerate(types)], duration_s=99)
        assert not caplog.text
        loaded = epilepsy2bids.Annotations.loadTsv(tmp_path / "e.tsv")
        assert [event["eventType"].name for event in loaded.events] == types
        write_events(tmp_path / "e.tsv", [Event(0, 1, "sz_Left")], duration_s=99)
    assert "'sz_Left' is no seizure type" in caplog.text


@pytest.mark.parametrize("output", ["found", "all.tsv"])
def test_namesakes_pair_by_their_whole_paths(fxdetect, output):
    for source, path in zip("abc", ("p/1/day/r.edf", "q/1/day/r.edf", "r.edf"), strict=True):
        put(source, f"set/{path}")
    fxdetect(f"detect model.json set -o {output}")
    scored, judged = fxdetect(f"score set {output} --json"), fxdetect("evaluate model.json set --json")
    assert (scored.status, said(scored, "warning")) == (0, "")
    assert scored.json["latencies"] == pytest.approx(judged.json["latencies"])


def test_recordings_that_differ_only_in_their_endings_keep_their_own_files(fxdetect):
    for source, name in zip("abc", ("x_eeg", "x_ieeg", "x.two"), strict=True):
        put(source, f"set/{name}.edf")
    fxdetect("detect model.json set -o found")
    assert len(list(Path("found").iterdir())) == 3
    assert counts(fxdetect("score set found --json"))[:2] == (9, 9)
    Path("found/x_ieeg_events.tsv").unlink()
    fxdetect("score set found").assert_refused("has no events file for set/x_ieeg.edf")


def test_a_file_in_another_subjects_folder_is_not_paired(fxdetect):
    for path in ("ref/p1/a.tsv", "ref/p2/b.tsv", "hyp/p1/a.tsv", "hyp/p1/b.tsv", "flat/a.tsv", "flat/b.tsv"):
        seizures(path, 100)
    fxdetect("score ref hyp").assert_refused("has no events file for ref/p2/b.tsv")
    assert counts(fxdetect("score ref flat --json")) == (2, 2, 0)
    fxdetect("score ref corpus --method szcore").assert_refused("nor for another recording")


def test_in_tables_of_several_recordings_an_alarm_catches_only_its_own_recordings_seizure(fxdetect):
    table("ref.tsv", "500 40 sz 1800 one.edf", "0 7200 bckg 7200 two.edf")
    table("hyp.tsv", "505 9 sz 7200 two", "0 1800 bckg 1800 one", "505 9 sz 1800 three")
    done = fxdetect("score ref.tsv hyp.tsv --json")
    assert (counts(done), "'three'" in said(done, "warning")) == ((1, 0, 2), True)
    assert done.json["hours"] == 3
    assert counts(fxdetect("score ref.tsv hyp.tsv --recording-name two --json")) == (0, 0, 1)
    seizures("found.tsv", 505, length=1800)
    fxdetect("score ref.tsv found.tsv").assert_refused("choose with --recording-name")
    assert counts(fxdetect("score ref.tsv found.tsv --recording-name one --json")) == (1, 1, 0)
    Path("found.tsv").rename("two_events.tsv")
    assert counts(fxdetect("score ref.tsv two_events.tsv --json")) == (0, 0, 1)


def test_agreement_lists_each_disagreement_with_its_times_and_both_labels(fxdetect):
    write_events("ref.tsv", [Event(10, 4, "blink"), Event(14, 2, "jaw"), Event(30, 2, "jaw")], duration_s=60)
    write_events("hyp.tsv", [Event(12, 3, "blink"), Event(40, 1, "a"), Event(41, 1, "b")], duration_s=60)
    listed = fxdetect("score ref.tsv hyp.tsv --method agreement --json").json["disagreements"]
    assert [tuple(one.values())[1:] for one in listed] == [
        (10, 12, "false_negative", "blink", "none"),
        (14, 15, "type_error", "jaw", "blink"),
        (15, 16, "false_negative", "jaw", "none"),
        (30, 32, "false_negative", "jaw", "none"),
        (40, 41, "false_positive", "none", "a"),
        (41, 42, "false_positive", "none", "b"),
    ]
    shown = fxdetect("score ref.tsv hyp.tsv --method agreement --tolerance 0.5").out
    assert ["10.000", "11.500", "false", "negative", "blink", "none"] in map(str.split, shown.splitlines())


@pytest.mark.parametrize(
    ("headings", "first", "second"),
    [("subject\trun", "A\t1", "A\t2"), ("file\tpatient", "r.edf\tA", "r.edf\tB")],
)
def test_two_columns_together_tell_recordings_apart(fxdetect, headings, first, second):
    for name, (one, other) in {"true.tsv": (first, second), "found.tsv": (second, first)}.items():
        rows = f"{one}\t60\t20\tsz\n{other}\t900\t20\tsz\nC\tC\t0\t1\tbckg\n"
        Path(name).write_text(f"{headings}\tonset\tduration\tlabel\n{rows}")
    assert counts(fxdetect("score true.tsv found.tsv --duration 3600 --json")) == (2, 0, 2)


@pytest.mark.parametrize(("heading", "true", "found"), [("source", "AB", "BA"), ("patient", "A", "B")])
def test_a_column_that_may_tell_recordings_apart_is_warned_of(fxdetect, heading, true, found):
    for name, owners in {"true.csv": true, "found.csv": found}.items():
        rows = "".join(f"{owner},{60 + 500 * i},20,sz\n" for i, owner in enumerate(owners))
        Path(name).write_text(f"{heading},onset,duration,label\n{rows}")
    assert f"'{heading}' has several names" in said(
        fxdetect("score true.csv found.csv --duration 900"), "warning"
    )
