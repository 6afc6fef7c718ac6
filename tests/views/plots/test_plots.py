from dataclasses import replace

import numpy as np
import pytest

from fxdetect import views
from fxdetect.errors import InputError
from fxdetect.events import Event
from fxdetect.onset import detect_onset
from fxdetect.scoring.curves import OperatingCurve
from fxdetect.scoring.iou import score_iou
from fxdetect.seizure import SeizureSettings, synthetic_recording, train
from fxdetect.seizure.sizing.problem import SeizureProblem
from fxdetect.signals.sources import ArraySource
from fxdetect.views.drawing.style import new_figure
from fxdetect.views.plots import node_plots
from tests.views.looking import AWKWARD, labelled, legend, pixels, whole


def test_each_kind_of_disagreement_is_marked_in_its_own_row(ax):
    reference = [Event(1, 3, "a"), Event(6, 1, "a")]
    hypothesis = [Event(2, 3, "a"), Event(6, 1, "b"), Event(8, 1, "none")]
    views.plot_labellings(reference, hypothesis, (0, 10), ax=ax)
    marked = {
        k: labelled(ax.collections, k).spans.tolist()
        for k in ("false_negative", "false_positive", "type_error")
    }
    assert marked == {"false_negative": [[1, 2]], "false_positive": [[4, 5]], "type_error": [[6, 7]]}
    assert legend(ax) == ["a", "b"]


def test_a_feature_shows_the_detectors_own_values_baseline_and_threshold(ax, model, eeg):
    traces = model.detect(eeg, trace=True).traces
    views.plot_feature(model, eeg, "power", "F7-T7", ax=ax)
    value, baseline, threshold = map(whole, ax.lines[:3])
    above_the_foot = traces["features"][:, 1, 1] > ax.get_ylim()[0]
    assert above_the_foot.mean() > 0.99
    np.testing.assert_allclose(value[above_the_foot], traces["features"][above_the_foot, 1, 1])
    np.testing.assert_allclose(baseline, traces["baseline"][:, 1, 1])
    np.testing.assert_allclose(threshold, traces["baseline"][:, 1, 1] * model.factors[1, 1])
    assert ax.get_ylabel() == "power\nF7-T7 (uV²)"


@pytest.mark.parametrize("plot", [views.plot_feature, views.plot_score])
def test_false_alarms_and_missed_seizures_are_marked_where_they_lie(ax, model, eeg, plot):
    """The second seizure is left unlabelled, and a quiet stretch is called one."""
    plot(model, eeg.with_events([Event(50, 18, "sz"), Event(100, 4, "sz"), Event(200, 20, "sz")]), ax=ax)
    (false_alarm,) = labelled(ax.lines, "false alarm").get_xdata()
    assert 125 < false_alarm < 141
    assert labelled(ax.lines, "missed seizure").get_xdata().tolist() == [102]


@pytest.mark.parametrize(
    ("plot", "entries"),
    [
        (views.plot_feature, ["value", "baseline", "seizure", "muted channel"]),
        (views.plot_score, ["score", "threshold", "release", "alarm", "seizure", "muted channel"]),
    ],
)
def test_the_ratio_decision_is_drawn_without_flags_and_with_what_was_muted(ax, plot, entries):
    recording = synthetic_recording(fs=100, channels=1)
    model = train(recording, SeizureSettings(decision="ratio", latency_cost=0))
    counts = recording.counts(0, recording.n_samples)
    counts[:, 15_000:17_000] = 0
    plot(model, replace(recording, source=ArraySource(counts)), ax=ax)
    assert legend(ax) == entries
    ((start, end),) = ax.collections[-1].spans
    assert (start, end) == (pytest.approx(150.2), pytest.approx(174, abs=1))


def test_layers_are_at_choice_and_a_bare_plot_has_no_text(ax, model, eeg):
    views.plot_feature(model, eeg, show=["signal", "threshold"], ax=ax)
    assert legend(ax) == ["value", "threshold", "seizure"]
    assert ax.child_axes[0].get_ylabel() == "signal\n(uV)"
    bare = views.plot_feature(model, eeg, show=["signal"], bare=True, ax=new_figure(3).add_subplot())
    assert not (bare.axison or bare.child_axes[0].axison or bare.get_legend())


def test_rows_of_features_are_named_by_channel_or_by_feature(ax, model, eeg):
    views.plot_features(model, eeg, feature="power", ax=ax)
    assert [label.get_text().replace("\\", "") for label in ax.get_yticklabels()] == [AWKWARD, "F7-T7"]
    pixels(ax)
    other = views.plot_features(model, eeg, channel="f7-t7", ax=new_figure(3).add_subplot())
    assert [label.get_text() for label in other.get_yticklabels()] == ["line_length (uV)", "power (uV²)"]


@pytest.mark.parametrize(
    ("choice", "remedy"),
    [
        ({"feature": "gamma"}, "line_length, power"),
        ({"channel": "Cz"}, "F7-T7"),
        ({"show": ["x"]}, "baseline"),
    ],
)
def test_a_wrong_name_is_refused_with_the_right_ones(ax, model, eeg, choice, remedy):
    with pytest.raises(InputError, match=remedy):
        views.plot_feature(model, eeg, **choice, ax=ax)


