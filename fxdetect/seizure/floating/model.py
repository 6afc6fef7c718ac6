"""The trained seizure detector in floating point."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.typing import NDArray

from fxdetect.detector.base import Detection, Model
from fxdetect.seizure.floating.alarms import detect_with
from fxdetect.seizure.floating.parameters import SeizureParameters
from fxdetect.seizure.floating.reference import SeizureReference
from fxdetect.signals.recording import Recording


@dataclass(frozen=True, kw_only=True, eq=False)
class SeizureModel(SeizureParameters, Model):
    """A trained seizure detector, from `train` or `load`. A cell is one feature of one channel.

    Args:
        acquisition: The rate and the channels that it takes.
        settings: As fitted to the rate, with the features and bands spelled out.
        factors: Channels x features: a cell is flagged above this many baselines. Only for the vote.
        floors: Channels x features: the lowest baselines, in the channels' units.
        weights: Channels x features: of each cell's confirmed flag, or of its log ratio.
        threshold: A score above this is a detection.
        confirm_s: How long flags must last to count, in seconds. Only for the vote.
        bias: The score while every cell is at its baseline. Only for the ratio decision.

    Raises InputError if a shape is wrong, a value is out of range, or every weight is 0.
    """

    kind: ClassVar[str] = "seizure"

    def detect(self, recording: Recording, *, trace: bool = False) -> Detection:
        return detect_with(self, recording, self.decisions(recording), trace)

    def decisions(self, recording: Recording, trace: bool = True) -> Iterator[Mapping[str, NDArray[Any]]]:
        """Block by block, what `SeizureReference.decide` gives. Only a design saves work without `trace`."""
        return map(SeizureReference(self).decide, self.blocks(recording))
