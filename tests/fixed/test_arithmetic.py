"""Rounding and overflow: the simulator's and the C header's, each against two other libraries."""

import cffi
import numpy as np
import pytest
from apytypes import APyFixed, OverflowMode, QuantizationMode
from fxpmath import Fxp
from hypothesis import given, settings
from hypothesis import strategies as st

from fxdetect._util.jit import compiled
from fxdetect._util.resources import shipped
from fxdetect.firmware.run.compiler import zig
from fxdetect.firmware.run.targets import HOST
from fxdetect.fixed.arithmetic import RULE_CODES, Probe, shift_and_round
from fxdetect.fixed.format import Format, Overflow, Rounding
from fxdetect.fixed.interval import Interval
from fxdetect.fixed.quads import quad
from fxdetect.fixed.ranges import rounded

APYTYPES = {
    Rounding.FLOOR: QuantizationMode.TRN,
    Rounding.NEAREST: QuantizationMode.RND,
    Rounding.NEAREST_EVEN: QuantizationMode.RND_CONV,
    Rounding.TOWARD_ZERO: QuantizationMode.TRN_ZERO,
    Overflow.SATURATE: OverflowMode.SAT,
    Overflow.WRAP: OverflowMode.WRAP,
}
FXPMATH = {Rounding.FLOOR: "floor", Rounding.NEAREST_EVEN: "around", Rounding.TOWARD_ZERO: "trunc"}
ROUNDINGS = st.sampled_from([rule for rule in Rounding if rule in APYTYPES])


@st.composite
def shifted_words(draw, width):
    """A word and a shift, often at a tie or at an end of the word."""
    shift, top = draw(st.integers(1, width - 2)), 1 << (width - 1)
    anywhere = draw(st.integers(-top, top - 1))
    near_a_tie = (anywhere >> shift << shift) + (1 << shift >> 1) + draw(st.integers(-1, 1))
    return draw(st.sampled_from([anywhere, min(near_a_tie, top - 1), -top, top - 1])), shift


def by_apytypes(value, shift, held):
    exact = APyFixed(value % (1 << 64), bits=64, frac_bits=shift)
    rules = {"quantization": APYTYPES[held.rounding], "overflow": APYTYPES[held.overflow]}
    word = exact.cast(bits=66, frac_bits=0, **rules).cast(bits=held.bits, frac_bits=0, **rules).to_bits()
    return word - (word >> (held.bits - 1) << held.bits)


@settings(max_examples=600)
@given(shifted_words(64), st.integers(2, 64), ROUNDINGS, st.sampled_from(Overflow))
def test_a_stored_value_is_what_apytypes_gives(word, bits, rounding, overflow):
    (value, shift), held = word, Format(bits=bits, rounding=rounding, overflow=overflow)
    assert Probe(held).store(np.array([value]), shift)[0] == by_apytypes(value, shift, held)


@settings(max_examples=300)
@given(
    shifted_words(30),
    st.integers(2, 30),
    st.booleans(),
    st.sampled_from(list(FXPMATH)),
    st.sampled_from(Overflow),
)
def test_a_stored_value_is_what_fxpmath_gives_signed_or_not(word, bits, signed, rounding, overflow):
    (value, shift), held = word, Format(bits=bits, signed=signed, rounding=rounding, overflow=overflow)
    theirs = Fxp(value / 2**shift, signed, bits, 0, rounding=FXPMATH[rounding], overflow=overflow.value)
    assert Probe(held).store(np.array([value]), shift)[0] == theirs.val


@compiled
def round_side_by_side(value, shift, rule):
    return shift_and_round(quad(0, 0, value, 0), shift, rule)[2]


@given(shifted_words(64), ROUNDINGS)
def test_a_quad_rounds_as_apytypes_does(word, rounding):
    expected = by_apytypes(*word, Format(bits=64, rounding=rounding))
    assert round_side_by_side(*word, RULE_CODES[rounding]) == expected


def test_a_probe_counts_overflows_and_keeps_the_range_that_was_stored():
    probe = Probe(Format(bits=4))
    assert probe.observed is None
    assert probe.store(np.array([3, 9, -2])).tolist() == [3, 7, -2]
    probe.store(np.array([-20, -9, 0]))
    assert (probe.observed, probe.overflows) == (Interval(-8, 7), 3)


@st.composite
def members(draw):
    lo, value, hi = sorted(draw(st.lists(st.integers(-(1 << 40), 1 << 40), min_size=3, max_size=3)))
    return Interval(lo, hi), value


@given(members(), members(), st.integers(-8, 20), ROUNDINGS)
def test_range_arithmetic_holds_every_result(first, second, shift, rounding):
    (x, a), (y, b) = first, second
    pairs = [(x + y, a + b), (x - y, a - b), (x * y, a * b), (abs(x), abs(a)), (x.squared(), a * a)]
    pairs.append((rounded(x, shift, rounding), shift_and_round(a, shift, RULE_CODES[rounding])))
    assert all(bounds.lo <= value <= bounds.hi for bounds, value in pairs)


@pytest.fixture(scope="module")
def in_c(tmp_path_factory):
    """By word width, rounding and overflow rule: a C function that applies both."""
    declarations, source = [], '#include "fxdetect_arith.h"\n'
    for w in (32, 64):
        for rounding in (rule for rule in Rounding if rule in APYTYPES):
            for overflow in Overflow:
                declarations.append(
                    f"int64_t {rounding}_{overflow}{w}(int{w}_t v, int s, int{w}_t lo, int{w}_t hi)"
                )
                source += (
                    f"{declarations[-1]} {{ return fx_{overflow}{w}(fx_{rounding}{w}(v, s), lo, hi); }}\n"
                )
    folder = tmp_path_factory.mktemp("arith")
    (folder / "arith.c").write_text(source)
    (folder / "arith.so").write_bytes(zig().link(HOST, [folder / "arith.c"], ["-I", str(shipped("csrc"))]))
    ffi = cffi.FFI()
    ffi.cdef(";".join(declarations) + ";")
    return ffi.dlopen(str(folder / "arith.so"))


@pytest.mark.parametrize("width", [32, 64])
@settings(max_examples=400)
@given(st.data(), ROUNDINGS, st.sampled_from(Overflow))
def test_the_c_header_gives_what_apytypes_does(in_c, width, drawn, rounding, overflow):
    value, shift = drawn.draw(shifted_words(width))
    held = Format(bits=drawn.draw(st.integers(2, width)), rounding=rounding, overflow=overflow)
    function = getattr(in_c, f"{rounding}_{overflow}{width}")
    assert function(value, shift, held.range.lo, held.range.hi) == by_apytypes(value, shift, held)
