import numpy as np
import pytest

from fxdetect.eventnet import EventNetModel, EventNetSettings, synthetic_recording
from fxdetect.eventnet.floating.model import architecture_of, head_count
from fxdetect.eventnet.floating.weights import StoredTensor
from fxdetect.signals.acquisition import Acquisition


@pytest.fixture(scope="session")
def torch():
    return pytest.importorskip("torch", reason="needs the neural extra")


@pytest.fixture(scope="session")
def random_model():
    """Makes a small model with random weights, without torch."""

    def make(channels=1, **changes):
        chosen = {"width": 4, "depth": 3, "output_stride": 4, "highpass_hz": 0.1, "max_duration_s": 2.0}
        settings = EventNetSettings(**{"classes": ("burst",), **chosen, **changes})
        random = np.random.default_rng(0)
        shapes = architecture_of(settings).shapes(head_count(settings) * len(settings.classes))
        arrays = {
            name: random.uniform(0.5, 1, shape)
            if name.endswith(("running_var", "norm.weight"))
            else random.normal(0, max(np.prod(shape[1:]), 9) ** -0.5, shape)
            for name, shape in shapes.items()
        }
        acquisition = Acquisition.of([synthetic_recording(duration_s=10, channels=channels)])
        return EventNetModel(
            acquisition=acquisition,
            settings=settings,
            threshold=0.5,
            offsets=np.zeros(channels),
            scales=np.array([10 / channel.step for channel in acquisition.channels]),
            weights={name: StoredTensor.of(array) for name, array in arrays.items()},
        )

    return make