def test_the_score_has_its_threshold_and_an_alarm_in_each_seizure(ax, model, eeg):
    views.plot_score(model, eeg, ax=ax)
    np.testing.assert_array_equal(whole(ax.lines[0]), model.detect(eeg).traces["score"])
    assert ax.lines[1].get_ydata()[0] == model.threshold
    assert np.digitize(labelled(ax.lines, "alarm").get_xdata(), [50, 68, 125, 141, 200, 220]).tolist() == [
        1,
        3,
        5,
    ]


def test_operating_curves_share_axes_and_differ_by_more_than_colour(ax):
    thresholds = np.arange(3.0)
    curves = {
        "one": OperatingCurve(thresholds, np.array([1, 0.5, 0]), np.array([4, 0.5, 0])),
        "two": OperatingCurve(thresholds, np.array([1, 1, 0.5]), np.array([9, 0, 0])),
        "no seizures": OperatingCurve(thresholds, np.full(3, np.nan), np.zeros(3)),
    }
    views.plot_operating_curves(curves, ax=ax)
    assert legend(ax) == ["one, area 0.25", "two, area 1.00"]
    assert ax.lines[0].get_xydata()[:3].tolist() == [[0, 0], [0.5, 50], [4, 100]]
    assert ax.lines[0].get_linestyle() != ax.lines[1].get_linestyle()


def test_precision_is_drawn_against_recall(ax):
    true = [Event(0, 1, "a"), Event(5, 1, "a")]
    views.plot_precision_recall(
        score_iou([(true, [Event(0, 1, "a", 0.9), Event(3, 1, "a", 0.2)])]).curve, ax=ax
    )
    assert ax.lines[0].get_xydata().tolist() == [[50, 100], [50, 50]]
    assert legend(ax) == ["events, best F1 0.67"]


def test_agreement_stands_beside_that_of_an_empty_labelling(ax):
    views.plot_certainty([0, 1], [0.5, 0.75], if_empty=0.25, ax=ax)
    assert [list(line.get_ydata()) for line in ax.lines] == [[50, 75], [25, 25]]


def test_windows_lie_end_to_end_and_a_wrong_label_is_named(ax):
    windows = np.random.default_rng(0).normal(size=(3, 2, 50))
    views.plot_windows(windows, ["a", "b", "a"], 100, known=["a", "b", "b"], ax=ax)
    assert ax.collections[0].spans.tolist() == [[0, 0.5], [1, 1.5]]
    assert [(text.get_text(), text.get_position()[0]) for text in ax.texts] == [("known: b", 1.25)]
    with pytest.raises(InputError, match="a label each"):
        views.plot_windows(windows, ["a"], 100, ax=ax)


def test_onsets_are_shaded_from_first_to_last_sample(ax):
    detect_onset([0, 3, 3, np.nan, 0, 2, 0, 1, np.inf], 1, ax=ax)
    assert ax.collections[0].spans.tolist() == [[0.5, 2.5], [4.5, 5.5], [6.5, 8.5]]
    assert legend(ax) == ["signal", "threshold", "3 runs"]


@pytest.mark.parametrize("x", [[], [np.nan], [1.0]])
def test_onsets_of_next_to_nothing_still_draw(ax, x):
    runs = detect_onset(x, ax=ax)
    pixels(ax)
    assert len(ax.collections[0].spans) == len(runs)


def test_a_node_is_drawn_in_fixed_and_in_float_with_their_difference(sizing, model, eeg):
    ax, error_ax = new_figure(4).subplots(2)
    views.plot_node(sizing.design, eeg, "line_length", "F7-T7", ax=ax, error_ax=error_ax)
    in_float, in_fixed = map(whole, ax.lines)
    found, lsb = model.detect(eeg, trace=True), sizing.design.formats["line_length"].lsb
    np.testing.assert_allclose(in_float * eeg.channels[1].step, found.traces["features"][:, 1, 0])
    assert not (in_fixed % lsb).any()
    np.testing.assert_allclose(whole(error_ax.lines[0]) * lsb, in_fixed - in_float)
    assert ax.lines[0].series.start == pytest.approx(found.time[0], abs=1.01 / eeg.fs)


def test_a_node_too_long_to_keep_keeps_its_extremes(ax, sizing, eeg, monkeypatch):
    monkeypatch.setattr(node_plots, "MAX_KEPT_VALUES", 100)
    views.plot_node(sizing.design, eeg, "input", ax=ax)
    kept, counts = whole(ax.lines[1]), eeg.counts(0, eeg.n_samples)[0]
    assert (len(kept), kept.min(), kept.max()) == (200, counts.min(), counts.max())


def test_a_cell_that_the_design_leaves_out_is_refused(ax, model, eeg):
    from fxdetect.datapath.precision import Goals, widest_choice

    problem = SeizureProblem(replace(model, weights=np.array([[1.0, 0], [0, 0]])), [eeg], Goals())
    with pytest.raises(InputError, match="has no weight"):
        views.plot_feature(problem.design(widest_choice(problem.knobs)), eeg, "power", ax=ax)
