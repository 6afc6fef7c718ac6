"""Confirms that no input, of any length, can overflow any node of a seizure design.

    python check_ranges.py [design.json [ranges.json]]

Without arguments it takes the two files beside it. It derives every range from design.json alone, for all
values that the parameters may be loaded with. Each range must fit its word, and must lie within the one that
ranges.json states, on which the C relies. It exits with 0 if so, with 1 if not, and with 2 if the design
holds anything that this program does not know.

It uses the standard library only, and shares no code with fxdetect. Ranges are integers and fractions, so
nothing is rounded by accident. Use this file under any terms you like.

A filter's output is a sum of bounded sources, the input and each rounding, each through a linear response h.
A source within [lo, hi] gives at most hi * (sum of h's positive terms) + lo * (sum of its negative ones).
Responses are endless, so each is a finite guess and a bound on the l1 norm, |.|, of that guess's error. For a
guess y of B x / A the error is (B x - A y) / A, whose numerator is known exactly. For a guess g of 1 / A,
|1 / A| <= |g| / (1 - |1 - A g|).
"""

import json
import math
import sys
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

ONE = 1 << 160  # a guess is a list of integers over this
SMALL = ONE >> 40  # of an LSB: where a guess is cut off
LONGEST_GUESS = 20_000_000
HALF = Fraction(1, 2)
RULES = {
    "floor": math.floor,
    "ceil": math.ceil,
    "nearest": lambda value: math.floor(value + HALF),
    "nearest_even": round,
    "toward_zero": math.trunc,
}
# What a filter's rounding adds, in LSB. With error feedback it is the last remainder less the new one.
ERRORS = {
    "floor": (-1, 0, [1]),
    "nearest": (-HALF, HALF, [1]),
    "nearest_even": (-HALF, HALF, [1]),
    "toward_zero": (-1, 1, [1]),
    "error_feedback": (0, 1, [-1, 1]),
}
# A field that is not listed might change the data path, so it is refused.
KNOWN = {
    "design": "format format_version detector formats constants cells model sized_for",
    "format": "bits fraction signed rounding overflow",
    "constant": "bits fraction signed values limits",
    "model": "acquisition settings factors floors weights threshold confirm_s bias",
    "acquisition": "fs channels resamples requantises",
    "settings": """features bandpass_hz bandpass_order bands_hz band_order step_s window_s baseline_s
        baseline_delay_s baseline_refresh_s floor_share factor confirm_s n_below hold_s miss_cost
        false_alarm_cost solver seizure_weight ridge lasso weights threshold seizure_labels chunk_s seed
        curve_bound_per_hour decision smoothing_s muscle_veto veto_share guard flat_counts latency_cost
        factors hysteresis sos notch_hz signal_range multirate""",
}


class Unconfirmed(Exception):
    """A range that does not fit."""


class Unknown(Exception):
    """Something that this program cannot judge."""


# ---- ranges ----


class Range(NamedTuple):
    """The sum of up to n values in a range r lies in r * Range(0, n)."""

    lo: int
    hi: int

    def __add__(self, other):
        return Range(self.lo + other.lo, self.hi + other.hi)

    def __sub__(self, other):
        return Range(self.lo - other.hi, self.hi - other.lo)

    def __mul__(self, other):
        return hull((x * other.lo, x * other.hi) for x in self)

    def or_zero(self):
        return Range(min(self.lo, 0), max(self.hi, 0))

    def at_least(self, floor):
        return Range(max(self.lo, floor.lo), max(self.hi, floor.hi))

    def magnitude(self):
        return max(-self.lo, self.hi)

    def scaled(self, shift, rounding="floor"):
        """Times 2^shift. Every rule is monotonic, so the ends decide."""
        return Range(*(RULES[rounding](end * Fraction(2) ** shift) for end in self))


def hull(ranges):
    ends = [end for each in ranges for end in each]
    return Range(min(ends), max(ends))


def word(form):
    half = 1 << (form["bits"] - 1)
    return Range(-half, half - 1) if form["signed"] else Range(0, 2 * half - 1)


