"""The AR-SVM classifier: autoregressive coefficients of a sliding window, labelled by an RBF SVM."""

from typing import TYPE_CHECKING

from fxdetect._lazy import lazy_exports

if TYPE_CHECKING:
    from fxdetect.arsvm.burg import ar_features
    from fxdetect.arsvm.cross_validation import cross_validate
    from fxdetect.arsvm.design import ArSvmDesign
    from fxdetect.arsvm.estimator import ArSvmClassifier
    from fxdetect.arsvm.evaluation import agreement_by_certainty, evaluate
    from fxdetect.arsvm.examples import cut_windows
    from fxdetect.arsvm.labelling import Labelling, Policy
    from fxdetect.arsvm.model import ArSvmModel
    from fxdetect.arsvm.settings import ArSvmSettings
    from fxdetect.arsvm.synthetic import synthetic_recording
    from fxdetect.arsvm.training import fit_windows, train

_HOMES = {
    "ArSvmClassifier": "estimator",
    "ArSvmDesign": "design",
    "ArSvmModel": "model",
    "ArSvmSettings": "settings",
    "Labelling": "labelling",
    "Policy": "labelling",
    "agreement_by_certainty": "evaluation",
    "ar_features": "burg",
    "cross_validate": "cross_validation",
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
    "cross_validate",
    "cut_windows",
    "evaluate",
    "fit_windows",
    "synthetic_recording",
    "train",
]
__getattr__ = lazy_exports(__name__, _HOMES)
