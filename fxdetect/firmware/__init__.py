"""From a design to C, and the evidence that the C equals the golden model."""

from fxdetect._lazy import lazy_exports

_HOMES = {
    "Verification": "results",
    "export_vectors": "vectors",
    "generate": "generation",
    "verify": "verification",
    "verify_dump": "dump",
}

__all__ = ["Verification", "export_vectors", "generate", "verify", "verify_dump"]
__getattr__ = lazy_exports(__name__, _HOMES)
