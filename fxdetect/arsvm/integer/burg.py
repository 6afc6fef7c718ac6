"""The golden model from windows to features. Each row of an array is one channel of one window."""

from collections.abc import Mapping

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.jit import compiled
from fxdetect.arsvm.integer.burg_path import BurgPath, Normalising, Residuals
from fxdetect.fixed.arithmetic import Probe

Values = dict[str, IntArray]  # by node, windows x lanes


def burg_values(path: BurgPath, windows: IntArray, probes: Mapping[str, Probe]) -> Values:
    """Take windows x channels x samples."""
    rows = windows.reshape(-1, windows.shape[2])
    exponent, forward = _normalised(path.normalising, rows, probes)
    backward, features = forward, np.empty((len(rows), 0), dtype=np.int64)
    columns = {"exponent": [exponent], "window": [forward[:, -1]]}
    for stage in range(1, path.order + 1):
        energy, correlation = _sums(forward, backward)
        quotient = _quotients(2 * np.abs(correlation), energy, path.reflection.node.format.fraction + 1)
        k = probes["reflection"].store(np.sign(correlation) * quotient, 1)
        new = {"energy": probes["energy"].store(energy), "reflection": k}
        new["correlation"] = probes["correlation"].store(correlation)
        features = _next_order(path, features, k[:, None], probes["features"])
        if path.residuals and stage < path.order:
            fraction, longest = path.reflection.node.format.fraction, path.residuals.longest_shift
            shift = probes["residual.shift"].store(_shifts(path.residuals, energy, k, fraction))
            errors = _errors(forward, backward, k, fraction, longest - shift)
            forward, backward = probes["residual"].store(errors, longest)
            new |= {"residual.shift": shift, "residual": forward[:, -1]}
        for name, column in new.items():
            columns.setdefault(name, []).append(column)
    values = {name: np.stack(some, axis=1) for name, some in columns.items()} | {"features": features}
    return {name: some.reshape(len(windows), -1) for name, some in values.items()}


def _normalised(path: Normalising, rows: IntArray, probes: Mapping[str, Probe]) -> tuple[IntArray, IntArray]:
    lowest, highest, total = rows.min(axis=1), rows.max(axis=1), rows.sum(axis=1)
    moves = highest - lowest > path.flat_span
    peak = np.maximum(path.length * highest - total, total - path.length * lowest)
    exponent = probes["exponent"].store(
        moves * (_bit_lengths(path.top * path.length // np.maximum(peak, 1)) - 1)
    )
    gain = moves << exponent
    mean = ((total - path.length * lowest) * gain + path.length // 2) // path.length
    centred = (rows - lowest[:, None]) * gain[:, None] - mean[:, None]
    return exponent, probes["window"].store(centred, path.window.shift)


def energy_left(energy: IntArray, k: IntArray, fraction: int) -> tuple[IntArray, IntArray]:
    """The two factors of the bound on the energy that a stage leaves: the whole, and the share of it."""
    return (energy >> fraction) + 1, (1 << fraction) - (k * k >> fraction) + 2


def _shifts(path: Residuals, energy: IntArray, k: IntArray, fraction: int) -> IntArray:
    left = np.multiply(*energy_left(energy, k, fraction))
    return np.maximum(path.longest_shift - (_bit_lengths(path.top // left) - 1) // 2, 1)


def _next_order(path: BurgPath, earlier: IntArray, k: IntArray, probe: Probe) -> IntArray:
    shift = path.features.shift
    return probe.store(
        np.hstack([(earlier << shift) - k * earlier[:, ::-1], k << probe.format.fraction]), shift
    )


def _bit_lengths(values: IntArray) -> IntArray:
    return np.searchsorted(1 << np.arange(63), values, "right")


@compiled
def _sums(forward: IntArray, backward: IntArray) -> tuple[IntArray, IntArray]:
    """Each forward error meets the backward error of the sample before."""
    energy, correlation = np.zeros(len(forward), np.int64), np.zeros(len(forward), np.int64)
    for row in range(len(forward)):
        f, b, squares, products = forward[row, 1:], backward[row], 0, 0
        for i in range(len(f)):
            squares += f[i] * f[i] + b[i] * b[i]
            products += f[i] * b[i]
        energy[row], correlation[row] = squares, products
    return energy, correlation


@compiled
def _errors(forward: IntArray, backward: IntArray, k: IntArray, fraction: int, up: IntArray) -> IntArray:
    """Both kinds, each row moved `up` so that one shift serves all."""
    errors = np.empty((2, len(forward), forward.shape[1] - 1), np.int64)
    for row in range(len(forward)):
        f, b, reflection, shift = forward[row, 1:], backward[row], k[row], up[row]
        new_f, new_b = errors[0, row], errors[1, row]
        for i in range(len(f)):
            new_f[i] = ((f[i] << fraction) - reflection * b[i]) << shift
            new_b[i] = ((b[i] << fraction) - reflection * f[i]) << shift
    return errors


def _quotients(numerators: IntArray, denominators: IntArray, fraction: int) -> IntArray:
    """Rounded down, by long division with digits as long as 64 bits allow. 0 / 0 is 0."""
    divisors = np.maximum(denominators, 1)
    quotients, remainders = np.divmod(numerators, divisors)
    longest = 63 - int(divisors.max()).bit_length()
    for done in range(0, fraction, longest):
        bits = min(longest, fraction - done)
        digits, remainders = np.divmod(remainders << bits, divisors)
        quotients = (quotients << bits) + digits
    return np.asarray(quotients)
