"""The training losses, from logits."""

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, logsigmoid

CENTRE_WEIGHT = 0.9  # of a centre; every other step has the rest
DURATION_WEIGHT = 5.0


def centre_loss(logits: Tensor, centre: Tensor) -> Tensor:
    """The focal loss per event. Steps near a centre are forgiven for rising."""
    at_centre = -CENTRE_WEIGHT * torch.sigmoid(-logits) ** 2 * logsigmoid(logits)
    elsewhere = -(1 - CENTRE_WEIGHT) * (1 - centre) ** 4 * torch.sigmoid(logits) ** 2 * logsigmoid(-logits)
    return torch.where(centre == 1, at_centre, elsewhere).sum() / _events(centre)


def duration_loss(logits: Tensor, centre: Tensor, duration: Tensor) -> Tensor:
    """One less the IoU of the predicted and the true event, were their centres the same, per event."""
    predicted, true = torch.sigmoid(logits[centre == 1]), duration[centre == 1]
    return (1 - torch.minimum(predicted, true) / torch.maximum(predicted, true)).sum() / _events(centre)


def event_loss(logits: Tensor, targets: Tensor) -> Tensor:
    """Both are batch x (centre, duration) x classes x steps."""
    centre, duration = targets.unbind(1)
    return centre_loss(logits[:, 0], centre) + DURATION_WEIGHT * duration_loss(logits[:, 1], centre, duration)


def epoch_loss(logits: Tensor, targets: Tensor) -> Tensor:
    """Cross-entropy per step."""
    return binary_cross_entropy_with_logits(logits, targets)


def _events(centre: Tensor) -> Tensor:
    return (centre == 1).sum().clamp(min=1)
