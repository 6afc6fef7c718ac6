"""The window's length, and windows that come ready cut."""

import logging

import numpy as np
import pytest
from scipy.io import savemat

from fxdetect import Event, FxdetectWarning, InputError, Recording, load
from fxdetect.arsvm import ArSvmSettings, ar_features, cut_windows, fit_windows, read_windows, train
from fxdetect.cli import main
from fxdetect.io import write_edf
from tests.arsvm.made import quick

DETECT = "channels x samples x windows"


def marked(*lengths, others=()):
    events = [Event(5 + 4 * i, length, "a") for i, length in enumerate(lengths)]
    noise = np.random.default_rng(0).integers(-99, 99, 6000)
    return Recording.from_array(noise, 100, events=[*events, *others])


def test_auto_takes_the_median_length_of_the_classes_events_in_all_recordings(tmp_path):
    others = [Event(30 + 4 * i, 3, label) for i, label in enumerate(["none", "none", "b", "b", "b"])]
    recordings = [marked(0.2, 0.3, others=others), marked(0.344, 0.9, 2)]
    settings = quick(window_s="auto", classes=("a",), examples=2, search_folds=2)
    assert cut_windows(recordings, settings).windows.shape[2] == 34
    train(recordings, settings).save(tmp_path / "model.json")
    assert load(tmp_path / "model.json").settings.window_s == 0.34


def test_auto_shortens_the_slide_to_a_shorter_window(tmp_path, capsys):
    write_edf(tmp_path / "r.edf", marked(*[0.08] * 10))
    flags = "--detector arsvm --window auto --log2-c 4,4,1 --log2-gamma 0,0,1"
    assert main(["train", str(tmp_path / "r.edf"), "-o", str(tmp_path / "m.json"), *flags.split()]) == 0
    settings = load(tmp_path / "m.json").settings
    assert (settings.window_s, settings.slide_s) == (0.08, 0.08)
    assert "the window is 0.08 s" in capsys.readouterr().err


def test_auto_refuses_events_of_no_length_and_other_words_are_refused():
    with pytest.raises(InputError, match=r"median length is 0 samples.*give window_s in seconds"):
        train(marked(0, 0, 0), quick(window_s="auto"))
    with pytest.raises(InputError, match="seconds or auto, not 'long'"):
        ArSvmSettings(window_s="long")


@pytest.mark.parametrize(
    ("length", "suggested"), [(0.3, True), (0.45, False), (0.6, False), (1.5, True), (0, False)]
)
def test_auto_is_suggested_when_the_window_is_far_from_the_events(length, suggested, caplog):
    with caplog.at_level(logging.INFO, "fxdetect"):
        train(marked(*[length] * 10), quick())
    assert (f"median length of {length} s; window_s='auto'" in caplog.text) == suggested


def test_stated_axes_give_the_features_of_the_usual_order_and_an_unlikely_shape_warns():
    usual = np.random.default_rng(0).normal(size=(140, 3, 128))
    theirs = usual.transpose(1, 2, 0)
    assert np.array_equal(ar_features(theirs, axes=DETECT), ar_features(usual))
    assert np.array_equal(ar_features(theirs[0], axes="samples,windows"), ar_features(usual[:, 0]))
    for misread in (theirs, theirs[:, :20, :10]):
        with pytest.warns(FxdetectWarning, match="read as 3 windows of"):
            ar_features(misread)
    assert ar_features(theirs, axes="windows,channels,samples").shape == (3, 256)
    with pytest.raises(InputError, match="must name windows, channels, samples"):
        ar_features(usual, axes="time,channels,windows")


@pytest.mark.parametrize("as_struct", [False, True])
def test_windows_and_labels_of_matlab_files_train_a_model(tmp_path, as_struct):
    theirs = np.random.default_rng(0).normal(size=(2, 50, 24))
    theirs[:, :, 12:] = theirs[:, :, 12:].cumsum(axis=1)
    if as_struct:
        names, places = ["rest"] * 12 + ["jaw"] * 12, np.array([("Fz",), ("Cz",)], dtype=[("labels", "O")])
        savemat(tmp_path / "w.mat", {"training": {"data": theirs, "srate": 100, "chanlocs": places}})
        savemat(tmp_path / "l.mat", {"mine": np.array(names, dtype=object)})
        examples = read_windows(tmp_path / "w.mat", tmp_path / "l.mat")
        assert examples.acquisition.channel_names == ["Fz", "Cz"]
    else:
        names = ["1"] * 12 + ["2"] * 12
        savemat(tmp_path / "w.mat", {"x": theirs, "labels": np.repeat([1.0, 2.0], 12), "t": np.arange(24)})
        with pytest.raises(InputError, match=r"w\.mat: does not give one sampling rate"):
            read_windows(tmp_path / "w.mat")
        examples = read_windows(tmp_path / "w.mat", fs=100)
    assert examples.labels.tolist() == names
    assert np.array_equal(examples.windows[5, 1], theirs[1, :, 5])
    model = fit_windows(theirs, examples.labels, examples.acquisition, quick(), axes=DETECT)
    assert model.settings.window_s == 0.5
    assert model.label_windows(theirs, axes=DETECT).accuracy(names) == 1
