"""From a recording to a trained detector, proven word lengths and verified integer C.

The public interface is `__all__`, here and in the packages that have one. docs/api.md describes it.
"""

import lazy_loader

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)

# The packages stay out of a star import, where `io` would hide the standard library's.
_PACKAGES = ("arsvm", "eventnet", "firmware", "io", "scoring", "seizure", "sizing", "views")
__all__ = [name for name in _names if name not in _PACKAGES]
