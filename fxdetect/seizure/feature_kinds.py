"""The facts about each kind of feature. Every feature is a sum of one term for each sample of its window.

The arithmetic of a term is spelled out by the float model, the proof, the simulator and each back end, since
their agreement is the evidence. Each of those names every kind, and fails on one that it does not know.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

KindName = Literal["line_length", "nonlinear_energy", "power", "area"]


@dataclass(frozen=True, kw_only=True)
class FeatureKind:
    name: KindName
    formula: str  # of a term, for the comments in generated code
    exponent: int  # the power of the signal's unit that the feature is in
    edge_terms: int  # how many of a step's first terms reach back into the step before
    averaged: bool  # the model divides the sum by the number of terms
    multiplies: int  # for each term
    additions: int
    by_default: bool


FEATURE_KINDS: Mapping[str, FeatureKind] = {
    kind.name: kind
    for kind in (
        FeatureKind(
            name="line_length",
            formula="abs(x[n] - x[n-1])",
            exponent=1,
            edge_terms=1,
            averaged=False,
            multiplies=0,
            additions=3,
            by_default=True,
        ),
        FeatureKind(
            name="nonlinear_energy",
            formula="x[n-1]^2 - x[n-2] x[n]",
            exponent=2,
            edge_terms=2,
            averaged=True,
            multiplies=2,
            additions=1,
            by_default=True,
        ),
        FeatureKind(
            name="power",
            formula="x[n]^2",
            exponent=2,
            edge_terms=0,
            averaged=True,
            multiplies=1,
            additions=0,
            by_default=True,
        ),
        FeatureKind(
            name="area",
            formula="abs(x[n])",
            exponent=1,
            edge_terms=0,
            averaged=True,
            multiplies=0,
            additions=2,
            by_default=False,
        ),
    )
}
# What is taken of a frequency band.
BAND_KIND = FEATURE_KINDS["power"]
