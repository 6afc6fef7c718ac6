"""The AR-SVM classifier: autoregressive coefficients of a sliding window, labelled by an RBF SVM."""

from fxdetect._lazy import lazy_exports

_HOMES = {
    "ArSvmClassifier": "estimator",
    "ArSvmDesign": "design",
    "ArSvmModel": "model",
    "ArSvmSettings": "settings",
    "Labelling": "labelling",
    "Policy": "labelling",
    "agreement_by_certainty": "evaluation",
    "ar_features": "burg",
    "cut_windows": "examples",
    "evaluate": "evaluation",
    "fit_windows": "training",
    "synthetic_recording": "synthetic",
    "train": "training",
}

__all__ = [
    "ArSvmClassifier",
    "ArSvmDesign",
    "ArSvmModel",
    "ArSvmSettings",
    "Labelling",
    "Policy",
    "agreement_by_certainty",
    "ar_features",
    "cut_windows",
    "evaluate",
    "fit_windows",
    "synthetic_recording",
    "train",
]
__getattr__ = lazy_exports(__name__, _HOMES)
