"""Whether a design's filters fall silent when their input does. Rounding can keep them humming for ever."""

import math

import numpy as np

from fxdetect._util.cache import Recent
from fxdetect.datapath.precision import Check
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.sums import FrontStage, InnerAndEdge, Passed
from fxdetect.seizure.sizing.recording_checks import FreshProbes, step_sums, sums_key

_BURSTS = 12  # where a filter sticks depends on where it was
_DECAY = 2.0**-40


class Silence:
    """After noise, a lead goes flat. Every feature must then fall to the floor of its baseline, or below."""

    def __init__(self, path: DataPath) -> None:
        timing, adc = path.timing, path.builder.input.bound
        noisy, quiet = 2 * timing.window, math.ceil(path.model.chain.ringing(_DECAY)) + 2 * timing.window
        peaks = np.geomspace(adc.magnitude, max(adc.magnitude / 256, 1), _BURSTS)[:, None]
        noise = (np.random.default_rng(0).uniform(-1, 1, (_BURSTS, noisy)) * peaks).astype(np.int64)
        if path.front[-1].output.primed:
            noise[:, -1] = 0  # the user's sections pass some of any other level, as they should
        self._counts = np.pad(noise.clip(adc.lo, adc.hi), ((0, 0), (0, quiet)), mode="edge")
        self._passed: Recent[list[Passed]] = Recent(4)
        self._sums: Recent[InnerAndEdge] = Recent(64)

    def check(self, path: DataPath, feature: FeaturePath, least_limit: float) -> Check:
        def band_passed() -> list[Passed]:
            return FrontStage(path, _BURSTS, FreshProbes(path)).process(self._counts)[0]

        inner, edge = self._sums.get(
            sums_key(path, feature),
            lambda: step_sums(
                path, [feature], [self._passed.get((path.front, path.halfbands), band_passed)], range(_BURSTS)
            )[0],
        )
        last_window = np.s_[:, -path.timing.window_steps :]
        left = np.abs(inner + edge)[last_window].sum(axis=1).max() * feature.sums.term.node.format.lsb
        share = left / feature.floors.min()
        finding = f"with flat input, {feature.name} stays at {share:.0%} of its baseline's floor"
        if left > least_limit and left >= feature.value.format.lsb / 2:
            share, finding = math.inf, f"with flat input, {feature.name} can stay over its limit"
        return Check(feature.sums.signal.name, "silence", float(share), finding)