def require_within(name, inner, what, outer):
    if not outer[0] <= inner[0] <= inner[1] <= outer[1]:
        raise Unconfirmed(f"{name} can reach {list(inner)}, and {what} is {list(outer)}")


def require_64_bits(name, *ranges):
    require_within(f"a sum on the way to {name}", hull(ranges), "a 64-bit word", (-(2**63), 2**63 - 1))


# ---- filters ----


class Source(NamedTuple):
    range: Range  # it holds 0
    guess: list  # of the response
    error: int  # at least |response - guess|
    stride: int = 1  # of its samples, to one of the filter that comes next


def respond(x, b, a, small, stride=1):
    """A guess y of B x / A, cut off once it is small, and |B x - A y|. B and A are in z^-stride."""
    sums = [0] * (len(x) + stride * (len(b) - 1))
    for lag, tap in enumerate(b):
        for n, value in enumerate(x, lag * stride):
            sums[n] += tap * value
    (a0, a1, a2), past = a, 2 * stride
    y, residual = [0] * past, 0
    for n in range(LONGEST_GUESS * stride):
        if n >= len(sums) and n % stride == 0 and (tail := sum(map(abs, y[-past:]))) <= small * stride:
            return y[past:], residual + (abs(a1) + abs(a2)) * tail
        value, dropped = divmod((sums[n] if n < len(sums) else 0) - a1 * y[-stride] - a2 * y[-past], a0)
        y.append(value)
        residual += dropped
    raise Unknown("a filter rings for too long")


class Filter:
    """B / A, from the LSB of its input to that of its output."""

    def __init__(self, name, b, a):
        if not (abs(a[2]) < a[0] and abs(a[1]) < a[0] + a[2]):
            raise Unconfirmed(f"{name} is unstable")
        self.b, self.a = b, a
        guess, residual = respond([ONE], a[:1], a, SMALL)
        if residual >= a[0] * ONE:
            raise Unknown(f"{name} is too near instability")
        self.echo = Fraction(sum(map(abs, guess)), a[0] * ONE - residual)  # at least |1 / A|
        self.small = int(SMALL / (self.echo * a[0]))
        guess, residual = respond([ONE], b, a, self.small)
        self.gain = (sum(map(abs, guess)) + self.echo * residual) / ONE  # at least |B / A|

    def passed(self, source):
        """A source of the input, as it comes out."""
        small = self.small // math.ceil(source.range.magnitude() or 1)
        guess, residual = respond(source.guess, self.b, self.a, small, source.stride)
        return source._replace(guess=guess, error=math.ceil(self.gain * source.error + self.echo * residual))

    def entering(self, lo, hi, taps):
        """A source that is added to the sum through those taps, in LSB of the output."""
        guess, residual = respond([ONE * tap for tap in taps], self.a[:1], self.a, self.small)
        return Source(Range(lo, hi), guess, math.ceil(self.echo * residual))


def reach(sources):
    """The integers that the sources can add up to."""
    total = Range(0, 0)
    for values, guess, error, _ in sources:
        up, down = sum(v for v in guess if v > 0), sum(v for v in guess if v < 0)
        doubt = error * values.magnitude()
        total += values * Range(up, up) + values * Range(down, down) + Range(-doubt, doubt)
    return Range(math.ceil(Fraction(total.lo, ONE)), math.floor(Fraction(total.hi, ONE)))


# ---- the data path ----


class Node(NamedTuple):
    name: str
    range: Range
    fraction: int = 0
    exact: Range = None  # of the sum that it rounds
    feed: str = None  # the node that it filters
    sources: list = None  # they add up to its value
    primed: bool = False  # it starts from a rest value that the first count sets, and not from 0

    def at(self, fraction, rounding="floor"):
        return self.range.scaled(fraction - self.fraction, rounding)

    def parts(self):
        """A signal of which only the range is known is a source of its own."""
        return self.sources or [Source(self.range.or_zero(), [ONE], 0)]


