"""What a user may choose about the AR-SVM classifier, in seconds and hertz."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from fxdetect._util.docstrings import lists_fields
from fxdetect._util.schema import require_between, setting
from fxdetect.errors import InputError, option

Grid = tuple[float, float, float]  # first, last, step
PolicyRule = Literal["none", "threshold", "unknown"]

UNKNOWN = "unknown"
FULL_GRID: Grid = (-5.0, 10.0, 0.5)
DEFAULT_EXAMPLES = 100

MAX_CLASSES = 32
MAX_EXAMPLES = 10_000  # in all: the search holds a kernel matrix
MAX_ORDER = 32
MAX_WINDOW = 1 << 15  # samples
MAX_GRID = 256
MAX_SECONDS = 3600.0


def grid_values(name: str, grid: Grid) -> list[float]:
    """The powers of two whose exponents the grid lists."""
    first, last, step = grid
    if not (-30 <= first <= last <= 30 and step > 0 and (last - first) / step < MAX_GRID):
        raise InputError(
            f"{option(name)} is first, last, step: rising, within +-30 and at most {MAX_GRID} values, "
            f"not {first:g}, {last:g}, {step:g}"
        )
    return [2.0 ** (first + i * step) for i in range(math.floor((last - first) / step + 1e-9) + 1)]


@lists_fields
@dataclass(frozen=True, kw_only=True)
class ArSvmSettings:
    """The classifier's structure and how it is trained."""

    classes: tuple[str, ...] | None = setting(
        None, "Event labels to tell apart. The baseline is added last unless listed. Default: all present."
    )
    baseline: str = setting("none", "Name of the class that means no event.")
    examples: tuple[int, ...] | int | None = setting(
        None,
        "Training windows: one count for every class, or one for each. "
        f"Default: up to {DEFAULT_EXAMPLES} a class, and more of the baseline where events are rare.",
    )
    window_s: float | Literal["auto"] = setting(
        0.5, "Length of the window that is classified. auto: the median length of the training events."
    )
    slide_s: float = setting(0.125, "Time from one window to the next.")
    order: int = setting(2, "AR coefficients for each channel.")
    highpass_hz: float | None = setting(None, "Edge of a high-pass before the windows. Default: none.")
    bandpass_hz: tuple[float, float] | None = setting(None, "Edges of a band-pass in its place.")
    filter_order: int = setting(8, "Poles of that filter, in all.")
    log2_c: tuple[float, float, float] = setting(FULL_GRID, "Values of log2 C to search: first, last, step.")
    log2_gamma: tuple[float, float, float] = setting(
        FULL_GRID, "Values of log2 gamma to search: first, last, step."
    )
    search_folds: int = setting(10, "Folds of the cross-validation that chooses C and gamma.")
    policy: Literal["none", "threshold", "unknown"] = setting(
        "none",
        "For uncertain windows. threshold: the baseline wins if it is in the top two. "
        "unknown: the same, and the rest become unknown.",
    )
    certainty: float | None = setting(
        None, "A window under this certainty is uncertain. Default: chosen for the most agreement."
    )
    min_run_s: float = setting(0.0, "Events shorter than this become baseline.")
    agreement_tolerance_s: float = setting(0.0, "Slack at the ends of events when agreement is scored.")
    seed: int = setting(0, "Seed for drawing examples and folds.")

    def __post_init__(self) -> None:
        self._check_classes()
        self._check_window()
        require_between("order", self.order, 1, MAX_ORDER)
        if self.highpass_hz is not None and self.bandpass_hz is not None:
            raise InputError(f"both {option('highpass_hz')} and {option('bandpass_hz')} are set; give one")
        grid_values("log2_c", self.log2_c)
        grid_values("log2_gamma", self.log2_gamma)
        require_between("search_folds", self.search_folds, 2, 100)
        require_rule(option("policy"), self.policy)
        if self.certainty is not None and self.policy == "none":
            raise InputError(
                f"{option('certainty')} is set but there is no policy; "
                f"set {option('policy')} to threshold or unknown"
            )
        require_between("certainty", self.certainty, 0, 1)
        for name in ("min_run_s", "agreement_tolerance_s"):
            require_between(name, getattr(self, name), 0, MAX_SECONDS)
        require_between("seed", self.seed, 0, 2**32 - 1)

    @property
    def example_counts(self) -> tuple[int, ...]:
        return (self.examples,) if isinstance(self.examples, int) else tuple(self.examples or ())

    @property
    def band_hz(self) -> tuple[float, float | None] | None:
        """The front filter's edges, if there is one."""
        return self.bandpass_hz if self.highpass_hz is None else (self.highpass_hz, None)

    def in_samples(self, fs: float) -> tuple[int, int]:
        """The window and the slide at that rate."""
        if self.window_s == "auto":
            raise InputError("the window is auto, which only training can settle; give it in seconds")
        window, slide = round(self.window_s * fs), round(self.slide_s * fs)
        at_rate = f"a window of {self.window_s:g} s is {window} samples at {fs:g} Hz"
        if window < shortest_window(self.order):
            raise InputError(
                f"{at_rate}, too short for order {self.order}, which needs {shortest_window(self.order)}; "
                "lengthen the window or lower the order"
            )
        if window > MAX_WINDOW:
            raise InputError(
                f"{at_rate}, over the limit of {MAX_WINDOW}; "
                f"shorten it, or give {option('downsample', of='read_recording')}"
            )
        if slide < 1:
            raise InputError(f"a slide of {self.slide_s:g} s is under a sample at {fs:g} Hz; lengthen it")
        return window, slide

    def _check_window(self) -> None:
        require_between("slide_s", self.slide_s, 1e-6, MAX_SECONDS)
        if self.window_s == "auto":
            return
        if isinstance(self.window_s, str):
            raise InputError(f"{option('window_s')} is a time in seconds or auto, not {self.window_s!r}")
        require_between("window_s", self.window_s, 1e-6, MAX_SECONDS)
        if self.slide_s > self.window_s:
            raise InputError(
                f"a slide of {self.slide_s:g} s is longer than the window of {self.window_s:g} s, "
                "so samples would be skipped; shorten the slide"
            )

    def _check_classes(self) -> None:
        if not self.baseline.strip():
            raise InputError("the baseline class needs a name")
        if self.classes is not None:
            require_between("the number of classes", len(self.classes), 1, MAX_CLASSES)
            for name in self.classes:
                if self.classes.count(name) > 1:
                    raise InputError(f"{option('classes')} names {name!r} twice; name it once")
        for count in self.example_counts:
            require_between("a count of examples", count, 2, MAX_EXAMPLES)


def require_rule(name: str, rule: str) -> None:
    if rule not in get_args(PolicyRule):
        raise InputError(f"{name} must be none, threshold or unknown, not {rule!r}")


def shortest_window(order: int) -> int:
    """The last stage of Burg's method needs two pairs of residuals to compare."""
    return order + 2
