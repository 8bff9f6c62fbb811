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


@kernel
def orthogonalise(
    columns: np.ndarray, factor: np.ndarray, first: int, date: int, out: np.ndarray
) -> None:
    """Write to ``out`` each joined column less its fit on those before it; the last is residuals.

    ``columns`` come from ``joined_columns``, and the changes among them begin at ``first``.
    """
    width, n = columns.shape
    for j in range(width):
        target = out[j]
        for t in range(n):
            target[t] = columns[j, t]
        if first <= j < width - 1:
            for t in range(date):
                target[t] = 0.0
        for i in range(j):
            slope, source = factor[i, j], out[i]
            for t in range(n):
                target[t] -= slope * source[t]


@kernel
def score_covariances(
    columns: np.ndarray,
    joined: np.ndarray,
    dates: np.ndarray,
    variances: np.ndarray,
    inflate: bool,
    lags: int,
    out: np.ndarray,
) -> None:
    """For each date, the sum of squares and products of the orthogonalised changes' scores.

    ``inflate`` divides residuals by one less their leverage (HC3), and ``lags`` adds Newey and
    West's autocovariances. A row that is fitted exactly says nothing of its own error, so it
    gets the date's entry in ``variances``. ``out`` starts as zeros.
    """
    width, n = columns.shape
    q = out.shape[1]
    first = width - 1 - q
    parts, leverage = np.empty((width, n)), np.empty(n)
    sums = np.empty((q, n + lags))
    residuals = parts[width - 1]
    for d in range(len(dates)):
        orthogonalise(columns, joined[d], first, dates[d], parts)
        for t in range(n):
            leverage[t] = 0.0
        for j in range(width - 1):
            if joined[d, j, j] > 0.0:
                inverse, part = 1.0 / joined[d, j, j], parts[j]
                for t in range(n):
                    leverage[t] += inverse * part[t] * part[t]
        for t in range(n):
            if leverage[t] > FULL_LEVERAGE:
                residuals[t] = np.sqrt(variances[d])
            elif inflate:
                residuals[t] /= 1.0 - leverage[t]
        # Bartlett's weights are the overlaps of moving sums, so more lags cost no more.
        for i in range(q):
            scores, total = parts[first + i], 0.0
            for t in range(n):
                scores[t] *= residuals[t]
                sums[i, t] = scores[t]
            if lags > 0:
                for t in range(n + lags):
                    total += (scores[t] if t < n else 0.0) - (
                        scores[t - lags - 1] if t > lags else 0.0
                    )
                    sums[i, t] = total
            for j in range(i + 1):
                total = 0.0
                for t in range(n + lags):
                    total += sums[i, t] * sums[j, t]
                out[d, i, j] = out[d, j, i] = total / (lags + 1)
