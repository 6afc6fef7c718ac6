"""The one way in to every score: which events count, and which method judges them."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect._util.tables import Evaluation
from fxdetect._util.wording import counted, listed
from fxdetect.errors import InputError, command, note, option, warn
from fxdetect.events import Event, is_background, is_seizure, warn_of_doubtful_labels
from fxdetect.scoring.agreement import ask_for_duration, score_agreement
from fxdetect.scoring.alarms import AlarmScore, measure_events
from fxdetect.scoring.iou import score_iou
from fxdetect.scoring.spans import tidy

Method = Literal["alarms", "szcore", "iou", "agreement"]

_ROUNDING_S = 0.011  # by which an event may outlast its recording in a file with two decimals


class _Pair(NamedTuple):
    reference: list[Event]
    hypothesis: list[Event]
    duration_s: float | None


def score(
    pairs: Iterable[tuple[Iterable[Event], Iterable[Event], float | None]],
    method: Method,
    *,
    tolerance_s: float = 0.0,
    iou_threshold: float = 0.5,
    labels: Collection[str] = (),
    names: Sequence[str] | None = None,
) -> Evaluation:
    """Score detected events against reference events, pooled over recordings.

    Args:
        pairs: For each recording: its reference events, its detected events, and its duration in seconds or
            None.
        method: `alarms` or `szcore`, which score seizures, or `iou` or `agreement`, which score any events.
        tolerance_s: For `agreement`, the slack at the ends of events, in seconds.
        iou_threshold: For `iou`, the intersection over union, from 0 to 1, that makes a hit.
        labels: For `alarms` and `szcore`, further labels that mean a seizure. For the others, the only labels
            to score; by default, all.
        names: Each recording's name or path. `szcore` also averages over the subjects that these name as in
            BIDS, such as `sub-01`, and `agreement` gives them in its list of disagreements.

    Returns the measures, with `.summary()`, `.tables()` and `.to_dict()`. Raises InputError if there is
    nothing to score, or the method, a duration or an option cannot be used.
    """
    if method not in get_args(Method):
        raise InputError(f"there is no scoring method {method!r}; choose from {', '.join(get_args(Method))}")
    if tolerance_s and method != "agreement":
        raise InputError(f"a tolerance applies to agreement only, not to {method}; leave it out")
    given = scored_pairs(pairs, method, labels)
    if not given:
        raise InputError("there is nothing to score; give a reference and a hypothesis")
    if names is not None and len(names) != len(given):
        raise InputError(f"there are {len(names)} names for {len(given)} recordings; give one for each")
    names = names or [""] * len(given)
    for pair in given:
        if pair.duration_s is not None and not 0 < pair.duration_s < math.inf:
            raise InputError(f"a recording cannot last {pair.duration_s:g} s; {ask_for_duration()} above 0")

    if method == "iou":
        if len(present := set.union(*_labels(given))) > 1 and not labels:
            note(
                f"iou does not compare labels, and there are {_listed(present)}; "
                f"{option('labels')} picks some"
            )
        return score_iou([(pair.reference, pair.hypothesis) for pair in given], iou_threshold)

    for pair in given:
        _warn_if_outside([*pair.reference, *pair.hypothesis], pair.duration_s)
    if method == "agreement":
        if instants := sum(not event.duration for pair in given for event in pair.reference):
            warn(
                f"there is no time to agree on in {counted(instants, 'reference event')} of no duration; "
                f"use {command('evaluate')}, or {option('method', 'iou')} with {option('iou_threshold', 0)}"
            )
        return replace(score_agreement(given, tolerance_s=tolerance_s), listed=tuple(names))

    recordings = [
        (_within(pair.reference, pair.duration_s), _within(pair.hypothesis, pair.duration_s), pair.duration_s)
        for pair in given
    ]
    if any(pair.duration_s is None for pair in given):
        warn(
            f"a recording's duration is not known, so there is no rate of false alarms; {ask_for_duration()}"
        )
    if method == "alarms":
        return AlarmScore.pooled([measure_events(*recording) for recording in recordings])
    from fxdetect.scoring.szcore import score_szcore

    return score_szcore(recordings, names)


def scored_pairs(
    pairs: Iterable[tuple[Iterable[Event], Iterable[Event], float | None]],
    method: str,
    labels: Collection[str],
) -> list[_Pair]:
    """The events that the method counts."""
    given = _kept([_Pair(list(r), list(h), duration) for r, h, duration in pairs], _is_event)
    labels = (labels,) if isinstance(labels, str) else labels
    return (
        _seizures(given, labels) if method in ("alarms", "szcore") else _one_spelling(_chosen(given, labels))
    )


def _is_event(label: str) -> bool:
    return not is_background(label) and label != "none"


def _kept(pairs: Sequence[_Pair], wanted: Callable[[str], bool]) -> list[_Pair]:
    return [
        _Pair([e for e in reference if wanted(e.label)], [e for e in hypothesis if wanted(e.label)], duration)
        for reference, hypothesis, duration in pairs
    ]


def _labels(pairs: Sequence[_Pair]) -> tuple[set[str], set[str]]:
    """Those of the references, and those of the hypotheses."""
    return {e.label for p in pairs for e in p.reference}, {e.label for p in pairs for e in p.hypothesis}


def _listed(labels: Collection[str]) -> str:
    return listed(map(repr, sorted(labels)))


def _seizures(pairs: Sequence[_Pair], also: Collection[str]) -> list[_Pair]:
    true, guessed = _labels(pairs)
    if true & guessed and not also and not any(map(is_seizure, true | guessed)):
        also = true & guessed
        note(f"no event is a seizure, so those labelled {_listed(also)} are scored as if they were")
    for side, present in (("reference", true), ("hypothesis", guessed)):
        if present and not any(is_seizure(label, also) for label in present):
            warn(
                f"the {side} has no seizure, only {_listed(present)}; "
                f"{option('labels')} names further ones that count"
            )
        else:
            warn_of_doubtful_labels(f"the {side}", present, also, option("labels"))
    return _kept(pairs, lambda label: is_seizure(label, also))


def _chosen(pairs: Sequence[_Pair], labels: Collection[str]) -> Sequence[_Pair]:
    if not labels:
        return pairs

    def means(label: str, name: str) -> bool:
        any_seizure = is_seizure(name) and not _is_seizure_type(name)
        return label.strip().casefold() == name.strip().casefold() or (any_seizure and is_seizure(label))

    present = set.union(*_labels(pairs))
    for name in labels:
        if present and not any(means(label, name) for label in present):
            warn(f"no event is labelled {name!r}; the labels are {_listed(present)}")
    return _kept(pairs, lambda label: any(means(label, name) for name in labels))


def _is_seizure_type(label: str) -> bool:
    return label.strip().casefold().startswith("sz_")


def _one_spelling(pairs: Sequence[_Pair]) -> list[_Pair]:
    """Every seizure as `sz`. Types of seizure are told apart only if both sides give some."""
    typed = all(any(map(_is_seizure_type, side)) for side in _labels(pairs))

    def respelled(event: Event) -> Event:
        plain = is_seizure(event.label) and not (typed and _is_seizure_type(event.label))
        return replace(event, label="sz") if plain else event

    return [_Pair([*map(respelled, r)], [*map(respelled, h)], duration) for r, h, duration in pairs]


def _warn_if_outside(events: Sequence[Event], duration_s: float | None) -> None:
    if not events:
        return
    first, last = min(event.onset for event in events), max(event.end for event in events)
    if first < 0 or last > (duration_s or math.inf) + _ROUNDING_S:
        extent = f"outside the recording's 0 to {duration_s:g} s" if duration_s else "before 0 s"
        warn(f"events run from {first:g} to {last:g} s; what lies {extent} is left out")


def _within(events: Sequence[Event], duration_s: float | None) -> FloatArray:
    """The events, tidy, and cut to the recording."""
    spans, end_s = tidy(events), duration_s or math.inf
    present = ((spans[:, 1] > 0) | (spans[:, 0] == 0)) & (spans[:, 0] < end_s)
    return np.asarray(np.clip(spans[present], 0, end_s))
