"""The exact least-squares dates of 1 to m shifts in the mean of one series.

A regime ``[i, j)`` explains ``(S[j] - S[i])**2 / (j - i)`` of the sum of squares, where S holds the
running sums of the demeaned series, and a dynamic programme maximises the total. Each start offers
its regimes to all later ends in loops without branches, which compile to vector instructions. No
argmax is stored: the dates are found again on the way back.

An SSR here is a difference of two sums, so it is exact only to about ``1e-15 * ssr[0]``.
"""

from typing import Any

import numpy as np

from skbreaks._numerics.jit import kernel

# Rows of the workspace. Row _BEST + k holds, for each end, the most that k + 1 regimes explain.
_SUMS, _INVERSE, _FINAL, _BEST = 0, 1, 2, 3
_PAIRS_PER_CALL = 1e9  # under a second of compiled work, so that Ctrl-C is heard


@kernel
def allocate(n_rows: int, max_breaks: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """``work, ssr, breaks`` for any number of ``mean_shifts`` calls on up to ``n_rows`` values."""
    work = np.empty((_BEST + max_breaks, n_rows + 1))
    return work, np.empty(max_breaks + 1), np.zeros((max_breaks + 1, max_breaks), np.int64)


@kernel
def mean_shifts(
    y: np.ndarray, min_size: int, work: np.ndarray, ssr: np.ndarray, breaks: np.ndarray
) -> None:
    """Date the shifts without allocating; the last three arguments come from ``allocate``.

    ``ssr[k]`` becomes the least SSR with k breaks, or infinity if they do not fit, and
    ``breaks[k, :k]`` their positions. Each regime has at least ``min_size`` values.
    """
    last = len(y) - min_size
    step: Any = np.int64(1)  # a literal would compile a second version of each kernel
    ssr[0] = _prepare(y, step, min_size, work)
    _offer_regimes(work, min_size, last, min_size, last)
    _trace_back(work, len(y), step, min_size, last, ssr, breaks)


def date_mean_shifts(
    y: np.ndarray, min_size: int, max_breaks: int, min_last_size: int | None = None, step: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """``ssr, breaks`` as in ``mean_shifts``, for a series of any length.

    The last regime may have its own least size, and breaks lie on multiples of ``step``.
    """
    y = np.array(y, dtype=np.float64)
    size = -(-min_size // step)
    last = (len(y) - (min_last_size or min_size)) // step
    work, ssr, breaks = allocate(len(y) // step, max_breaks)
    ssr[0] = _prepare(y, step, size, work)
    batch = max(1, int(_PAIRS_PER_CALL / (work.size + 1)))
    for first in range(0, last, batch):
        _offer_regimes(work, size, last, first, first + batch)
    _trace_back(work, len(y), step, size, last, ssr, breaks)
    return ssr, breaks


@kernel
def _prepare(y: np.ndarray, step: int, size: int, work: np.ndarray) -> float:
    """Fill the sums and the first regime for every step-th position; return the SSR."""
    n = len(y)
    mean = 0.0
    for t in range(n):
        mean += y[t] - y[0]
    mean /= n
    total = running = 0.0
    j, next_cut = 0, step
    work[_SUMS, 0] = 0.0
    for t in range(n):
        value = y[t] - y[0] - mean
        running += value
        total += value * value
        if t + 1 == next_cut:
            j, next_cut = j + 1, next_cut + step
            work[_SUMS, j] = running
            work[_INVERSE, j] = 1.0 / (t + 1)
    for level in range(_BEST, len(work)):
        for i in range(j + 1):
            work[level, i] = -np.inf
    if len(work) > _BEST:
        for i in range(size, j + 1):
            work[_BEST, i] = work[_SUMS, i] ** 2 * work[_INVERSE, i]
    return total


@kernel
def _offer_regimes(work: np.ndarray, size: int, last: int, first: int, stop: int) -> None:
    """Extend the best partitions that end at ``first`` to ``stop`` by one regime.

    Four neighbouring starts share a pass over the ends. Offering a start twice does no harm.
    """
    sums, inverse = work[_SUMS], work[_INVERSE]
    for i in range(max(first, size), min(stop, last - size + 1), 4):
        shared = i + size + 3  # the first end that all four starts reach
        for level in range(_BEST + 1, min(len(work), _BEST + 1 + (i + 3) // size)):
            for end in range(i + size, min(shared, last + 1)):
                for start in range(i, end - size + 1):
                    gain = (sums[end] - sums[start]) ** 2 * inverse[end - start]
                    work[level, end] = max(work[level, end], work[level - 1, start] + gain)
            if shared > last:
                continue
            row = level - 1
            b0, b1, b2, b3 = work[row, i], work[row, i + 1], work[row, i + 2], work[row, i + 3]
            s0, s1, s2, s3 = sums[i], sums[i + 1], sums[i + 2], sums[i + 3]
            # Unsigned indices spare the check for negative ones, which would stop vectorisation.
            i0, i1, i2, i3 = np.uint64(i), np.uint64(i + 1), np.uint64(i + 2), np.uint64(i + 3)
            for j in range(np.uint64(shared), np.uint64(last + 1)):
                work[level, j] = max(
                    work[level, j],
                    b0 + (sums[j] - s0) ** 2 * inverse[j - i0],
                    b1 + (sums[j] - s1) ** 2 * inverse[j - i1],
                    b2 + (sums[j] - s2) ** 2 * inverse[j - i2],
                    b3 + (sums[j] - s3) ** 2 * inverse[j - i3],
                )


@kernel
def _trace_back(
    work: np.ndarray, n: int, step: int, size: int, last: int, ssr: np.ndarray, breaks: np.ndarray
) -> None:
    sums, inverse, final = work[_SUMS], work[_INVERSE], work[_FINAL]
    for i in range(size, last + 1):
        final[i] = sums[i] ** 2 / (n - i * step)
    for count in range(1, len(ssr)):
        most, end = -np.inf, 0
        for i in range(count * size, last + 1):
            value = work[_BEST + count - 1, i] + final[i]
            if value > most:
                most, end = value, i
        ssr[count] = max(ssr[0] - most, 0.0)
        if end == 0:
            continue
        breaks[count, count - 1] = end * step
        for earlier in range(count - 1, 0, -1):
            most, start = -np.inf, 0
            for i in range(earlier * size, end - size + 1):
                value = work[_BEST + earlier - 1, i] + (sums[end] - sums[i]) ** 2 * inverse[end - i]
                if value > most:
                    most, start = value, i
            breaks[count, earlier - 1] = start * step
            end = start
