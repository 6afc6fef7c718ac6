"""Flags that several commands share."""

import math
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Group, Parameter

from fxdetect.cli.groups import PLOTTING_GROUP, READING_GROUP, Kind
from fxdetect.cli.terminal import quieten_dask
from fxdetect.errors import InputError
from fxdetect.views.request import PlotRequest

if TYPE_CHECKING:
    from fxdetect.detector.base import Design, Model

Json = Annotated[bool, Parameter(name="--json", help="Print one JSON object instead of text.")]
Output = Annotated[Path, Parameter(name=["--output", "-o"])]
OptionalOutput = Annotated[Path | None, Parameter(name=["--output", "-o"])]
Config = Annotated[Path | None, Parameter(help="A TOML file of settings. Flags win over it.")]
KindOption = Annotated[
    Kind | None,
    Parameter(
        help="seizure finds seizures in EEG, and arsvm artifacts or beats. eventnet is a neural network, in "
        "floating point only. Default: seizure."
    ),
]
Force = Annotated[bool, Parameter(help="Replace files that were edited, or that this command did not write.")]
Prefix = Annotated[
    str, Parameter(help="What every name in the C, and every Verilog module's, starts with. Default: fxd.")
]
CallsOption = Annotated[
    Literal["step", "frame"] | None,
    Parameter(
        help="Make the C cheapest for calls that each take a buffer of samples (step), or one sample of each "
        "channel, as from an interrupt (frame). Default: step."
    ),
]
CompilerOption = Annotated[
    str | None, Parameter(help="Your own C compiler, with any flags. Default: zig, from pip.")
]


def parse_span(text: str | None) -> tuple[float | None, float | None] | None:
    if text is None:
        return None
    try:
        start, end = (float(part) if part.strip() else None for part in text.split(":"))
        if all(time is None or math.isfinite(time) for time in (start, end)):
            return start, end
    except ValueError:
        pass
    raise InputError(f"--span {text!r} cannot be read; give START:END in seconds, such as 0:900 or 900:")


def listed(text: str | None) -> list[str]:
    return [item.strip() for item in (text or "").split(",") if item.strip()]


@Parameter(name="*", group=Group(READING_GROUP, sort_key=7))
@dataclass(frozen=True, kw_only=True)
class Reading:
    # The keywords of `read_recording`, spelled out here since `--help` must not wait for the readers.
    channels: str | None = None
    """The channels to read, by name. Default: the detector's, or all at the commonest rate."""
    fs: float | None = None
    """The sampling rate in Hz, for a file that gives none."""
    events: Path | None = None
    """The events file. Default: one beside the recording, or else its own events."""
    span: str | None = None
    """Read only this part, in seconds. Times in the results stay those of the file."""
    adc_bits: int | None = None
    """The ADC's width. Counts keep their step and are clipped."""
    adc_step: float | None = None
    """Round the samples as your ADC would, with this step and --adc-bits. A model remembers it."""
    downsample: int = 1
    """A whole factor to lower the rate by."""
    resample: float | None = None
    """Any new rate, in Hz. A model remembers it."""
    unit: str | None = None
    """The unit of the values, in place of the file's."""
    dtype: str | None = None
    """The type of a raw dump's samples, such as int16 or uint24be."""
    n_channels: int | None = None
    """The number of channels in a raw dump or a matrix."""
    variable: str | None = None
    """The array or struct to read from a MATLAB or .npz file."""
    encoding: str | None = None
    """The code page of text that is not UTF-8, UTF-16 or Windows-1252."""
    decimal: str | None = None
    """point or comma, where numbers could be read either way."""
    time_unit: str | None = None
    """The unit of a time column: s, ms, us or samples."""
    event_unit: str | None = None
    """The unit of the events' times: s, ms, samples, days, clock or elapsed."""
    start_time: str | None = None
    """When the recording began, as hh:mm:ss or yyyy-mm-dd hh:mm:ss, for events given as times of day."""
    recording_name: str | None = None
    """What an events file that covers several recordings calls this one."""
    labels_from: str | None = None
    """The events' column that holds the labels, or none. For WFDB: beats or rhythms."""

    def keywords(self, **changes: Any) -> dict[str, Any]:
        return asdict(self) | {"span": parse_span(self.span)} | changes


@Parameter(name="*", group=Group("Running", sort_key=8))
@dataclass(frozen=True, kw_only=True)
class Running:
    jobs: int | None = None
    """How many cores to use. Default: all."""
    scheduler: str | None = None
    """The address of a Dask scheduler to run the work on."""

    def started(self) -> AbstractContextManager[None]:
        from fxdetect import workers

        if self.scheduler:
            quieten_dask()
        return workers(self.jobs, self.scheduler)


@Parameter(name="*", group=Group(PLOTTING_GROUP, sort_key=6))
@dataclass(frozen=True, kw_only=True)
class Plotting:
    plot: Path | None = None
    """Draw into this .png, .svg or .pdf file."""
    view: str | None = None
    """What to draw. Default: the view that suits the detector and the other flags."""
    channel: str | None = None
    """The channel, or lane of a node, to draw."""
    feature: str | None = None
    """The feature to draw."""
    node: str | None = None
    """The node of a design to draw, fixed against float."""
    show: str | None = None
    """What goes with a feature: signal, baseline, threshold, false-alarms, missed."""
    classes: str | None = None
    """The only classes of event to draw, as A,B."""
    bare: bool = False
    """Draw the lines alone, without axes or text, for a figure of your own."""

    def request(self, command: str, detector: "Model | Design | None" = None) -> PlotRequest | None:
        choices = {name: value for name, value in vars(self).items() if name != "plot"}
        if self.plot is None:
            if given := [name for name, value in choices.items() if value]:
                raise InputError(f"--{given[0]} chooses what to draw; give --plot FILE too")
            return None
        for name in ("show", "classes"):
            choices[name] = None if choices[name] is None else tuple(listed(choices[name]))
        request = PlotRequest(command=command, path=self.plot, **choices)
        if detector is not None:
            from fxdetect.views.detectors import views_of

            views_of(detector).chosen_view(request)
        return request


READING, RUNNING, PLOTTING = Reading(), Running(), Plotting()
