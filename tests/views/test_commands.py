"""`--plot FILE`: which figure each request gives."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text
from PIL import Image

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.events import Event
from fxdetect.registry import detector_named
from fxdetect.signals.recording import Recording
from fxdetect.views import commands
from fxdetect.views.detectors import views_of
from fxdetect.views.request import PlotRequest
from tests.views.looking import legend


def request(command, **choices):
    return PlotRequest(command=command, path=Path("unused.png"), **choices)


def ylabels(figure):
    return [ax.get_ylabel().split("\n")[0].split(" (")[0] for ax in figure.axes]


@pytest.mark.parametrize(
    ("choices", "expected"),
    [
        ({}, ["channel", "score"]),
        ({"feature": "power"}, ["power", "power"]),
        ({"channel": "F7-T7"}, ["line_length", "power"]),
        ({"channel": "F7-T7", "feature": "line_length"}, ["line_length"]),
        ({"view": "score", "channel": "F7-T7"}, ["F7-T7", "score"]),
        ({"view": "onsets"}, ["value / baseline"]),
        ({"node": "power.limit"}, ["value", "fixed - float"]),
    ],
)
def test_the_choices_pick_the_view_of_a_seizure_design(sizing, eeg, choices, expected):
    assert ylabels(commands.for_detect(request("detect", **choices), sizing.design, eeg)) == expected


@pytest.mark.parametrize(
    ("view", "folds", "expected"),
    [
        (None, 0, ["sensitivity"]),
        ("cells", 0, ["sensitivity"]),
        (None, 2, ["sensitivity"] * 2),
        ("labellings", 0, [""]),
    ],
)
def test_the_views_of_a_seizure_evaluation(model, eeg, view, folds, expected):
    kind, recordings = detector_named("seizure"), [eeg, eeg]
    evaluation = (
        kind.cross_validate(model, recordings, folds, False) if folds else kind.evaluate(model, [eeg])
    )
    assert (
        ylabels(commands.for_evaluate(request("evaluate", view=view), model, [eeg], evaluation)) == expected
    )


def test_the_views_of_a_classifier(classifier, artifacts):
    assert ylabels(commands.for_detect(request("detect"), classifier, artifacts)) == [
        "channel",
        "certainty",
        "",
    ]
    for view, expected in ((None, "total agreement"), ("windows", "channel"), ("labellings", "")):
        figure = commands.for_evaluate(request("evaluate", view=view), classifier, [artifacts], None)
        assert ylabels(figure) == [expected]


@pytest.mark.parametrize(
    ("method", "labels", "missed_s"), [("alarms", (), 1), ("agreement", (), 4), ("agreement", ["blink"], 3)]
)
def test_the_plot_of_a_score_shows_the_events_that_were_scored(method, labels, missed_s):
    pairs = [([Event(1, 2, "seizure"), Event(5, 3, "blink")], [Event(2, 1, "sz")], None)]
    (ax,) = commands.for_score(request("score"), pairs, 0, 0.5, method, labels).axes
    totals = [label.get_text() for label in ax.get_yticklabels()[2:]]
    assert totals[0] == f"false negative, {missed_s}.0 s"
    assert all(total.endswith(" 0.0 s") for total in totals[1:])


@pytest.mark.parametrize(("suffix", "magic"), [(".PNG", b"\x89PNG"), (".svg", b"<?xml"), (".pdf", b"%PDF")])
def test_a_plot_file_is_of_its_kind_and_the_same_each_time(tmp_path, suffix, magic):
    paths = [tmp_path / f"{name}{suffix}" for name in ("one", "two")]
    for path in paths:
        asked = PlotRequest(command="score", path=path)
        commands.save(
            asked, commands.for_score(asked, [([Event(1, 1, "脳波 $")], [], 5.0)], 0, 0.5, "agreement")
        )
    assert paths[0].read_bytes().startswith(magic)
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_a_plot_needs_no_display_and_leaves_no_figure_open(tmp_path, eeg):
    from matplotlib import pyplot

    before = pyplot.get_fignums()
    asked = PlotRequest(command="info", path=tmp_path / "eeg.png")
    commands.save(asked, commands.for_info(asked, eeg))
    with Image.open(tmp_path / "eeg.png") as image:
        assert image.width > 1000
    assert pyplot.get_fignums() == before


def test_a_request_that_cannot_be_met_names_the_choices(model, classifier, eeg):
    with pytest.raises(InputError, match=r"end it in \.png"):
        PlotRequest(command="info", path=Path("plot.txt"))
    with pytest.raises(InputError, match="arsvm detector has no view 'features'; choose from labels, node"):
        views_of(classifier).chosen_view(request("detect", view="features"))
    with pytest.raises(InputError, match="'recording' has no use for `feature`"):
        request("info", feature="power")
    with pytest.raises(InputError, match="'labels' has no use for `show`"):
        views_of(classifier).chosen_view(request("detect", show=("signal",)))
    with pytest.raises(InputError, match="expected a design, not a model"):
        commands.for_detect(request("detect", node="score"), model, eeg)


def test_many_long_names_and_no_samples_leave_the_title_and_legend_apart_and_on_the_page():
    events = [Event(second, 1, f"{'a long name ' * 5}{second}") for second in range(30)]
    recording = Recording.from_array(np.full((2, 30), np.nan), 1, events=events, study="a long study " * 5)
    figure = commands.for_info(request("info"), recording)
    figure.draw_without_rendering()
    (ax,) = figure.axes
    (heading,) = (t for t in ax.get_children() if isinstance(t, Text) and t.get_text() == recording.study)
    box = ax.get_legend().get_window_extent()
    assert not box.overlaps(heading.get_window_extent())
    assert box.x0 >= 0
    assert legend(ax)[11][-3:] == " 11"
    assert legend(ax)[12:] == ["and 18 more", "missing samples"]


def test_classes_chooses_the_events_that_are_drawn(classifier, artifacts):
    pairs, chosen = [(artifacts.events, artifacts.events, 60)], {"classes": ("Muscle",)}
    figures = [
        commands.for_info(request("info", **chosen), artifacts),
        commands.for_detect(request("detect", **chosen), classifier, artifacts),
        commands.for_score(request("score", **chosen), pairs, 0, 0.5, "agreement"),
        *(
            commands.for_evaluate(request("evaluate", view=view, **chosen), classifier, [artifacts], None)
            for view in ("labellings", "windows")
        ),
    ]
    assert [legend(figure.axes[0]) for figure in figures] == [["muscle"]] * 5
    with pytest.warns(FxdetectWarning, match="no 'jaw' to draw, only blink, muscle"):
        commands.for_info(request("info", classes=("jaw",)), artifacts)
