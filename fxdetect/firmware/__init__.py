"""From a design to C, and the evidence that the C equals the golden model."""

from typing import TYPE_CHECKING

from fxdetect._lazy import lazy_exports

if TYPE_CHECKING:
    from fxdetect.firmware.dump import verify_dump
    from fxdetect.firmware.generation import generate
    from fxdetect.firmware.results import Verification
    from fxdetect.firmware.vectors import export_vectors
    from fxdetect.firmware.verification import verify

_HOMES = {
    "Verification": "results",
    "export_vectors": "vectors",
    "generate": "generation",
    "verify": "verification",
    "verify_dump": "dump",
}

__all__ = ["Verification", "export_vectors", "generate", "verify", "verify_dump"]
__getattr__ = lazy_exports(__name__, _HOMES)
