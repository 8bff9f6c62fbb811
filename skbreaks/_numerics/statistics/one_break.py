"""Least squares with one break, at many dates.

At a date, the *joined* row is ``[1, x, changes, y]``: ``changes`` repeats the breaking columns from
the date on, and is zero before it. Its factor (see ``givens``) is merged from a factor of the rows
before the date and one of the rows after it, so a date costs the same at any number of rows.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skbreaks._numerics.givens import add_row, rotate
from skbreaks._numerics.jit import kernel

# A batch of dates holds at most 8 MB of factors, and about a second of work, so Ctrl-C is heard.
_NUMBERS_PER_BATCH = 2**20
_STEPS_PER_BATCH = 1e9
FULL_LEVERAGE = 1 - 1e-8


class Layout(NamedTuple):
    """Rows ``[1 or 0, x, y]``, their ``anchor``, and which columns break.

    The i-th change multiplies column ``breaking[i]``, less its anchor, plus ``offset[i]``.
    """

    data: np.ndarray
    anchor: np.ndarray
    breaking: np.ndarray
    offset: np.ndarray


def joined_factors(
    layout: Layout, dates: np.ndarray, steps_each: float = 1.0
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of increasing dates with their joined factors, the latest batch first.

    ``steps_each`` is the work that the caller will spend on a date.
    """
    data, anchor, breaking, offset = layout
    m = data.shape[1]
    width = m + len(breaking)
    size = max(1, min(_NUMBERS_PER_BATCH // width**2, int(_STEPS_PER_BATCH / steps_each)))
    batches = [dates[first : first + size] for first in range(0, len(dates), size)]
    checkpoints = [(np.zeros((m + 1, m)), 0)]
    for batch in batches[1:]:
        factor, reached = checkpoints[-1]
        checkpoints.append((factor.copy(), int(batch[0])))
        _add_rows(checkpoints[-1][0], data, anchor, reached, int(batch[0]))
    after, stop = np.zeros((m + 1, m)), len(data)
    for batch in reversed(batches):
        before, start = checkpoints.pop()
        joined = np.zeros((len(batch), width + 1, width))
        _join(data, anchor, breaking, offset, batch, before, start, after, stop, joined)
        stop = int(batch[0])
        yield batch, joined


def joined_columns(layout: Layout) -> np.ndarray:
    """The joined rows for a break at row 0, shifted, with one column of them in each row."""
    shifted = (layout.data - layout.anchor).T
    changes = shifted[layout.breaking] + layout.offset[:, None]
    return np.ascontiguousarray(np.concatenate([shifted[:-1], changes, shifted[-1:]]))


@kernel
def _add_rows(
    factor: np.ndarray, data: np.ndarray, anchor: np.ndarray, start: int, stop: int
) -> None:
    row = np.empty(data.shape[1])
    for t in range(start, stop):
        add_row(factor, data, t, 1.0, anchor, row)


@kernel
def _join(
    data: np.ndarray,
    anchor: np.ndarray,
    breaking: np.ndarray,
    offset: np.ndarray,
    dates: np.ndarray,
    before: np.ndarray,
    start: int,
    after: np.ndarray,
    stop: int,
    joined: np.ndarray,
) -> None:
    """Fill ``joined``, given factors of the rows before ``start`` and from ``stop`` on."""
    p, width = data.shape[1] - 1, joined.shape[2]
    last = width - 1
    row, levels = np.empty(width), np.empty(width)
    for j in range(last):
        levels[j] = anchor[j if j < p else breaking[j - p]]
    for d in range(len(dates)):
        _add_rows(before, data, anchor, start, dates[d])
        start = dates[d]
        for j in range(p + 2):
            for i in range(p + 1):
                joined[d, j if j < p else j + last - p, i if i < p else last] = before[j, i]
    for d in range(len(dates) - 1, -1, -1):
        _add_rows(after, data, anchor, dates[d], stop)
        stop = dates[d]
        factor = joined[d]
        for j in range(p):
            factor[width, j] += after[p + 1, j]
        for i in range(len(breaking)):
            factor[width, p + i] = after[p + 1, breaking[i]] + after[0, 0] * offset[i] * offset[i]
        factor[last, last] += after[p, p]
        for j in range(p):
            for i in range(p):
                row[i] = after[j, i] if i > j else 0.0
            row[j] = 1.0
            for i in range(len(breaking)):
                row[p + i] = row[breaking[i]] + offset[i] * row[0]
            row[last] = after[j, p]
            rotate(factor, row, after[j, j], levels)


def score_covariances(
    layout: Layout,
    joined: np.ndarray,
    dates: np.ndarray,
    variances: np.ndarray,
    inflate: bool,
    lags: int,
) -> np.ndarray:
    """For each date, the sum of squares and products of the orthonormalised changes' scores.

    ``inflate`` divides residuals by one less their leverage (HC3), and ``lags`` adds Newey and
    West's autocovariances. A row that is fitted exactly says nothing of its own error, so it
    gets the date's entry in ``variances``.
    """
    data, anchor, breaking, offset = layout
    # The columns before the changes are the same at every date, so they are taken out once.
    p, rows = data.shape[1] - 1, data - anchor
    squares = np.diagonal(joined[0])[:p]
    upper = np.triu(joined[0, :p, :p], 1) + np.eye(p)
    changes = np.ascontiguousarray(upper[:, breaking] + np.outer(upper[:, 0], offset))
    _orthogonalise(rows, upper, joined[0, :p, -1].copy())
    leverage = rows[:, :p] ** 2 @ (1 / np.where(squares > 0, squares, np.inf))
    out = np.empty((len(dates), len(breaking), len(breaking)))
    _score_covariances(rows, leverage, changes, joined, dates, variances, inflate, lags, out)
    return out


@kernel
def _orthogonalise(rows: np.ndarray, upper: np.ndarray, target_slopes: np.ndarray) -> None:
    """Take from each column its fit on the predictors before it."""
    p = len(upper)
    for t in range(len(rows)):
        for j in range(p):
            for i in range(j + 1, p):
                rows[t, i] -= upper[j, i] * rows[t, j]
            rows[t, p] -= target_slopes[j] * rows[t, j]


@kernel
def _loadings(factor: np.ndarray, changes: np.ndarray, is_after: bool) -> np.ndarray:
    """From orthogonalised rows on one side of a date to orthonormal changes and residuals."""
    p, q = changes.shape
    out = np.zeros((p + 1, q + 1))
    out[p, q] = 1.0
    for j in range(p):
        for i in range(q):
            out[j, i] = changes[j, i] * is_after - factor[j, p + i]
        for i in range(q):
            for later in range(i + 1, q + 1):
                out[j, later] -= out[j, i] * factor[p + i, p + later]
    for i in range(q):
        square = factor[p + i, p + i]
        scale = 1.0 / np.sqrt(square) if square > 0.0 else 0.0
        for j in range(p):
            out[j, i] *= scale
    return out


@kernel
def _score_covariances(
    rows: np.ndarray,
    base_leverage: np.ndarray,
    changes: np.ndarray,
    joined: np.ndarray,
    dates: np.ndarray,
    variances: np.ndarray,
    inflate: bool,
    lags: int,
    out: np.ndarray,
) -> None:
    n, q = len(rows), changes.shape[1]
    parts, scores = np.empty((n, q + 1)), np.zeros((n + lags, q))
    for d in range(len(dates)):
        date = dates[d]
        np.dot(rows[:date], _loadings(joined[d], changes, False), parts[:date])
        np.dot(rows[date:], _loadings(joined[d], changes, True), parts[date:])
        for t in range(n):
            leverage, error = base_leverage[t], parts[t, q]
            for i in range(q):
                leverage += parts[t, i] * parts[t, i]
            if leverage > FULL_LEVERAGE:
                error = np.sqrt(variances[d])
            elif inflate:
                error /= 1.0 - leverage
            for i in range(q):
                scores[t, i] = parts[t, i] * error
        if lags > 0:  # Bartlett's weights are the overlaps of moving sums, so more cost no more
            for t in range(1, n + lags):
                for i in range(q):
                    scores[t, i] = scores[t - 1, i] + (scores[t, i] if t < n else 0.0)
            for t in range(n + lags - 1, lags, -1):
                for i in range(q):
                    scores[t, i] -= scores[t - lags - 1, i]
        np.dot(scores.T, scores, out[d])
    out /= lags + 1
