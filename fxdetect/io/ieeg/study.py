"""Downloading a study from iEEG.org into an EDF+ file. It has not met the live service."""

import json
import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta
from fractions import Fraction
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np

from fxdetect._util.output import StrPath
from fxdetect._util.progress import progress
from fxdetect.errors import InputError, note, option, warn
from fxdetect.events import Event
from fxdetect.io.arrays.raw import RawSource, Word
from fxdetect.io.base.contents import MAX_EVENTS, FileChannel, distinct
from fxdetect.io.base.files import one_line, reading
from fxdetect.io.base.times import UNIX_EPOCH
from fxdetect.io.channel_choice import choose_rows
from fxdetect.io.edf.writer import channel_labels, write_edf
from fxdetect.io.ieeg.client import Client, Response, TooMuchDataError
from fxdetect.signals.channels import Channel
from fxdetect.signals.recording import Recording
from fxdetect.signals.sources import ArraySource

BASE_URL = "https://www.ieeg.org/services"

_CHUNK_VALUES = 1 << 21
_PAGE = 250
_GAP = -(1 << 31)
_MICROSECONDS = 1_000_000
_JSON = "application/json"


@dataclass(frozen=True)
class _Series:
    """One channel, as the portal describes it."""

    signal: FileChannel
    revision_id: str
    data_check: str
    start_us: int


def download(
    study: str,
    path: StrPath,
    *,
    user: str,
    password: str,
    channels: Sequence[str] | None = None,
    span: tuple[float | None, float | None] | None = None,
    unit: str = "",
    base_url: str = BASE_URL,
    timeout_s: float = 60.0,
) -> None:
    """Fetch a study's channels and annotations from iEEG.org into an EDF+ file.

    Args:
        study: The study's name on the portal.
        path: The file to write. Its second 0 is the start of `span`.
        user: Your user name on the portal.
        password: That user's password.
        channels: Names, in the order wanted. By default, all at the commonest rate.
        span: The start and end in seconds, either of which may be None. By default, the whole study.
        unit: The unit of the values. The portal does not confirm one, so by default the file has none.
        base_url: The address of the portal's services.
        timeout_s: How long to wait for the portal, in seconds.

    Returns nothing. Raises InputError if the portal cannot be reached or refuses, the study lacks those
    channels or that span, or the file cannot be written.
    """
    client = Client(base_url, user, password, timeout_s)
    with reading(Path(study)):
        study_id = client.call("getIdByDataSnapshotName", study).body.decode(errors="replace").strip()
        every = _series(client, study_id)
        events = _annotations(client, study_id)
    rows = choose_rows(study, [series.signal for series in every], channels)
    in_order = sorted(rows)
    first = every[rows[0]]
    whole = Recording(
        source=ArraySource(np.empty((0, 0))),  # until the samples have come
        channels=tuple(replace(every[row].signal.channel, unit=unit) for row in in_order),
        fs=first.signal.fs or 0,
        n_samples=max(every[row].signal.n_samples for row in rows),
        events=tuple(events),
        study=study,
        start_time=UNIX_EPOCH + timedelta(microseconds=first.start_us) if first.start_us > 0 else None,
    )
    part = whole.cut(*span, trim=True) if span else whole
    channel_labels(path, part)  # refuse now what could not be written later
    with _beside_output(path) as frames_path:
        with frames_path.open("wb") as file:
            fetcher = _Fetcher(client, study, study_id, [every[row] for row in in_order], file)
            n_samples = fetcher.fetch(round(part.start_s * part.fs), part.n_samples)
        fetched = replace(
            part,
            source=RawSource(path=frames_path, word=Word("<", "f", 8), n_channels=len(rows)),
            channels=tuple(
                replace(c, step=step) for c, step in zip(part.channels, fetcher.steps, strict=True)
            ),
            n_samples=n_samples,
        )
        write_edf(path, fetched.select(every[row].signal.channel.name for row in rows))
    if not unit:
        note(f"{path}: has no unit, since the portal does not confirm one; {option('unit')} names it")


@contextmanager
def _beside_output(path: StrPath) -> Iterator[Path]:
    """A scratch file on the output's disk, since the system's temporary folder may be held in memory."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: is not an ordinary file; name a file to write")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as folder:
            yield Path(folder) / "frames"
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


@contextmanager
def _understanding(what: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        ArithmeticError,
        SyntaxError,
        RecursionError,
    ) as error:
        raise InputError(f"the server's {what} cannot be understood ({one_line(error)})") from None


def _series(client: Client, study_id: str) -> list[_Series]:
    reply = client.call("getDataSnapshotTimeSeriesDetails", study_id, accept="application/xml")
    with _understanding("list of channels"):
        details = ElementTree.fromstring(reply.body).findall(".//{*}detail")
        fields = [
            {child.tag.rpartition("}")[2]: (child.text or "").strip() for child in one} for one in details
        ]
        if not fields:
            raise InputError("has no channels")
        return [
            _Series(
                FileChannel(Channel(name=name), float(one["sampleRate"]), _length(one)),
                one["revisionId"],
                one["dataCheck"],
                min(int(one["startTime"]), 10**17),
            )
            for name, one in zip(distinct(one["channelLabel"] for one in fields), fields, strict=True)
        ]


def _length(detail: dict[str, str]) -> int:
    """In samples, by the duration, since the portal's count of samples may leave out the gaps."""
    by_duration = float(detail.get("duration") or 0) * float(detail["sampleRate"]) / _MICROSECONDS
    return max(round(by_duration), int(detail["numberOfSamples"]))


