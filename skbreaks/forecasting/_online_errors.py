"""A distribution of errors that follows the recent ones.

An error is ``centre + scale * z``. The centre and the scale are exponentially weighted means. The
distribution of z is an exponentially weighted histogram, whose halves are stretched apart by
quantile tracking (Angelopoulos, Candès and Tibshirani 2023) on the misses of the 90% interval.
All of it makes one increasing quantile function, so no two quantiles cross.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from skbreaks._time.axis import TimeAxis
from skbreaks.forecasting._error_distributions import (
    Empirical,
    ErrorDistribution,
    Normal,
    fit_distribution,
)

# The weight of the latest period in the fast and the slow scale, and the slow one's part in both.
_FAST, _SLOW, _SLOW_PART = 0.1, 0.01, 0.25
# The slow scale counts for at most so many fast ones, so that a turbulent spell is soon over.
_MOST_SLOW = 2.0
# The latest period's weight in the errors' level. The fraction of that level which persists is a
# regression slope, shrunk to zero while its denominator, which cannot pass 100, is below this.
_LEVEL, _SHRINKAGE = 0.25, 25.0
# The histogram's memory in periods, and how many periods its starting shape counts for.
_MEMORY, _PRIOR = 200, 20
# The tail that is tracked, the step in the log of a stretch, and that log's bound.
_TAIL, _STEP, _MOST_STRETCH = 0.05, 0.12, 1.5
# A quantile comes from the histogram only if so many periods lie beyond it.
_BEYOND = 2.5
# A period counts for at most so many scales. Large errors in most of the recent periods lift that.
_LIMIT, _RECENT = 6.0, 15

_MEAN_ABSOLUTE = math.sqrt(2 / math.pi)  # of a standard normal variable
_EDGES = 0.01 * np.sinh(np.linspace(-9, 9, 361))
_HALF = np.union1d(ndtr(np.linspace(-4.5, 0, 46)), [_TAIL])
_LEVELS = np.r_[_HALF, 1 - _HALF[-2::-1]]
_TRACKED = np.array([_TAIL, 0.5, 1 - _TAIL])


class Issued(NamedTuple):
    """What a period was forecast with, to be judged once its outcomes are known."""

    level: float
    centre: float
    scale: float
    lower: float
    upper: float


class OnlineErrors(NamedTuple):
    """The state after some periods. Each step makes a new one."""

    horizon: int
    floor: float
    shape: ErrorDistribution  # of z, before any error is seen; it also shapes the far tails
    histogram: np.ndarray  # the chance that z is at most each of _EDGES
    fast: float
    slow: float
    recent: tuple[float, ...]  # the latest periods' mean absolute errors, unclipped
    n_seen: int = 0
    level: float = 0.0
    moments: tuple[float, float] = (0.0, 0.0)  # of the regression of errors on the issued level
    stretches: tuple[float, float] = (0.0, 0.0)  # logs, for the lower and the upper half
    issued: tuple[Issued, ...] = ()  # for the next periods, up to the horizon

    @property
    def scale(self) -> float:
        """The expected absolute error about the centre."""
        slow = min(self.slow, _MOST_SLOW * self.fast)
        return max((1 - _SLOW_PART) * self.fast + _SLOW_PART * slow, self.floor)

    @property
    def centre(self) -> float:
        """The part of the errors' recent level that has tended to last until the horizon."""
        products, squares = self.moments
        return self.level * min(max(products / max(squares, _SHRINKAGE), 0.0), 1.0)

    def distribution(self) -> Empirical:
        """That of the error ``horizon`` periods after the last one seen."""
        inner = min(_BEYOND / min(self.n_seen + _PRIOR, _MEMORY), _TAIL)
        levels = np.clip(_LEVELS, inner, 1 - inner)
        z, shape = self._from_histogram(levels), self.shape.quantiles
        middle, shape_middle = z[len(_HALF) - 1], shape(np.array([0.5]))
        further = np.ones(len(z))
        known = shape(levels) - shape_middle
        np.divide(shape(_LEVELS) - shape_middle, known, further, where=levels != _LEVELS)
        z = middle + (z - middle) * further * np.exp(np.take(self.stretches, _LEVELS > 0.5))
        tails = self.scale * (z[[1, -1]] - z[[0, -2]]) / math.log(_LEVELS[1] / _LEVELS[0])
        knots = self.centre + self.scale * z
        return Empirical(self.scale / _MEAN_ABSOLUTE, knots, _LEVELS, (tails[0], tails[1]))

    def updated(
        self, errors: np.ndarray, weights: np.ndarray | None, time: TimeAxis
    ) -> "OnlineErrors":
        """The state after these further periods. Weights count within a period only."""
        for period in _by_period(errors, weights, time):
            self = self._step(*period)
        return self

    def _step(self, errors: np.ndarray, weights: np.ndarray) -> "OnlineErrors":
        """``errors`` are one period's, in rising order, and their weights sum to one."""
        issued, gaps = self.issued[0], errors - self.issued[0].centre
        # Overlapping errors repeat each other's news, and the effect of a step shows late.
        damping = 1 / math.sqrt(self.horizon)

        below = np.r_[0.0, np.cumsum(weights)]
        latest = below[np.searchsorted(gaps, issued.scale * _EDGES, "right")]
        latest[[0, -1]] = 0.0, 1.0
        misses = weights @ (errors < issued.lower), weights @ (errors > issued.upper)
        lower, upper = (
            _clip((1 - _SLOW) * old + _STEP * damping * (missed - _TAIL), _MOST_STRETCH)
            for old, missed in zip(self.stretches, misses, strict=True)
        )

        size = float(weights @ np.abs(gaps))
        # A run of wild errors is a break that the scale has yet to catch, and tells of no shape.
        is_run = min(size, self.recent[-1]) > _LIMIT * issued.scale
        rate = 0.0 if is_run else 1 / min(self.n_seen + 1 + _PRIOR, _MEMORY)
        recent = (*self.recent[1 - _RECENT :], size)
        typical = max(self.scale, sorted(recent)[len(recent) // 2])
        size, least = min(size, _LIMIT * typical), 1 / (self.n_seen + 6)
        middle = gaps[np.searchsorted(below[1:], [0.5 - 1e-9, 0.5 + 1e-9])].mean()
        error = issued.centre + _clip(float(middle), _LIMIT * typical)
        unit = max(typical, abs(issued.level))
        products, squares = ((1 - _SLOW) * moment for moment in self.moments)
        new = self._replace(
            histogram=self.histogram + rate * (latest - self.histogram),
            fast=self.fast + max(_FAST * damping, least) * (size - self.fast),
            slow=self.slow + max(_SLOW, least) * (size - self.slow),
            recent=recent,
            n_seen=self.n_seen + 1,
            level=self.level + _LEVEL * (error - self.level),
            moments=(
                products + (issued.level / unit) * (error / unit),
                squares + (issued.level / unit) ** 2,
            ),
            stretches=(lower, upper),
        )
        return new._replace(issued=(*self.issued[1:], new._issue()))  # noqa: SLF001

    def _issue(self) -> Issued:
        low, middle, high = self._from_histogram(_TRACKED).tolist()
        centre, scale = self.centre, self.scale
        ends = (
            centre + scale * (middle + (end - middle) * math.exp(stretch))
            for end, stretch in zip((low, high), self.stretches, strict=True)
        )
        return Issued(self.level, centre, scale, *ends)

    def _from_histogram(self, levels: np.ndarray) -> np.ndarray:
        return np.interp(levels, self.histogram, _EDGES)


def track_errors(
    errors: np.ndarray,
    weights: np.ndarray | None,
    time: TimeAxis,
    family: tuple[str, float | None],
    horizon: int,
    floor: float,
) -> OnlineErrors:
    """The state after a history of errors. ``floor`` is the scale of mere rounding."""
    periods = list(_by_period(errors, weights, time))
    sizes = [float(parts @ np.abs(values)) for values, parts in periods[:_RECENT]]
    scale = 1.2 * float(np.median(sizes))  # a normal error's mean size, from its median
    scale = scale if scale > floor else float(np.mean(sizes))

    def start(shape: ErrorDistribution) -> OnlineErrors:
        histogram = np.r_[0.0, shape.cdf(_EDGES[1:-1]), 1.0]
        state = OnlineErrors(horizon, floor, shape, histogram, scale, scale, tuple(sizes))
        return state._replace(issued=(state._issue(),) * horizon)  # noqa: SLF001

    state = start(Normal(1 / _MEAN_ABSOLUTE))
    if family[0] != "normal":  # its shape is fitted to the z of a first pass
        z = []
        for values, parts in periods:
            z.append((values - state.issued[0].centre) / state.issued[0].scale)
            state = state._step(values, parts)  # noqa: SLF001
        parts = np.concatenate([parts for _, parts in periods]) / len(periods)
        clipped = np.clip(np.concatenate(z), -2 * _LIMIT, 2 * _LIMIT)
        state = start(fit_distribution(*family, clipped, parts, _EDGES[len(_EDGES) // 2 + 1]))
    return state.updated(errors, weights, time)


def _by_period(
    errors: np.ndarray, weights: np.ndarray | None, time: TimeAxis
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for period in range(time.n_periods):
        rows = time.rows_of(slice(period, period + 1))
        order = np.argsort(errors[rows])
        parts = np.ones(len(order)) if weights is None else weights[rows][order]
        yield errors[rows][order], parts / parts.sum()


def _clip(value: float, bound: float) -> float:
    return float(min(max(value, -bound), bound))
