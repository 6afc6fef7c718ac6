"""A seizure design's firmware, called as a user's own program would call it."""

import ctypes

import numpy as np

import fxdetect
from tests.firmware.support import STRICT, need, run

_SIZES = '#include "fxd.h"\nconst size_t state_bytes = sizeof(fxd_state_t);\n'


class Library:
    def __init__(self, design, folder):
        need("gcc")
        fxdetect.generate(design, folder)
        (folder / "sizes.c").write_text(_SIZES)
        flags = (*STRICT.split(), "-O1", "-shared", "-fPIC", "-fsanitize=undefined")
        sources = (folder / "fxd.c", folder / "sizes.c")
        run("gcc", *flags, "-fsanitize-undefined-trap-on-error", *sources, "-o", folder / "fxd.so")
        self._c, self._design = ctypes.CDLL(str(folder / "fxd.so")), design
        self._c.fxd_process.restype = ctypes.c_size_t
        self.state = ctypes.create_string_buffer(ctypes.c_size_t.in_dll(self._c, "state_bytes").value)
        self.init()

    def init(self):
        self._c.fxd_init(self.state)

    def load(self, block):
        return self._c.fxd_load(self.state, bytes(block), ctypes.c_size_t(len(block)))

    def process(self, counts):
        """The results, as a record array."""
        formats = [(name, self._design.nodes[name].format) for name in self._design.outputs]
        sizes = [next(size for size in (1, 2, 4, 8) if f.bits <= 8 * size) for _, f in formats]
        fields = [(name, f"{'ui'[f.signed]}{size}") for (name, f), size in zip(formats, sizes, strict=True)]
        frames = np.ascontiguousarray(counts.T, f"int{self._design.sample_format.bits}")
        results = np.zeros(len(frames) + 1, np.dtype(fields, align=True))
        pointers = [ctypes.c_void_p(array.ctypes.data) for array in (frames, results)]
        return results[
            : self._c.fxd_process(self.state, pointers[0], ctypes.c_size_t(len(frames)), pointers[1])
        ]

    def read_cell(self, channel, feature):
        reading = (ctypes.c_int64 * 3)()
        return list(reading) if self._c.fxd_read_cell(self.state, channel, feature, reading) else None
