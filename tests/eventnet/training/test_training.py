import json
import tracemalloc
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the neural extra")

from fxdetect._util.progress import shown_on  # noqa: E402
from fxdetect.errors import FxdetectWarning, InputError  # noqa: E402
from fxdetect.eventnet import cross_validate, evaluate, synthetic_recording, train  # noqa: E402
from fxdetect.eventnet.detector import DETECTOR  # noqa: E402
from fxdetect.eventnet.floating.model import new_network  # noqa: E402
from fxdetect.eventnet.floating.weights import StoredTensor  # noqa: E402
from fxdetect.eventnet.training import descent  # noqa: E402
from fxdetect.eventnet.training.thresholds import best_threshold  # noqa: E402
from fxdetect.io import read_recording  # noqa: E402
from fxdetect.registry import load  # noqa: E402
from fxdetect.signals.recording import Recording  # noqa: E402

RECORDING, DEMO = DETECTOR.demo()
SHORT = synthetic_recording(duration_s=60)
UNSEEN = synthetic_recording(duration_s=400, seed=1)
BRIEF = replace(DEMO, width=4, depth=2, epochs=1, batches=2, batch_size=2, threshold=0.5)

too_brief_to_learn = pytest.mark.filterwarnings("ignore:the network finds no event")


@pytest.fixture(scope="module")
def model():
    return DETECTOR.train([RECORDING], DEMO)


def test_a_small_run_beats_an_untrained_network_by_a_wide_margin(model):
    with descent.seeded(0):
        network = new_network(model.settings).eval()
    untrained = replace(model, weights={name: StoredTensor.of(a) for name, a in network.arrays().items()})
    # The untrained network has the threshold that suits it best, on the very events that it is judged by.
    _, untrained_f1 = best_threshold(untrained, [UNSEEN], [untrained.signals(network, UNSEEN)])
    assert untrained_f1 < 0.3
    assert evaluate(model, UNSEEN).score.f1 > 0.85


def test_evaluation_scores_what_detect_reports(model):
    evaluation = evaluate(model, [UNSEEN, SHORT])
    figures = json.loads(json.dumps(evaluation.to_dict(), allow_nan=False))
    assert figures["hypotheses"] == len(model.detect(UNSEEN).events) + len(model.detect(SHORT).events)
    assert [part["references"] for part in figures["recordings"]] == [len(UNSEEN.events), len(SHORT.events)]
    assert figures["f1_at_iou"]["0.25"] >= figures["f1"] >= figures["f1_at_iou"]["0.75"]
    assert evaluation.curve.f1[evaluation.curve.confidence == model.threshold].tolist() == [figures["f1"]]
    assert f"F1 {figures['f1']:.3f}" in evaluation.summary()
    assert all(len(row) == len(table.header) for table in evaluation.tables() for row in table.rows)


def test_highest_reports_that_many_whatever_the_threshold(model):
    limited = replace(model, threshold=1.0, settings=replace(model.settings, highest=3))
    assert (evaluate(limited, UNSEEN).score.hits, len(limited.detect(UNSEEN).events)) == (3, 3)


def test_a_recording_without_events_is_evaluated_with_a_warning(model):
    with pytest.warns(FxdetectWarning, match="no event of the model's classes"):
        figures = evaluate(model, SHORT.with_events([])).to_dict()
    assert (figures["precision"], figures["recall"]) == (0, None)
    json.dumps(figures, allow_nan=False)


def test_another_unit_an_offset_and_a_gap_change_little(model):
    volts = UNSEEN.data * 1e-6 + 1e-5
    volts[:, 10:40] = np.nan
    changed = Recording.from_array(volts, UNSEEN.fs, units="V", events=UNSEEN.events)
    assert evaluate(model, changed).score.f1 == pytest.approx(evaluate(model, UNSEEN).score.f1, abs=0.03)


def test_memory_does_not_grow_with_the_recording(random_model):
    quiet = replace(random_model(output_stride=16), threshold=1.0)
    noise = np.random.default_rng(0).integers(-30, 30, 1024, dtype=np.int8)

    def peak(samples):
        recording = Recording.from_array(np.resize(noise, samples), 64, units="uV", events=SHORT.events)
        tracemalloc.start()
        evaluate(quiet, recording)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(3 << 20) < 1.2 * peak(1 << 20)


