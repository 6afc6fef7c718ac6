"""Features that the user writes in Python."""

import numpy as np
import pytest

import fxdetect
from fxdetect.errors import InputError
from fxdetect.seizure import SeizureSettings, cross_validate, evaluate, synthetic_recording, train
from fxdetect.seizure.floating.own_features import bank_of, untrained_with
from tests.designs import model_of

SEEN, UNSEEN = (synthetic_recording(fs=100, channels=2, seed=seed) for seed in (0, 1))


def mean_square(windows):
    return (windows**2).mean(axis=1)


@pytest.mark.parametrize("decision", ["vote", "ratio"])
@pytest.mark.parametrize("scale", [1, 1e-12])
def test_a_function_that_computes_power_gives_the_model_that_power_gives(decision, scale, monkeypatch):
    monkeypatch.setattr("fxdetect.signals.recording._BLOCK_VALUES", 1)
    built_in = train(SEEN, SeizureSettings(decision=decision, features=("theta", "power")))
    own = train(
        SEEN,
        SeizureSettings(decision=decision, features=("theta",)),
        own_features={"mine": lambda windows: scale * mean_square(windows)},
    )
    ours, theirs = (model.detect(UNSEEN, trace=True).traces for model in (own, built_in))
    np.testing.assert_allclose(ours["features"], theirs["features"] * [1, scale], rtol=1e-9)
    np.testing.assert_allclose(ours["score"], theirs["score"], atol=1e-2)
    assert [cell.feature for cell in evaluate(own, UNSEEN).cells] == ["theta", "mine"] * 2
    assert cross_validate(own, SEEN, 3).summary() == cross_validate(built_in, SEEN, 3).summary()


def test_a_function_gets_whole_windows_at_the_band_passs_lower_rate():
    settings = SeizureSettings(multirate=True, features=("power",))
    model = untrained_with(model_of(fs=1000.0).acquisition, settings, {"mine": mean_square})
    assert model.filters["bandpass"].halvings == 2
    bank, counts = bank_of(model), np.random.default_rng(0).normal(size=(2, 3000))
    values = np.concatenate([bank.process(piece) for piece in np.split(counts, [1, 999, 1198], axis=1)], -1)
    assert values.shape == (2, 2, 11)
    np.testing.assert_allclose(values[:, 1], values[:, 0], rtol=1e-9)


def test_such_a_model_takes_weights_by_hand_and_has_no_file_and_no_firmware(tmp_path):
    model = train(SEEN, SeizureSettings(weights={"F7-T7:mine": 1}), own_features={"mine": mean_square})
    assert model.ranked_cells()[0] == ("F7-T7", "mine", 1)
    with pytest.raises(InputError, match="cannot be saved"):
        model.save(tmp_path / "model.json")
    with pytest.raises(InputError, match="no firmware"):
        fxdetect.size(model, SEEN)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (mean_square, "a dict of functions"),
        ({"power": mean_square}, "cannot be called 'power'"),
        ({"a:b": mean_square}, "cannot be called 'a:b'"),
        ({"mine": np.mean}, "one finite number for each"),
        ({"mine": lambda windows: np.nan * windows[:, 0]}, "one finite number for each"),
    ],
)
def test_what_is_no_feature_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        train(SEEN, own_features=given)
