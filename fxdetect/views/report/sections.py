"""The report's sections, each a run of paragraphs, tables and pictures."""

import base64
import io
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from matplotlib.figure import Figure

from fxdetect._util.schema import to_plain
from fxdetect._util.tables import Evaluation, Table
from fxdetect._util.wording import counted
from fxdetect.detector.base import Design
from fxdetect.scoring.iou import PrecisionRecallCurve
from fxdetect.signals.recording import Recording
from fxdetect.views.detectors import views_of
from fxdetect.views.detectors.base import DetectorViews
from fxdetect.views.drawing.style import write_figure
from fxdetect.views.plots.pages import name_of, precision_recall_page
from fxdetect.views.report.data_path import Row, stages_of
from fxdetect.views.report.design_figures import (
    ERROR_LIMITS_PERCENT,
    filter_figure,
    filter_table,
    level_figure,
    search_figure,
)

if TYPE_CHECKING:
    from fxdetect.sizing.result import Sizing
    from fxdetect.verification.results import Verification

_SHORTEST_CLOSE_UP_S = 15.0
_CURVE_INCHES = (6.4, 3.1)  # to fit beside a table


@dataclass(frozen=True)
class Picture:
    source: str  # a data URL
    caption: str
    width_inches: float

    @classmethod
    def of(cls, figure: Figure, caption: str, *, dense: bool = False) -> "Picture":
        """A `dense` figure, of signals, is smaller and truer in pixels than in strokes."""
        image = io.BytesIO()
        write_figure(figure, image, "png" if dense else "svg")
        encoded = base64.b64encode(image.getvalue()).decode()
        return cls(
            f"data:image/{'png' if dense else 'svg+xml'};base64,{encoded}", caption, figure.get_figwidth()
        )


@dataclass(frozen=True)
class Folded:
    """Tables for look-up, shown on a click."""

    title: str
    tables: Sequence[Table]


@dataclass(frozen=True)
class Diagram:
    stages: list[list[Row]]
    clocks: dict[str, str]  # by name, how often it ticks
    may_overflow: bool


@runtime_checkable
class _HasCurve(Protocol):
    curve: object


Block = str | Table | list[Table | Picture] | Picture | Folded | Diagram


def data_path(design: Design) -> Iterator[Block]:
    yield (
        "Each box is a node, computed from nodes to its left and above. A format such as s16.2 is a signed "
        "word of 16 bits whose integer n stands for n / 2²; u is unsigned, and the fraction may be negative. "
        "A number beside a row counts its lanes, such as channels."
    )
    periods = {node.clock.name: node.clock.period / design.acquisition.fs for node in design.nodes.values()}
    yield Diagram(
        stages_of(design.nodes),
        {name: _every(seconds) for name, seconds in periods.items()},
        not design.proven,
    )
    meanings = tuple(
        (name, node.description, node.clock.name, str(len(node.lanes))) for name, node in design.nodes.items()
    )
    constants = tuple(
        (name, str(c.format), f"{len(c.values):,}", str(c.range)) for name, c in design.constants.items()
    )
    registers = tuple(
        (r.name, str(r.bits), f"{r.count:,}", f"{r.bits * r.count:,}") for r in design.registers()
    )
    yield Folded("What each node holds", [Table("", ("node", "holds", "new each", "lanes"), meanings)])
    yield Folded("Constants", [Table("", ("constant", "format", "values", "range"), constants)])
    yield Folded(
        f"Registers: {design.register_bits:,} bits kept between samples",
        [Table("", ("register", "bits", "words", "bits in all"), registers)],
    )


def nodes(sizing: "Sizing") -> Iterator[Block]:
    yield (
        "Ranges are in each node's own integers. A proven range holds for every input; the observed range, "
        "the overflows and the error are from the recordings. Headroom is the bits between the observed "
        "range and the word's. The error is the RMS of fixed less float, over the RMS of float; "
        "for a flag, it is the share of values that differ."
    )
    yield sizing.node_table()


def filters(design: Design) -> Iterator[Block]:
    responses, fs = design.filters(), design.acquisition.fs
    if responses:
        caption = (
            "Each filter as designed and with its quantised coefficients. Poles mirror below the real axis."
        )
        yield Picture.of(filter_figure(responses, fs), caption)
        yield filter_table(responses, fs)


def training(views: DetectorViews) -> Iterator[Block]:
    if page := views.training_page():
        yield page.text
        yield Picture.of(page.figure, page.caption)


def detection(
    views: DetectorViews,
    design: Design | None,
    recordings: Sequence[Recording],
    evaluations: Mapping[str, Evaluation],
) -> Iterator[Block]:
    if recordings:
        yield from _at_work(views, design, recordings)
    tables = {name: evaluation.tables() for name, evaluation in evaluations.items()}
    headlines = {name: some[0] for name, some in tables.items() if some}
    # The evaluation of a design may set its model's figures beside its own.
    kept = {
        n: table for n, table in headlines.items() if not any(_repeats(table, t) for t in headlines.values())
    }
    titled = [
        replace(table, title=f"{table.title}: {name}") if len(kept) > 1 else table
        for name, table in kept.items()
    ]
    yield [*titled, *_curves(views, evaluations)]
    yield from (Folded(f"More figures: {name}", some[1:]) for name, some in tables.items() if len(some) > 1)


