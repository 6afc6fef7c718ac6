"""From a design to C, and the evidence that the C equals the golden model."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
