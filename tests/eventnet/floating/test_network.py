import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the neural extra")

from fxdetect.eventnet import synthetic_recording  # noqa: E402
from fxdetect.eventnet.floating import streaming  # noqa: E402
from fxdetect.eventnet.floating.architecture import Architecture  # noqa: E402
from fxdetect.eventnet.floating.network import Network, UNet  # noqa: E402

SHAPES = [(1, 1), (2, 1), (3, 4), (3, 16), (4, 4), (5, 16)]  # depth, output stride


def noise(*shape):
    return np.random.default_rng(1).standard_normal(shape).astype(np.float32)


def test_the_full_size_network_has_the_layers_of_the_paper():
    paper = Architecture(width=64, depth=6, output_stride=16)
    down = [(32, 20), (64, 20), (64, 15), (64, 15), (64, 10), (64, 5)]
    assert [(layer.outputs, layer.kernel) for layer in paper.down] == down
    assert [(layer.outputs, layer.kernel) for layer in paper.up] == [(64, 10), (64, 15), (64, 15)]
    assert Network(UNet(paper), 2, 1).eval().logits(noise(1, 1, 5120)).shape == (1, 2, 1, 320)


@pytest.mark.parametrize("separable", [False, True])
@pytest.mark.parametrize(("depth", "stride"), SHAPES)
def test_the_shapes_checked_without_torch_are_those_of_the_module(depth, stride, separable):
    architecture = Architecture(width=6, depth=depth, output_stride=stride, separable=separable)
    arrays = Network(UNet(architecture), 2, 3).arrays()
    assert {name: array.shape for name, array in arrays.items()} == architecture.shapes(6)


def test_separable_convolutions_store_a_fraction_of_the_weights(random_model):
    assert random_model(width=32, separable=True).parameters < random_model(width=32).parameters / 5


@pytest.mark.parametrize(("depth", "stride"), SHAPES)
def test_no_sample_beyond_the_stated_context_reaches_a_step(random_model, depth, stride):
    network = random_model(depth=depth, output_stride=stride).network()
    samples = (2 * network.context // network.block + 4) * network.block
    for at in range(samples // 2, samples // 2 + network.block, max(network.block // 4 - 1, 1)):
        signal = noise(1, 1, samples)
        signal[..., at] = np.nan  # which spreads to everything that depends on it
        reached = np.flatnonzero(np.isnan(network.logits(signal)[0, 0, 0])) * stride
        assert network.context / 2 < max(at - reached[0] - stride + 1, reached[-1] - at) <= network.context


@pytest.mark.parametrize("separable", [False, True])
def test_pieces_leave_no_seams(random_model, monkeypatch, separable):
    network = random_model(channels=2, separable=separable).network()
    signal = noise(2, 5003)
    monkeypatch.setattr(streaming, "PIECE_SAMPLES", 1)
    pieces = list(streaming.logits(network, np.array_split(signal, 7, axis=1)))
    assert len(pieces) > 3
    np.testing.assert_allclose(np.concatenate(pieces, axis=-1), network.logits(signal[None])[0], atol=1e-5)


def test_channels_share_the_encoder_and_are_pooled(random_model):
    network, signal = random_model().network(), noise(1, 3, 256)
    together = network.logits(signal)
    np.testing.assert_allclose(network.logits(signal[:, [2, 0, 1, 1]]), together, atol=1e-6)
    assert np.abs(network.logits(signal[:, :2]) - together).max() > 0.01
    network.backbone.training = True  # all channels at once, but with batch norm still fixed
    np.testing.assert_allclose(network.logits(signal), together, atol=1e-5)


def test_traces_are_in_the_files_seconds_and_agree_with_the_events(random_model):
    model = random_model(classes=("a", "b"), suppress_overlaps=False)
    recording = synthetic_recording(duration_s=60).with_events([]).cut(10, 50.02)
    found = model.detect(recording, trace=True)
    assert found.time[[0, -1]] == pytest.approx([10 + 2 / 64, 50 + 2 / 64])
    assert found.traces["features"].shape == (641, 2, 2)
    inner = [event for event in found.events if event.onset > 10 and event.end < 50]
    assert {event.label for event in inner} == {"a", "b"}
    for event in inner:
        at = np.abs(found.time - event.onset - event.duration / 2).argmin(), "ab".index(event.label)
        assert (found.traces["centre"][at], found.traces["duration"][at]) == (
            event.confidence,
            event.duration,
        )
    assert model.detect(recording).events == found.events


def test_detection_leaves_torchs_random_numbers_alone(random_model):
    before = torch.get_rng_state()
    random_model().detect(synthetic_recording(duration_s=5))
    assert torch.equal(torch.get_rng_state(), before)
