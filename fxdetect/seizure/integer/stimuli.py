"""Inputs that take a seizure design through everything that it can do."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import cycle

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.datapath.stimulus import COUNTER_TURN, PHASE_TURN, Loops, Segment, Stimulus, render
from fxdetect.filters.stimuli import plain_stimuli, worst_case_stimuli
from fxdetect.fixed.interval import Interval
from fxdetect.seizure.floating.chain import BANDPASS
from fxdetect.seizure.integer.close_calls import close_calls
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.guard_stimulus import bad_leads, limits_in_a_row
from fxdetect.seizure.integer.ratio_path import RatioPath
from fxdetect.seizure.integer.simulator import SeizureSimulator

_SHORTEST_S = 360.0
_QUIET = 1 / 512  # of full scale: leaves room for the largest factor that training gives
_LOUD = tuple(2.0**-step for step in range(8))
_SETTLING_S = 2.0
_PAST_A_BYTE = 260
_MANY_BLOCKS, _WANDERING_SAMPLES = 1000, 8_000_000  # at most, over all channels
_WANDERING_SEGMENTS = 3000
_SWELL_STEPS, _SWELL_SAMPLES = 4000, 500_000  # at most; the second over all channels
_SWELLS = (0.55, 0.1, 0.15, 0.1, 0.1)  # the chance of a swell of up to 0, 1, 2... octaves
_LEVELS = (3, 1, 12, 0, 40, 2, 150, 6, 500, 0.5, 25, 0, 80)  # times the quiet level


class Excitation:
    """Weights can be negative, so the input that raises an alarm has to be searched for."""

    def __init__(self, path: DataPath, word: Interval) -> None:
        self._path, self._word, self._adc = path, word, path.builder.input.bound
        self._fs, self._channels = path.builder.fs, len(path.model.acquisition.channels)
        timing = path.timing
        self._full = max(min(self._adc.hi, -self._adc.lo), self._adc.magnitude // 2)
        self._block = timing.block_steps * timing.step
        self._to_confirm = (
            timing.window + path.decision.response_steps * timing.step + math.ceil(_SETTLING_S * self._fs)
        )
        self._least_noise = 2 * path.guard.flat_counts + 2 if path.guard else 1  # that is not flat

    def self_test(self) -> list[Segment]:
        """A baseline, an alarm, full scale, on until the baseline has been renewed, and a flat lead."""
        opening = [
            self._noise(self._path.timing.warm_up),
            self._burst,
            self._noise(self._to_confirm, 1 / _QUIET),
        ]
        return [
            *opening,
            self._noise(max(2 * self._block - _frames(opening), 0) + self._path.timing.window, 4),
            self._noise(2 * self._path.timing.step, 0),
        ]

    def stimuli(self) -> list[Stimulus]:
        timing = self._path.timing
        return [
            Stimulus("a changing level with alarms", self._changing_level()),
            *plain_stimuli(self._channels, 8 * timing.window, self._adc, self._word),
            *worst_case_stimuli(self._path.stages, self._channels, self._adc),
            *self._bad_leads(),
            *self._long_levels(),
            Stimulus("a slow rise from silence", self._rise_from_silence()),
            Stimulus("swells that flicker past the limits", self._swells()),
            *self._close_calls,
            Stimulus("hours of a wandering level", self._wandering()),
        ]

    def long_runs(self) -> list[Stimulus]:
        """A clock that wraps shows only if a hold time spans the wrap, or if an alarm follows a long calm."""
        timing = self._path.timing
        turn, hold = COUNTER_TURN * timing.step, timing.hold_steps * timing.step
        calm = render([self._noise(min(timing.warm_up, 4 * timing.window + self._block) + 1)])
        # An alarm that outlasts an 8-bit count of steps, however short the hold time.
        burst, loud = render([self._burst]), self._to_confirm + max(hold, _PAST_A_BYTE * timing.step)
        # The baseline must forget each burst. A power of two puts one at the wrap of a signed count too.
        forgotten = loud + (timing.kept_blocks + 1) * self._block
        period = timing.step << (forgotten // timing.step).bit_length()
        first = -(timing.window + timing.n_above * timing.step + hold // 2) % period
        first += period * -((first - timing.warm_up) // period)
        busy = [(calm, first)]
        for _ in range(max(turn - first, 0) // period + 2):
            busy += [(burst, loud), (calm, period - loud)]
        once = (burst, self._to_confirm)
        rare = [(calm, timing.warm_up), once, (calm, max(turn + hold // 2 - self._to_confirm, 1)), once]
        return [
            Stimulus("hours with alarms throughout", Loops(busy)),
            Stimulus("two alarms hours apart", Loops(rare)),
        ]

    def _changing_level(self) -> list[Segment]:
        """Two alarms a hold time apart, flags with gaps, and a whole turn of the baseline's memory."""
        timing = self._path.timing
        hold, memory = timing.hold_steps * timing.step, (timing.kept_blocks + 1) * self._block
        segments = [self._noise(timing.warm_up), replace(self._burst, frames=self._to_confirm + hold)]
        alarms = self._alarms(segments)
        # The window bridges a pause, so these give gaps on both sides of the longest that a run survives.
        for steps in range(timing.window_steps, timing.window_steps + min(timing.n_below, 4) + 6):
            segments += [self._noise(steps * timing.step), replace(self._burst, frames=timing.window)]
        left = max(math.ceil(_SHORTEST_S * self._fs), timing.window + memory + self._block) - _frames(
            segments
        )
        each = max(self._block * 3 // 7, left // 100, 1)
        segments += [
            self._noise(each, level) for _, level in zip(range(0, left, each), cycle(_LEVELS), strict=False)
        ]
        if alarms < 2:
            # The baseline caught up with the long burst, so it must forget before the second.
            segments += [self._noise(max(memory, hold)), self._burst]
        return segments

    def _bad_leads(self) -> Iterator[Stimulus]:
        path, word = self._path, self._word
        if path.guard:
            yield Stimulus("leads that come off", bad_leads(path, word))
            yield Stimulus("limits of the guard", limits_in_a_row(path, word), frame_by_frame=True)

    def _long_levels(self) -> Iterator[Stimulus]:
        """The first block fills a baseline's whole memory, so one at full scale reaches its top bits.

        The counts then go beyond the ADC's range, which only firmware without the clamp takes for a rise.
        """
        path, adc, word = self._path, self._adc, self._word
        bands = {name: math.prod(spec.band_hz) ** 0.5 for name, spec in path.model.filters.items()}
        inside = bool(path.guard)  # of the rails, where the guard would leave the channel out
        time = np.arange(path.timing.warm_up + 2 * self._to_confirm)
        is_late = time >= path.timing.warm_up + self._to_confirm
        bands["highest"] = 0.8 * path.model.filters[BANDPASS].band_hz[1]
        for name, hertz in bands.items():
            turns = time * hertz / self._fs + np.arange(self._channels)[:, None] / self._channels
            low, high = np.where(is_late, [[word.lo], [word.hi]], [[adc.lo + inside], [adc.hi - inside]])
            yield Stimulus(f"a long full-scale level, {name}", np.where(turns % 1 < 0.5, high, low))

    def _rise_from_silence(self) -> list[Segment]:
        """Holds the baseline at its floor, and takes each value slowly past its limit."""
        timing = self._path.timing
        peaks = np.geomspace(1, max(self._full / 8, 1), 40)
        rise = [self._noise(timing.window, peak / self._quiet) for peak in peaks]
        # A tone at half the rate is not flat, and the band-pass takes it away.
        hum = (min(self._least_noise, self._full) * bool(self._path.guard),) * self._channels
        segments = [self._noise(timing.warm_up, 0), *rise]
        return [replace(segment, tone=hum, phase_step=PHASE_TURN // 2) for segment in segments]

    def _swells(self) -> IntArray:
        """The level is uneven from step to step, so flags come singly and with gaps before they last."""
        timing, random = self._path.timing, np.random.default_rng(1)
        period = 8 * (self._to_confirm // timing.step)
        steps = min(_SWELL_STEPS, _SWELL_SAMPLES // (self._channels * timing.step))
        steps = max(steps, timing.warm_up // timing.step + period)
        phase = (np.arange(steps) / period + random.random((self._channels, 1))) % 1
        octaves = 8 * np.maximum(phase - 0.6, 0) + random.normal(0, 0.4, phase.shape)
        peaks = np.minimum(8 * self._quiet * 2**octaves, self._full).repeat(timing.step, axis=1)
        return np.asarray(peaks * random.uniform(-1, 1, peaks.shape), dtype=np.int64)

    @cached_property
    def _close_calls(self) -> list[Stimulus]:
        if not isinstance(self._path.decision, RatioPath):
            return []
        calm = self._noise(self._path.timing.warm_up)
        return [Stimulus("close calls", close_calls(self._path, calm, self._burst))]

    def _wandering(self) -> list[Segment]:
        """Many blocks, with values that keep passing their limits. One LSB in a baseline shows only so."""
        timing, random = self._path.timing, np.random.default_rng(0)
        frames = min(_MANY_BLOCKS * self._block, _WANDERING_SAMPLES) // self._channels
        each = max(timing.window, frames // _WANDERING_SEGMENTS)
        # It starts loud, since a quiet first block would hide behind the floor.
        segments, middle = [self._noise(timing.warm_up, 64)], 0.0
        for _ in range(frames // each):
            middle = float(np.clip(middle + random.normal(0, 0.1), -1, 4))
            segments.append(self._noise(each, 2 ** (middle + random.choice(5, p=_SWELLS) * random.random())))
        return segments

    @property
    def _quiet(self) -> float:
        return max(self._full * _QUIET, self._least_noise)

    def _noise(self, frames: int, level: float = 1) -> Segment:
        peak = min(round(self._quiet * level), self._full)
        return Segment(frames=frames, noise=(peak,) * self._channels, tone=(0,) * self._channels)

    @cached_property
    def _burst(self) -> Segment:
        """Of noise and of tones across the bands, what scores highest at each channel's best level."""
        path, quiet = self._path, self._noise(self._to_confirm)
        settled = SeizureSimulator(path, ())
        for block in Stimulus("", [self._noise(path.timing.warm_up)]).blocks(1 << 14):
            settled.process(block)
        low, high = path.model.filters[BANDPASS].band_hz
        centres = [math.prod(spec.band_hz) ** 0.5 for spec in path.model.filters.values()]
        best_score, best = -math.inf, quiet
        for hertz in (0, *centres, *np.geomspace(low, high, 7)):
            trials = [quiet, *(self._loud(quiet, hertz, share) for share in _LOUD)]
            scores = np.array([self._channel_scores(settled, trial) for trial in trials])
            if scores.max(axis=0).sum() > best_score:
                best_score = scores.max(axis=0).sum()
                chosen = [trials[row] for row in scores.argmax(axis=0)]
                noise = tuple(trial.noise[channel] for channel, trial in enumerate(chosen))
                tone = tuple(trial.tone[channel] for channel, trial in enumerate(chosen))
                best = replace(trials[-1], noise=noise, tone=tone)
        return best

    def _loud(self, quiet: Segment, hertz: float, share: float) -> Segment:
        """Noise, at 0 Hz, or else a tone over the quiet level."""
        peaks = (int((self._full - quiet.noise[0]) * share),) * self._channels
        if not hertz:
            return replace(quiet, noise=peaks)
        return replace(quiet, tone=peaks, phase_step=max(round(hertz / self._fs * PHASE_TURN), 1))

    def _channel_scores(self, settled: SeizureSimulator, trial: Segment) -> FloatArray:
        """What each channel adds to the score, at the least, over the last second of the trial."""
        path, simulator = self._path, settled.fork()
        simulator.process(render([trial]))
        scores = np.zeros((self._channels, simulator.decision.shares.shape[1]))
        scores[list(path.channels)] = simulator.decision.shares
        return np.asarray(scores[:, -math.ceil(self._fs / path.timing.step) :].min(axis=1))

    def _alarms(self, segments: list[Segment]) -> int:
        simulator = SeizureSimulator(self._path, ())
        return sum(
            int(simulator.process(block)["alarm"].sum()) for block in Stimulus("", segments).blocks(1 << 14)
        )


def _frames(segments: list[Segment]) -> int:
    return sum(segment.frames for segment in segments)
