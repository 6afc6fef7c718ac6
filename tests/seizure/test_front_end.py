"""The notch, the user's own sections, the limiter and the lower rates, in the model and in its design."""

import json
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import fxdetect
from fxdetect._util.schema import settings_with
from fxdetect.detector.description import DetectorDescription
from fxdetect.errors import InputError
from fxdetect.filters.stimuli import worst_case_stimuli
from fxdetect.seizure import SeizureSettings
from fxdetect.seizure.floating.features import FeatureBank
from fxdetect.seizure.sizing.advice import signal_range_advice
from tests.designs import design_of, model_of

ELLIPTIC = signal.ellip(4, 1, 40, (2, 40), "bandpass", fs=256, output="sos")


def features(model, counts):
    return FeatureBank(model).process(np.atleast_2d(counts).astype(np.float64))[0]


def pink(samples, size):
    noise = signal.lfilter([1], [1, -0.95], np.random.default_rng(0).normal(size=samples))
    return noise * size / noise.std()


def tone(hertz, fs, seconds=10):
    return np.sin(2 * np.pi * hertz * np.arange(round(seconds * fs)) / fs)


@pytest.mark.parametrize("multirate", [False, True])
@pytest.mark.parametrize(("hertz", "fs"), [(50, 256.0), (60, 1000.0)])
def test_200_microvolts_of_mains_change_no_feature_by_5_percent_behind_the_notch(hertz, fs, multirate):
    eeg, mains = pink(round(10 * fs), 20), 200 * tone(hertz, fs)
    notched, plain = (model_of(["A"], fs=fs, notch_hz=each, multirate=multirate) for each in (hertz, None))
    change = [np.abs(features(m, eeg + mains) / features(m, eeg) - 1)[:, 10:].max() for m in (notched, plain)]
    assert change[0] < 0.05 < 5 < change[1]


@pytest.mark.slow
def test_the_same_holds_in_a_sized_design(data):
    recording = fxdetect.read_recording(data / "seizure/chb01_train.edf", span=(0, 500))
    model = fxdetect.train(recording, notch_hz=60, features=("line_length", "nonlinear_energy"), confirm_s=4)
    design = fxdetect.size(model, recording, prune=False).design
    counts = recording.counts(0, 256 * 100).astype(np.int64)
    mains = np.rint(200 / recording.channels[0].step * tone(60, 256, 100)).astype(np.int64)
    clean, noisy = (design.simulator(design.cells).process(each) for each in (counts, counts + mains))
    for name in design.cells:
        assert np.abs(noisy[name] / clean[name] - 1)[:, 10:].max() < 0.05


@pytest.mark.parametrize(("hertz", "fs"), [(50, 200.0), (60, 240.0), (60, 360.0), (50, 150.0)])
def test_a_notch_whose_taps_are_whole_numbers_has_a_design_with_one_gain_to_multiply_by(hertz, fs):
    design = design_of(model_of(["A"], fs=fs, notch_hz=hertz, features=("power",)), state=20)
    gains = [constant.values[0] for name, constant in design.constants.items() if name.endswith(".gain")]
    assert sum(gain.bit_count() > 1 for gain in gains) == 1
    counts = np.rint(pink(round(10 * fs), 100) + 200 * tone(hertz, fs)).astype(np.int64)[None]
    ours = design.nodes["power"].real(design.simulator(["power"]).process(counts)["power"])
    np.testing.assert_allclose(ours, design.reference()(counts)["power"], rtol=0.02)


def test_a_notch_at_half_the_rate_is_refused():
    with pytest.raises(InputError, match="50 Hz is not below half the rate of 100 Hz"):
        model_of(fs=100.0, notch_hz=50)


def test_the_users_sections_stand_in_for_the_band_pass():
    x = 700 + pink(1020, 100)
    passed = signal.sosfilt(ELLIPTIC, x, zi=signal.sosfilt_zi(ELLIPTIC) * x[0])[0]
    wanted = [np.mean(passed[start : start + 255] ** 2) for start in range(0, 766, 51)]
    np.testing.assert_allclose(features(model_of(["A"], sos=ELLIPTIC, features=("power",)), x)[0], wanted)


