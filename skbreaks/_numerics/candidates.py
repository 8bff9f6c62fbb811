"""The adaptive strategy's candidates for least squares: how they start and learn.

Candidate 0 is the full sample, a factor (see ``givens``). The next ``slots`` are *shifts*: from
their start on, the full sample's forecast has another level and another scale. A shift is a
regression on two more columns, so it shares the full sample's factor and costs time linear in the
columns. The last ``slots`` are *breaks* in all the coefficients. Each is a copy of the full
sample's factor whose diagonal was scaled down at its start, so that earlier rows count for little.

Rows and coefficients here are shifted by the anchor. An unidentified coefficient is zero.
"""

import numpy as np

from skbreaks._numerics.givens import LEVEL_TOLERANCE, SPREAD_TOLERANCE
from skbreaks._numerics.jit import inner_kernel

# A shift's two coefficients, and the three entries of their covariance over the noise's variance.
SHIFT = np.dtype([(name, "f8") for name in ("level", "scale", "ll", "ls", "ss")])


@inner_kernel
def dot(a: np.ndarray, b: np.ndarray) -> float:
    """The inner product, over the length of ``a``."""
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@inner_kernel
def two_dots(a: np.ndarray, b: np.ndarray, row: np.ndarray) -> tuple[float, float]:
    """``dot(a, row)`` and ``dot(b, row)``, in one loop."""
    first = second = 0.0
    for j in range(len(a)):
        first += a[j] * row[j]
        second += b[j] * row[j]
    return first, second


@inner_kernel
def add_multiple(target: np.ndarray, multiple: float, source: np.ndarray) -> None:
    """``target += multiple * source``."""
    for j in range(len(target)):
        target[j] += multiple * source[j]


@inner_kernel
def set_multiple(target: np.ndarray, multiple: float, source: np.ndarray) -> None:
    """``target[:] = multiple * source``."""
    for j in range(len(target)):
        target[j] = multiple * source[j]


@inner_kernel
def add_to_each(
    factors: np.ndarray, values: np.ndarray, anchor: np.ndarray, rows: np.ndarray, sums: np.ndarray
) -> None:
    """``givens.add_row`` for several factors in step, which hides the latency of the divisions.

    ``sums[k]`` holds the row's weight in factor k, and receives after it the row's leverage at
    weight 1: infinite if it identified a column. ``rows[k, -1]`` receives the forecast error.
    """
    m = len(values)
    for k in range(len(factors)):
        sums[k, 1] = 0.0
        for j in range(m):
            rows[k, j] = values[j]
            factors[k, m, j] += sums[k, 0] * values[j] * values[j]
    for j in range(m - 1):
        for k in range(len(factors)):
            x, weight, before = rows[k, j], sums[k, 0], factors[k, j, j]
            gain = weight * x * x
            if before > 0.0:
                sums[k, 1] += x * x / before
            else:
                level = anchor[j] * anchor[j] * factors[k, 0, 0]
                if gain <= SPREAD_TOLERANCE * factors[k, m, j] + LEVEL_TOLERANCE * level:
                    continue
                sums[k, 1] = np.inf
            inverse = 1.0 / (before + gain)
            cosine, sine = before * inverse, weight * x * inverse
            factors[k, j, j], sums[k, 0] = before + gain, weight * cosine
            for i in range(np.uint64(j + 1), np.uint64(m)):  # unsigned, so that it vectorises
                value, old = rows[k, i], factors[k, j, i]
                rows[k, i], factors[k, j, i] = value - x * old, cosine * old + sine * value
    for k in range(len(factors)):
        factors[k, m - 1, m - 1] += sums[k, 0] * rows[k, m - 1] * rows[k, m - 1]


@inner_kernel
def back_substitute(factors: np.ndarray, vectors: np.ndarray) -> None:
    """Multiply each vector by the inverse of its factor's U."""
    p = vectors.shape[1]
    for back in range(p):
        j = p - 1 - back
        for k in range(len(vectors)):
            total = 0.0
            for i in range(np.uint64(j + 1), np.uint64(p)):
                total += factors[k, j, i] * vectors[k, i]
            vectors[k, j] -= total


@inner_kernel
def forward_substitute(factor: np.ndarray, vector: np.ndarray) -> None:
    """Multiply a row that the factor holds by the inverse of its ``U'D``."""
    for j in range(len(vector)):
        x = vector[j]
        for i in range(np.uint64(j + 1), np.uint64(len(vector))):
            vector[i] -= x * factor[j, i]
        vector[j] = x / factor[j, j] if factor[j, j] > 0.0 else 0.0


@inner_kernel
def slope_squares(factor: np.ndarray, coef: np.ndarray) -> float:
    """The sum of squares about its mean, over the factor's rows, of the forecast by ``coef``."""
    total = 0.0
    for j in range(1, len(coef)):
        value = coef[j]
        for i in range(j + 1, len(coef)):
            value += factor[j, i] * coef[i]
        total += factor[j, j] * value * value
    return total


@inner_kernel
def count_identified(factor: np.ndarray) -> int:
    """The number of coefficients that the factor identifies."""
    rank = 0
    for j in range(factor.shape[1] - 1):
        rank += factor[j, j] > 0.0
    return rank


@inner_kernel
def copy_scaled(source: np.ndarray, fraction: float, target: np.ndarray) -> None:
    """Copy a factor, with its rows' weights multiplied by ``fraction``."""
    m = source.shape[1]
    for j in range(m):
        for i in range(np.uint64(j), np.uint64(m)):
            target[j, i] = source[j, i]
        target[j, j] *= fraction
        target[m, j] = source[m, j]


@inner_kernel
def start_shift(
    full: np.ndarray, coef: np.ndarray, variance: float, shift: np.void, directions: np.ndarray
) -> None:
    """Start a shift whose level and scale each add ``variance`` to that of the forecasts.

    ``directions`` are the changes of the coefficients for a unit of each. ``coef`` solves ``full``.
    """
    last = len(coef)
    squares = full[last, last]  # of the target, about its mean
    directions[0, 0], directions[1, 0] = full[0, 0] > 0.0, 0.0
    for j in range(1, last):
        directions[0, j], directions[1, j] = 0.0, coef[j]
        directions[1, 0] -= coef[j] * full[0, j]
        squares += full[j, j] * full[j, last] * full[j, last]
    shift["level"] = shift["scale"] = shift["ls"] = 0.0
    shift["ll"] = variance / full[0, 0] if full[0, 0] > 0.0 else 0.0
    shift["ss"] = variance / squares if squares > 0.0 else 0.0


@inner_kernel
def update_shift(shift: np.void, level: float, scale: float, error: float, noise: float) -> float:
    """One step of the Kalman filter; return the variance that the shift added to the forecast.

    ``level`` and ``scale`` are the row times the directions. ``error`` is the full sample's, and
    ``noise`` its variance without a shift.
    """
    error -= shift["level"] * level + shift["scale"] * scale
    a, b = shift["ll"] * level + shift["ls"] * scale, shift["ls"] * level + shift["ss"] * scale
    added = max(a * level + b * scale, 0.0)
    gain = 1 / (noise + added)
    shift["level"] += gain * a * error
    shift["scale"] += gain * b * error
    shift["ll"] -= gain * a * a
    shift["ls"] -= gain * a * b
    shift["ss"] -= gain * b * b
    return added
