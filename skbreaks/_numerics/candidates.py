"""The adaptive strategy's candidates for least squares: how they start and learn.

Candidate 0 is the full sample, a factor (see ``givens``). The next eight are *shifts*: from their
start on, the full sample's forecast has another level and another scale. A shift is a regression on
two more columns, so it shares the full sample's factor and costs time linear in the columns. The
last eight are *breaks* in all the coefficients. Each is a copy of the full sample's factor whose
diagonal was scaled down at its start, so that earlier rows count for little.

The eight of a kind lie along the last axis of their arrays, and move in step as one vector.
Rows and coefficients here are shifted by the anchor. An unidentified coefficient is zero.
"""

from typing import Any

import numpy as np

from skbreaks._numerics.givens import LEVEL_TOLERANCE, SPREAD_TOLERANCE
from skbreaks._numerics.jit import inner_kernel, summing_kernel
from skbreaks._numerics.simd import WIDTH, if_positive, load, spread, store

# The first shift and the first break among the candidates, and the number of them all.
SHIFTS, BREAKS, N_CANDIDATES = 1, 1 + WIDTH, 1 + 2 * WIDTH
# The rows of the shifts' array: two coefficients, and the three entries of their covariance over
# the noise's variance.
LEVEL, SCALE, _LL, _LS, _SS = range(5)


@summing_kernel
def two_dots(a: np.ndarray, b: np.ndarray, row: np.ndarray) -> tuple[float, float]:
    """The inner products of ``a`` and of ``b`` with the start of ``row``."""
    first = second = 0.0
    for j in range(len(a)):
        first += a[j] * row[j]
        second += b[j] * row[j]
    return first, second


@summing_kernel
def add_to_factor(
    factor: np.ndarray, values: np.ndarray, weight: float, anchor: np.ndarray, work: np.ndarray
) -> float:
    """``givens.add_row``. Return the leverage at weight 1: infinite if a column is identified.

    ``work[0, -1]`` receives the forecast error, and ``work[1]`` the rotations' sines.
    """
    m, leverage = len(values), 0.0
    for j in range(m):
        work[0, j] = values[j]
        factor[m, j] += weight * values[j] * values[j]
    for j in range(m - 1):
        x, before, work[1, j] = work[0, j], factor[j, j], 0.0
        gain = weight * x * x
        if before > 0.0:
            leverage += x * x / before
        else:
            level = anchor[j] * anchor[j] * factor[0, 0]
            if gain <= SPREAD_TOLERANCE * factor[m, j] + LEVEL_TOLERANCE * level:
                continue
            leverage = np.inf
        inverse = 1.0 / (before + gain)
        cosine, sine = before * inverse, weight * x * inverse
        factor[j, j], weight, work[1, j] = before + gain, weight * cosine, sine
        for i in range(np.uint64(j + 1), np.uint64(m)):  # unsigned, so that it vectorises
            value, old = work[0, i], factor[j, i]
            work[0, i], factor[j, i] = value - x * old, cosine * old + sine * value
    factor[m - 1, m - 1] += weight * work[0, m - 1] * work[0, m - 1]
    return leverage


@summing_kernel
def solve_factor(factor: np.ndarray, work: np.ndarray) -> None:
    """Write the coefficients to ``work[0]``.

    The sines in ``work[1]`` become the coefficients' change for a unit error of that row.
    """
    p = factor.shape[1] - 1
    for back in range(p):
        j, coef, gain = p - 1 - back, 0.0, 0.0
        for i in range(np.uint64(j + 1), np.uint64(p)):
            coef += factor[j, i] * work[0, i]
            gain += factor[j, i] * work[1, i]
        work[0, j], work[1, j] = factor[j, p] - coef, work[1, j] - gain


@inner_kernel
def add_to_breaks(
    factors: np.ndarray, values: np.ndarray, weight: Any, anchor: np.ndarray, rows: np.ndarray
) -> Any:
    """``add_to_factor`` for the eight breaks, with a vector of weights and of leverages."""
    m, leverage = len(values), spread(0.0)
    for j in range(m):
        store(spread(values[j]), rows, j, 0)
        store(load(factors, m, j, 0) + weight * (values[j] * values[j]), factors, m, j, 0)
    for j in range(m - 1):
        x, before = load(rows, j, 0), load(factors, j, j, 0)
        level = LEVEL_TOLERANCE * anchor[j] * anchor[j] * load(factors, 0, 0, 0)
        excess = weight * x * x - (SPREAD_TOLERANCE * load(factors, m, j, 0) + level)
        leverage = leverage + if_positive(before, x * x / before, if_positive(excess, np.inf, 0.0))
        x = if_positive(before, x, if_positive(excess, x, 0.0))
        after = before + weight * x * x
        inverse = if_positive(after, 1.0 / after, 0.0)
        cosine, sine = if_positive(after, before * inverse, 1.0), weight * x * inverse
        weight = weight * cosine
        store(after, factors, j, j, 0)
        for i in range(j + 1, m):
            value, old = load(rows, i, 0), load(factors, j, i, 0)
            store(value - x * old, rows, i, 0)
            store(cosine * old + sine * value, factors, j, i, 0)
    return leverage


