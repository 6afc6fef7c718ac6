"""What a model and a design have in common: both turn windows into labels, and a recording into events."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from fxdetect.arsvm.floating.framing import Framing
from fxdetect.arsvm.floating.labelling import Labelling, Policy, joined
from fxdetect.arsvm.floating.windows import Cutter
from fxdetect.detector.base import Detection
from fxdetect.signals.recording import Recording

Pass = tuple[Iterator[NDArray[Any]], Callable[[NDArray[Any]], Labelling]]


class Labeller(ABC):
    @property
    @abstractmethod
    def framing(self) -> Framing: ...

    @property
    @abstractmethod
    def policy(self) -> Policy: ...

    @abstractmethod
    def run_on(self, recording: Recording) -> Pass:
        """The recording behind the front filter, in blocks, and a function that labels windows cut from them.

        It labels each on its own: there is no minimum run.
        """

    def label_recording(self, recording: Recording, *, details: bool = True) -> Labelling:
        """Label every sliding window of the `recording`, with the policy.

        Returns a `Labelling`, which with `details` keeps the features and probabilities. Raises InputError if
        the recording does not suit the model.
        """
        time, cutter = self.framing.middles(recording), Cutter(self.framing.window, self.framing.slide)
        blocks, classify = self.run_on(recording)
        batches = (batch for block in blocks for batch in cutter.process(block))
        return self.in_time(joined(map(classify, batches), details=details), time)

    def in_time(self, sliding: Labelling, time: NDArray[Any]) -> Labelling:
        """Give sliding windows their times, and apply the minimum run."""
        return self.policy.without_short_runs(replace(sliding, time=time, slide_s=self.framing.slide_s))

    def detect(self, recording: Recording, *, trace: bool = False) -> Detection:
        """Find the events in the `recording`: each run of one label but the baseline.

        Returns `.events`, each window's middle in seconds as `.time`, and `.traces`. These hold `certainty`,
        and with `trace` also `label`, `features` and `probabilities`. Raises InputError if the recording does
        not suit the model.
        """
        labelling = self.label_recording(recording, details=trace)
        assert labelling.time is not None
        traces: dict[str, Any] = {"certainty": labelling.certainty}
        if trace:
            traces |= {"label": labelling.labels, "features": labelling.features}
            traces |= {"probabilities": labelling.probabilities}
        return Detection(labelling.events(), labelling.time, traces)
