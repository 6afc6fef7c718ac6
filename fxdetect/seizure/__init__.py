"""The seizure detector: band-limited features against a slow baseline, decided by a vote or by log ratios."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