def test_the_epoch_method_learns_from_whichever_channel_holds_the_event():
    settings = replace(DEMO, method="epoch", postprocessing="median", smoothing_s=0.3, depth=3, epochs=3)
    trained = train(synthetic_recording(duration_s=300, channels=2), replace(settings, batch_size=8))
    unseen = synthetic_recording(duration_s=200, channels=2, seed=1)
    assert evaluate(trained, unseen).score.f1 > 0.8
    assert trained.detect(unseen, trace=True).traces["probability"].shape == (3200, 1)


@too_brief_to_learn
def test_the_seed_alone_decides_the_weights():
    before = torch.get_rng_state()
    first = train(SHORT, BRIEF).weights
    assert torch.equal(torch.get_rng_state(), before)
    torch.rand(1)
    assert train(SHORT, BRIEF).weights == first
    assert train(SHORT, replace(BRIEF, seed=1)).weights != first


@too_brief_to_learn
def test_training_shows_progress_stops_early_and_keeps_the_best_epoch(monkeypatch):
    losses, snapshots, done = [3.0, 1.0, 2.0, 1.5, 0.1], [], {}

    def scripted(network, *_):
        snapshots.append(network.arrays()["heads.bias"].tolist())
        return losses[len(snapshots) - 1]

    @contextmanager
    def display(label, total):
        yield done.setdefault((label.split()[0], total), []).append

    monkeypatch.setattr(descent, "_loss_on", scripted)
    with shown_on(display):
        trained = train(SHORT, replace(BRIEF, epochs=5, patience=2))
    assert (trained.history.validation_loss, trained.history.kept_epoch) == ((3, 1, 2, 1.5), 2)
    assert trained.weights["heads.bias"].array().tolist() == snapshots[1] != snapshots[3]
    assert {key: sum(amounts) for key, amounts in done.items()} == {
        ("reading", 3840): 3840,
        ("training", 10): 8,
    }


@pytest.mark.parametrize(("cuda", "mps", "device"), [(1, 1, "cuda"), (0, 1, "mps"), (0, 0, "cpu")])
def test_a_gpu_is_chosen_when_there_is_one(monkeypatch, cuda, mps, device):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: cuda)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: mps)
    assert descent.best_device().type == device


@too_brief_to_learn
def test_one_event_trains_without_validation():
    with pytest.warns(FxdetectWarning, match="without validation"):
        history = train(SHORT.with_events(SHORT.events[:1]), replace(BRIEF, epochs=2)).history
    assert (history.kept_epoch, history.validation_loss, history.validation_f1) == (2, (), None)


def test_a_batch_too_large_for_memory_is_refused():
    with pytest.raises(InputError, match="would need over"):
        train(RECORDING, replace(DEMO, batch_size=4096, segment_s=600, width=256, depth=2))


@too_brief_to_learn
@pytest.mark.parametrize("in_time_order", [False, True])
def test_no_fold_is_trained_on_what_it_is_judged_by(monkeypatch, in_time_order):
    brief, seen = train(SHORT, BRIEF), []

    def noting(recordings, *_, **__):
        seen.append({event.onset for recording in recordings for event in recording.events})
        return brief

    monkeypatch.setattr("fxdetect.eventnet.training.evaluation.train", noting)
    recording = SHORT.with_events(SHORT.events[:6])
    result = cross_validate(brief, recording, 2, in_time_order)
    onsets = [event.onset for event in recording.events]
    expected = [onsets[:2], onsets[:4]] if in_time_order else [onsets[3:], onsets[:3]]
    assert seen == list(map(set, expected))
    assert [fold["references"] for fold in result.to_dict()["folds"]] == ([2, 2] if in_time_order else [3, 3])
    with pytest.raises(InputError, match="7 folds need"):
        cross_validate(brief, recording, 7, in_time_order)


