"""The exact least-squares dates of 1 to m breaks in all the coefficients of a regression.

Each start's running SSR feeds a dynamic programme directly, so memory is O(breaks x rows). The
rotations are those of ``givens``, done for a block of neighbouring starts at once: the last axis of
a factor is the start, and loops over it have no branch, so they compile to vector instructions. No
argmin is stored: the dates are found again on the way back.
"""

from functools import cache

import numpy as np

from skbreaks._numerics.givens import LEVEL_TOLERANCE, SPREAD_TOLERANCE
from skbreaks._numerics.jit import inline_kernel, kernel
from skbreaks._numerics.windows import fit_windows

_LANES = 64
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
    best = np.full((levels, last + 2 * _LANES), np.inf)
    ends = np.arange(size, last + 1)
    best[0, ends] = fit_windows(data[::-1].copy(), n - ends * step, np.array(n)).ssr
    if levels == 1:
        return best
    # Row t = cell * step + phase lies at [phase, :, cell], so neighbouring starts read neighbours.
    cells = np.zeros((step, m, last + 2 * _LANES))
    cells[:, :, :last] = data[: last * step].reshape(last, step, m).transpose(1, 2, 0)
    factor, ssr = np.empty((m + 1, m, _LANES)), np.empty((_LANES, _LANES))
    span = _LANES * max(1, int(_STEPS_PER_CALL / (step * (m * _LANES) ** 2)))
    for first in range(size, last - size + 1, _LANES):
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
    anchor, row, scratch = np.zeros((m, _LANES)), np.empty((m, _LANES)), np.empty((3, _LANES))
    for j in range(1, m):
        for lane in range(_LANES):
            anchor[j, lane] = cells[0, j, first + lane] * cells[0, 0, first]
    for chunk in range(begin, end, _LANES):
        stop = min(chunk + _LANES, end)
        for length in range(chunk, stop):
            # Unsigned indices spare the check for negative ones, which would stop vectorisation.
            at = np.uint64(first + length)
            for phase in range(len(cells)):
                for j in range(m):
                    for lane in range(_LANES):
                        value = cells[phase, j, at + np.uint64(lane)] - anchor[j, lane]
                        row[j, lane] = value
                        factor[m, j, lane] += value * value
                _rotate_lanes(factor, row, anchor, scratch)
            for lane in range(_LANES):
                ssr[length - chunk, lane] = factor[m - 1, m - 1, lane]
        # Level by level, since a start in this block may itself be the end of a regime from it.
        for level in range(1, min(len(best), 1 + (first + _LANES) // size)):
            for lane in range(_LANES):
                scratch[0, lane] = best[level - 1, first + lane]
            for length in range(max(chunk, size - 1), stop):
                at = np.uint64(first + length + 1)
                for lane in range(_LANES):
                    offer = scratch[0, lane] + ssr[length - chunk, lane]
                    best[level, at + np.uint64(lane)] = min(
                        best[level, at + np.uint64(lane)], offer
                    )


@inline_kernel
def _rotate_lanes(
    factor: np.ndarray, row: np.ndarray, anchor: np.ndarray, scratch: np.ndarray
) -> None:
    """``givens.rotate`` in every lane. ``scratch`` holds the weights, cosines and sines."""
    last = factor.shape[1] - 1
    for lane in range(_LANES):
        scratch[0, lane] = 1.0
    for j in range(last):
        for lane in range(_LANES):
            level = anchor[j, lane] * anchor[j, lane] * factor[0, 0, lane]
            scratch[1, lane] = (
                SPREAD_TOLERANCE * factor[last + 1, j, lane] + LEVEL_TOLERANCE * level
            )
        for lane in range(_LANES):
            x, weight, before = row[j, lane], scratch[0, lane], factor[j, j, lane]
            gain = weight * x * x
            counts = (before > 0.0) | (gain > scratch[1, lane])
            inverse = 1.0 / (before + gain)
            cosine = before * inverse if counts else 1.0
            factor[j, j, lane] = before + gain if counts else 0.0
            scratch[0, lane] = weight * cosine
            scratch[1, lane] = cosine
            scratch[2, lane] = weight * x * inverse if counts else 0.0
        for i in range(j + 1, last + 1):
            for lane in range(_LANES):
                value, upper = row[i, lane], factor[j, i, lane]
                row[i, lane] = value - row[j, lane] * upper
                factor[j, i, lane] = scratch[1, lane] * upper + scratch[2, lane] * value
    for lane in range(_LANES):
        factor[last, last, lane] += scratch[0, lane] * row[last, lane] * row[last, lane]
