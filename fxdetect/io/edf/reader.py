"""EDF, EDF+ and BDF.

edfio is the oracle in the tests and not the reader, because it maps the whole file into memory, closes
the gaps of EDF+D, and refuses headers that real recorders write.
"""

from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from pathlib import Path

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.errors import InputError, warn
from fxdetect.events import Event
from fxdetect.io.base.contents import Contents, FileChannel, Hints, distinct
from fxdetect.io.base.files import int24
from fxdetect.io.base.packed import is_gzip, unpacked_range
from fxdetect.io.edf.annotations import MISSING_LABEL, read_annotations
from fxdetect.io.edf.header import Header, calibration, read_header
from fxdetect.signals.channels import Channel
from fxdetect.signals.sources import check_gaps

WRITER = "fxdetect"  # the equipment code in files written here

_READ_BYTES = 1 << 21


@dataclass(frozen=True, eq=False)
class _Row:
    offset: int  # in a record, in bytes
    samples: int  # in a record
    zero: int
    missing: IntArray  # n x 2, in samples


@dataclass(frozen=True, kw_only=True, eq=False)
class _EdfSource:
    path: Path
    data_offset: int
    record_bytes: int
    sample_bytes: int
    rows: tuple[_Row, ...]
    run_records: IntArray  # the first record of each run without a gap, and then the number of records
    run_onsets: FloatArray  # in record lengths

    @property
    def can_miss(self) -> bool:
        return len(self.run_onsets) > 1 or any(len(row.missing) for row in self.rows)

    def read(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        chosen = [self.rows[row] for row in rows]
        samples = chosen[0].samples
        counts = np.empty((len(rows), stop - start))
        if len(self.run_onsets) > 1:
            counts.fill(np.nan)
        begins = np.rint(self.run_onsets * samples).astype(np.int64)
        ends = begins + np.diff(self.run_records) * samples
        for run in np.flatnonzero((begins < stop) & (ends > start)):
            lo, hi = max(start, int(begins[run])), min(stop, int(ends[run]))
            stored = int(self.run_records[run] * samples + lo - begins[run])
            self._copy(chosen, stored, counts[:, lo - start : hi - start])
        for row, values in zip(chosen, counts, strict=True):
            if row.zero:
                values -= row.zero
            for lo, hi in row.missing[(row.missing[:, 0] < stop) & (row.missing[:, 1] > start)]:
                values[max(lo - start, 0) : hi - start] = np.nan
        return counts

    def _copy(self, rows: list[_Row], first: int, out: FloatArray) -> None:
        """Fill `out` with stored samples from `first` on, counted as if the file had no gaps."""
        samples, width, done = rows[0].samples, self.sample_bytes, 0
        while done < out.shape[1]:
            record, skip = divmod(first + done, samples)
            at = self.data_offset + record * self.record_bytes
            records = min(-(-(skip + out.shape[1] - done) // samples), _READ_BYTES // self.record_bytes)
            count = min(max(records, 1) * samples - skip, out.shape[1] - done)
            if records:
                table = unpacked_range(self.path, at, records * self.record_bytes).reshape(records, -1)
            for row, values in zip(rows, out, strict=True):
                if records:
                    raw = table[:, row.offset : row.offset + samples * width].ravel()[skip * width :]
                else:  # one record is more than should be held at once
                    raw = unpacked_range(self.path, at + row.offset + skip * width, count * width)
                values[done : done + count] = (raw.view("<i2") if width == 2 else int24(raw))[:count]
            done += count


def read_edf(path: Path, hints: Hints) -> Contents:
    header = read_header(path, hints.encoding)
    events, onsets, first_s = read_annotations(path, header, hints.encoding)
    slots = [slot for slot in header.slots if not slot.holds_annotations]
    timed = header.record_s > 0
    run_records, run_onsets = np.array([0, header.n_records]), np.zeros(1)
    if slots and timed:
        run_records, run_onsets = _runs(path, header, onsets)
    skipped = [event for event in events if event.label == MISSING_LABEL]
    signals, rows = [], []
    for slot, name in zip(slots, distinct(slot.fields["label"] for slot in slots), strict=True):
        calibrated = calibration(slot, name, header.sample_bytes, path)
        channel, zero = calibrated or (Channel(name=name), 0)
        fs = float(slot.samples / Fraction(repr(header.record_s))) if header.record_s > 1e-12 else None
        length = round(run_onsets[-1] * slot.samples) + int(run_records[-1] - run_records[-2]) * slot.samples
        check_gaps(length, header.n_records * slot.samples)
        missing = _spans(skipped, slot.fields["label"], fs or 0, length)
        if header.recording_field.endswith(WRITER) and skipped and not skipped[-1].channels:
            # Our own files end with the padding of their last record, marked as missing.
            length = int(missing[-1, 0]) if 0 < length - missing[-1, 0] < slot.samples else length
            missing = missing[missing[:, 0] < length]
        signals.append(FileChannel(channel, fs, length, is_dummy=not calibrated))
        rows.append(_Row(slot.offset, slot.samples, zero, missing))
    source = _EdfSource(
        path=path.resolve(),
        data_offset=header.data_offset,
        record_bytes=header.record_bytes,
        sample_bytes=header.sample_bytes,
        rows=tuple(rows),
        run_records=run_records,
        run_onsets=run_onsets,
    )
    start_time = header.start_time
    if start_time and abs(first_s) < 1e9 and 100 < start_time.year < 9900:
        start_time += timedelta(seconds=first_s)
    return Contents(
        format=header.format + (", gzipped" if is_gzip(path) else ""),
        signals=tuple(signals),
        source=source,
        events=tuple(event for event in events if event.label != MISSING_LABEL),
        start_time=start_time,
    )


def _spans(events: list[Event], label: str, fs: float, length: int) -> IntArray:
    times = [(e.onset, e.end) for e in events if not e.channels or label in e.channels]
    return np.array(np.rint(np.clip(np.reshape(times, (-1, 2)) * fs, 0, length)), dtype=np.int64)


def _runs(path: Path, header: Header, onsets: FloatArray) -> tuple[IntArray, FloatArray]:
    """The records at which runs without a gap begin, then their count; and the runs' onsets in records."""
    half_sample = 0.5 / max(1, *(slot.samples for slot in header.slots if not slot.holds_annotations))
    late = onsets / max(header.record_s, 1e-12) - np.arange(len(onsets))
    if not header.format.endswith("+D"):
        if (np.abs(late) > 0.5).any():
            warn(f"{path}: is marked continuous and read so, but the times of its records jump")
        return np.array([0, header.n_records]), np.zeros(1)
    if not len(late) or np.isnan(late).any():
        raise InputError("is discontinuous (EDF+D), and a data record has lost its time; copy it again")
    firsts, lateness = [0], late.tolist()
    for record, delay in enumerate(lateness):
        if delay - lateness[firsts[-1]] > half_sample:
            firsts.append(record)
        elif delay - lateness[firsts[-1]] < -0.5:
            raise InputError(f"is damaged: data record {record + 1} begins before the one before it ends")
    return np.array([*firsts, header.n_records]), late[firsts] + firsts
