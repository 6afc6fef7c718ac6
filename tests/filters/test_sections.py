from dataclasses import replace
from fractions import Fraction
from math import floor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from fxdetect.datapath.precision import Precision
from fxdetect.filters.butterworth import butterworth
from fxdetect.filters.gains import MAX_RADIUS, impulse_response, worst_case_gains
from fxdetect.filters.sections import Section, sos
from fxdetect.filters.stimuli import worst_case_stimuli
from fxdetect.fixed.format import Overflow, Rounding
from tests.designs import design_of, drawn_counts, drawn_designs, model_of


@pytest.mark.parametrize(("band", "fs", "order"), [((1, 70), 256, 6), ((4, 8), 1024, 6), ((1, None), 360, 7)])
def test_the_sections_make_scipys_butterworth_filter(band, fs, order):
    low, high = band
    theirs = signal.butter(
        *((order // 2, band, "bandpass") if high else (order, low, "highpass")), fs=fs, output="sos"
    )
    ours = sos(butterworth(band, fs, order))
    np.testing.assert_allclose(signal.sosfreqz(ours, 4096)[1], signal.sosfreqz(theirs, 4096)[1], atol=1e-9)


def test_the_worst_case_gain_of_one_pole_is_just_over_its_geometric_sums():
    # h[n] = (-0.9)^n: the even terms sum to 1 / (1 - 0.81), and the odd ones to 0.9 times that.
    positive, negative = worst_case_gains((Section((1, 0, 0), 1.0, 0.9, 0.0),))
    assert 1 / 0.19 < positive < 1.0001 / 0.19
    assert 0.9 / 0.19 < negative < 0.9001 / 0.19


ROUND = {
    Rounding.FLOOR: floor,
    Rounding.ERROR_FEEDBACK: floor,
    Rounding.NEAREST: lambda value: floor(value + Fraction(1, 2)),
    Rounding.NEAREST_EVEN: round,
    Rounding.TOWARD_ZERO: int,
}


@pytest.mark.parametrize("overflow", Overflow)
@pytest.mark.parametrize("rounding", Rounding)
def test_a_section_is_direct_form_one_in_exact_fractions(rounding, overflow):
    narrow = Precision(bits=13, fraction=2, signed=True, rounding=rounding, overflow=overflow)
    design = design_of(model_of(["A"], features=("power",)), bandpass__s1=narrow)
    counts = np.random.default_rng(1).integers(-2048, 2048, (1, 300))
    b0, b1, b2, _, a1, a2 = map(Fraction, design.filters()[0].quantised[0])
    x1 = x2 = int(counts[0, 0])
    y1 = y2 = carried = overflows = 0
    expected = []
    for x in counts[0].tolist():
        exact = 4 * (b0 * x + b1 * x1 + b2 * x2) - a1 * y1 - a2 * y2 + carried
        y = ROUND[rounding](exact)
        carried = exact - y if rounding is Rounding.ERROR_FEEDBACK else 0
        overflows += not -4096 <= y <= 4095
        expected.append(
            min(max(y, -4096), 4095) if overflow is Overflow.SATURATE else (y + 4096) % 8192 - 4096
        )
        x1, x2, y1, y2 = x, x1, expected[-1], y1
    simulator = design.simulator(["bandpass.s1"])
    assert simulator.process(counts)["bandpass.s1"][0].tolist() == expected
    assert simulator.probes["bandpass.s1"].overflows == overflows > 0


def test_taking_an_integer_bit_from_a_section_loses_the_proof():
    design = design_of()
    held = design.formats["theta.s2"]
    assert design.proven
    assert not replace(
        design, formats={**design.formats, "theta.s2": replace(held, bits=held.bits - 1)}
    ).proven


@pytest.mark.parametrize("overflowing", [False, True])
@settings(max_examples=60)
@given(st.data())
def test_no_input_takes_a_node_outside_its_range(overflowing, drawn):
    design = drawn.draw(drawn_designs(overflowing=overflowing))
    assert design.proven or overflowing
    worst = worst_case_stimuli(
        design.datapath.stages, len(design.acquisition.channels), design.nodes["input"].bound
    )
    for counts in (drawn.draw(drawn_counts(design, 4000)), *(stimulus.counts for stimulus in worst)):
        simulator = design.simulator()
        simulator.process(counts)
        for name, probe in simulator.probes.items():
            assert probe.observed is None or design.nodes[name].range.holds(probe.observed), name
            assert probe.overflows == 0 or not design.nodes[name].proven, name


def test_float64_sums_the_slowest_filter_allowed_well_within_the_proofs_margin():
    section = Section(
        (1, 0, -1), 1.0, -round(2 * MAX_RADIUS * 2**40) / 2**40, round(MAX_RADIUS**2 * 2**40) / 2**40
    )
    a1, a2 = (int(a * 2**40) for a in (section.a1, section.a2))
    in_float = impulse_response((section,))
    y1 = y2 = total = 0  # with 100 fraction bits
    for n in range(len(in_float)):
        y1, y2 = ({0: 1, 2: -1}.get(n, 0) << 100) - ((a1 * y1 + a2 * y2) >> 40), y1
        total += abs(y1)
    assert abs(np.abs(in_float).sum() / (total / 2**100) - 1) < 2**-24