def require_known(design):
    kind = design["format"], design["detector"]
    if kind != ("fxdetect design", "seizure") or design["format_version"] not in (1, 2):
        raise Unknown("it is not a seizure design of format version 1 or 2")
    model = design["model"]
    tables = [("design", design), ("model", model), ("settings", model["settings"])]
    tables += [("acquisition", model["acquisition"])]
    tables += [(kind, table) for kind in ("format", "constant") for table in design[f"{kind}s"].values()]
    for kind, table in tables:
        for field in table.keys() - KNOWN[kind].split():
            raise Unknown(f"the {kind} has the field {field!r}")


def timing(settings, fs):
    """How often the rate is halved for the band-pass and each feature, and the times as whole counts."""
    samples = settings["step_s"] * fs
    most = max(math.floor(math.log2(samples / 4)), 0) if settings.get("multirate") else 0

    def halvings_for(hertz):
        return max(k for k in range(most + 1) if k == 0 or hertz / fs * 2**k <= 0.3)

    bands = settings["bands_hz"]
    halvings = {name: halvings_for(bands[name][1]) for name in settings["features"] if name in bands}
    highest = fs if settings.get("sos") else max(settings["bandpass_hz"][1], settings.get("notch_hz") or 0)
    fewest = min([halvings_for(highest), *halvings.values()])
    halvings = {name: halvings.get(name, fewest) for name in ("bandpass", *settings["features"])}
    slowest = 2 ** max(halvings.values())
    step = round(samples / slowest) * slowest
    counts = {
        "step": step,
        "window_steps": round(settings["window_s"] / settings["step_s"]),
        "block_steps": max(1, round(settings["baseline_refresh_s"] * fs / step)),
        "baseline_blocks": round(settings["baseline_s"] / settings["baseline_refresh_s"]),
    }
    if settings.get("decision") == "ratio":
        counts["smoothing_shift"] = round(math.log2(max(1, round(settings["smoothing_s"] * fs / step))))
    return halvings, counts