def search(sizing: "Sizing") -> Iterator[Block]:
    text = (
        f"The search assessed {counted(len(sizing.history), 'design')}, and chose one that costs "
        f"{sizing.cost:,.0f} ({sizing.cost_unit}) and keeps {sizing.design.register_bits:,} register bits. "
    )
    costs = [point.cost for point in sizing.history if point.uniform and point.passed]
    if costs and sizing.uniform_register_bits:
        widths = ", ".join(f"{bits}-bit {group}s" for group, bits in sizing.uniform_widths.items())
        text += (
            "A uniform design has one width for each kind of node. Of those that meet the constraints, the "
            f"cheapest costs {min(costs):,.0f}, and the smallest keeps {sizing.uniform_register_bits:,} "
            f"register bits ({widths})."
        )
    else:
        text += "It found no uniform design, of one width for each kind of node, that meets the constraints."
    yield text
    caption = "Each mark is a design; errors beyond {:g} to {:g} % are drawn at those limits.".format(
        *ERROR_LIMITS_PERCENT
    )
    if unmeasured := sum(not math.isfinite(point.error) for point in sizing.history):
        caption += f" Not shown: {counted(unmeasured, 'design')} that failed before an error was measured."
    if unmeasured < len(sizing.history):
        yield Picture.of(search_figure(sizing), caption)
    if sizing.error_by_level:
        caption = (
            "The same error with the recordings scaled, and clipped to the converter. "
            "The constraints were checked at both ends of the shaded range and at the recordings' own level."
        )
        yield Picture.of(level_figure(sizing), caption)
    yield sizing.check_table()


def firmware(verification: "Verification") -> Iterator[Block]:
    yield (
        f"The test is whether {verification.subject} gives exactly the values of the golden model, an "
        "integer simulator that shares no code with it. The evidence covers what is listed here."
    )
    yield from (
        f"On {name}: {target.failure}" for name, target in verification.targets.items() if target.failure
    )
    for table in verification.tables():
        yield table
        if table == verification.cost_table():
            yield (
                "The chips are emulated. The counts are instructions, not cycles, and the clock rates take "
                "one instruction a cycle, so a real chip needs more. Flash includes the compiler's helpers."
            )
        if table == verification.hardware_table():
            yield (
                "The Verilog was simulated with pauses between samples, resets in mid-run and random bits "
                "in its RAM. The areas are from synthesis alone, with nothing placed or routed. The "
                "transistors are those of plain CMOS gates and flip-flops, so they rank designs and are no "
                "foundry's figure."
            )


def inputs(views: DetectorViews, recordings: Sequence[Recording], sizing: "Sizing | None") -> Iterator[Block]:
    rows = tuple(
        (name_of(each), f"{each.duration:,.1f}", f"{each.start_s:g}", _event_counts(each))
        for each in recordings
    )
    yield Table("Recordings", ("recording", "seconds", "from (s)", "labelled events"), rows)
    channels = tuple(
        (channel.name, channel.unit, f"{channel.step:.6g}", f"[{channel.adc_min}, {channel.adc_max}]")
        for channel in views.model.acquisition.channels
    )
    yield Folded("Channels", [Table("", ("channel", "unit", "one count", "ADC range"), channels)])
    settings = {"Detector": views.settings} | ({"Sizing": sizing.settings} if sizing else {})
    yield Folded(
        "Settings", [Table(name, ("setting", "value"), _settings(some)) for name, some in settings.items()]
    )


def _at_work(
    views: DetectorViews, design: Design | None, recordings: Sequence[Recording]
) -> Iterator[Picture]:
    recording = next((each for each in recordings if views.labelled_events(each)), recordings[0])
    figure = views.detection_page(recording, design=views_of(design) if design else None)
    which = f", one of {len(recordings)} recordings" if len(recordings) > 1 else ""
    yield Picture.of(figure, f"All of {name_of(recording)}{which}.", dense=True)
    if events := views.labelled_events(recording):
        counts = Counter(event.label for event in events)
        event = min(events, key=lambda event: counts[event.label])
        width = max(2 * event.duration, _SHORTEST_CLOSE_UP_S)
        if width < recording.duration / 2:
            left = min(
                max(event.onset + (event.duration - width) / 2, recording.start_s), recording.end_s - width
            )
            figure.axes[0].set_xlim(left, left + width)
            totals = " The totals are those of the whole recording." * views.shades_found
            yield Picture.of(
                figure, f"The same, around the first event labelled {event.label}.{totals}", dense=True
            )


def _curves(views: DetectorViews, evaluations: Mapping[str, Evaluation]) -> Iterator[Picture]:
    figures = views.report_curves(evaluations)
    curves = {name: each.curve for name, each in evaluations.items() if isinstance(each, _HasCurve)}
    if matched := {name: curve for name, curve in curves.items() if isinstance(curve, PrecisionRecallCurve)}:
        caption = "Precision against recall, with events matched one to one."
        figures.append((precision_recall_page(matched), caption))
    for figure, caption in figures:
        figure.set_size_inches(_CURVE_INCHES)
        yield Picture.of(figure, caption)


def _repeats(table: Table, other: Table) -> bool:
    return (
        len(other.header) > len(table.header)
        and other.header[: len(table.header)] == table.header
        and all(
            row[0] == theirs[0] and theirs[1] == row[1]
            for row, theirs in zip(table.rows, other.rows, strict=False)
        )
    )


def _every(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def _event_counts(recording: Recording) -> str:
    counts = Counter(event.label for event in recording.events).most_common()
    return ", ".join(f"{count} {label}" for label, count in counts[:8]) + ", …" * (len(counts) > 8) or "none"


def _settings(settings: object) -> tuple[tuple[str, str], ...]:
    def shown(value: object) -> str:
        if isinstance(value, dict):
            return "; ".join(f"{key}: {shown(each)}" for key, each in value.items()) or "-"
        if isinstance(value, list | tuple):
            return ", ".join(map(shown, value)) or "-"
        return "-" if value is None else f"{value:g}" if isinstance(value, float) else str(value)

    return tuple((name, shown(value)) for name, value in to_plain(settings).items())
