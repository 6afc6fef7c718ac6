"""Confirms that no input, of any length, can overflow any node of a seizure design.

    python check_ranges.py [design.json [ranges.json]]

Without arguments it takes the two files beside it. It derives every range from design.json alone. Each must
fit its word, and must lie within the range that ranges.json states, on which the C relies. It exits with 0 if
so, with 1 if not, and with 2 if the design holds anything that this program does not know.

It uses the standard library only, and shares no code with fxdetect. Ranges are integers and fractions, so
nothing is rounded by accident. Use this file under any terms you like.

A filter's output is a sum of bounded sources, the input and each rounding, each through a linear response h.
A source within [lo, hi] gives at most hi * (sum of h's positive terms) + lo * (sum of its negative ones).
Responses are endless, so each is a finite guess and a bound on the l1 norm of that guess's error. For a guess
y of B x / A the error is (B x - A y) / A, whose numerator is known exactly. For a guess g of 1 / A,
|1 / A| <= |g| / (1 - |1 - A g|).
"""

import json
import math
import sys
from fractions import Fraction
from pathlib import Path

ONE = 1 << 160  # a guess is a list of integers over this
SMALL = ONE >> 40  # of an LSB: where a guess is cut off
LONGEST_GUESS = 20_000_000
HALF_BAND = (-1, 0, 9, 16, 9, 0, -1)  # over 32
# What one rounding adds, in LSB. With error feedback it is the last remainder less the new one.
ERRORS = {
    "floor": ((-1, 0), (1,)),
    "nearest": ((Fraction(-1, 2), Fraction(1, 2)), (1,)),
    "nearest_even": ((Fraction(-1, 2), Fraction(1, 2)), (1,)),
    "toward_zero": ((-1, 1), (1,)),
    "error_feedback": ((0, 1), (-1, 1)),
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


# ---- ranges, as (lowest, highest) ----


def hull(*ranges):
    return min(lo for lo, _ in ranges), max(hi for _, hi in ranges)


def plus(*ranges):
    return sum(lo for lo, _ in ranges), sum(hi for _, hi in ranges)


def times(a, b):
    products = [x * y for x in a for y in (b if isinstance(b, tuple) else (b,))]
    return min(products), max(products)


def or_zero(a):
    return hull(a, (0, 0))


def at_least(a, floor):
    return max(a[0], floor[0]), max(a[1], floor[1])


def word(form):
    half = 1 << (form["bits"] - 1)
    return (-half, half - 1) if form["signed"] else (0, 2 * half - 1)


def scaled(a, shift, rounding="floor"):
    """Divided by 2^shift. Every rule is monotonic, so the ends decide."""
    rule = {
        "floor": math.floor,
        "ceil": math.ceil,
        "nearest": lambda value: math.floor(value + Fraction(1, 2)),
        "nearest_even": round,
        "toward_zero": math.trunc,
    }[rounding]
    return tuple(rule(end / Fraction(2) ** shift) for end in a)


def require_within(name, what, inner, outer):
    if not outer[0] <= inner[0] <= inner[1] <= outer[1]:
        raise Unconfirmed(
            f"{name} can reach [{inner[0]}, {inner[1]}], and {what} is [{outer[0]}, {outer[1]}]"
        )


def require_64_bits(name, *ranges):
    require_within(f"a sum on the way to {name}", "a 64-bit word", hull(*ranges), (-(1 << 63), (1 << 63) - 1))


# ---- responses ----


def respond(x, b, a, stride, small):
    """A guess y of B x / A, and |B x - A y|, for filters in z^-stride. a[0] is a power of two."""
    sums = [0] * (len(x) + stride * (len(b) - 1))
    for lag, tap in enumerate(b):
        for n, value in enumerate(x if tap else (), lag * stride):
            sums[n] += tap * value
    (a0, a1, a2), phases, residual = a, [], 0
    for phase in range(stride):
        inputs, y, y1, y2 = sums[phase::stride], [], 0, 0
        while len(y) < len(inputs) or abs(y1) + abs(y2) > small:
            total = (inputs[len(y)] if len(y) < len(inputs) else 0) - a1 * y1 - a2 * y2
            y2, (y1, dropped) = y1, divmod(total, a0)
            y.append(y1)
            residual += dropped
            if len(y) > LONGEST_GUESS:
                raise Unknown("a filter rings for too long")
        residual += abs(a1 * y1 + a2 * y2) + abs(a2 * y1)
        phases.append(y)
    length = max(map(len, phases))
    return [y[n] if n < len(y) else 0 for n in range(length) for y in phases], residual


class Filter:
    """B / A, from the LSB of its input to that of its output."""

    def __init__(self, name, b, a):
        if not (abs(a[2]) < a[0] and abs(a[1]) < a[0] + a[2]):
            raise Unconfirmed(f"{name} is unstable")
        self.b, self.a = b, a
        guess, residual = respond([ONE], a[:1], a, 1, SMALL)
        if residual >= a[0] * ONE:
            raise Unknown(f"{name} is too near instability")
        self.echo = Fraction(sum(map(abs, guess)), a[0] * ONE - residual)  # at least |1 / A|
        self.small = int(SMALL / (self.echo * a[0]))
        guess, residual = respond([ONE], b, a, 1, self.small)
        self.gain = (sum(map(abs, guess)) + self.echo * residual) / ONE  # at least |B / A|

    def passed(self, source):
        ends, guess, error, stride = source
        guess, residual = respond(
            guess, self.b, self.a, stride, self.small // math.ceil(magnitude(ends) or 1)
        )
        return ends, guess, math.ceil(self.gain * error + self.echo * residual), stride

    def entering(self, ends, taps):
        """A source that is added to the sum, in LSB of the output."""
        guess, residual = respond([ONE * tap for tap in taps], self.a[:1], self.a, 1, self.small)
        return ends, guess, math.ceil(self.echo * residual), 1


def magnitude(a):
    return max(-a[0], a[1])


def reach(sources):
    """The integers that the sources can add up to. Each source's range holds 0."""
    lowest = highest = Fraction(0)
    for (lo, hi), guess, error, _ in sources:
        up, down = sum(v for v in guess if v > 0), sum(v for v in guess if v < 0)
        lowest += lo * up + hi * down - error * magnitude((lo, hi))
        highest += hi * up + lo * down + error * magnitude((lo, hi))
    return math.ceil(lowest / ONE), math.floor(highest / ONE)


# ---- the data path ----


class Node:
    """`sources` add up to its value. If it is `primed`, it starts from a value that the first count sets."""

    def __init__(self, name, values, fraction, sources=None, primed=False):
        self.name, self.range, self.fraction, self.primed = name, values, fraction, primed
        self.sources = sources or [(or_zero(values), [ONE], 0, 1)]


class Checker:
    def __init__(self, design, stated):
        head = design["format"], design["detector"], design["format_version"] in (1, 2)
        if head != ("fxdetect design", "seizure", True):
            raise Unknown("it is not a seizure design of format version 1 or 2")
        self.model, self.cells, self.stated, self.confirmed = design["model"], design["cells"], stated, []
        self.settings, self.acquisition = self.model["settings"], self.model["acquisition"]
        self.formats, self.constants = dict(design["formats"]), dict(design["constants"])
        self.order = list(self.formats)
        tables = [("design", design), ("model", self.model), ("settings", self.settings)]
        tables += [("acquisition", self.acquisition), *(("format", form) for form in self.formats.values())]
        for kind, table in [*tables, *(("constant", constant) for constant in self.constants.values())]:
            for field in table.keys() - KNOWN[kind].split():
                raise Unknown(f"the {kind} has the field {field!r}")
        self.count_steps()

    def count_steps(self):
        """Times are floats in the file, and are rounded to whole counts as the detector rounds them."""
        settings, fs = self.settings, self.acquisition["fs"]
        samples = settings["step_s"] * fs
        most = max(math.floor(math.log2(samples / 4)), 0) if settings.get("multirate") else 0

        def halvings(hertz):
            return max(k for k in range(most + 1) if k == 0 or hertz / fs * 2**k <= 0.3)

        self.halvings = {name: halvings(high) for name, (_, high) in settings["bands_hz"].items()}
        own = (
            0
            if settings.get("sos")
            else halvings(max(settings["bandpass_hz"][1], settings.get("notch_hz") or 0))
        )
        self.halvings["bandpass"] = min([own, *self.halvings.values()])
        deepest = max(self.halvings.values())
        step = round(samples / 2**deepest) << deepest
        self.counts = {
            "step": step,
            "window_steps": round(settings["window_s"] / settings["step_s"]),
            "block_steps": max(1, round(settings["baseline_refresh_s"] * fs / step)),
            "baseline_blocks": round(settings["baseline_s"] / settings["baseline_refresh_s"]),
        }
        if settings.get("decision", "vote") == "ratio":
            self.counts["smoothing_shift"] = round(
                math.log2(max(1, round(settings["smoothing_s"] * fs / step)))
            )
        for name, count in self.counts.items():
            if self.stated and self.stated["counts"][name] != count:
                raise Unconfirmed(f"{name} is {count}, and is stated as {self.stated['counts'][name]}")

    def constant(self, name):
        """Its values and its fraction length. Each value is a range: its limits, if it can be loaded."""
        constant = self.constants.pop(name)
        limits = tuple(constant.get("limits") or ())
        for value in constant["values"]:
            require_within(name, "its word", limits or (value, value), word(constant))
            require_within(name, "the range of its limits", (value, value), limits or (value, value))
        return [limits or (value, value) for value in constant["values"]], constant["fraction"]

    def fixed(self, name):
        values, fraction = self.constant(name)
        if any(lo != hi for lo, hi in values):
            raise Unknown(f"{name} has limits")
        return [value for value, _ in values], fraction

    def confirm(self, name, values, form=None, exact=None, feed=None):
        """A node without a format in the design has the shortest word that holds its stated range."""
        if form:
            require_within(name, "its word", values, word(form))
        if self.stated:
            stated = self.stated["nodes"][name]
            require_within(name, "its stated range", values, stated["range"])
            require_within(f"{name}, as stated,", "its word", stated["range"], word(form or stated))
            if exact:
                require_within(f"the sum of {name}", "its stated range", exact, stated["exact_range"])
            if feed and feed.name != stated["feed"]:
                raise Unconfirmed(f"{name} is fed by {feed.name}, and is stated to be by {stated['feed']}")
        self.confirmed.append((name, values))

    def flags(self, *names):
        for name in names:
            self.confirm(name, (0, 1))

    def store(self, name, exact, fraction, feed=None):
        """A node that rounds an exact value of that fraction length."""
        form = self.formats.pop(name)
        values = scaled(exact, fraction - form["fraction"], form["rounding"])
        require_64_bits(name, exact, values)
        self.confirm(name, values, form, exact, feed)
        return Node(name, values, form["fraction"], primed=bool(feed and feed.primed))

    def section(self, name, feed):
        """y[n] = round((gain (b0 x[n] + b1 x[n-1] + b2 x[n-2]) - a1 y[n-1] - a2 y[n-2]) / 2^shift)"""
        form, (b, b_fraction), ((gain,), gain_fraction) = (
            self.formats.pop(name),
            *map(self.fixed, (f"{name}.b", f"{name}.gain")),
        )
        (whole, whole_fraction), (rest, rest_fraction) = (
            self.fixed(f"{name}.a_whole"),
            self.fixed(f"{name}.a"),
        )
        if whole_fraction or (len(b), len(whole), len(rest)) != (3, 2, 2):
            raise Unknown(f"{name} is no section of the second order")
        gain_shift = gain_fraction + b_fraction + feed.fraction - form["fraction"]
        shift = max(gain_shift, rest_fraction, 0)
        b = [gain * tap << (shift - gain_shift) for tap in b]
        a = [1 << shift, *((whole[k] << shift) + (rest[k] << (shift - rest_fraction)) for k in (0, 1))]
        linear, primed = Filter(name, b, a), feed.primed and sum(b) != 0
        sources = [*map(linear.passed, feed.sources), linear.entering(*ERRORS[form["rounding"]])]
        if primed:
            # It starts under 1.5 LSB from its true rest value, as if each sum before had been off by this.
            off = Fraction(3 * sum(a), 2 * a[0])
            sources.append(linear.entering((-off, off), (1,)))
        values, dropped = reach(sources), a[0] - 1
        can_round_up = form["rounding"] in ("nearest_even", "toward_zero")
        total = plus(times(values, a[0]), (-dropped * can_round_up, dropped))
        self.confirm(name, values, form, total, feed)
        largest = (
            magnitude(feed.range) * sum(map(abs, b)) + magnitude(values) * (abs(a[1]) + abs(a[2])) + dropped
        )
        require_64_bits(name, (-largest, largest))
        return Node(name, values, form["fraction"], sources, primed)

    def half_band(self, name, feed):
        """Keeping every other output is the same as doubling the delays of all the filters that follow."""
        form = self.formats.pop(name)
        shift = feed.fraction + 5 - form["fraction"]
        linear = Filter(name, [tap << max(-shift, 0) for tap in HALF_BAND], [1 << max(shift, 0), 0, 0])
        sources = [(*linear.passed(source)[:3], 2 * source[3]) for source in feed.sources]
        sources += [linear.entering(*ERRORS[form["rounding"]])] if shift > 0 else []
        exact = plus(*(times(or_zero(feed.range), tap) for tap in HALF_BAND))
        by_taps, by_sources = scaled(exact, shift, form["rounding"]), reach(sources)
        values = max(by_taps[0], by_sources[0]), min(by_taps[1], by_sources[1])
        require_64_bits(name, exact)
        self.confirm(name, values, form, exact, feed)
        return Node(name, values, form["fraction"], sources, feed.primed)

    def limiter(self, feed):
        (level,), fraction = self.fixed("limiter.level")
        level = scaled((level, level), fraction - feed.fraction)[0]
        if level < 1:
            raise Unknown("the limiter's level is under one LSB")
        lo, hi = or_zero(feed.range)
        return self.store("limiter", (max(lo, -level), min(hi, level)), feed.fraction, feed)

    def cascade(self, name, signal):
        """The limiter's place is that of its format among the others."""
        for number in range(1, len(self.order) + 1):
            if f"{name}.s{number}" not in self.formats:
                break
            signal = self.section(f"{name}.s{number}", signal)
            if self.order[self.order.index(signal.name) + 1 :][:1] == ["limiter"]:
                signal = self.limiter(signal)
        return signal

    def feature(self, name, signal, halvings):
        x, kind = or_zero(signal.range), "power" if name in self.settings["bands_hz"] else name
        square = (0, magnitude(x) ** 2)
        # A term's range and degree, and how many terms of a step reach back into the step before.
        exact, degree, straddling = {
            "line_length": ((0, x[1] - x[0]), 1, 1),
            "nonlinear_energy": (plus(square, times(times(x, x), -1)), 2, 2),
            "power": (square, 2, 0),
            "area": ((0, magnitude(x)), 1, 0),
        }[kind]
        term, steps = self.store(f"{name}.term", exact, signal.fraction * degree), self.counts["window_steps"]
        inside = (self.counts["step"] >> halvings) - straddling
        parts = [(self.store(f"{name}.step", times(or_zero(term.range), inside), term.fraction), steps)]
        if straddling and steps > 1:
            edge = self.store(f"{name}.edge", times(or_zero(term.range), straddling), term.fraction)
            parts.append((edge, steps - 1))
        shared = max(part.fraction for part, _ in parts)
        whole = plus(*(times(or_zero(part.range), n << (shared - part.fraction)) for part, n in parts))
        return self.store(name, whole, shared)

    def blocks(self, name, value):
        """The sum of the oldest blocks. Behind a guard, a block that is not whole is 0."""
        block = self.store(
            f"{name}.block", times(or_zero(value.range), self.counts["block_steps"]), value.fraction
        )
        return times(or_zero(block.range), self.counts["baseline_blocks"]), block.fraction

    def floor(self, name, fraction):
        floors, own = self.constant(f"{name}.floor")
        return scaled(hull(*floors), own - fraction, "ceil")

    def vote(self, values, weights, weight_fraction):
        for name, value in values.items():
            total, fraction = self.blocks(name, value)
            floored = at_least(total, self.floor(name, fraction))
            baseline = self.store(
                f"{name}.baseline", or_zero(floored) if self.settings.get("guard") else floored, fraction
            )
            factors, fraction = self.constant(f"{name}.factor")
            limit = self.store(
                f"{name}.limit", times(baseline.range, hull(*factors)), baseline.fraction + fraction
            )
            shared = max(value.fraction, limit.fraction)
            require_64_bits(
                f"{name}.flag", total, *(scaled(n.range, n.fraction - shared) for n in (value, limit))
            )
            self.flags(f"{name}.flag", f"{name}.confirmed")
        return self.store("score", plus(*map(or_zero, weights.values())), weight_fraction)

    def ratio(self, values, weights, weight_fraction):
        (table, bits), logs = self.fixed("ratio.log2"), {}
        if len(table) != 1 << bits:
            raise Unknown("the table of logarithms does not have an entry for each fraction")
        for name, value in values.items():
            lo, hi = at_least(value.range, self.floor(name, value.fraction))
            require_within(f"{name}, floored,", "the range of a logarithm", (lo, hi), (1, (1 << 63) - 1))
            exact = (lo.bit_length() - 1 << bits) + min(table), (hi.bit_length() - 1 << bits) + max(table)
            logs[name] = self.store(f"{name}.log", exact, bits)
        shared, sums = max(log.fraction for log in logs.values()), {}
        for (name, channel), weight in weights.items():
            product = times(scaled(logs[name].range, logs[name].fraction - shared), weight)
            sums[channel] = plus(sums.get(channel, (0, 0)), product)
            require_64_bits("ratio.level", product, sums[channel])
        level = self.store("ratio.level", hull(*sums.values()), shared + weight_fraction)
        (total, fraction), ((mean,), mean_fraction) = self.blocks("ratio", level), self.fixed("ratio.mean")
        baseline = self.store("ratio.baseline", times(total, mean), fraction + mean_fraction)
        shared = max(level.fraction, baseline.fraction)
        levels, baselines = (scaled(node.range, node.fraction - shared) for node in (level, baseline))
        (bias,), fraction = self.constant("bias")
        # Damping only moves this sum toward 0.
        shares = times(or_zero(plus(levels, times(baselines, -1))), len(sums))
        exact = plus(scaled(bias, fraction - shared), shares)
        require_64_bits("ratio.evidence", total, levels, baselines, shares)
        if self.settings["muscle_veto"]:
            (share,), fraction = self.fixed("ratio.veto.share")
            muscle, power = (times(or_zero(values[name].range), len(sums)) for name in ("muscle", "power"))
            gap = values["power"].fraction + fraction - values["muscle"].fraction
            require_64_bits(
                "ratio.veto", scaled(muscle, min(-gap, 0)), scaled(times(power, share), min(gap, 0))
            )
            self.flags("ratio.veto")
            exact = or_zero(exact)
        evidence, k = self.store("ratio.evidence", exact, shared), self.counts["smoothing_shift"]
        # s += evidence - (s >> k) starts at evidence << k, is monotonic in both, and keeps both these ends.
        smoothed = plus(times(evidence.range, 1 << k), (0, (1 << k) - 1))
        require_64_bits("score", plus(smoothed, evidence.range))
        return self.store("score", smoothed, evidence.fraction + k)

    def run(self):
        settings, guard = self.settings, bool(self.settings.get("guard"))
        lo, hi = hull(*((channel["adc_min"], channel["adc_max"]) for channel in self.acquisition["channels"]))
        # Behind a guard, the least value of a sample's word is a blank, and the count before it is taken.
        least = -(1 << 15 if lo >= -(1 << 15) and hi < 1 << 15 else 1 << 31)
        signals = [Node("input", or_zero((max(lo, least + guard), hi)), 0, primed=True)]
        self.confirm("input", signals[0].range)
        asked = [*settings["features"], *(("power", "muscle") if settings.get("muscle_veto") else ())]
        features = [name for name in dict.fromkeys(asked) if name in self.cells]
        first = self.halvings["bandpass"]
        depths = {name: self.halvings[name] if name in settings["bands_hz"] else first for name in features}
        for depth in range(max(depths.values()) + 1):
            signals += [self.half_band(f"halfband.s{depth}", signals[-1])] if depth else []
            signals[-1] = self.cascade("bandpass", signals[-1]) if depth == first else signals[-1]
        values = {}
        for name, depth in depths.items():
            signal = self.cascade(name, signals[depth]) if name in settings["bands_hz"] else signals[depth]
            values[name] = self.feature(name, signal, depth)
        cells, (weights, fraction) = (
            [(n, c) for n in features for c in self.cells[n]],
            self.constant("weight"),
        )
        if len(features) != len(self.cells) or len(cells) != len(weights):
            raise Unknown("the cells are not those of the features and the weights")
        decide = {"vote": self.vote, "ratio": self.ratio}[settings.get("decision", "vote")]
        score = decide(values, {cell: weights[i] for i, cell in enumerate(cells)}, fraction)
        for name in ("threshold", *(("release",) if decide == self.ratio else ())):
            (level,), fraction = self.constant(name)
            require_64_bits("detection", scaled(level, fraction - score.fraction))
        self.flags("detection", "alarm", *(("guard.bad", "guard.muted", "learning") if guard else ()))
        if guard:
            self.confirm("bad_channels", (0, len({channel for _, channel in cells})))
        for name in {"confirm", "hold"} & self.constants.keys():
            require_within(name, "a count of steps", hull(*self.constant(name)[0]), (1, (1 << 31) - 1))
        stated = self.stated["nodes"].keys() - dict(self.confirmed).keys() if self.stated else ()
        for name in (*self.formats, *self.constants, *stated):
            raise Unknown(f"{name} has no place in the data path")


def main(arguments):
    paths = arguments or [Path(__file__).with_name(name) for name in ("design.json", "ranges.json")]
    try:
        design, stated = [*(json.loads(Path(path).read_text("utf-8-sig")) for path in paths), None][:2]
        checker = Checker(design, stated)
        checker.run()
    except Unconfirmed as cause:
        print(f"NOT confirmed: {cause}")
        return 1
    except (Unknown, OSError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as cause:
        lack = "it lacks, or this program does not know, " if isinstance(cause, KeyError) else ""
        print(f"cannot be checked: {lack}{cause}")
        return 2
    for name, (lo, hi) in checker.confirmed:
        print(f"{name:32} [{lo}, {hi}]")
    print(f"confirmed: no input can overflow any of the {len(checker.confirmed)} nodes")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
