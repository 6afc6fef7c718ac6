"""Weights as text in the model file. Reading them runs no code."""

import base64
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fxdetect.errors import InputError
from fxdetect.eventnet.floating.architecture import Shapes


@dataclass(frozen=True)
class StoredTensor:
    """`float32` is base64 of little-endian single-precision values, the last axis running fastest."""

    shape: tuple[int, ...]
    float32: str = field(repr=False)

    def __post_init__(self) -> None:
        if not np.isfinite(self.array()).all():
            raise InputError("holds a value that is not finite; train the model again")

    @classmethod
    def of(cls, array: NDArray[np.float32]) -> "StoredTensor":
        return cls(array.shape, base64.b64encode(array.astype("<f4").tobytes()).decode())

    def array(self) -> NDArray[np.float32]:
        try:
            raw = base64.b64decode(self.float32, validate=True)
        except ValueError:
            raise InputError("is damaged: float32 is not base64") from None
        sound = len(self.shape) <= 8 and all(size > 0 for size in self.shape)
        if not sound or len(raw) != 4 * math.prod(self.shape):
            raise InputError(f"is damaged: {len(raw)} bytes do not make the shape {list(self.shape[:9])}")
        return np.frombuffer(raw, dtype="<f4").astype(np.float32).reshape(self.shape)


def check_weights(weights: Mapping[str, StoredTensor], shapes: Shapes) -> None:
    """Refuse weights that are not exactly those of a network with these shapes."""
    for name in sorted(weights.keys() | shapes.keys()):
        if name not in shapes:
            fault = f"hold {name[:80]!r}, which the network lacks"
        elif name not in weights:
            fault = f"lack {name}"
        elif weights[name].shape != shapes[name]:
            fault = f"give {name} the shape {list(weights[name].shape)}, not {list(shapes[name])}"
        elif name.endswith("running_var") and weights[name].array().min() < 0:
            fault = f"give {name} a negative variance"
        else:
            continue
        raise InputError(f"the weights {fault}; they must be those trained with these settings")
