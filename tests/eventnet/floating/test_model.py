import base64
import json
import struct
import subprocess
import sys

import pytest

from fxdetect import size
from fxdetect.errors import InputError
from fxdetect.eventnet import EventNetSettings, synthetic_recording, train
from fxdetect.registry import load, load_design


def packed(*values):
    return base64.b64encode(struct.pack(f"<{len(values)}f", *values)).decode()


@pytest.fixture
def saved(random_model, tmp_path):
    random_model().save(tmp_path / "model.json")
    return tmp_path / "model.json"


def test_weights_are_little_endian_singles_in_the_json(random_model, saved):
    stored = json.loads(saved.read_text())["weights"]["heads.bias"]
    assert stored == {"shape": [2], "float32": packed(*random_model().weights["heads.bias"].array())}


def test_a_saved_model_detects_the_same(torch, random_model, saved):
    recording = synthetic_recording(duration_s=30)
    assert load(saved).detect(recording).events == random_model().detect(recording).events != ()


@pytest.mark.parametrize(
    ("keys", "value", "message"),
    [
        (("weights", "heads.bias"), None, "lack heads.bias"),
        (("weights", "extra"), {"shape": [1], "float32": packed(1)}, "'extra', which the network lacks"),
        (("weights", "heads.bias", "float32"), "not base64!", "heads.bias: is damaged"),
        (("weights", "heads.bias", "float32"), packed(1), "4 bytes do not make"),
        (("weights", "heads.bias", "float32"), packed(1, float("nan")), "not finite"),
        (("weights", "heads.bias", "shape"), [-1, -2], "do not make"),
        (("weights", "heads.bias", "shape"), [1, 2], r"shape \[1, 2\], not \[2\]"),
        (("weights", "backbone.down.0.norm.running_var", "float32"), packed(1, -1), "negative variance"),
        (("settings", "width"), 8, "trained with these settings"),
        (("settings", "depth"), None, "settings.depth is missing"),
        (("settings", "highpass_hz"), 32, "does not fit a rate of 64"),
        (("threshold",), 1.5, "threshold must be from 0 to 1"),
        (("scales",), [0], "scales must be"),
        (("offsets",), [0, 0], "offsets must be"),
        (("backbone",), "os.system", "one of unet, custom"),
    ],
)
def test_a_damaged_model_is_refused_on_load(saved, keys, value, message):
    content = table = json.loads(saved.read_text())
    for key in keys[:-1]:
        table = table[key]
    if value is None:
        del table[keys[-1]]
    else:
        table[keys[-1]] = value
    saved.write_text(json.dumps(content))
    with pytest.raises(InputError, match=rf"model\.json: .*{message}"):
        load(saved)


def test_weights_that_overflow_are_reported_and_not_decoded(torch, saved):
    content = json.loads(saved.read_text())
    content["weights"]["backbone.down.0.norm.weight"]["float32"] = packed(3e38, 3e38)
    saved.write_text(json.dumps(content))
    with pytest.raises(InputError, match="overflows"):
        load(saved).detect(synthetic_recording(duration_s=10))


def test_sizing_and_generating_say_that_it_is_float_only(saved):
    with pytest.raises(InputError, match="eventnet detector is float only"):
        size(load(saved), synthetic_recording(duration_s=10))
    with pytest.raises(InputError, match="eventnet detector is float only"):
        load_design(saved)


def test_without_torch_the_message_gives_the_install_command(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    recording = synthetic_recording(duration_s=30)
    for work in (train, load(saved).detect):
        with pytest.raises(InputError, match=r'is not installed; .*\[neural\], run: .* pip install "torch'):
            work(recording)


def test_only_running_the_network_imports_torch(saved):
    code = """if True:
        import sys
        from fxdetect import eventnet, registry
        [getattr(eventnet, name) for name in eventnet.__all__]
        recording, _ = registry.detector_named("eventnet").demo()
        grid = {"step_s": 0.1, "max_duration_s": 4}
        assert eventnet.decode(*eventnet.encode(recording.events, 500, **grid), **grid)
        registry.load(sys.argv[1])
        print("torch" in sys.modules)
    """
    result = subprocess.run([sys.executable, "-c", code, saved], capture_output=True, text=True, check=True)
    assert result.stdout == "False\n"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"width": 1}, "width must be from 2 to 256"),
        ({"threshold": float("nan")}, "threshold must be"),
        ({"output_stride": 8}, "1, 4, 16"),
        ({"output_stride": 16, "depth": 2}, r"one of the 2 levels \(1, 4\)"),
        ({"classes": ()}, "list of 1 to"),
        ({"classes": "blink"}, "list of 1 to"),
        ({"classes": ("a", "a")}, "twice"),
        ({"method": "window"}, "one of event, epoch"),
        ({"postprocessing": "median"}, "give method='epoch'"),
        ({"method": "epoch", "highest": 3}, "belongs to the event method"),
        ({"highest": 3, "threshold": 0.5}, "only one"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        EventNetSettings(**changes)


@pytest.mark.parametrize("wrong", [{"channels": 0}, {"duration_s": 0}, {"duration_s": -1}, {"seed": -1}])
def test_an_impossible_synthetic_recording_is_refused(wrong):
    with pytest.raises(InputError, match="a synthetic recording needs"):
        synthetic_recording(**wrong)