class DataPath:
    """Derives the design's `nodes`, from the input on, and requires that each fits its word."""

    def __init__(self, design):
        require_known(design)
        self.settings, acquisition = design["model"]["settings"], design["model"]["acquisition"]
        self.formats, self.unused, self.nodes = design["formats"], dict(design["constants"]), {}
        self.halvings, self.counts = timing(self.settings, acquisition["fs"])
        self.guard = bool(self.settings.get("guard"))
        self.features = [name for name in self.settings["features"] if name in design["cells"]]
        cells = [(name, channel) for name in self.features for channel in design["cells"][name]]
        weights, fraction = self.constant("weight")
        if len(self.features) != len(design["cells"]) or len(cells) != len(weights):
            raise Unknown("the cells are not those of the features and the weights")

        self.signals = self.front_end(acquisition["channels"])
        decide = {"vote": self.vote, "ratio": self.ratio}[self.settings.get("decision", "vote")]
        score = decide({cell: weights[i] for i, cell in enumerate(cells)}, fraction)
        require_64_bits("detection", self.parameter("threshold").at(score.fraction))
        self.flags("detection", "alarm")
        if self.guard:
            self.flags("guard.bad", "guard.muted", "learning")
            self.add(Node("bad_channels", Range(0, len({channel for _, channel in cells}))))
        for name in {"confirm", "hold"} & self.unused.keys():
            require_within(name, self.parameter(name).range, "a count of steps", (1, 2**31 - 1))

        for name in (*self.unused, *(self.formats.keys() - self.nodes.keys())):
            raise Unknown(f"{name} has no place in the data path")
        if "limiter" in self.nodes and list(self.formats) != [n for n in self.nodes if n in self.formats]:
            raise Unknown("the formats are out of order, and only their order says where the limiter is")

    def constant(self, name):
        """The range of each of its values, and its fraction length. What can be loaded spans its limits."""
        constant, ranges = self.unused.pop(name), []
        for value in constant["values"]:
            ranges.append(Range(*(constant.get("limits") or (value, value))))
            require_within(name, ranges[-1], "its word", word(constant))
            require_within(name, (value, value), "the range of its limits", ranges[-1])
        return ranges, constant["fraction"]

    def parameter(self, name):
        """One range for all of a constant's values."""
        ranges, fraction = self.constant(name)
        return Node(name, hull(ranges), fraction)

    def coefficients(self, name, count):
        ranges, fraction = self.constant(name)
        if len(ranges) != count or any(lo != hi for lo, hi in ranges):
            raise Unknown(f"{name} is not {count} fixed values")
        return [value for value, _ in ranges], fraction

    def add(self, node):
        if node.name in self.formats:
            require_within(node.name, node.range, "its word", word(self.formats[node.name]))
        self.nodes[node.name] = node
        return node

    def flags(self, *names):
        for name in names:
            self.add(Node(name, Range(0, 1)))

    def store(self, name, exact, fraction, **more):
        """A node that rounds an exact value of that fraction length."""
        form = self.formats[name]
        values = exact.scaled(form["fraction"] - fraction, form["rounding"])
        require_64_bits(name, exact, values)
        return self.add(Node(name, values, form["fraction"], exact, **more))

    def front_end(self, channels):
        """The signal at each rate, by the number of halvings."""
        lo, hi = hull((channel["adc_min"], channel["adc_max"]) for channel in channels)
        # Behind a guard, the least value of a sample's word is a blank, and the count before it is taken.
        least = -(2**15 if lo >= -(2**15) and hi < 2**15 else 2**31) + self.guard
        signal = self.add(Node("input", Range(max(lo, least), hi).or_zero(), primed=True))
        signals = []
        for depth in range(max(self.halvings[name] for name in self.features) + 1):
            if depth > 0:
                signal = self.half_band(f"halfband.s{depth}", signal)
            if depth == self.halvings["bandpass"]:
                signal = self.cascade("bandpass", signal)
            signals.append(signal)
        return signals

    def cascade(self, name, signal):
        """The sections of that name, if there are any. The limiter's place is that of its format."""
        order, number = list(self.formats), 1
        while f"{name}.s{number}" in order:
            signal = self.section(f"{name}.s{number}", signal)
            if "limiter" in order and order[order.index("limiter") - 1] == signal.name:
                signal = self.limiter(signal)
            number += 1
        return signal

    def section(self, name, feed):
        """y[n] = round((gain (b0 x[n] + b1 x[n-1] + b2 x[n-2]) - a1 y[n-1] - a2 y[n-2]) / 2^shift)"""
        fraction, rounding = self.formats[name]["fraction"], self.formats[name]["rounding"]
        taps, tap_fraction = self.coefficients(f"{name}.b", 3)
        (gain,), gain_fraction = self.coefficients(f"{name}.gain", 1)
        whole, whole_fraction = self.coefficients(f"{name}.a_whole", 2)
        rest, rest_fraction = self.coefficients(f"{name}.a", 2)
        if whole_fraction:
            raise Unknown(f"{name}.a_whole is not whole")
        gain_shift = gain_fraction + tap_fraction + feed.fraction - fraction
        shift = max(gain_shift, rest_fraction, 0)
        b = [gain * tap << (shift - gain_shift) for tap in taps]
        a = [1 << shift, *((whole[k] << shift) + (rest[k] << (shift - rest_fraction)) for k in (0, 1))]

        linear, primed = Filter(name, b, a), feed.primed and sum(b) != 0
        sources = [*map(linear.passed, feed.parts()), linear.entering(*ERRORS[rounding])]
        if primed:
            # It starts from the feed's rest value times the gain at DC, which is held to as many bits.
            dc_gain = round(Fraction(sum(b), sum(a)) * 2 ** feed.range.magnitude().bit_length())
            require_64_bits(name, feed.range * Range(0, dc_gain))
            # That is under 1.5 LSB from its true rest value, as if each sum before had been off by this.
            off = Fraction(3 * sum(a), 2 * a[0])
            sources.append(linear.entering(-off, off, [1]))
        values, dropped = reach(sources), a[0] - 1

        inputs = feed.range.magnitude() * sum(map(abs, b))
        largest = inputs + values.magnitude() * (abs(a[1]) + abs(a[2])) + dropped
        require_64_bits(name, (-largest, largest))
        can_round_up = rounding in ("nearest_even", "toward_zero")
        exact = values.scaled(shift) + Range(-dropped if can_round_up else 0, dropped)
        return self.add(Node(name, values, fraction, exact, feed.name, sources, primed))

    def half_band(self, name, feed):
        """Keeping every other output is the same as doubling the delays of all the filters that follow."""
        fraction, rounding = self.formats[name]["fraction"], self.formats[name]["rounding"]
        taps, shift = (-1, 0, 9, 16, 9, 0, -1), feed.fraction + 5 - fraction  # the taps are over 2^5
        linear = Filter(name, [tap << max(-shift, 0) for tap in taps], [1 << max(shift, 0), 0, 0])
        sources = [linear.passed(source)._replace(stride=2 * source.stride) for source in feed.parts()]
        if shift > 0:
            sources.append(linear.entering(*ERRORS[rounding]))
        exact = sum((feed.range * Range(0, tap) for tap in taps), Range(0, 0))
        require_64_bits(name, exact)
        by_taps, by_sources = exact.scaled(-shift, rounding), reach(sources)
        values = Range(max(by_taps.lo, by_sources.lo), min(by_taps.hi, by_sources.hi))
        return self.add(Node(name, values, fraction, exact, feed.name, sources, feed.primed))

    def limiter(self, feed):
        level = self.parameter("limiter.level").at(feed.fraction)
        if level.lo < 1:
            raise Unknown("the limiter's level is under one LSB")
        exact = Range(max(feed.range.lo, -level.hi), min(feed.range.hi, level.hi)).or_zero()
        return self.store("limiter", exact, feed.fraction, feed=feed.name, primed=feed.primed)

    def feature(self, name):
        """The sum of a window's terms, which is made of sums over steps."""
        signal = self.cascade(name, self.signals[self.halvings[name]])
        x, steps = signal.range.or_zero(), self.counts["window_steps"]
        # A term's range and degree, and how many terms of a step reach back into the step before.
        exact, degree, straddling = {
            "line_length": (Range(0, x.hi - x.lo), 1, 1),
            "nonlinear_energy": (Range(0, x.magnitude() ** 2) - x * x, 2, 2),
            "power": (Range(0, x.magnitude() ** 2), 2, 0),
            "area": (Range(0, x.magnitude()), 1, 0),
        }["power" if name in self.settings["bands_hz"] else name]
        term = self.store(f"{name}.term", exact, signal.fraction * degree)
        inside = (self.counts["step"] >> self.halvings[name]) - straddling
        step = self.store(f"{name}.step", term.range * Range(0, inside), term.fraction)
        edge = Node("no edge", Range(0, 0), step.fraction)
        if straddling and steps > 1:
            edge = self.store(f"{name}.edge", term.range * Range(0, straddling), term.fraction)
        shared = max(step.fraction, edge.fraction)
        whole = step.at(shared) * Range(0, steps) + edge.at(shared) * Range(0, steps - 1)
        return self.store(name, whole, shared)

    def oldest_blocks(self, name, value):
        """Their sum, and its fraction length. Behind a guard, a block that is not whole is 0."""
        exact = value.range * Range(0, self.counts["block_steps"])
        block = self.store(f"{name}.block", exact, value.fraction)
        return block.range * Range(0, self.counts["baseline_blocks"]), block.fraction

    def vote(self, weights, weight_fraction):
        for name in self.features:
            value = self.feature(name)
            total, fraction = self.oldest_blocks(name, value)
            floored = total.at_least(self.parameter(f"{name}.floor").at(fraction, "ceil"))
            baseline = self.store(f"{name}.baseline", floored.or_zero() if self.guard else floored, fraction)
            factor = self.parameter(f"{name}.factor")
            product = baseline.range * factor.range
            limit = self.store(f"{name}.limit", product, baseline.fraction + factor.fraction)
            shared = max(value.fraction, limit.fraction)
            require_64_bits(f"{name}.flag", total, value.at(shared), limit.at(shared))
            self.flags(f"{name}.flag", f"{name}.confirmed")
        votes = sum((weight.or_zero() for weight in weights.values()), Range(0, 0))
        return self.store("score", votes, weight_fraction)

    def ratio(self, weights, weight_fraction):
        (table, bits), logs = self.constant("ratio.log2"), {}
        if len(table) != 1 << bits:
            raise Unknown("the table of logarithms does not have an entry for each fraction")
        for name in self.features:
            value = self.feature(name)
            floored = value.range.at_least(self.parameter(f"{name}.floor").at(value.fraction, "ceil"))
            require_within(f"{name}, floored,", floored, "the range of a logarithm", (1, 2**63 - 1))
            leading_one = Range(floored.lo.bit_length() - 1, floored.hi.bit_length() - 1)
            logs[name] = self.store(f"{name}.log", leading_one.scaled(bits) + hull(table), bits)

        shared, sums = max(log.fraction for log in logs.values()), {}
        for (name, channel), weight in weights.items():
            product = logs[name].at(shared) * weight
            sums[channel] = sums.get(channel, Range(0, 0)) + product
            require_64_bits("ratio.level", product, sums[channel])
        level = self.store("ratio.level", hull(sums.values()), shared + weight_fraction)
        (total, fraction), mean = self.oldest_blocks("ratio", level), self.parameter("ratio.mean")
        baseline = self.store("ratio.baseline", total * mean.range, fraction + mean.fraction)

        shared, channels = max(level.fraction, baseline.fraction), Range(0, len(sums))
        rise = (level.at(shared) - baseline.at(shared)) * channels  # damping only moves it toward 0
        require_64_bits("ratio.evidence", total, level.at(shared), baseline.at(shared), rise)
        exact = self.parameter("bias").at(shared) + rise
        if self.settings["muscle_veto"]:
            muscle, power = self.nodes["muscle"], self.nodes["power"]
            share = self.parameter("ratio.veto.share")
            # Means are compared, and each halving leaves half as many terms in the sum of muscle.
            fraction = power.fraction + share.fraction + self.halvings["muscle"] - self.halvings["power"]
            allowed = Node("the power allowed", power.range * share.range, fraction)
            finer = max(muscle.fraction, allowed.fraction)
            require_64_bits("ratio.veto", muscle.at(finer) * channels, allowed.at(finer) * channels)
            self.flags("ratio.veto")
            exact = exact.or_zero()
        evidence, k = self.store("ratio.evidence", exact, shared), self.counts["smoothing_shift"]

        # s += evidence - (s >> k) starts at evidence << k, is monotonic in both, and keeps both these ends.
        smoothed = evidence.range.scaled(k) + Range(0, 2**k - 1)
        require_64_bits("score", smoothed + evidence.range)
        score = self.store("score", smoothed, evidence.fraction + k)
        require_64_bits("detection", self.parameter("release").at(score.fraction))
        return score


