"""The event network: a U-Net that finds whole events by their centre and duration. Float only.

Training and detection need the `neural` extra. The settings, `encode`, `decode` and model files do not.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
