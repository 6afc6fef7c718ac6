"""The network runs on torch, which is optional."""

from fxdetect._util.extras import import_extra


def require_torch() -> None:
    """Call this before importing a module that imports torch."""
    import_extra("torch", "neural", "the eventnet detector")
