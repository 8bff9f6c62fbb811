"""The exact least-squares dates of 1 to m breaks that several regressions have in common.

Breaks lie between *cells* of rows, and a regime costs the sum of the regressions' SSRs on it. The
costs from one start feed the dynamic programme directly, so memory is O(breaks x cells).
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from skbreaks._numerics.givens import rotate
from skbreaks._numerics.jit import kernel


def common_partitions(
    regressions: Sequence[tuple[np.ndarray, np.ndarray]], max_breaks: int, size: int, last: int
) -> list[np.ndarray]:
    """The cells at which new regimes begin, for 0 to ``max_breaks`` breaks, which must fit.

    A regression is its rows ``[1 or 0, x, y]``, with each cell's first row and then their number.
    Breaks lie at least ``size`` cells apart, from cell ``size`` to cell ``last``.
    """
    parts, cells, levels = zip(*(_shortened(*each) for each in regressions), strict=True)
    offsets = np.cumsum([0, *map(len, parts)])[:-1, None]
    data, bounds, anchors = np.concatenate(parts), np.array(cells) + offsets, np.array(levels)
    n_cells = bounds.shape[1] - 1
    best = np.full((max_breaks + 2, n_cells + 1), np.inf)
    best[0, 0] = 0.0
    previous = np.zeros(best.shape, dtype=np.int64)
    for start in (0, *range(size, last + 1)):
        costs = _regime_costs(data, bounds, anchors, start)
        costs[: min(start + size, n_cells)] = np.inf
        offers = best[:-1, start, None] + costs
        better = offers < best[1:] * (1 - 1e-13)
        best[1:][better], previous[1:][better] = offers[better], start
    found = []
    for count in range(max_breaks + 1):
        breaks = [n_cells]
        for regimes in range(count + 1, 1, -1):
            breaks.insert(0, previous[regimes, breaks[0]])
        found.append(np.array(breaks[:-1], dtype=np.int64))
    return found


def _shortened(data: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Shifted rows with their bounds and anchor. A long cell gives way to its triangular factor."""
    anchor = data[-1] * data[-1, 0]
    anchor[0] = 0.0
    shifted = data - anchor
    if len(data) <= data.shape[1] * len(bounds):
        return shifted, bounds, anchor
    cells = [shifted[start:stop] for start, stop in pairwise(bounds)]
    cells = [np.linalg.qr(cell, "r") if len(cell) > data.shape[1] else cell for cell in cells]
    return np.concatenate(cells), np.cumsum([0, *map(len, cells)]), anchor


@kernel
def _regime_costs(
    data: np.ndarray, bounds: np.ndarray, anchors: np.ndarray, start: int
) -> np.ndarray:
    """At j, the summed SSR of the cells ``[start, j)``."""
    m, costs = data.shape[1], np.zeros(bounds.shape[1])
    row = np.empty(m)
    for which in range(len(bounds)):
        factor, anchor = np.zeros((m + 1, m)), anchors[which]
        for cell in range(start, len(costs) - 1):
            for t in range(bounds[which, cell], bounds[which, cell + 1]):
                for j in range(m):
                    row[j] = data[t, j]
                    factor[m, j] += row[j] * row[j]
                rotate(factor, row, 1.0, anchor)
            costs[cell + 1] += factor[m - 1, m - 1]
    return costs
