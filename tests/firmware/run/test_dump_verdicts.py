"""A dump that passes says what it has not shown."""

import shutil

import numpy as np
import pytest

from fxdetect import export_vectors, verify_dump
from fxdetect.verification.vector_sets import vector_sets
from tests.firmware.support import released_design

SMALL = released_design("small")


@pytest.mark.parametrize(("later", "is_told"), [("alarm", True), ("theta.limit", False)])
def test_a_node_that_is_logged_for_one_stimulus_only_is_not_shown_for_the_others(tmp_path, later, is_told):
    first, *others = vector_sets(SMALL, None).items()
    for name, (folder, feed) in (("theta.limit", first), (later, first), (later, others[-3])):
        values = SMALL.simulator([name]).process(feed.source.cut(0, feed.frames))[name]
        np.savetxt(tmp_path / f"{folder}_{name}.hex", values.T.ravel(), "%x")
    found = verify_dump(SMALL, tmp_path)
    assert found.passed
    assert ("missing from the logs of 1 of the stimuli" in found.summary()) == is_told


def test_the_exported_values_are_not_passed_off_as_a_log(tmp_path):
    stimulus = SMALL.stimuli()[2]
    vectors = export_vectors(SMALL, stimulus, tmp_path / "vectors")
    assert "the model's own export" in verify_dump(SMALL, vectors, stimulus).summary()
    log = shutil.copy(vectors / "score.hex", tmp_path)
    assert "export" not in verify_dump(SMALL, log, stimulus).summary()
