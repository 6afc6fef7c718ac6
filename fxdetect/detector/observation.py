"""What a design's nodes do on recordings: their ranges, overflows and errors against floating point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fxdetect._util.parallel import map_work
from fxdetect.detector.base import Design
from fxdetect.fixed.arithmetic import Probe
from fxdetect.fixed.format import FLAG
from fxdetect.fixed.interval import Interval
from fxdetect.signals.recording import Recording

_TRACED_VALUES = 1 << 15  # channel-samples at a time, with every node traced


@dataclass(frozen=True)
class Observation:
    """`error` is the RMS difference from the float model over the model's RMS; None without a counterpart.

    For a flag it is the share of its values that differ.
    """

    range: Interval | None
    overflows: int
    error: float | None


def observe(
    design: Design, recordings: Sequence[Recording], *, errors: bool = True
) -> dict[str, Observation]:
    each = map_work(partial(_observe, design, errors), recordings, label="observing the nodes")
    found = {}
    for name in design.nodes:
        probe = Probe.merged([probes[name] for probes, _ in each])
        pairs = [energies[name] for _, energies in each if name in energies]
        wrong, whole = sum(pair[0] for pair in pairs), sum(pair[1] for pair in pairs)
        power = 1 if design.nodes[name].format == FLAG else 0.5
        error = (wrong / whole) ** power if whole else 0.0 if pairs and not wrong else None
        found[name] = Observation(probe.observed, probe.overflows, error)
    return found


def observed_peaks(design: Design, recordings: Sequence[Recording], guard_bits: int) -> dict[str, float]:
    """Each node's largest real value on the recordings, with `guard_bits` of room above it."""
    return {
        name: math.ldexp(seen.range.magnitude, guard_bits - design.nodes[name].format.fraction)
        for name, seen in observe(design, recordings, errors=False).items()
        if seen.range
    }


def _observe(
    design: Design, errors: bool, recording: Recording
) -> tuple[dict[str, Probe], dict[str, tuple[float, float]]]:
    """Also returns, for each node, the energies of its error and of its float value."""
    simulator, reference = design.simulator(design.nodes if errors else ()), design.reference()
    energies: dict[str, tuple[float, float]] = {}
    for block in design.blocks(recording):
        for counts in np.array_split(block, -(-block.size // _TRACED_VALUES) if errors else 1, axis=1):
            new = simulator.process(counts)
            for name, ideal in reference(counts).items() if errors else ():
                difference = new[name] * design.nodes[name].format.lsb - ideal
                size = ideal.size if design.nodes[name].format == FLAG else float(np.square(ideal).sum())
                wrong, whole = energies.get(name, (0.0, 0.0))
                energies[name] = wrong + float(np.square(difference).sum()), whole + size
    return dict(simulator.probes), energies
