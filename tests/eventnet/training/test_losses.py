import math

import pytest

torch = pytest.importorskip("torch", reason="needs the neural extra")

from fxdetect.eventnet.training.losses import centre_loss, duration_loss, epoch_loss, event_loss  # noqa: E402


def logits(*chances):
    return torch.logit(torch.tensor(chances))


CENTRE = torch.tensor([1.0, 0.5, 0.0, 1.0])
CENTRE_LOGITS = logits(0.8, 0.6, 0.1, 0.5)
# 0.9 x 0.04 x 0.223144 + 0.1 x 0.0625 x 0.36 x 0.916291 + 0.1 x 0.01 x 0.105361 + 0.9 x 0.25 x 0.693147
CENTRE_LOSS = (0.0080332 + 0.0020617 + 0.0001054 + 0.1559581) / 2
DURATION = torch.tensor([0.4, 0.0, 0.0, 0.6])
DURATION_LOGITS = logits(0.2, 0.9, 0.9, 0.8)
DURATION_LOSS = (0.5 + 0.25) / 2


def heads(centre, duration):
    return torch.stack([centre, duration])[None, :, None]


def test_the_losses_match_values_worked_by_hand():
    assert centre_loss(CENTRE_LOGITS, CENTRE).item() == pytest.approx(CENTRE_LOSS, rel=1e-5)
    assert duration_loss(DURATION_LOGITS, CENTRE, DURATION).item() == pytest.approx(DURATION_LOSS)
    both = event_loss(heads(CENTRE_LOGITS, DURATION_LOGITS), heads(CENTRE, DURATION))
    assert both.item() == pytest.approx(CENTRE_LOSS + 5 * DURATION_LOSS, rel=1e-5)
    cross_entropy = epoch_loss(logits(0.8, 0.6), torch.tensor([1.0, 0.0]))
    assert cross_entropy.item() == pytest.approx((0.223144 + 0.916291) / 2, rel=1e-5)


@pytest.mark.parametrize("extreme", [-1e30, -1e4, -100.0, 100.0, 1e4, 1e30])
def test_losses_and_gradients_stay_finite_at_extreme_logits(extreme):
    outputs = torch.full((1, 2, 1, 4), extreme, requires_grad=True)
    loss = event_loss(outputs, heads(CENTRE, DURATION))
    loss.backward()
    # Sure and wrong, a step costs its weight times the logit. The durations are 0 or 1.
    expected = 0.9 * -extreme + 5 if extreme < 0 else 0.1 * (1 + 0.0625) / 2 * extreme + 2.5
    assert loss.item() == pytest.approx(expected, rel=1e-5)
    assert outputs.grad.isfinite().all()
    assert epoch_loss(outputs, torch.ones_like(outputs)).isfinite()


def test_a_batch_with_no_events_is_divided_by_one():
    outputs = torch.zeros(2, 2, 1, 3, requires_grad=True)
    loss = event_loss(outputs, torch.zeros(2, 2, 1, 3))
    loss.backward()
    assert loss.item() == pytest.approx(6 * 0.1 * 0.25 * math.log(2))
    assert (outputs.grad[:, 0] > 0).all()
    assert not outputs.grad[:, 1].any()