@inner_kernel
def solve_breaks(factors: np.ndarray, coef: np.ndarray) -> None:
    """Write the breaks' coefficients to their columns of ``coef``."""
    p = len(coef)
    for j in range(p - 1, -1, -1):
        total = load(factors, j, p, 0)
        for i in range(p - 1, j, -1):
            total = total - load(factors, j, i, 0) * load(coef, i, BREAKS)
        store(total, coef, j, BREAKS)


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
    for j in range(len(source)):
        for i in range(source.shape[1]):
            target[j, i] = source[j, i] * (fraction if i == j else 1.0)


@inner_kernel
def start_break(source: np.ndarray, fraction: float, factors: np.ndarray, k: int) -> None:
    """``copy_scaled``, into the breaks' slot k."""
    m = source.shape[1]
    for j in range(m):
        for i in range(np.uint64(j), np.uint64(m)):
            factors[j, i, k] = source[j, i]
        factors[j, j, k], factors[m, j, k] = source[j, j] * fraction, source[m, j]


@inner_kernel
def start_shift(
    full: np.ndarray,
    coef: np.ndarray,
    variance: float,
    shifts: np.ndarray,
    directions: np.ndarray,
    k: int,
) -> None:
    """Start shift k, whose level and scale each add ``variance`` to that of the forecasts.

    ``directions`` are the changes of the coefficients for a unit of each. ``coef`` solves ``full``.
    """
    last = len(coef)
    squares = full[last, last]  # of the target, about its mean
    directions[LEVEL, 0, k], directions[SCALE, 0, k] = full[0, 0] > 0.0, 0.0
    for j in range(1, last):
        directions[LEVEL, j, k], directions[SCALE, j, k] = 0.0, coef[j]
        directions[SCALE, 0, k] -= coef[j] * full[0, j]
        squares += full[j, j] * full[j, last] * full[j, last]
    shifts[LEVEL, k] = shifts[SCALE, k] = shifts[_LS, k] = 0.0
    shifts[_LL, k] = variance / full[0, 0] if full[0, 0] > 0.0 else 0.0
    shifts[_SS, k] = variance / squares if squares > 0.0 else 0.0


@inner_kernel
def update_shifts(
    shifts: np.ndarray,
    directions: np.ndarray,
    row: np.ndarray,
    error: float,
    noise: Any,
    gain: np.ndarray,
) -> Any:
    """One step of the Kalman filter; return the variance that each shift added to the forecast.

    ``error`` is the full sample's, ``noise`` its variance without a shift, and ``gain`` the change
    of its coefficients for a unit of it.
    """
    level = scale = spread(0.0)
    for j in range(directions.shape[1]):
        level = level + row[j] * load(directions, LEVEL, j, 0)
        scale = scale + row[j] * load(directions, SCALE, j, 0)
    # What the full sample learns of a direction is no longer the shift's to add.
    for j in range(directions.shape[1]):
        store(load(directions, LEVEL, j, 0) - gain[j] * level, directions, LEVEL, j, 0)
        store(load(directions, SCALE, j, 0) - gain[j] * scale, directions, SCALE, j, 0)
    errors = error - load(shifts, LEVEL, 0) * level - load(shifts, SCALE, 0) * scale
    ll, ls, ss = load(shifts, _LL, 0), load(shifts, _LS, 0), load(shifts, _SS, 0)
    a, b = ll * level + ls * scale, ls * level + ss * scale
    added = a * level + b * scale
    added = if_positive(added, added, 0.0)
    rate = 1.0 / (noise + added)
    store(load(shifts, LEVEL, 0) + rate * a * errors, shifts, LEVEL, 0)
    store(load(shifts, SCALE, 0) + rate * b * errors, shifts, SCALE, 0)
    store(ll - rate * a * a, shifts, _LL, 0)
    store(ls - rate * a * b, shifts, _LS, 0)
    store(ss - rate * b * b, shifts, _SS, 0)
    return added
