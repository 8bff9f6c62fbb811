"""The exact least-squares dates of 1 to m breaks in all the coefficients of a regression.

Each start's running SSR feeds a dynamic programme directly, so memory is O(breaks x rows). The
rotations are those of ``givens``, done for a block of neighbouring starts at once: the last axis of
a factor is the start, and loops over it have no branch, so they compile to vector instructions. No
argmin is stored: the dates are found again on the way back.
"""

from functools import cache

import numpy as np

from skbreaks._numerics.jit import kernel
from skbreaks._numerics.windows import LANES, fit_windows, rotate_lanes

_STEPS_PER_CALL = 2e9  # under a second of compiled work, so that Ctrl-C is heard


def best_partitions(
    data: np.ndarray, max_breaks: int, min_size: int, min_last_size: int, step: int = 1
) -> list[np.ndarray]:
    """The breaks of least SSR in rows ``[1 or 0, x, y]``, for 0 to ``max_breaks``, which must fit.

    Breaks lie on multiples of ``step``. Among equal partitions, the last break is the earliest.
    """
    n = len(data)
    size, last = -(-min_size // step), (n - min_last_size) // step
    found = [np.empty(0, dtype=np.int64)]
    if not max_breaks:
        return found
    best = _least_ssrs(data, max_breaks, size, last, step)

    @cache
    def regimes_until(stop: int) -> np.ndarray:
        latest = last if stop == n else stop // step - size
        return fit_windows(data, np.arange(latest + 1) * step, np.array(stop)).ssr

    for count in range(1, max_breaks + 1):
        breaks = [n]
        for earlier in best[count - 1 :: -1]:
            ssr = regimes_until(breaks[0])
            total = earlier[: len(ssr)] + ssr
            breaks.insert(0, step * int(np.argmax(total <= total.min() * (1 + 1e-13))))
        found.append(np.array(breaks[:-1], dtype=np.int64))
    return found


def _least_ssrs(data: np.ndarray, levels: int, size: int, last: int, step: int) -> np.ndarray:
    """At ``[k, j]``, the least SSR of the first ``j * step`` rows in k + 1 regimes; j <= last."""
    n, m = data.shape
    best = np.full((levels, last + 2 * LANES), np.inf)
    ends = np.arange(size, last + 1)
    best[0, ends] = fit_windows(data[::-1].copy(), n - ends * step, np.array(n)).ssr
    if levels == 1:
        return best
    # Row t = cell * step + phase lies at [phase, :, cell], so neighbouring starts read neighbours.
    cells = np.zeros((step, m, last + 2 * LANES))
    cells[:, :, :last] = data[: last * step].reshape(last, step, m).transpose(1, 2, 0)
    factor, ssr = np.empty((m + 1, m, LANES)), np.empty((LANES, LANES))
    span = LANES * max(1, int(_STEPS_PER_CALL / (step * (m * LANES) ** 2)))
    for first in range(size, last - size + 1, LANES):
        factor[:] = 0.0
        for begin in range(0, last - first, span):
            _sweep(cells, first, begin, min(begin + span, last - first), size, factor, ssr, best)
    return best


@kernel
def _sweep(
    cells: np.ndarray,
    first: int,
    begin: int,
    end: int,
    size: int,
    factor: np.ndarray,
    ssr: np.ndarray,
    best: np.ndarray,
) -> None:
    """Grow the regimes that start at ``first`` and after from ``begin`` to ``end`` cells."""
    m = cells.shape[1]
    anchor, row, scratch = np.zeros((m, LANES)), np.empty((m, LANES)), np.empty((3, LANES))
    for j in range(1, m):
        for lane in range(LANES):
            anchor[j, lane] = cells[0, j, first + lane] * cells[0, 0, first]
    for chunk in range(begin, end, LANES):
        stop = min(chunk + LANES, end)
        for length in range(chunk, stop):
            # Unsigned indices spare the check for negative ones, which would stop vectorisation.
            at = np.uint64(first + length)
            for phase in range(len(cells)):
                for j in range(m):
                    for lane in range(LANES):
                        value = cells[phase, j, at + np.uint64(lane)] - anchor[j, lane]
                        row[j, lane] = value
                        factor[m, j, lane] += value * value
                rotate_lanes(factor, row, anchor, scratch)
            for lane in range(LANES):
                ssr[length - chunk, lane] = factor[m - 1, m - 1, lane]
        # Level by level, since a start in this block may itself be the end of a regime from it.
        for level in range(1, min(len(best), 1 + (first + LANES) // size)):
            for lane in range(LANES):
                scratch[0, lane] = best[level - 1, first + lane]
            for length in range(max(chunk, size - 1), stop):
                at = np.uint64(first + length + 1)
                for lane in range(LANES):
                    offer = scratch[0, lane] + ssr[length - chunk, lane]
                    best[level, at + np.uint64(lane)] = min(
                        best[level, at + np.uint64(lane)], offer
                    )
