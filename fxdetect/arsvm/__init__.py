"""The AR-SVM classifier: autoregressive coefficients of a sliding window, labelled by an RBF SVM."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
