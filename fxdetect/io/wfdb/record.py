"""WFDB records, as PhysioNet publishes them: in one segment or many, with gaps and mixed rates."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect.errors import InputError, warn
from fxdetect.io.base.contents import Contents, FileChannel, Hints, distinct
from fxdetect.io.base.files import beside, reading, shown, size_of
from fxdetect.io.wfdb.header import SignalLine, WfdbHeader, mention_unread, read_wfdb_header
from fxdetect.io.wfdb.samples import SignalFile
from fxdetect.signals.channels import MAX_ADC_BITS, Channel
from fxdetect.signals.sources import check_gaps
from fxdetect.signals.units import unit_ratio

_CHECKED_BYTES = 1 << 26  # checksums are tested in a record up to this size
_NOTHING = "~"  # in place of a segment's or a file's name


@dataclass(frozen=True, eq=False)
class _Part:
    """A signal file's place in the record: its first frame, its length, and the row of each signal."""

    file: SignalFile
    start: int
    n_frames: int
    rows: tuple[int, ...]
    is_whole: bool


@dataclass(frozen=True, eq=False)
class _WfdbSource:
    parts: tuple[_Part, ...]
    channels: tuple[Channel, ...]
    can_miss: bool = True

    def read(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        counts = np.full((len(rows), stop - start), np.nan)
        for part in self.parts[: bisect_right(self.parts, stop, key=lambda part: part.start)]:
            lo, hi = max(start, part.start), min(stop, part.start + part.n_frames)
            if lo >= hi or not (places := [i for i, row in enumerate(rows) if row in part.rows]):
                continue
            wanted = [part.rows.index(rows[place]) for place in places]
            stored = part.file.values(wanted, lo - part.start, hi - part.start, part.n_frames)
            for place, i, values in zip(places, wanted, stored, strict=True):
                line = part.file.lines[i]
                scale, shift = _conversion(_channel(line), self.channels[rows[place]])
                counts[place, lo - start : hi - start] = (values - line.zero) * scale + shift
        return counts


def read_wfdb(path: Path, hints: Hints) -> Contents:
    header = read_wfdb_header(path, hints.encoding)
    mention_unread(path, header)
    if header.segments:
        parts, names, length = _segmented(path, header)
    else:
        names = distinct(line.name for line in header.signals)
        parts = _parts(path, header, 0, list(range(len(names))))
        length = max((part.n_frames for part in parts), default=0)
    check_gaps(length, sum(part.n_frames for part in parts))
    if sum(size_of(part.file.path) for part in parts) <= _CHECKED_BYTES:
        for part in parts:
            _check_sums(part)
    versions: list[list[Channel]] = [[] for _ in names]
    for part in parts:
        for row, line in zip(part.rows, part.file.lines, strict=True):
            versions[row].append(replace(_channel(line), name=names[row]))
    channels = [_common(some) if some else Channel(name=n) for n, some in zip(names, versions, strict=True)]
    return Contents(
        format="WFDB" + (f", {len(header.segments)} segments" if header.segments else ""),
        signals=tuple(
            FileChannel(c, header.fs, length, not some) for c, some in zip(channels, versions, strict=True)
        ),
        source=_WfdbSource(tuple(parts), tuple(channels)),
        start_time=header.start_time,
        rate_origin="the header" if header.states_rate else "WFDB's default, as the header gives none",
    )


def _segmented(path: Path, header: WfdbHeader) -> tuple[list[_Part], list[str], int]:
    parts: list[_Part] = []
    names: list[str] = []
    by_name, start = header.segments[0][1] == 0, 0  # an empty first segment lists every signal
    for name, length in header.segments:
        if name != _NOTHING:
            segment_path = _companion(path, f"{name}.hea")
            with reading(segment_path):
                segment = read_wfdb_header(segment_path)
                if segment.segments or segment.fs != header.fs:
                    raise InputError(f"has segments of its own, or another rate than {path.name}")
                own = distinct(line.name for line in segment.signals)
                names += [n for n in own if n not in names] if by_name else own[len(names) :]
                rows = [names.index(n) for n in own] if by_name else list(range(len(own)))
                if length:
                    parts += _parts(segment_path, replace(segment, n_frames=length), start, rows)
        start += length
    if header.n_frames not in (None, start):
        warn(f"{path}: gives {header.n_frames} samples, but its segments have {start}; it may be damaged")
    return parts, names, start


def _parts(path: Path, header: WfdbHeader, start: int, rows: list[int]) -> list[_Part]:
    parts, first = [], 0
    for name, group in groupby(header.signals, key=lambda line: line.file):
        lines = tuple(group)
        if len({line.format for line in lines}) > 1:
            raise InputError(f"the WFDB header is damaged: it gives {shown(name)} more than one format")
        if name != _NOTHING and lines[0].format:
            file = SignalFile(_companion(path, name).resolve(), path.absolute(), first, lines)
            length, its_rows = _length(file, header), tuple(rows[first : first + len(lines)])
            parts.append(_Part(file, start, length, its_rows, is_whole=length == header.n_frames))
        first += len(lines)
    return parts


def _length(file: SignalFile, header: WfdbHeader) -> int:
    held, stated = file.frames_held(), header.n_frames
    if held is None:
        check_gaps(stated or 0, size_of(file.path))
        return stated or 0
    if stated and held < stated:
        warn(f"{file.path}: is cut short (truncated); its first {held} of {stated} samples are read")
    return min(held, stated or held)


def _check_sums(part: _Part) -> None:
    """A checksum of 0 is taken as none: many published headers have no other."""
    lines = part.file.lines
    if part.file.is_plain and part.is_whole and any(x.checksum for x in lines):
        sums = zip(lines, part.file.checksums(part.n_frames), strict=True)
        if wrong := [line.name for line, found in sums if line.checksum and (line.checksum - found) % 65536]:
            warn(f"{part.file.path}: the checksum of {wrong[0]!r} is not its header's; it may be damaged")


def _companion(path: Path, name: str) -> Path:
    """In a folder below the header if it is named so, and never anywhere else."""
    named = Path(name)
    is_below = not named.is_absolute() and ".." not in named.parts
    if not (found := (is_below and beside(path.parent / named, named.name)) or beside(path, named.name)):
        raise InputError(f"needs the file {shown(name)} beside it")
    return found


def _channel(line: SignalLine) -> Channel:
    half = 1 << (line.bits - 1)
    offset = (line.zero - line.baseline) / line.gain
    return Channel(
        name=line.name, unit=line.unit, step=1 / line.gain, offset=offset, adc_min=-half, adc_max=half - 1
    )


def _conversion(channel: Channel, to: Channel) -> tuple[float, float]:
    """What to multiply one channel's counts by, and then add, to get another's."""
    ratio = unit_ratio(channel.unit, to.unit)
    if ratio is None:
        raise InputError(
            f"channel {to.name!r} changes from {to.unit!r} to {channel.unit!r}; name one segment"
        )
    return channel.step * ratio / to.step, (channel.offset * ratio - to.offset) / to.step


def _common(versions: list[Channel]) -> Channel:
    """One channel for all segments: the finest of their steps, and a range that holds them all."""
    finest = min(versions, key=lambda channel: abs(_conversion(channel, versions[0])[0]))
    ends = []
    for channel in set(versions):
        scale, shift = _conversion(channel, finest)
        ends += [round(end * scale + shift) for end in (channel.adc_min, channel.adc_max)]
    limit = 1 << (MAX_ADC_BITS - 1)
    return replace(finest, adc_min=max(min(ends), -limit), adc_max=min(max(ends), limit - 1))