def require_as_stated(path, stated):
    """A node that has no format in the design has the word that is stated."""
    for name, count in path.counts.items():
        if stated["counts"][name] != count:
            raise Unconfirmed(f"{name} is {count}, and is stated as {stated['counts'][name]}")
    for name in stated["nodes"].keys() - path.nodes.keys():
        raise Unknown(f"{name} has no place in the data path")
    for name, node in path.nodes.items():
        claim = stated["nodes"][name]
        if node.feed and node.feed != claim["feed"]:
            raise Unconfirmed(f"{name} is fed by {node.feed}, and is stated to be by {claim['feed']}")
        require_within(name, node.range, "its stated range", claim["range"])
        require_within(f"{name}, as stated,", claim["range"], "its word", word(path.formats.get(name, claim)))
        if node.exact:
            require_within(f"the sum of {name}", node.exact, "its stated range", claim["exact_range"])


def main(arguments):
    files = arguments or [Path(__file__).with_name(name) for name in ("design.json", "ranges.json")]
    try:
        design, *statements = (json.loads(Path(file).read_text("utf-8-sig")) for file in files)
        path = DataPath(design)
        for stated in statements:
            require_as_stated(path, stated)
    except Unconfirmed as cause:
        print(f"NOT confirmed: {cause}")
        return 1
    except (Unknown, OSError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as cause:
        lack = "it lacks, or this program does not know, " if isinstance(cause, KeyError) else ""
        print(f"cannot be checked: {lack}{cause}")
        return 2
    for node in path.nodes.values():
        print(f"{node.name:32} {list(node.range)}")
    print(f"confirmed: no input can overflow any of the {len(path.nodes)} nodes")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
