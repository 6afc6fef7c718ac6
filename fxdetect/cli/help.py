"""What `--help` shows: a name for each flag's value, and of the detectors' settings only the chosen one's."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from fxdetect.cli.groups import DETECTOR_GROUP, KINDS, PLOTTING_GROUP, READING_GROUP, SIZING_GROUP
from fxdetect.views.request import VIEWS, unused_choices

if TYPE_CHECKING:
    from cyclopts.help import HelpEntry, HelpPanel
    from rich.console import Console, ConsoleOptions

# Any other value is called by its flag's last word, as in --node NODE. A setting's unit comes before both.
_VALUES = {
    "N": "band-order bandpass-order batch-size batches depth epochs filter-order folds highest jobs "
    "n-channels order search-folds seed search-seed width",
    "NUMBER": "curve-bound-per-hour lasso ridge threshold tolerance",
    "SHARE": "certainty hysteresis iou-threshold",
    "SECONDS": "confirm duration hold time-limit timeout window",
    "HZ": "fs resample",
    "BITS": "max-accumulator",
    "FACTOR": "downsample level-range",
    "MICROVOLTS": "adc-step signal-range",
    "A,B": "channels classes features labels nodes seizure-labels show",
    "FILE": "config csv elf events plot report sos trace",
    "PATH": "dump firmware output rtl test",
    "NAME": "baseline channel user variable",
    "START:END": "span",
    "FIRST,LAST,STEP": "log2-c log2-gamma",
    "NAME=LOW:HIGH": "bands parameter-ranges",
    "NAME=VALUE": "factors weights",
    "NODE=FORMAT": "pin",
    "STEPS": "n-below",
    "EPOCHS": "patience",
    "SAMPLES": "output-stride",
    "N[,N...]": "examples",
    "COMMAND": "cc",
    "COLUMN": "labels-from",
    "DEVICE": "port",
    "RATE": "baud",
    "ADDRESS": "scheduler",
    "TYPE": "dtype",
    "MARK": "decimal",
    "CHOICE": "calls cost decision detector language method policy postprocessing ranges solver",
}
_VALUE_OF = {f"--{flag}": value for value, flags in _VALUES.items() for flag in flags.split()}

# The commands that train have too many flags for one page. Of these groups they show the common ones.
_COMMON = {
    SIZING_GROUP: ("--cost", "--programmable"),
    READING_GROUP: ("--channels", "--fs", "--events", "--span", "--adc-bits", "--adc-step", "--resample"),
}
_ELSEWHERE = {
    "train": "For more flags on reading files, see `fxdetect info --help`.",
    "build": "For more flags on sizing and on reading files, see `fxdetect size --help`.",
}


class HelpPage:
    """Formats the help for one command line."""

    def __init__(self, words: Sequence[str]) -> None:
        self._command = words[0] if words else ""
        named = re.search(rf"--detector[ =]({'|'.join(KINDS)})\b", " ".join(words))
        self._kind = named[1] if named else KINDS[0]

    @property
    def epilogue(self) -> str | None:
        if self._command not in _ELSEWHERE:
            return None
        others = " or ".join(kind for kind in KINDS if kind != self._kind)
        return f"For another detector's settings, add --detector {others}.\n{_ELSEWHERE[self._command]}"

    def render_usage(self, console: "Console", options: "ConsoleOptions", usage: object) -> None:
        console.print("Usage:", usage)

    def __call__(self, console: "Console", options: "ConsoleOptions", panel: "HelpPanel") -> None:
        from cyclopts.help import DefaultFormatter

        entries = [_named(entry) for entry in panel.entries]
        if self._command in _ELSEWHERE and panel.title in _COMMON:
            entries = [entry for entry in entries if entry.names[0] in _COMMON[str(panel.title)]]
        if panel.title == PLOTTING_GROUP:
            entries = self._for_own_views(entries)
        if panel.title == DETECTOR_GROUP:
            panel, entries = panel.copy(title=f"Settings of --detector {self._kind}"), self._chosen(entries)
        DefaultFormatter()(console, options, panel.copy(entries=entries))

    def _for_own_views(self, entries: list["HelpEntry"]) -> list["HelpEntry"]:
        unused = {f"--{choice}" for choice in unused_choices(self._command)}
        return [
            entry.copy(choices=VIEWS[self._command]) if entry.names[0] == "--view" else entry
            for entry in entries
            if entry.names[0] not in unused
        ]

    def _chosen(self, entries: list["HelpEntry"]) -> list["HelpEntry"]:
        """Detectors share some flags, each with its own meaning."""
        from fxdetect.cli.settings import described

        by_flag = {entry.names[0]: entry for entry in entries}
        return [
            by_flag[flag].copy(description=text, metavar=unit or by_flag[flag].metavar)
            for flag, unit, text in described(self._kind)
        ]


def _named(entry: "HelpEntry") -> "HelpEntry":
    if not entry.metavar or not entry.names or entry.positional_label:
        return entry
    flag = entry.names[0]
    return entry.copy(metavar=_VALUE_OF.get(flag, flag.rpartition("-")[2].upper()))
