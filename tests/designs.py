"""Seizure designs made in a moment, from given widths and with no search."""

import warnings
from dataclasses import replace

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st
from scipy import signal

from fxdetect.datapath.precision import Goals, widest_choice
from fxdetect.errors import InputError
from fxdetect.fixed.format import Overflow, Rounding
from fxdetect.seizure import SeizureModel, SeizureSettings
from fxdetect.seizure.sizing.problem import SeizureProblem
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.channels import Channel

# Everything happens within a few seconds.
QUICK = {
    "baseline_refresh_s": 2.0,
    "baseline_s": 6.0,
    "baseline_delay_s": 8.0,
    "hold_s": 3.0,
    "confirm_s": 0.6,
}


def model_of(names=("A", "B"), *, fs=256.0, adc_bits=12, **settings):
    half = 1 << (adc_bits - 1)
    channels = tuple(Channel(name=name, unit="uV", adc_min=-half, adc_max=half - 1) for name in names)
    quick = QUICK | ({"confirm_s": None, "smoothing_s": 0.8} if settings.get("decision") == "ratio" else {})
    with warnings.catch_warnings(action="ignore"):  # of bands that do not fit the rate
        return SeizureModel.untrained(
            Acquisition(fs=fs, channels=channels), SeizureSettings(**quick | settings)
        )


def design_of(model=None, *, state=16, coefficient=14, feature=24, programmable=False, **precisions):
    """`precisions` are by node, with underscores for dots."""
    problem = SeizureProblem(model or model_of(), [], Goals(parameter_ranges={} if programmable else None))
    widths = {"state": state, "coefficient": coefficient, "feature": feature}
    choice = widest_choice(problem.knobs)
    choice |= {k.name: replace(choice[k.name], bits=widths[k.group]) for k in problem.knobs if k.group}
    given = {name.replace("__", "."): precision for name, precision in precisions.items()}
    return replace(problem.design(choice | given))


@st.composite
def drawn_rows(draw, fs):
    """Elliptic and Chebyshev sections as scipy makes them. Some pass an offset, or part of it."""
    low, high = (fs * draw(st.floats(*ends)) for ends in ((0.004, 0.05), (0.1, 0.4)))
    edges, kind = draw(st.sampled_from([((low, high), "bandpass"), (low, "highpass"), (high, "lowpass")]))
    family, order = draw(st.sampled_from(["ellip", "cheby1", "cheby2"])), draw(st.integers(1, 4))
    return signal.iirfilter(order, edges, 1, 40, kind, ftype=family, output="sos", fs=fs)


@st.composite
def drawn_models(draw):
    names = ("line_length", "nonlinear_energy", "power", "area", "theta", "beta")
    step_s = draw(st.sampled_from([0.03, 0.1, 0.2, 0.7]))
    refresh_s = step_s * draw(st.integers(1, 4))
    if draw(st.booleans()):
        own = {"confirm_s": step_s * draw(st.integers(0, 4))}
    else:
        smoothing_s = step_s * draw(st.sampled_from([1, 2, 16]))
        own = {"decision": "ratio", "smoothing_s": smoothing_s, "muscle_veto": draw(st.integers(0, 2)) == 2}
    fs = draw(st.sampled_from([100.0, 256.0, 500.0, 2000.0]))
    if draw(st.integers(0, 3)) == 3:
        own["sos"] = draw(drawn_rows(fs))
    else:
        own["bandpass_order"] = draw(st.sampled_from([2, 6, 8]))
    takes_offset = "sos" not in own or abs(signal.sosfreqz(own["sos"], [0])[1][0]) < 0.05
    model = model_of(
        tuple("ABCDE"[: draw(st.integers(1, 5))]),
        fs=fs,
        notch_hz=draw(st.sampled_from([None, None, 45.0, fs / 4])),
        signal_range=draw(st.sampled_from([None, None, 50.0, 800.0])) if takes_offset else None,
        multirate=fs > 500 or draw(st.booleans()),
        adc_bits=draw(st.sampled_from([8, 12, 16, 24])),
        features=tuple(draw(st.lists(st.sampled_from(names), min_size=1, max_size=3, unique=True))),
        band_order=draw(st.sampled_from([2, 4])),
        step_s=step_s,
        window_s=step_s * draw(st.integers(1, 5)),
        baseline_refresh_s=refresh_s,
        baseline_s=refresh_s * draw(st.integers(1, 3)),
        baseline_delay_s=refresh_s * draw(st.integers(0, 2)),
        n_below=draw(st.integers(0, 2)),
        hold_s=step_s * draw(st.integers(0, 6)),
        guard=draw(st.integers(0, 2)) < 2,
        flat_counts=draw(st.integers(0, 2)),
        **own,
    )
    random = np.random.default_rng(draw(st.integers(0, 999)))
    weights = random.choice([0, -0.3, 0.4, 1], model.weights.shape)
    weights[0, 0] = 0.7
    if "decision" in own:
        return replace(model, weights=weights, bias=random.uniform(-3, 0.4))
    return replace(model, weights=weights, factors=random.uniform(0.5, 3, weights.shape))


@st.composite
def drawn_designs(draw, *, overflowing):
    """With `overflowing`, some nodes are then narrowed, made unsigned or given more fraction."""
    problem = SeizureProblem(
        draw(drawn_models()), [], Goals(parameter_ranges=draw(st.sampled_from([None, None, {}])))
    )
    random = np.random.default_rng(draw(st.integers(0, 999)))
    widths = {"state": (12, 28), "coefficient": (10, 20), "feature": (6, 42), None: (4, 12)}
    choice = widest_choice(problem.knobs)
    for knob in problem.knobs:
        rules = [rule for rule in Rounding if knob.group == "state" or rule is not Rounding.ERROR_FEEDBACK]
        bits, rounding = int(random.integers(*widths[knob.group])), rules[random.integers(len(rules))]
        bits = min(bits, knob.widest) if knob.name == "ratio.log2" else bits
        choice[knob.name] = replace(choice[knob.name], bits=bits, rounding=rounding)
    try:
        design = problem.design(choice)
        formats = dict(design.formats)
        for name, held in design.formats.items() if overflowing else ():
            if random.random() < 0.3:
                bits, fraction = (
                    max(held.bits - int(random.integers(0, 7)), 2),
                    held.fraction + int(random.integers(-2, 3)),
                )
                signed, overflow = (
                    held.signed ^ bool(random.random() < 0.2),
                    list(Overflow)[random.integers(2)],
                )
                formats[name] = replace(held, bits=bits, fraction=fraction, signed=signed, overflow=overflow)
        return replace(design, formats=formats)
    except InputError:
        assume(False)


@st.composite
def drawn_counts(draw, design, frames=1500):
    """Bursts of noise, squares and flat stretches, at any level up to what the sample type holds."""
    random, word = np.random.default_rng(draw(st.integers(0, 999))), design.sample_format.range
    channels, full = len(design.acquisition.channels), design.nodes["input"].bound.magnitude
    pieces = []
    for length in np.diff(np.sort([0, frames, *random.integers(0, frames, 9)])):
        level = full * random.choice([0, 0.01, 0.1, 1, 1, 3])
        square = np.sign(np.sin(np.arange(length) * random.uniform(0.01, 2, (channels, 1))))
        shapes = [random.uniform(-1, 1, (channels, length)), square, np.ones((channels, length))]
        pieces.append(shapes[random.integers(3)] * level)
    return np.concatenate(pieces, axis=1).clip(word.lo, word.hi).astype(np.int64)
