"""Settings, models and designs that are quick to make."""

import numpy as np

from fxdetect.arsvm import ArSvmDesign, ArSvmModel, ArSvmSettings, ar_features
from fxdetect.arsvm.floating.svm import Svm
from fxdetect.arsvm.integer.datapath import DataPath
from fxdetect.arsvm.sizing.problem import ArSvmProblem
from fxdetect.datapath.format_sources import ChosenFormats
from fxdetect.datapath.precision import Goals, Precision, widest_choice
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.channels import Channel

ECG = {"classes": ("N", "V"), "window_s": 0.4, "slide_s": 0.1, "order": 4, "examples": 60}
FS = 100.0


def one_point(log2_c, log2_gamma, **settings):
    return ArSvmSettings(log2_c=(log2_c, log2_c, 1), log2_gamma=(log2_gamma, log2_gamma, 1), **settings)


def quick(**settings):
    return one_point(4, 0, **settings)


def knobs_of(model):
    return ArSvmProblem(model, [], Goals()).knobs


def design_from(model, choice):
    formats = ChosenFormats(choice)
    DataPath(model, formats)
    return ArSvmDesign(formats=formats.formats, constants=formats.constants, model=model)


def roomy_design(model, **bits):
    """Every word at its widest, but for those given."""
    given = {name: Precision(bits=count) for name, count in bits.items()}
    return design_from(model, widest_choice(knobs_of(model)) | given)


def random_svm(random, features, classes, c=8.0, gamma=1.0):
    """`features` has a row for each support vector."""
    pairs = classes * (classes - 1) // 2
    return Svm(
        c=c,
        gamma=gamma,
        support_counts=np.bincount(np.arange(len(features)) % classes),
        support_vectors=features,
        dual_coefficients=random.uniform(-c, c, (classes - 1, len(features))),
        intercepts=random.normal(size=pairs),
        sigmoids=random.normal([-3, 0], 1, (pairs, 2)),
    )


def random_model(
    seed=0, *, channels=1, adc_bits=12, classes=3, window=24, slide=5, c=8.0, gamma=1.0, **settings
):
    """Not trained: its support vectors are the features of noise of several colours."""
    random, half = np.random.default_rng(seed), 1 << (adc_bits - 1)
    settings = ArSvmSettings(window_s=window / FS, slide_s=slide / FS, **settings)
    noise = random.normal(size=(2 * classes + 1, channels, window))
    coloured = noise + random.uniform(0, 2, (len(noise), channels, 1)) ** 4 * noise.cumsum(axis=2)
    converters = tuple(Channel(name=f"ch{i}", adc_min=-half, adc_max=half - 1) for i in range(channels))
    return ArSvmModel(
        acquisition=Acquisition(fs=FS, channels=converters),
        settings=settings,
        classes=tuple(["a", "none", *(f"b{i}" for i in range(classes))][:classes]),
        certainty=settings.certainty or 0.0,
        svm=random_svm(random, ar_features(coloured, settings.order), classes, c, gamma),
    )
