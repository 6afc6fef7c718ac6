"""Which column of a table of events holds the labels."""

import re
from pathlib import Path

from fxdetect.errors import InputError, note, option, warn
from fxdetect.events import is_seizure, mentions_seizure
from fxdetect.io.base.numbers import is_blank, is_number
from fxdetect.io.base.text import unguarded, words
from fxdetect.io.tables.event_layout import HEADINGS, SUBJECTS, EventLayout, heading_key
from fxdetect.io.tables.event_owners import is_owner

_REMARKS = ("note", "comment", "description", "text")
_COUNTS = {"n", "no", "nr", "num", "number", "id", "count", "row", "unnamed", "0"}
_FEW_CLASSES = 5
_FLAGS = {
    **dict.fromkeys(("1", "1.0", "true", "yes", "y", "x"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "n", ""), False),
}


def labels_in(
    path: Path, layout: EventLayout, cells: list[list[str]], spare: list[int], asked: str | None
) -> tuple[int | None, list[str]]:
    """The column of labels among the `spare` ones, and each row's label."""
    every_row = ["seizure"] * len(cells[0])
    if asked:
        for i, heading in enumerate(layout.header):
            if heading.casefold() == asked.strip().casefold():
                return i, _labels(heading, cells[i])
        if asked.casefold() != "none":
            raise InputError(f"has no column {asked!r}; it has {layout.named(list(range(len(cells))))}")
        return None, every_row
    labels = {i: _labels(layout.header[i], cells[i]) for i in spare}
    meant = {label for some in labels.values() for label in set(some) if is_seizure(label)}
    seizures = {i: {row for row, label in enumerate(labels[i]) if label in meant} for i in spare}
    flags = [i for i in spare if _is_flag(layout.header[i], cells[i]) and mentions_seizure(layout.header[i])]
    headed = [i for i in layout.candidates.get("label", []) if i in spare]
    is_of_seizures = mentions_seizure(layout.header[layout.columns["onset"]])
    if flags or is_of_seizures:  # then a remark is no label
        headed = [i for i in headed if seizures[i] or heading_key(layout.header[i]) not in _REMARKS]
    if (chosen := next(iter(headed + flags + [i for i in spare if seizures[i]]), None)) is None:
        named = [i for i, heading in enumerate(layout.header) if is_seizure(heading)]
        blank = [i for i in layout.candidates.get("label", []) + named if not _filled(cells[i])]
        if blank and not is_of_seizures:
            return blank[0], ["n/a"] * len(cells[0])
        unknown = [i for i in spare if _may_label(layout.header[i], cells[i])]
        if unknown and not is_of_seizures:
            raise InputError(
                f"its labels may be in the column {layout.named(unknown)}; "
                f"name it with {option('labels_from')}, "
                f"or give {option('labels_from', 'none')} if every row is a seizure"
            )
        note(f"{path}: has no column of labels, so each event is taken as a seizure")
        return None, every_row
    if rivals := [
        i for i in spare if seizures[i] - seizures[chosen] or (i in flags and seizures[i] != seizures[chosen])
    ]:
        doubt = f"its columns {layout.named([chosen, *rivals])} disagree on which rows are seizures"
        if not (layout.is_bids and layout.header[chosen] in ("trial_type", "eventType")):
            raise InputError(f"{doubt}; choose one with {option('labels_from')}")
        warn(f"{path}: {doubt}; the first is read, and {option('labels_from')} chooses another")
    if is_of_seizures and not seizures[chosen]:
        warn(
            f"{path}: its headings speak of seizures, and its labels in {layout.named([chosen])} do not; "
            f"{option('labels_from', 'none')} makes every row a seizure"
        )
    if chosen not in flags and "" in cells[chosen] and len(seizures[chosen]) == len(_filled(cells[chosen])):
        warn(f"{path}: rows with nothing under {layout.named([chosen])} do not count as seizures; label them")
    return chosen, labels[chosen]


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if not is_blank(cell)]


def _may_label(heading: str, cells: list[str]) -> bool:
    """Row numbers, times, measurements and a patient's name are no labels."""
    counts_up = cells in ([str(first + row) for row in range(len(cells))] for first in (0, 1))
    is_index = counts_up and (len(cells) > _FEW_CLASSES or set(words(heading)) <= {*_COUNTS, *SUBJECTS})
    is_measured = all(map(is_number, _filled(cells))) and any(re.search(r"[.,]\d*[1-9]", c) for c in cells)
    return not (is_index or is_measured or is_owner(heading) or heading_key(heading) in ("", "date"))


def _is_flag(heading: str, cells: list[str]) -> bool:
    """Whether the column says yes or no to its own heading, as `seizure` over 0 and 1 does."""
    is_named = heading_key(heading) not in (None, "", *HEADINGS["label"])
    is_count = "#" in heading or bool(_COUNTS & set(words(heading)))
    return is_named and not is_count and all(cell.casefold() in _FLAGS for cell in cells)


def _labels(heading: str, cells: list[str]) -> list[str]:
    if _is_flag(heading, cells):
        subject = " ".join(
            word for word in words(heading) if word not in ("is", "has", "flag", "present", "label")
        )
        return [(subject or heading) if _FLAGS[cell.casefold()] else "bckg" for cell in cells]
    return [unguarded(cell) or "n/a" for cell in cells]
