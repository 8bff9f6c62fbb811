"""González-Rivera and Sun's autocontour statistics, on every window of PITs.

The autocontour of level a at lag k is the square ``[0, sqrt(a)]^2`` in the plane of
``(u[t], u[t - k])``. Independent uniform PITs put the fraction a of their pairs in it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from skbreaks._numerics.jit import kernel

AGGREGATES = ("sup", "ave")
# Numbers swept in one call: few enough to stay in the processor's cache.
_SWEEP_SIZE = 2**18


@dataclass(frozen=True)
class Statistic:
    """|z|, C or L: how far the fractions of pairs in some squares lie from their levels."""

    kind: str
    lags: tuple[int, ...]
    contours: tuple[float, ...]

    @cached_property
    def squares(self) -> list[tuple[int, float]]:
        return list(product(self.lags, self.contours))

    @cached_property
    def covariance(self) -> np.ndarray:
        """The long-run covariance of the squares' indicators (the paper's Appendix A)."""
        lags, levels = np.transpose(self.squares)
        low, high = np.minimum.outer(levels, levels), np.maximum.outer(levels, levels)
        same_pair = low * (1 - high)
        one_pit_shared = low * (np.sqrt(high) - high)
        return np.where(
            np.equal.outer(lags, lags), same_pair + 2 * one_pit_shared, 4 * one_pit_shared
        )

    @cached_property
    def whitening(self) -> np.ndarray:
        return np.linalg.inv(np.linalg.cholesky(self.covariance))


class Battery:
    """Several statistics on windows of ``window`` PITs. Each square is counted once for all."""

    def __init__(self, statistics: Sequence[Statistic], window: int) -> None:
        self.statistics, self.window = tuple(statistics), window
        squares = sorted({square for statistic in statistics for square in statistic.squares})
        places = {square: place for place, square in enumerate(squares)}
        self._lags = np.array([lag for lag, _ in squares], dtype=np.int64)
        self._levels = np.array([level for _, level in squares], dtype=np.float64)
        self._places = [_as_rows([places[square] for square in s.squares]) for s in statistics]

    @property
    def key(self) -> tuple[object, ...]:
        return self.statistics, self.window

    @property
    def n_squares(self) -> int:
        return len(self._levels)

    def paths(self, pits: np.ndarray) -> Iterator[np.ndarray]:
        """For each statistic, its value on each series (a row of ``pits``) and window."""
        pits = np.require(pits, np.float64, ["C", "W"])
        gaps = np.empty((len(pits), self.n_squares, pits.shape[1] - self.window + 1))
        _sweep(pits, self._lags, self._levels, self.window, gaps)
        for statistic, places in zip(self.statistics, self._places, strict=True):
            if statistic.kind == "z":
                yield np.abs(gaps[:, places][:, 0]) * statistic.whitening[0, 0]
            else:
                white = statistic.whitening @ gaps[:, places]
                yield np.einsum("sjw,sjw->sw", white, white)

    def values(self, pits: np.ndarray) -> np.ndarray:
        """An array indexed by series, statistic and aggregate, in the order of ``AGGREGATES``."""
        out = np.empty((len(pits), len(self.statistics), len(AGGREGATES)))
        step = max(1, _SWEEP_SIZE // (pits.shape[1] * min(self.n_squares, 16)))
        for first in range(0, len(pits), step):
            part = slice(first, first + step)
            for number, path in enumerate(self.paths(pits[part])):
                out[part, number, 0] = path.max(axis=1)
                out[part, number, 1] = path.sum(axis=1) / path.shape[1]
        return out


def _as_rows(places: list[int]) -> slice | list[int]:
    """A slice where the places are adjacent, since it takes no copy."""
    adjacent = places == list(range(places[0], places[-1] + 1))
    return slice(places[0], places[-1] + 1) if adjacent else places


@kernel
def _sweep(
    pits: np.ndarray, lags: np.ndarray, levels: np.ndarray, window: int, gaps: np.ndarray
) -> None:
    """Fill ``gaps`` with sqrt(pairs) x (fraction of a window's pairs in a square - its level)."""
    n = pits.shape[1]
    running = np.zeros(n + 1, dtype=np.int64)
    for series in range(pits.shape[0]):
        for square in range(len(lags)):
            lag, side = lags[square], np.sqrt(levels[square])
            early, late = pits[series, : n - lag], pits[series, lag:]
            count = 0
            for t in range(n - lag):
                count += (early[t] <= side) & (late[t] <= side)
                running[t + 1] = count
            pairs = window - lag
            expected, scale = pairs * levels[square], 1 / np.sqrt(pairs)
            ahead, out = running[pairs:], gaps[series, square]
            for first in range(n - window + 1):
                out[first] = (ahead[first] - running[first] - expected) * scale
