import numpy as np
import pytest

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.eventnet import EventNetSettings
from fxdetect.eventnet.training import choices, examples
from fxdetect.eventnet.training.splitting import between, fold_edges, held_out
from fxdetect.eventnet.training.thresholds import best_threshold, score
from fxdetect.events import Event
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording


def ramp(seconds, *events, fs=10):
    """Each sample is its own number."""
    made = [Event(*event) if len(event) == 3 else Event(*event, "a") for event in events]
    return Recording.from_array(np.arange(seconds * fs), fs, events=made)


def spans(parts):
    return [(part.start_s, part.end_s, len(part.events)) for part in parts]


def test_every_label_but_background_is_a_class_unless_some_are_named():
    recording = ramp(10, (1, 1, "b"), (3, 1, "bckg"), (5, 1, "a"), (7, 0, "B"))
    assert choices.with_classes(EventNetSettings(), [recording]).classes == ("B", "a")
    targets = choices.with_targets(recording, EventNetSettings(classes=("b",), instant_s=0.5))
    assert targets.events == (Event(1, 1, "b"), Event(6.75, 0.5, "b"))
    with pytest.raises(InputError, match="no event labelled 'c'; it has 'B', 'a'"):
        choices.with_classes(EventNetSettings(classes=("c",)), [recording])
    with pytest.raises(InputError, match="no events to learn from"):
        choices.with_classes(EventNetSettings(), [ramp(10, (0, 10, "bckg"))])


def test_events_beyond_the_recording_are_cut_or_left_out_with_a_warning():
    with pytest.warns(FxdetectWarning, match="1 event.* outside"):
        targets = choices.with_targets(ramp(10, (8, 4), (20, 1)), EventNetSettings(classes=("a",)))
    assert targets.events == (Event(8, 2, "a"),)


@pytest.mark.parametrize(
    ("durations", "depth", "stride"), [((1, 6.7), 6, 16), ((40, 101), 8, 256), ((0.004, 0.004), 2, 1)]
)
def test_the_structure_follows_the_events(durations, depth, stride):
    """The first two have the depth or the stride that the paper uses for such events."""
    recording = ramp(110, *((0, duration) for duration in durations), fs=256)
    chosen = choices.with_structure(EventNetSettings(), [recording])
    assert (chosen.depth, chosen.output_stride, chosen.max_duration_s) == (depth, stride, durations[1])


def test_events_over_a_given_longest_duration_bring_a_warning():
    with pytest.warns(FxdetectWarning, match="reported as 2 s long"):
        choices.with_structure(EventNetSettings(max_duration_s=2), [ramp(10, (0, 1), (2, 3))])


def test_validation_is_the_last_events_and_cuts_through_none():
    training, validation = held_out([ramp(100, (10, 2), (30, 2), (50, 20), (55, 2), (80, 2))], 0.25)
    assert (spans(training), spans(validation)) == ([(0, 75, 4)], [(75, 100, 1)])


def test_nothing_is_held_out_if_no_sample_would_be_left_to_train_on():
    recording = ramp(10, (0, 0.01), (0.02, 9))
    assert held_out([recording], 0.2) == ([recording], [])


def test_recordings_are_split_whole_where_their_events_allow():
    recordings = [ramp(10, (1, 1)), ramp(11), ramp(12), ramp(13, (1, 1))]
    assert held_out(recordings, 0.3) == (recordings[:2], recordings[2:])


def test_a_long_stretch_after_the_last_event_is_trained_on():
    training, validation = held_out([ramp(500, (10, 2), (28, 2)), ramp(500)], 0.2)
    assert spans(training) == [(0, 20, 1), (230, 500, 0), (0, 500, 0)]
    assert spans(validation) == [(20, 230, 1)]


def test_folds_share_out_the_events_and_every_sample():
    recordings = [ramp(40, (2, 2), (12, 2), (22, 2)), ramp(30, (2, 2), (12, 2), (22, 2))]
    folds = [spans(between(recordings, *edges)) for edges in fold_edges(recordings, 3)]
    assert folds == [[(0, 18, 2)], [(18, 40, 1), (0, 8, 1)], [(8, 30, 2)]]


@pytest.mark.parametrize("in_memory", [0, 10**6])
def test_examples_line_up_with_their_targets(monkeypatch, in_memory):
    monkeypatch.setattr(examples, "IN_MEMORY_VALUES", in_memory)
    recording = ramp(3000, (2000, 1.1)).cut(1000)
    settings = EventNetSettings(classes=("a",), output_stride=1, max_duration_s=2.2)
    stretches = examples.stretches([recording], Acquisition.of([recording]), 0)
    signals, targets = examples.Batches(stretches, settings, 10, 64).draw(8)
    # Every other example holds the one event, whose middle is sample 20005.
    assert signals[targets[:, 0] == 1].tolist() == [20005] * 4
    assert targets[:, 1][targets[:, 0] == 1] == pytest.approx(0.5)


def test_a_hit_needs_the_right_label():
    true, found = [Event(0, 1, "a"), Event(5, 1, "b")], [Event(0, 1, "a"), Event(5, 1, "a")]
    assert score([(true, found)], 0.5).f1 == 0.5


def test_the_threshold_lies_midway_between_the_false_peaks_and_the_true(random_model):
    model = random_model()  # 16 steps a second, and events of up to 2 s
    signals = np.zeros((2, 1, 160))
    signals[0, 0, [24, 72, 120]], signals[1] = [0.69, 0.31, 0.9], 0.5
    assert best_threshold(model, [ramp(10, (1, 1, "burst"), (7, 1, "burst"))], [[signals]]) == (0.5, 1)
