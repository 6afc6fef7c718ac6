"""The sizing constraints, checked from the outside: by running model and design as a user would."""

from dataclasses import replace

import numpy as np

import fxdetect


def assert_keeps_the_model(design, recording):
    ours, ideal = (detector.detect(recording, trace=True).traces for detector in (design, design.model))
    scale = np.fmax(np.abs(ideal["features"]), ideal["baseline"])
    computed = ~np.isnan(ours["features"][0])
    assert (np.abs(ours["features"] - ideal["features"]) <= 0.02 * scale).mean(axis=0)[
        computed
    ].min() >= 0.989
    np.testing.assert_allclose(np.flatnonzero(ours["alarm"]), np.flatnonzero(ideal["alarm"]), atol=1, rtol=0)
    assert_same_detections(design, recording)
    assert design.proven


def assert_same_detections(design, recording):
    ours, ideal = (fxdetect.evaluate(detector, recording).alarms for detector in (design, design.model))
    assert ours.caught.tolist() == ideal.caught.tolist()
    assert ours.caught.any()
    assert len(ours.false_alarm_times) == len(ideal.false_alarm_times)


def assert_the_proof_is_tight(design):
    """Each section's worst case comes near its bound, and overflows it once it has an integer bit less."""
    worst = {s.name.split()[-1]: s.counts for s in design.stimuli() if s.name.startswith("worst case")}
    assert len(worst) == sum(len(each.ideal) for each in design.filters())
    for name, counts in worst.items():
        node, simulator = design.nodes[name], design.simulator()
        simulator.process(counts)
        reached = simulator.probes[name].observed
        assert min(reached.lo / node.bound.lo, reached.hi / node.bound.hi) >= 0.95, name
        assert not any(probe.overflows for probe in simulator.probes.values())
        if reached.signed_bits == node.format.bits:
            narrower = replace(node.format, bits=node.format.bits - 1)
            simulator = replace(design, formats={**design.formats, name: narrower}).simulator()
            simulator.process(counts)
            assert simulator.probes[name].overflows > 0, name
