import numpy as np
import pytest

from fxdetect.arsvm import Labelling, Policy
from fxdetect.errors import InputError


def labelled(top_two, certainty):
    """Windows of 1 s every 0.25 s, from second 10."""
    codes = np.array([["ab-".index(letter) for letter in pair] for pair in top_two.split()])
    return Labelling(
        names=("a", "b", "-"),
        baseline="-",
        codes=codes[:, 0],
        top_two=codes,
        certainty=np.array(certainty),
        time=10.5 + 0.25 * np.arange(len(codes)),
        slide_s=0.25,
    )


SOME = labelled("a- a- ab -a ba ba b-", [0.2, 0.5, 0.3, 0.1, 0.9, 0.7, 0.8])


def test_runs_become_events_that_span_half_a_slide_either_way_with_their_mean_certainty():
    found = [(e.onset, e.duration, e.label, e.confidence) for e in SOME.events()]
    assert found == [(10.375, 0.75, "a", pytest.approx(1 / 3)), (11.375, 0.75, "b", pytest.approx(0.8))]


@pytest.mark.parametrize(
    ("policy", "labels"),
    [
        (Policy(), "a a a - b b b"),
        (Policy("threshold", 0.5), "- a a - b b b"),
        (Policy("threshold", 1), "- - a - b b -"),
        (Policy("unknown", 0.5), "- a unknown - b b b"),
        (Policy(min_run_s=0.75), "a a a - b b b"),
        (Policy(min_run_s=0.76), "- - - - - - -"),
        (Policy("threshold", 0.5, min_run_s=0.75), "- - - - b b b"),
    ],
)
def test_policies_act_strictly_under_their_thresholds(policy, labels):
    assert SOME.with_policy(policy).labels.tolist() == labels.split()


def test_any_function_is_a_policy():
    revised = SOME.with_policy(lambda windows: np.where(windows.certainty > 0.75, "sure", "-"))
    assert [(event.onset, event.label) for event in revised.events()] == [(11.375, "sure"), (11.875, "sure")]
    with pytest.raises(InputError, match="7 windows need a label each"):
        SOME.with_policy(lambda windows: ["a"])


def test_accuracy_is_the_share_of_known_labels():
    assert SOME.accuracy(list("aab-bb-")) == 5 / 7