class Backbone(torch.nn.Sequential):
    features, stride, block, context = 3, 4, 4, 4

    def __init__(self):
        super().__init__(torch.nn.Conv1d(1, 3, 4, stride=4), torch.nn.ReLU())


@too_brief_to_learn
def test_a_backbone_of_the_users_own_trains_saves_and_loads(tmp_path):
    trained = train(SHORT, BRIEF, backbone=Backbone)
    trained.save(tmp_path / "model.json")
    loaded = load(tmp_path / "model.json")
    with pytest.raises(InputError, match="call with_backbone"):
        loaded.detect(SHORT)
    again = loaded.with_backbone(Backbone)
    traces = [one.detect(SHORT, trace=True).traces["features"] for one in (trained, again)]
    np.testing.assert_array_equal(*traces)
    assert cross_validate(again, SHORT, 2).score.references == len(SHORT.events)


@pytest.mark.parametrize(
    ("backbone", "message"),
    [
        (torch.nn.ReLU, "whole numbers features, stride"),
        (Backbone(), "not be one"),
        (type("Odd", (Backbone,), {"stride": 2}), "power of 4"),
        (type("Wrong", (Backbone,), {"features": 5}), "returned the shape"),
    ],
)
def test_a_backbone_that_breaks_the_contract_is_refused(backbone, message):
    with pytest.raises(InputError, match=message):
        train(SHORT, BRIEF, backbone=backbone)


def test_real_beats_are_told_apart_by_class(data):
    recording = read_recording(data / "ecg" / "119.hea", channels=["MLII"], downsample=4)
    first, second = (
        recording.with_events(e for e in recording.events if lo < e.onset < hi).cut(lo, hi)
        for lo, hi in ((0, 300), (300, 420))
    )
    trained = train(first, replace(DEMO, classes=("N", "V"), epochs=5))
    assert min(score.f1 for _, score in evaluate(trained, second).by_class) > 0.9


def test_by_channel_finds_each_event_on_its_own_channel(tmp_path):
    seen, unseen = (synthetic_recording(channels=2, duration_s=s, seed=s) for s in (900, 300))
    train(seen, replace(DEMO, by_channel=True)).save(tmp_path / "model.json")
    model = load(tmp_path / "model.json")
    found = model.detect(unseen.select(["ch2", "ch1"]), trace=True)
    assert found.traces["centre"].shape == (len(found.time), 2, 1)
    placed = [
        any(
            e.channels == true.channels and true.onset < e.onset + e.duration / 2 < true.end
            for e in found.events
        )
        for true in unseen.events
    ]
    assert np.mean(placed) > 0.85
    assert evaluate(model, unseen).score.hypotheses == len(found.events) < 1.3 * len(placed)
    other = {("ch1",): ("CH2",), ("ch2",): ("CH1",)}
    swapped = unseen.with_events([replace(e, channels=other[e.channels]) for e in unseen.events])
    assert evaluate(model, swapped).score.f1 < 0.1 < 0.75 < evaluate(model, unseen).score.f1


@too_brief_to_learn
def test_by_channel_says_which_events_name_no_channel_or_another():
    recording, settings = synthetic_recording(channels=2, duration_s=60), replace(BRIEF, by_channel=True)

    def on(*channels):
        return recording.with_events([replace(event, channels=channels) for event in recording.events])

    with pytest.warns(FxdetectWarning, match="so each counts on all 2"):
        model = train(on(), settings)
    with pytest.raises(InputError, match="every event is on other channels, such as 'Cz'"):
        train(on("Cz"), settings)
    assert cross_validate(model, recording, 2).score.references == len(recording.events)


@pytest.mark.filterwarnings("ignore:leaving out")
def test_by_channel_warns_when_validation_has_no_event_on_the_models_channels():
    events = [*SHORT.events[:3], *(replace(event, channels=("Cz",)) for event in SHORT.events[3:])]
    with pytest.warns(FxdetectWarning, match="finds no event in validation"):
        model = train(SHORT.with_events(events), replace(BRIEF, by_channel=True, threshold=1.0))
    assert model.history.validation_f1 == 0
