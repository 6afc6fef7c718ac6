"""Whole designs and signals, drawn by hypothesis."""

from dataclasses import replace

import numpy as np
from hypothesis import reject
from hypothesis import strategies as st

from fxdetect.datapath.precision import Precision
from fxdetect.fixed.format import Overflow, Rounding
from fxdetect.fixed.ranges import NodeError
from tests.arsvm.made import FS, design_from, knobs_of, random_model

ROUNDINGS = [rule for rule in Rounding if rule is not Rounding.ERROR_FEEDBACK]
FILTERS = [{}, {}, {"highpass_hz": 5.0, "filter_order": 3}, {"bandpass_hz": (4.0, 30.0), "filter_order": 2}]
POLICIES = [{}, {"policy": "threshold", "certainty": 0.7}, {"policy": "unknown", "certainty": 0.9}]
# The nodes that may be given less range than they need.
NARROWABLE = ("window", "residual", "features", "scaled", "distance", "kernel", "decision", "logit", "pair")


@st.composite
def designs(draw, overflowing):
    """Widths come from a seed, since hypothesis's own draws crowd at the narrowest."""
    seed, order = draw(st.integers(0, 2**32 - 1)), draw(st.sampled_from([2, 1, 3, 4, 7]))
    random = np.random.default_rng(seed)
    window = order + 2 + draw(st.sampled_from([20, 0, 1, 7, 90, 260]))
    slide = int(random.integers(1, window + 1))
    model = random_model(
        seed,
        channels=draw(st.integers(1, 3)),
        adc_bits=draw(st.sampled_from([12, 3, 8, 16, 24, 32])),
        classes=draw(st.sampled_from([3, 2, 5])),
        window=window,
        slide=slide,
        c=2.0 ** random.uniform(-5, 10),
        gamma=2.0 ** random.uniform(-5, 6),
        order=order,
        min_run_s=draw(st.integers(0, 3)) * slide / FS,
        **draw(st.sampled_from(FILTERS)),
        **draw(st.sampled_from(POLICIES)),
    )
    for _ in range(20):
        try:
            return _design(model, random, overflowing)
        except NodeError:
            continue
    return reject()


def _design(model, random, overflowing):
    choice = {}
    for knob in knobs_of(model):
        rules = knob.roundings if knob.group == "state" else ROUNDINGS
        choice[knob.name] = Precision(
            bits=int(random.integers(max(knob.narrowest, 5), knob.widest + 1)),
            rounding=rules[random.integers(len(rules))],
            overflow=list(Overflow)[random.integers(2)],
        )
    if random.integers(2):
        choice["certainty"] = Precision(
            bits=int(random.integers(2, 16)), rounding=ROUNDINGS[random.integers(4)]
        )
    design = design_from(model, choice)
    for name, held in design.formats.items() if overflowing else ():
        if name.startswith(NARROWABLE) and name in choice and held.bits > 4 and random.integers(3) == 0:
            fewer = held.bits - int(random.integers(1, min(held.bits - 2, 6)))
            choice[name] = replace(choice[name], bits=fewer, fraction=held.fraction, signed=held.signed)
        elif name.startswith("front") and random.integers(3) == 0:
            choice[name] = replace(choice[name], fraction=held.fraction + 2)
    return design_from(model, choice)


@st.composite
def signals(draw, design):
    """Stretches of very different kinds and levels, some of them beyond the ADC range."""
    random = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    adc, word = design.nodes["input"].bound, design.sample_format.range
    shape = (len(design.acquisition.channels), design.framing.window + 2 * design.framing.slide)
    time, pieces = np.arange(shape[1]), []
    for kind in random.permutation(7):
        noise = random.uniform(-1, 1, shape)
        wave = np.sin(time * random.uniform(0, np.pi, (shape[0], 1)) ** 3 / np.pi**2)
        unit = [
            noise,
            np.sign(noise),
            noise.cumsum(axis=1) / 8,
            wave,
            np.sign(wave),
            noise > 0.95,
            0 * noise,
        ][kind]
        level = 1.2 * adc.hi / 2 ** random.choice([0, 0, 3, adc.bits - 2])
        offset = random.choice([0, 1]) * random.uniform(adc.lo, adc.hi)
        pieces.append(np.rint(offset + level * unit).clip(word.lo, word.hi).astype(np.int64))
    return np.concatenate(pieces, axis=1)
