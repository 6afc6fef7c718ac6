"""The channels marked as bad. They are kept beside the marks, as a BIDS table of names and status."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from fxdetect._util.output import write_text
from fxdetect._util.source_text import spreadsheet_text
from fxdetect.errors import InputError
from fxdetect.io.base.files import reading
from fxdetect.io.base.text import read_text


class BadChannels:
    """A change counts only once it is saved. The table's other rows and columns are kept."""

    def __init__(self, marks_path: Path, names: Sequence[str]) -> None:
        self.path, self._names = marks_path.with_name(f"{marks_path.stem}_channels.tsv"), names
        self.names = self._bad_in(self._rows())

    def toggle(self, name: str) -> bool:
        """Returns whether the channel is now bad."""
        rows = self._rows()
        rows[spreadsheet_text(name)]["status"] = "good" if name in self.names else "bad"
        out = io.StringIO()
        columns = list(next(iter(rows.values())))
        writer = csv.DictWriter(out, columns, "n/a", "ignore", delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows.values())
        write_text(self.path, out.getvalue())
        self.names = self._bad_in(rows)
        return name in self.names

    def _bad_in(self, rows: dict[str, dict[str, str]]) -> tuple[str, ...]:
        return tuple(name for name in self._names if rows[spreadsheet_text(name)]["status"] == "bad")

    def _rows(self) -> dict[str, dict[str, str]]:
        rows = {}
        if self.path.exists():
            with reading(self.path):
                table = csv.DictReader(read_text(self.path, has_option=False).split("\n"), delimiter="\t")
                if not {"name", "status"} <= set(table.fieldnames or ()):
                    raise InputError("is no table of channels with a name and a status; move it away")
                rows = {row["name"]: row for row in table}
        new = (name for name in map(spreadsheet_text, self._names) if name not in rows)
        return rows | {name: {"name": name, "status": "good"} for name in new}
