"""Patterns such as *.edf, which no Windows shell expands."""

import glob
import os
import re
from collections.abc import Iterator, Sequence

_REPEATED = ("--dump", "--firmware")  # flags that are given once for each path


def expanded(words: Sequence[str]) -> Iterator[str]:
    """A pattern that matches nothing stays as it is, and so does a flag's value unless it is like a path."""
    for before, word in zip(("", *words), words, strict=False):
        is_path = not before.startswith("-") or re.search(r"[./\\]", word)
        is_pattern = re.search(r"[*?]", word) and not word.startswith("-") and not os.path.lexists(word)
        matches = glob.glob(word.replace("[", "[[]")) if is_path and is_pattern else []  # noqa: PTH207
        first, *others = sorted(matches) or [word]
        yield first
        for path in others:
            yield from (before, path) if before in _REPEATED else (path,)
