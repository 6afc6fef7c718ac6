"""The file that a runner and its worker both map: frames, results, traces, and the detectors' states."""

import mmap
from contextlib import suppress
from pathlib import Path

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect.detector.base import Design
from fxdetect.firmware.emit.c_text import ctype
from fxdetect.firmware.run.protocol import GUARD_BYTES, UNTOUCHED, Executable, FirmwareFault
from fxdetect.verification.feeds import LEFT_OVER, block_frames
from fxdetect.verification.findings import Given

_ALIGNMENT = 1 << 16
_STATE_GUARD = 4096  # bytes on each side of a state, which must stay untouched
_ANY_STATE = 1 << 22  # room for a state whose size no header tells


def result_layout(design: Design, *, packed: bool = False) -> np.dtype[np.void]:
    """The C result, as every target lays it out, or else without its padding."""
    fields = [(name, ctype(design.nodes[name].format).removesuffix("_t")) for name in design.outputs]
    return np.dtype(fields, align=not packed)


class SharedMemory:
    def __init__(self, path: Path, design: Design, build: Executable, most_frames: int) -> None:
        self._design, self._result = design, result_layout(design)
        self._sample = np.dtype(f"int{design.sample_format.bits}")
        self._state_room = build.state_bytes or _ANY_STATE + design.register_bits
        self._state_bytes = build.state_bytes or 0
        self._is_size_known = build.state_bytes is not None
        self._before = np.empty(0, np.uint8)
        table = _trace_table(design, build)
        # Each call may return one result more than its share, and a call may be a single frame.
        most_results = most_frames // design.result_clock.period + min(most_frames, block_frames(design)) + 16
        sizes = {
            "frames": most_frames * len(design.acquisition.channels) * self._sample.itemsize,
            "results": most_results * self._result.itemsize,
        }
        sizes["call"] = (
            sizes["frames"]
            + sizes["results"]
            + 4 * GUARD_BYTES
            + 8 * sum(len(p.values) for p in design.parameters)
        )
        sizes |= {"trace": 8 * table.pop(), "state": self._state_room, "second state": self._state_room}
        self.areas: dict[str, tuple[int, int]] = {}
        end = _ALIGNMENT
        for name, size in sizes.items():
            self.areas[name] = end, size
            end += size + 2 * _STATE_GUARD
            end += -end % _ALIGNMENT
        with path.open("w+b") as file:
            file.truncate(end)
            self._mapping = mmap.mmap(file.fileno(), end)
        self._area("trace").view(np.int64)[: len(table)] = table
        self._rows = dict(zip(design.nodes, np.reshape(table[2:], (-1, 3)).tolist(), strict=False))
        for guard in self._guards():
            guard[:] = UNTOUCHED

    def close(self) -> None:
        # Only the traceback of an error can still hold a view, and the mapping then ends with it.
        with suppress(BufferError):
            self._mapping.close()

    def fill_states(self, fill: int | str) -> None:
        if fill != LEFT_OVER:
            noise = np.random.default_rng(0).integers(0, 256, 4099, np.uint8)
            filled = fill if isinstance(fill, int) else np.resize(noise, self._state_room)
            self._area("state")[:] = self._area("second state")[:] = filled
        if not self._is_size_known:
            self._before = self._area("state").copy()

    def state(self) -> bytes:
        """Without a header, the state is taken to end with the last byte that was ever written."""
        if any((guard != UNTOUCHED).any() for guard in self._guards()):
            raise FirmwareFault("wrote outside its state")
        if not self._is_size_known:
            written = np.flatnonzero(
                self._area("state")[self._state_bytes :] != self._before[self._state_bytes :]
            )
            self._state_bytes += int(written[-1]) + 1 if len(written) else 0
        return self._area("state")[: self._state_bytes + -self._state_bytes % 4].tobytes()

    def put_frames(self, counts: IntArray) -> None:
        self._area("frames").view(self._sample)[: counts.size].reshape(counts.T.shape)[:] = counts.T
        for rows in self._trace_rows().values():
            rows[:, 0] = 0

    def results(self, count: int) -> dict[str, Given]:
        results = self._area("results").view(self._result)[:count]
        return {n: Given(results[n][None].astype(np.int64), np.array([count])) for n in self._design.outputs}

    def traces(self) -> dict[str, Given]:
        if self._area("trace").view(np.int64)[1]:
            raise FirmwareFault("traced a node or a lane that the design does not have")
        return {name: Given(rows[:, 1:], rows[:, 0]) for name, rows in self._trace_rows().items()}

    def _trace_rows(self) -> dict[str, IntArray]:
        words = self._area("trace").view(np.int64)
        return {
            name: words[first : first + lanes * (room + 1)].reshape(lanes, room + 1)
            for name, (lanes, room, first) in self._rows.items()
        }

    def _guards(self) -> list[np.ndarray[tuple[int], np.dtype[np.uint8]]]:
        start, size = self.areas["state"]
        return [
            np.frombuffer(self._mapping, np.uint8, _STATE_GUARD, at)
            for at in (start - _STATE_GUARD, start + size)
        ]

    def _area(self, name: str) -> np.ndarray[tuple[int], np.dtype[np.uint8]]:
        """No view is kept, since a mapping cannot be closed while there is one."""
        start, size = self.areas[name]
        return np.frombuffer(self._mapping, np.uint8, size, start)


def _trace_table(design: Design, build: Executable) -> list[int]:
    """The head of the trace area, as csrc/traces.h reads it, and then the area's length."""
    nodes = design.nodes.values() if build.traced else ()
    table, first = [len(nodes), 0], 2 + 3 * len(nodes)
    for node in nodes:
        room = block_frames(design) // node.clock.period + 2
        table += [len(node.lanes), room, first]
        first += len(node.lanes) * (room + 1)
    return [*table, first]
