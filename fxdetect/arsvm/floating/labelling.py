"""Labelled windows, the policies that revise them, and the events that they make."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxdetect._util.arrays import FloatArray, IntArray, equal_runs
from fxdetect._util.schema import require_between
from fxdetect.arsvm.settings import MAX_SECONDS, UNKNOWN, PolicyRule, require_rule
from fxdetect.errors import InputError
from fxdetect.events import Event


@dataclass(frozen=True, kw_only=True, eq=False)
class Labelling:
    """A label for each window. Windows are the first axis of every array.

    Args:
        names: The classes, then any labels that only a policy gives.
        baseline: The name that means no event.
        codes: Each window's label, as a position in `names`.
        top_two: The most probable class and the next, whatever a policy made of them.
        certainty: (P1 - P2) / P1 of those two, from 0 to 1.
        probabilities: Windows x classes, if they were kept.
        features: Windows x features, if they were kept.
        time: Each window's middle in seconds, or None for ready-cut windows.
        slide_s: The seconds from one window to the next.
    """

    names: tuple[str, ...]
    baseline: str
    codes: IntArray
    top_two: IntArray
    certainty: FloatArray
    probabilities: FloatArray | None = field(default=None, repr=False)
    features: FloatArray | None = field(default=None, repr=False)
    time: FloatArray | None = field(default=None, repr=False)
    slide_s: float = 0.0

    @property
    def labels(self) -> NDArray[np.str_]:
        return np.array(self.names)[self.codes]

    def accuracy(self, known: ArrayLike) -> float:
        """Returns the share of the windows, from 0 to 1, that have their `known` label.

        Raises InputError unless there is one label for each window.
        """
        return float(np.mean(self.labels == self._one_each(known)))

    def events(self) -> tuple[Event, ...]:
        """Returns an event for each run of one label but the baseline.

        Its confidence is its windows' mean certainty. Raises InputError for ready-cut windows.
        """
        if self.time is None:
            raise InputError("ready-cut windows have no times, so they make no events; label a recording")
        starts, lengths = equal_runs(self.codes)
        confidences = np.add.reduceat(self.certainty, starts) / lengths
        return tuple(
            Event(float(self.time[start] - self.slide_s / 2), int(length) * self.slide_s, name, float(sure))
            for start, length, sure in zip(starts, lengths, confidences, strict=True)
            if (name := self.names[self.codes[start]]) != self.baseline
        )

    def with_policy(self, policy: Callable[["Labelling"], "Labelling | ArrayLike"]) -> "Labelling":
        """Apply a `policy`: a `Policy`, or a function from this labelling to a label for each window.

        Returns a new `Labelling`. Raises InputError unless the function gives one label for each window.
        """
        revised = policy(self)
        if isinstance(revised, Labelling):
            return revised
        labels = self._one_each(revised).tolist()
        names = tuple(dict.fromkeys([*self.names, *labels]))
        codes = {name: code for code, name in enumerate(names)}
        return replace(self, names=names, codes=np.array([codes[label] for label in labels], dtype=np.int64))

    def _one_each(self, labels: ArrayLike) -> NDArray[np.str_]:
        text = np.asarray(labels).astype(np.str_)
        if text.shape != self.codes.shape:
            raise InputError(f"{len(self.codes)} windows need a label each, not the shape {text.shape}")
        return text


@dataclass(frozen=True)
class Policy:
    """What becomes of uncertain windows, and then of short events.

    Args:
        rule: `none`: uncertain windows keep their label. `threshold`: the baseline wins if it is one of the
            top two. `unknown`: the same, and the other uncertain windows become `unknown`.
        certainty: A window strictly under this certainty, from 0 to 1, is uncertain.
        min_run_s: Events shorter than this, in seconds, become baseline.

    Raises InputError for another rule, or a value out of range.
    """

    rule: PolicyRule = "none"
    certainty: float = 0.0
    min_run_s: float = 0.0

    def __post_init__(self) -> None:
        require_rule("a policy's rule", self.rule)
        require_between("certainty", self.certainty, 0, 1)
        require_between("min_run_s", self.min_run_s, 0, MAX_SECONDS)

    def names(self, classes: Sequence[str], baseline: str) -> tuple[str, ...]:
        """Every label that can come of those classes."""
        return tuple(dict.fromkeys([*classes, baseline, *[UNKNOWN] * (self.rule == "unknown")]))

    def shortest_run(self, slide_s: float) -> int:
        """The fewest windows that make an event."""
        return max(1, int(np.ceil(self.min_run_s / slide_s - 1e-9))) if slide_s else 1

    def __call__(self, labelling: Labelling) -> Labelling:
        return self.without_short_runs(self.on_each_window(labelling))

    def on_each_window(self, labelling: Labelling) -> Labelling:
        names, codes = self.names(labelling.names, labelling.baseline), labelling.codes.copy()
        if self.rule != "none":
            baseline, unsure = names.index(labelling.baseline), labelling.certainty < self.certainty
            if self.rule == "unknown":
                codes[unsure] = names.index(UNKNOWN)
            codes[unsure & (labelling.top_two == baseline).any(axis=1)] = baseline
        return replace(labelling, names=names, codes=codes)

    def without_short_runs(self, labelling: Labelling) -> Labelling:
        _, lengths = equal_runs(labelling.codes)
        short = np.repeat(lengths < self.shortest_run(labelling.slide_s), lengths)
        codes = np.where(short, labelling.names.index(labelling.baseline), labelling.codes)
        return replace(labelling, codes=codes)


def ranked(probabilities: FloatArray) -> tuple[IntArray, FloatArray]:
    """The top two classes, the earlier on a tie, and the certainty."""
    top_two = np.argsort(-probabilities, axis=1, kind="stable")[:, :2].copy()
    first, second = np.take_along_axis(probabilities, top_two, axis=1).T
    return top_two, (first - second) / first


def joined(parts: Iterable[Labelling], *, details: bool) -> Labelling:
    """One after another. Without `details`, each part's features and probabilities are let go at once."""
    kept = [part if details else replace(part, probabilities=None, features=None) for part in parts]
    names = ("codes", "top_two", "certainty", *(("probabilities", "features") if details else ()))
    arrays: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in kept]) for name in names}
    return replace(kept[0], **arrays)
