"""From results to `report.html`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from typing import TYPE_CHECKING

import jinja2

from fxdetect._util.output import StrPath, write_text
from fxdetect._util.progress import progress
from fxdetect._util.tables import Evaluation, Table
from fxdetect._util.wording import counted
from fxdetect._version import __version__
from fxdetect.detector.base import Model
from fxdetect.errors import messages_held
from fxdetect.signals.recording import Recording, as_recordings
from fxdetect.views.detectors import views_of
from fxdetect.views.plots.pages import name_of
from fxdetect.views.report import sections
from fxdetect.views.report.verdict import key_figures, verdict_of

if TYPE_CHECKING:
    from fxdetect.firmware.emit.range_check import RangeCheck
    from fxdetect.sizing.result import Sizing
    from fxdetect.verification.results import Verification

_NUMBER = re.compile(r"(all )?[-+\[]?\d[-\d.,e+\] ]*(%( differ)?|(of|to) [\d.,]+)?|-|n/a|")
_TROUBLE = re.compile(r"BROKEN|FAILED|not proven: \w+")


def write_report(
    path: StrPath,
    *,
    model: Model,
    recordings: Recording | Sequence[Recording],
    evaluations: Mapping[str, Evaluation],
    sizing: "Sizing | None" = None,
    verification: "Verification | None" = None,
    ranges: "RangeCheck | None" = None,
) -> None:
    """Write one self-contained page. It claims only what `sizing` and `verification` show.

    Args:
        `path`: The HTML file to write.
        `model`: The model of any detector.
        `recordings`: Those that it was evaluated on. There may be none.
        `evaluations`: By a title, such as "model" or "design", the results on the `recordings`. A first
            one called "test" or "held out" is shown as being from unseen data.
        `sizing`: The result of sizing the model, for the sections on its design.
        `verification`: The result of verifying that design's firmware.
        `ranges`: The exact check of that design's ranges, which `build` makes. It can refute their proof.

    Returns nothing. Raises `InputError` if a recording does not suit the model, or the file cannot be
    written.
    """
    recordings, design = as_recordings(recordings, optional=True), sizing.design if sizing else None
    views = views_of(model)
    planned: dict[str, Iterable[sections.Block]] = {
        "Data path": sections.data_path(design) if design else (),
        "Nodes": sections.nodes(sizing) if sizing else (),
        "Filters": sections.filters(design) if design else (),
        "Training": sections.training(views),
        "Detection": sections.detection(views, design, recordings, evaluations),
        "Word-length search": sections.search(sizing) if sizing else (),
        "Firmware": sections.firmware(verification) if verification else (),
        "Inputs": sections.inputs(views, recordings, sizing),
    }
    written = {}
    # Whatever there is to say of the recordings was said when they were evaluated.
    with progress("writing the report", len(planned)) as advance, messages_held():
        for title, blocks in planned.items():
            if made := [block for block in blocks if block]:
                written[title] = made
            advance(1)
    page = _template().render(
        title=views.title,
        subject=_subject(model, recordings),
        design_id=f"0x{design.id:08X}" if design else None,
        version=__version__,
        verdict=verdict_of(sizing, verification, ranges),
        summaries={name: evaluation.summary() for name, evaluation in evaluations.items()},
        key_figures=key_figures(sizing, verification),
        sections=written,
    )
    write_text(path, page)


def _subject(model: Model, recordings: Sequence[Recording]) -> list[str]:
    seconds = sum(recording.duration for recording in recordings)
    length = f"{seconds / 3600:,.1f} h" if seconds >= 7200 else f"{seconds / 60:.1f} min"
    names = (
        ", ".join(map(name_of, recordings))
        if 0 < len(recordings) <= 2
        else counted(len(recordings), "recording")
    )
    return [
        names,
        length,
        f"{counted(len(model.acquisition.channels), 'channel')} at {model.acquisition.fs:g} Hz",
    ]


def _numeric_columns(table: Table) -> list[bool]:
    def numeric(cell: str) -> bool:
        return bool(_NUMBER.fullmatch(cell) or _TROUBLE.fullmatch(cell))

    return [i > 0 and all(numeric(row[i]) for row in table.rows) for i in range(len(table.header))]


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"numeric_columns": _numeric_columns, "kind": lambda block: type(block).__name__}
    environment.tests["trouble"] = _TROUBLE.fullmatch
    source, style = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("page.html.j2", "page.css")
    )
    return environment.from_string(source, {"style": style})