def test_a_model_file_holds_the_sections_and_never_names_a_file(tmp_path):
    np.savetxt(tmp_path / "mine.txt", ELLIPTIC)
    model_of(sos=tmp_path / "mine.txt").save(tmp_path / "model.json")
    assert np.array_equal(fxdetect.load(tmp_path / "model.json").settings.sos, ELLIPTIC)
    content = json.loads((tmp_path / "model.json").read_text())
    content["settings"]["sos"] = str(tmp_path / "mine.txt")
    (tmp_path / "model.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match="sos must be a list"):
        fxdetect.load(tmp_path / "model.json")


@pytest.mark.parametrize("more", [{}, {"multirate": True}, {"signal_range": 300}])
def test_an_offset_causes_no_transient_in_integer_sections_that_pass_some_of_it(more):
    design = design_of(model_of(["A"], sos=ELLIPTIC, **more), state=24, coefficient=20)
    last = design.datapath.front[-1].node
    traced = design.simulator([last.name, "theta.s3"]).process(np.full((1, 400), 2000))
    np.testing.assert_allclose(traced[last.name] * last.format.lsb, 2000 * 10 ** (-40 / 20), rtol=0.01)
    assert np.abs(traced["theta.s3"]).max() * design.nodes["theta.s3"].format.lsb < 0.01


def test_a_general_section_is_direct_form_one_in_exact_fractions():
    design = design_of(model_of(["A"], notch_hz=50, features=("power",)))
    names = ["bandpass.s3", "bandpass.s4"]
    traced = design.simulator(names).process(np.random.default_rng(1).integers(-2048, 2048, (1, 300)))
    scale = Fraction(design.nodes[names[0]].format.lsb) / Fraction(design.nodes[names[1]].format.lsb)
    b0, b1, b2, _, a1, a2 = map(Fraction, design.filters()[0].quantised[3])
    x1 = x2 = y1 = y2 = carried = 0
    for x, y in zip(*(traced[name][0].tolist() for name in names), strict=True):
        exact = scale * (b0 * x + b1 * x1 + b2 * x2) - a1 * y1 - a2 * y2 + carried
        assert y == exact // 1
        x1, x2, y1, y2, carried = x, x1, y, y1, exact - y
    assert b1 / b0 == pytest.approx(-2 * np.cos(2 * np.pi * 50 / 256), abs=1e-3)


@pytest.mark.parametrize("order", [2, 4, 6, 8])
@pytest.mark.parametrize("hertz", [1.5, 8, 60])
def test_a_tone_within_the_signal_range_is_untouched_on_any_offset_and_a_larger_one_is_limited(order, hertz):
    limited, free = (
        model_of(["A"], adc_bits=24, signal_range=each, bandpass_order=order, features=("power",))
        for each in (800, None)
    )
    x = tone(hertz, 256) * np.minimum(np.arange(2560) / 1280, 1)
    np.testing.assert_allclose(features(limited, 9e5 + 790 * x), features(free, 790 * x), rtol=1e-6)
    assert features(limited, 80_000 * x).max() < 10 * 800**2


def test_words_behind_the_limiter_do_not_grow_with_the_converter():
    peaks = []
    for bits in (16, 24):
        node = design_of(model_of(adc_bits=bits, signal_range=800), state=24).nodes["theta.s3"]
        peaks.append(node.bound.hi * node.format.lsb)
    assert peaks[0] == pytest.approx(peaks[1], rel=0.01)
    assert peaks[1] < 4 * 800


def test_the_signal_range_needs_sections_that_take_the_offset_away():
    with pytest.raises(InputError, match="add a high-pass"):
        model_of(sos=signal.butter(2, 40, fs=256, output="sos"), signal_range=800)


@pytest.mark.parametrize(
    ("fs", "rates", "step"),
    [
        (256.0, [256, 32, 64, 128], 48),
        (250.0, [250, 31.25, 62.5, 125], 48),
        (2000.0, [250, 31.25, 62.5, 125], 384),
    ],
)
def test_each_band_runs_at_the_lowest_rate_that_holds_it(fs, rates, step):
    model = model_of(fs=fs, multirate=True)
    assert [fs / 2**spec.halvings for spec in model.filters.values()] == rates
    assert model.timing.step == step


@pytest.mark.parametrize("fs", [256.0, 5000.0])
@pytest.mark.parametrize(("band", "hertz"), [("theta", 5.7), ("alpha", 10.6), ("beta", 21)])
def test_a_tone_in_a_band_keeps_its_power_at_the_lower_rate(fs, band, hertz):
    power = features(model_of(["A"], fs=fs, multirate=True, features=(band,)), 100 * tone(hertz, fs))
    assert power[0, 20:].mean() == pytest.approx(100**2 / 2, rel=0.05)


@pytest.mark.parametrize("options", [{"multirate": True, "fs": 1000.0}, {"sos": ELLIPTIC}, {"notch_hz": 50}])
def test_the_worst_case_inputs_come_within_a_percent_of_each_proven_bound(options):
    design = design_of(model_of(["A"], **options), state=22, coefficient=18)
    stages = design.datapath.stages
    for stage, worst in zip(stages, worst_case_stimuli(stages, 1, design.nodes["input"].bound), strict=True):
        simulator = design.simulator()
        simulator.process(worst.counts)
        assert 0.99 < simulator.probes[stage.node.name].observed.hi / stage.node.bound.hi <= 1, (
            stage.node.name
        )


@pytest.mark.parametrize(
    ("adc_bits", "signal_range", "said"),
    [(20, None, r"within 2\d\d uV.*signal_range=500.*about 10 bits"), (10, None, None), (20, 500, None)],
)
def test_sizing_says_what_the_signal_range_would_save(adc_bits, signal_range, said):
    swell = 220 * tone(8, 256) * np.minimum(np.arange(2560) / 1280, 1)
    recording = fxdetect.Recording.from_array(swell.astype(int), 256, channel_names=["A"], units="uV")
    design = design_of(model_of(["A"], adc_bits=adc_bits, signal_range=signal_range), state=24)
    advice = signal_range_advice(design.datapath, [recording])
    assert re.search(said, advice) if said else advice is None


def test_the_words_of_half_bands_and_the_limiter_are_counted_with_the_filters():
    def rest(**options):
        tables = DetectorDescription(design_of(model_of(**options)), Path("design.json")).tables()
        return {row[0]: row[3] for row in tables[-1].rows}["counters and the rest"]

    assert rest(multirate=True, signal_range=800) == rest()


def test_the_notch_is_a_keyword_by_its_flags_name_too():
    assert settings_with(SeizureSettings(), {"notch": 50}).notch_hz == 50
