"""Least squares by square-root-free Givens rotations (Gentleman, 1973).

A *row* is ``[1, x_1, ..., x_k, y]``, with 0 in place of the 1 if there is no intercept. Its
``m = k + 2`` entries are rotated into a *factor*, an ``(m + 1, m)`` array that starts as zeros:

- ``factor[j, j]`` is the sum of squares of column j that the columns before it leave unexplained.
  So ``factor[0, 0]`` is the total weight, and ``factor[m - 1, m - 1]`` is the SSR.
- Above the diagonal is the unit triangular matrix U of ``Z'Z = U' D U``.
- ``factor[m, j]`` is the sum of squares of column j, the yardstick for rounding error.

The rotations do not depend on the columns' units, so nothing is scaled. With an intercept, rows are
shifted by an *anchor*, a row inside the window: large levels then cost no digits, and a column
that is constant in the window is exactly zero. No row outside a window touches its result.

A column is *unidentified* while its diagonal entry is 0. It becomes identified when a row differs
from what the earlier columns imply by more than rounding error.
"""

import numpy as np

from skbreaks._numerics.jit import inline_kernel, kernel

# Squared relative sizes below which a column's remainder is rounding error: against the column's
# spread in the window, and against the level that was subtracted from it.
SPREAD_TOLERANCE = 1e-10**2
LEVEL_TOLERANCE = 1e-15**2


def as_rows(X: np.ndarray, y: np.ndarray, fit_intercept: bool = True) -> np.ndarray:
    """The C-ordered float64 matrix of rows ``[1 or 0, x, y]`` that the kernels take."""
    data = np.empty((len(y), X.shape[1] + 2))
    data[:, 0] = fit_intercept
    data[:, 1:-1] = X
    data[:, -1] = y
    return data


@inline_kernel
def set_anchor(anchor: np.ndarray, data: np.ndarray, t: int) -> None:
    """Make row t the anchor; without an intercept the anchor is zero."""
    anchor[0] = 0.0
    for j in range(1, data.shape[1]):
        anchor[j] = data[t, j] * data[t, 0]


@inline_kernel
def rotate(factor: np.ndarray, row: np.ndarray, weight: float, anchor: np.ndarray) -> float:
    """Rotate a shifted row into the factor, overwriting it, and return its remaining weight.

    Afterwards ``row[-1]`` is the row's forecast error under the fit before it, and the SSR has
    grown by the returned weight times its square. That weight is 0 if the row identified a column,
    and the error is then meaningless.
    """
    last = factor.shape[1] - 1
    for j in range(last):
        x = row[j]
        gain = weight * x * x
        if gain == 0.0:
            continue
        before = factor[j, j]
        if before == 0.0:
            level = anchor[j] * anchor[j] * factor[0, 0]
            if gain <= SPREAD_TOLERANCE * factor[last + 1, j] + LEVEL_TOLERANCE * level:
                continue
        after = before + gain
        inverse = 1.0 / after
        cosine = before * inverse
        sine = weight * x * inverse
        factor[j, j] = after
        weight *= cosine
        for i in range(j + 1, last + 1):
            value = row[i]
            row[i] = value - x * factor[j, i]
            factor[j, i] = cosine * factor[j, i] + sine * value
    factor[last, last] += weight * row[last] * row[last]
    return weight


@inline_kernel
def add_row(
    factor: np.ndarray, data: np.ndarray, t: int, weight: float, anchor: np.ndarray, row: np.ndarray
) -> float:
    """Add row t of ``data`` to the factor, as ``rotate`` does. ``row`` is scratch space."""
    m = data.shape[1]
    for j in range(m):
        value = data[t, j] - anchor[j]
        row[j] = value
        factor[m, j] += weight * value * value
    return rotate(factor, row, weight, anchor)


@kernel
def merge(factor: np.ndarray, other: np.ndarray, anchor: np.ndarray, row: np.ndarray) -> None:
    """Add to ``factor`` all the rows that ``other`` holds. Both must have the same anchor."""
    m = factor.shape[1]
    for j in range(m):
        factor[m, j] += other[m, j]
    for j in range(m):
        if other[j, j] > 0.0:
            for i in range(m):
                row[i] = other[j, i] if i > j else 0.0
            row[j] = 1.0
            rotate(factor, row, other[j, j], anchor)


@inline_kernel
def copy_factor(source: np.ndarray, target: np.ndarray) -> None:
    """``target[:] = source``, which numba compiles slowly."""
    for j in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[j, i] = source[j, i]


@inline_kernel
def solve(factor: np.ndarray, anchor: np.ndarray, coef: np.ndarray) -> int:
    """Write ``[intercept, slopes]`` in the data's own units to ``coef``, and return the rank.

    Where slopes are not identified these are the shortest ones, as in ``LinearRegression``.
    """
    last = factor.shape[1] - 1
    rank = 0
    for j in range(last - 1, 0, -1):
        value = factor[j, last]
        for i in range(j + 1, last):
            value -= factor[j, i] * coef[i]
        coef[j] = value
        rank += factor[j, j] > 0.0
    if rank < last - 1:
        shorten(factor, coef)
    value = factor[0, last] + anchor[last]
    for j in range(1, last):
        value -= (factor[0, j] + anchor[j]) * coef[j]
    coef[0] = value
    return rank + (factor[0, 0] > 0.0)


@kernel
def shorten(factor: np.ndarray, coef: np.ndarray) -> None:
    """Remove from the slopes their projection on the directions that the rows do not identify."""
    last = factor.shape[1] - 1
    basis = np.zeros((last, last))
    found = 0
    for free in range(1, last):
        if factor[free, free] > 0.0:
            continue
        direction = basis[found]
        direction[free] = 1.0
        for j in range(free - 1, 0, -1):
            for i in range(j + 1, free + 1):
                direction[j] -= factor[j, i] * direction[i]
        for _ in range(2):  # a second pass restores the orthogonality that rounding took
            for earlier in range(found):
                _remove_projection(direction, basis[earlier])
        _remove_projection(coef, direction)
        found += 1


@kernel
def _remove_projection(vector: np.ndarray, direction: np.ndarray) -> None:
    overlap = length = 0.0
    for j in range(1, len(direction)):
        overlap += vector[j] * direction[j]
        length += direction[j] * direction[j]
    for j in range(1, len(direction)):
        vector[j] -= overlap / length * direction[j]
