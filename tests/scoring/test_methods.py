"""Scores of one list of events against another."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.events import Event
from fxdetect.io import read_events, write_events
from fxdetect.scoring import score
from fxdetect.seizure import SeizureSettings, synthetic_recording, train

METHODS = ("alarms", "szcore", "iou", "agreement")


def events(*spans, label="sz"):
    return [Event(onset, end - onset, label, *confidence) for onset, end, *confidence in spans]


def figures(reference, hypothesis, method, duration_s=3600, **options):
    result = score([(reference, hypothesis, duration_s)], method, **options)
    assert result.summary() and all(len(row) == len(t.header) for t in result.tables() for row in t.rows)
    return json.loads(json.dumps(result.to_dict(), allow_nan=False))


def lists(latest, longest):
    """Unsorted, touching and nested, in whole seconds."""
    event = st.builds(
        Event,
        st.integers(0, latest),
        st.integers(1, longest),
        st.just("sz"),
        st.sampled_from([0.2, 0.5, 0.9]),
    )
    return st.lists(event, max_size=8)


def mask(some):
    marked = np.zeros(3600, dtype=bool)
    for event in some:
        marked[event.onset : event.end] = True
    return marked


def test_alarms_of_a_case_worked_by_hand():
    reference = events((100, 130), (500, 520), (900, 950))
    hypothesis = events((90, 105), (120, 125), (520, 530), (700, 701), (702, 703), (912, 990))
    found = figures(reference, hypothesis, "alarms", 1800)
    assert (found["detected"], found["latencies"], found["missed_onsets"]) == (2, [0, 12], [500])
    assert (found["false_alarm_times"], found["false_alarms_per_hour"]) == ([520, 700, 702], 6)
    assert found["specificity"] is None


@pytest.mark.parametrize(("instant", "caught"), [(9, 0), (10, 1), (15, 1), (20, 0)])
def test_an_instant_counts_from_the_onset_up_to_the_end(instant, caught):
    lasting, brief = events((10, 20)), events((instant, instant))
    for found in (figures(lasting, brief, "alarms"), figures(brief, lasting, "alarms")):
        assert (found["detected"], found["false_alarms"]) == (caught, 1 - caught)


@pytest.mark.parametrize("start_s", [0, 40_000_000, 1_700_000_000])
def test_events_that_touch_on_paper_are_one_in_a_list_and_do_not_overlap_across_lists(start_s):
    for tenths in range(1, 10):
        first, second = (Event(float(f"{start_s}.{at}"), 0.1, "sz") for at in (tenths - 1, tenths))
        assert figures([first, second], [], "alarms", start_s + 9)["seizures"] == 1
        assert figures([first], [second], "alarms", start_s + 9)["detected"] == 0
        assert figures([second], [first], "iou", start_s + 9, iou_threshold=0)["true_positives"] == 0


def test_iou_of_a_case_worked_by_hand():
    reference = events((0, 10), (20, 30), (40, 50), (60, 70))
    hypothesis = events((2, 10, 0.9), (28, 34, 0.8), (40, 60, 0.6), (80, 81, 0.7), (90, 91, 0.1))
    found = figures(reference, hypothesis, "iou")
    assert [found[key] for key in ("precision", "recall", "f1", "near_miss_share")] == [
        2 / 5,
        2 / 4,
        4 / 9,
        1 / 5,
    ]
    assert (found["centre_errors"], found["duration_errors"]) == ([0.1, 0.6, 0.5], [-0.2, -0.4, 1])
    assert found["curve"]["confidence"] == [0.9, 0.8, 0.7, 0.6, 0.1]
    assert found["curve"]["precision"] == [1, 1 / 2, 1 / 3, 2 / 4, 2 / 5]
    assert found["precision_at_recall"] == {"0.5": 0.5, "0.75": None, "0.9": None}
    assert figures(reference, hypothesis, "iou", iou_threshold=0)["true_positives"] == 3


@pytest.mark.parametrize("unknown", [None, float("nan")])
def test_an_event_of_unknown_confidence_counts_as_certain(unknown):
    curve = figures(events((0, 9)), events((0, 9, unknown), (20, 29, 0.5)), "iou")["curve"]
    assert (curve["confidence"], curve["precision"]) == ([1, 0.5], [1, 0.5])


def test_iou_matches_one_to_one_and_takes_the_greatest_first():
    found = figures(events((0, 10)), events((0, 2), (3, 10)), "iou", iou_threshold=0)
    assert (found["true_positives"], found["false_positives"], found["duration_errors"]) == (1, 1, [-0.3])


@given(lists(50, 9), lists(50, 9), st.sampled_from([0, 0.25, 0.5]))
def test_swapping_the_lists_swaps_false_positives_and_negatives(one, other, threshold):
    forth, back = (figures(*pair, "iou", iou_threshold=threshold) for pair in ((one, other), (other, one)))
    assert (forth["false_positives"], forth["false_negatives"]) == (
        back["false_negatives"],
        back["false_positives"],
    )


@given(
    lists(50, 12), st.lists(st.sampled_from([None, 0.2, 0.5, 0.9]), max_size=12), st.sampled_from([0, 0.25])
)
def test_each_point_of_the_curve_is_the_score_of_the_events_that_confident(reference, slots, threshold):
    hypothesis = [Event(5 * i, 4, "sz", confidence) for i, confidence in enumerate(slots) if confidence]
    curve = figures(reference, hypothesis, "iou", iou_threshold=threshold)["curve"]
    for confidence, *point in zip(*curve.values(), strict=True):
        kept = [event for event in hypothesis if event.confidence >= confidence]
        found = figures(reference, kept, "iou", iou_threshold=threshold)
        assert point == [found["precision"], found["recall"], found["f1"]]


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=40)
@given(lists(300, 40), lists(300, 40))
def test_untidy_lists_score_as_their_tidy_form_does(method, reference, hypothesis):
    tidy = [events(*Annotation(mask(some), 1).events) for some in (reference, hypothesis)]
    found, expected = figures(reference, hypothesis, method), figures(*tidy, method)
    assert found == figures(reference[::-1], hypothesis[::-1], method)
    for key in expected.keys() - {"curve", "precision_at_recall"}:
        assert found[key] == expected[key]


@settings(max_examples=50)
@given(lists(3000, 500), lists(3000, 500))
def test_szcore_is_what_timescoring_gives_for_the_masks(reference, hypothesis):
    found = figures(reference, hypothesis, "szcore")
    masks = Annotation(mask(reference), 1), Annotation(mask(hypothesis), 1)
    for ours, theirs in ((found, EventScoring(*masks)), (found["samples"], SampleScoring(*masks))):
        np.testing.assert_allclose(
            np.array(
                [ours[key] for key in ("precision", "recall", "f1", "false_positives_per_day")], dtype=float
            ),
            [theirs.precision, theirs.sensitivity, theirs.f1, theirs.fpRate],
        )


def test_szcore_of_a_case_worked_by_hand():
    """Up to 30 s early and 60 s late still catch, and detections under 90 s apart are one."""
    reference = events((100, 120), (1000, 1020), (2000, 2020))
    found = figures(reference, events((71, 72), (1079, 1081), (2081, 2082), (2150, 2151)), "szcore")
    assert [found[key] for key in ("precision", "recall", "false_positives_per_day")] == [2 / 3, 2 / 3, 24]


def test_a_detectors_file_loads_in_epilepsy2bids_and_scores_as_we_score_it(tmp_path):
    annotations = pytest.importorskip("epilepsy2bids.annotations").Annotations
    recording = synthetic_recording(fs=100, channels=1, duration_s=1200)
    detected = train([recording], SeizureSettings(confirm_s=4)).detect(recording).events
    paths = tmp_path / "reference.tsv", tmp_path / "events.tsv"
    write_events(paths[0], events((50, 68), (400, 420)), duration_s=1200)
    write_events(paths[1], detected, duration_s=1200)
    theirs = EventScoring(*(Annotation(annotations.loadTsv(path).getMask(10), 10) for path in paths))
    ours = figures(*map(read_events, paths), "szcore", 1200)
    assert (ours["precision"], ours["recall"], ours["f1"]) == (
        theirs.precision,
        theirs.sensitivity,
        theirs.f1,
    )
    assert (theirs.tp, theirs.fp, theirs.refTrue) == (1, 1, 2)


@pytest.mark.parametrize("method", ["szcore", "iou"])
def test_recordings_are_pooled_by_their_counts(method):
    pairs = [(events((0, 9), (200, 209), (400, 409)), events((0, 9)), 600), ([], events((200, 209)), 600)]
    found = score(pairs, method).to_dict()
    assert (found["precision"], found["recall"], found["f1"]) == (1 / 2, 1 / 3, 2 / 5)


def test_only_seizures_count_as_seizures_however_they_are_spelt():
    reference = (
        events((0, 9), label="Seizure") + events((50, 59), label="blink") + events((90, 99), label="fit")
    )
    hypothesis = events((0, 9), label="sz_foc") + events((0, 3600), label="bckg")
    assert figures(reference, hypothesis, "alarms")["sensitivity"] == 1
    assert figures(reference, hypothesis, "alarms", labels=["fit"])["sensitivity"] == 1 / 2
    assert figures(reference, hypothesis, "agreement")["agreement"] == 9
    assert figures(reference, hypothesis, "iou")["recall"] == 1 / 3
    assert figures(reference, hypothesis, "iou", labels=["sz"])["recall"] == 1


def test_lists_without_seizures_are_scored_by_the_labels_that_they_share():
    blinks = events((0, 1), (5, 6), label="blink")
    assert figures(blinks, blinks[:1], "alarms")["sensitivity"] == 1 / 2


@pytest.mark.parametrize(
    ("reference", "method", "options", "message"),
    [
        (events((0, 9), label="fit"), "alarms", {}, "reference has no seizure, only 'fit'"),
        (events((0, 9)), "iou", {"labels": ["blink"]}, "no event is labelled 'blink'"),
        (events((0, 9)), "szcore", {"duration_s": None}, "duration is not known"),
        (events((0, 9)), "alarms", {"duration_s": None}, "duration is not known"),
        (events((0, 9), (4000, 4009)), "szcore", {}, "outside the recording's 0 to 3600 s"),
        (events((0, 9), (4000, 4009)), "agreement", {}, "outside the recording's 0 to 3600 s"),
        (events((-9, 9)), "alarms", {}, "run from -9 to 9 s"),
        (events((-9, 9)), "agreement", {}, "run from -9 to 9 s"),
        (events((5, 5)), "agreement", {}, "no time to agree on in 1 reference event "),
    ],
)
def test_a_doubtful_comparison_is_pointed_out(reference, method, options, message):
    with pytest.warns(FxdetectWarning, match=message):
        figures(reference, events((0, 9)), method, **options)


@pytest.mark.parametrize(
    ("durations", "method", "options", "message"),
    [
        ([60], "f1", {}, "choose from alarms, szcore, iou, agreement"),
        ([], "iou", {}, "nothing to score"),
        ([0], "alarms", {}, "cannot last 0 s"),
        ([1e12], "szcore", {}, "100 days"),
        ([60], "iou", {"iou_threshold": 1.5}, "from 0 to 1"),
        ([60], "iou", {"tolerance_s": 1}, "agreement only"),
    ],
)
def test_an_impossible_comparison_is_refused(durations, method, options, message):
    with pytest.raises(InputError, match=message):
        score([([], [], duration) for duration in durations], method, **options)
