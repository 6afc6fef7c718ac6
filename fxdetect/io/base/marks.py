"""Marks such as `sz onset` and `sz offset`, paired into events."""

import re
from collections.abc import Iterable
from dataclasses import replace

from fxdetect.errors import note, warn
from fxdetect.events import Event, by_onset, is_seizure, mentions_seizure
from fxdetect.io.base.files import shown

_MAX_MARK_S = 1.0  # some programs give a mark the length of a sample, or of a second
_EDGE = re.compile(
    r"(?<![^\W\d_])(?:(?P<opens>onset|start(?:s|ed)?|beg[ia]ns?|beginning|on)"
    r"|offset|end(?:s|ed)?|stop(?:s|ped)?|finish(?:es|ed)?|terminat(?:es|ed|ion)|off)(?: of)?(?![^\W\d_])",
    re.IGNORECASE,
)
_WHOLE_RECORDING = re.compile(r"(?i)(eeg )?(rec|record(ing)?|acquisition|session|experiment|study|file|data)")


def paired(owner: object, events: Iterable[Event]) -> tuple[Event, ...]:
    """The events in order of onset, with each pair of marks as one event that is labelled by what they share.

    A mark without a partner stays as it is.
    """
    result = by_onset(events)
    edges = {label: _edge(label) for label in {event.label for event in result}}
    waiting: dict[str, int] = {}
    opening, closing = set[int](), set[int]()
    for i, event in enumerate(result):
        if event.duration > _MAX_MARK_S or not (edge := edges[event.label]):
            continue
        subject, opens = edge
        key = "sz" if is_seizure(subject) else subject.casefold()
        if opens:
            # A plain `seizure` between a seizure's onset and its offset does not begin another.
            if subject != event.label or key not in waiting or is_seizure(result[waiting[key]].label):
                waiting[key] = i
        elif (j := waiting.pop(key, None)) is not None:
            first = result[j]
            label = (edges[first.label] or edge)[0] or first.label
            result[j] = replace(first, duration=round(event.onset - first.onset, 9), label=label)
            opening.add(j)
            closing.add(i)
    if closing:
        note(f"{owner}: {2 * len(closing)} marks of onset and offset are paired into events")
    for i, event in enumerate(result):
        is_mark = (
            (edge := edges.get(event.label)) and edge[0] != event.label and event.duration <= _MAX_MARK_S
        )
        if is_mark and i not in opening and i not in closing and mentions_seizure(event.label):
            warn(f"{owner}: the mark {shown(event.label)} at {event.onset:g} s lacks its other end; add it")
            break
    return tuple(event for i, event in enumerate(result) if i not in closing)


def _edge(label: str) -> tuple[str, bool] | None:
    """What a mark is of, and whether it opens it. A bare `seizure` may open what `seizure end` closes."""
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z][a-z])|(?i:(?<=^sz)|(?<=^seizure))(?=(?i:start|on|end|off|stop))", " ", label
    )
    spaced = bare if _EDGE.search(bare := re.sub(r" \([^()]*\)$", "", spaced)) else spaced  # without a remark
    found = list(_EDGE.finditer(spaced))
    if len(found) != 1:
        return (label, True) if is_seizure(label) else None
    before, after = (re.sub(r"^[\W_]+|[\W_]+$", "", part) for part in _EDGE.split(spaced)[::2])
    subject = f"{before} {after}".strip()
    if _WHOLE_RECORDING.fullmatch(subject):  # as one event, it would leave no background
        return None
    # Lights go off before they go on.
    if found[0][0].casefold() in ("on", "off") and not is_seizure(subject):
        return (label, True) if is_seizure(label) else None
    return subject, bool(found[0]["opens"])