def _items(reply: Response, *keys: str) -> list[Any]:
    """The list at the end of the keys. One item arrives bare, and none as anything empty."""
    value = json.loads(reply.body or b"{}")
    for key in keys:
        value = value.get(key) if value else None
    return value if isinstance(value, list) else [value] if value else []


def _annotations(client: Client, study_id: str) -> list[Event]:
    events: list[Event] = []
    with _understanding("annotations"):
        counts = client.call("getCountsByLayer", study_id, accept=_JSON)
        layers = {
            str(e["key"]): int(e["value"]) for e in _items(counts, "countsByLayer", "countsByLayer", "entry")
        }
        if sum(map(abs, layers.values())) > MAX_EVENTS:
            raise InputError(f"has more than {MAX_EVENTS:,} annotations")
        with progress("fetching annotations", sum(layers.values())) as advance:
            for layer, count in layers.items():
                for item in _layer(client, study_id, layer, count):
                    start = int(item["startTimeUutc"])
                    length = max(int(item.get("endTimeUutc") or start) - start, 0)
                    events.append(
                        Event(start / _MICROSECONDS, length / _MICROSECONDS, str(item.get("type") or layer))
                    )
                    advance(1)
    return events


def _layer(client: Client, study_id: str, layer: str, count: int) -> Iterator[Any]:
    seen, size = 0, _PAGE
    while seen < count:
        query = {"firstResult": seen, "maxResults": size}
        try:
            reply = client.call("getTsAnnotations", study_id, layer, query=query, accept=_JSON)
        except TooMuchDataError:
            if not (size := size // 2):
                raise
            continue
        if not (page := _items(reply, "timeseriesannotations", "annotations", "annotation")):
            warn(f"the layer {layer!r} should have {count} annotations, and only {seen} came")
            return
        seen += len(page)
        yield from page


class _Fetcher:
    """Fetches samples in chunks, and appends them to a file as frames of float64 with NaN in the gaps."""

    def __init__(
        self, client: Client, study: str, study_id: str, series: list[_Series], file: IO[bytes]
    ) -> None:
        self._client, self._study, self._study_id, self._file = client, study, study_id, file
        self._n_channels = len(series)
        self._period_us = _MICROSECONDS / Fraction(repr(series[0].signal.fs))
        outer = ElementTree.Element("timeSeriesIdAndDChecks")
        inner = ElementTree.SubElement(outer, "timeSeriesIdAndDChecks")
        for one in series:
            item = ElementTree.SubElement(inner, "timeSeriesIdAndCheck")
            ElementTree.SubElement(item, "dataCheck").text = one.data_check
            ElementTree.SubElement(item, "id").text = one.revision_id
        self._body = ElementTree.tostring(outer, encoding="utf-8", xml_declaration=True)
        self.steps: list[float] = []

    def fetch(self, first: int, count: int) -> int:
        """Returns how many samples came."""
        size, done = max(_CHUNK_VALUES // self._n_channels, 1), 0
        # Every `grain`th sample falls on a whole microsecond, where the server's rounding cannot matter.
        grain = self._period_us.denominator
        with progress(f"fetching {self._study}", count) as advance:
            while done < count:
                unit = grain if grain <= size else 1
                skip = (first + done) % unit
                asked = min(size // unit, -(-(skip + count - done) // unit)) * unit
                with reading(Path(self._study)):
                    try:
                        frames = self._chunk(first + done - skip, asked)[skip : skip + count - done]
                    except TooMuchDataError:
                        if not (size := asked // 2):
                            raise
                        continue
                if not len(frames):
                    if not done:
                        raise InputError(f"{self._study}: the server sent no samples")
                    warn(f"{self._study}: the server's samples end after {done} of {count}")
                    break
                self._file.write(np.where(frames == _GAP, np.nan, frames).astype("<f8").tobytes())
                done += len(frames)
                advance(len(frames))
        return done

    def _chunk(self, first: int, count: int) -> Any:
        start, stop = (math.ceil(sample * self._period_us) for sample in (first, first + count))
        query = {"start": start, "duration": stop - start}
        reply = self._client.call(
            "getUnscaledTimeSeriesSetBinaryRaw", self._study_id, query=query, body=self._body
        )
        with _understanding("samples"):
            lengths = {int(length) for length in reply.headers["samples-per-row"].split(",")}
            steps = [float(factor) for factor in reply.headers["voltage-conversion-factors-mv"].split(",")]
            if len(lengths) != 1 or len(steps) != self._n_channels or self.steps not in ([], steps):
                raise ValueError("the channels' lengths or factors disagree")
            self.steps = steps
            return np.frombuffer(reply.body, ">i4").reshape(self._n_channels, lengths.pop()).T[:count]
