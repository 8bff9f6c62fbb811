"""The weights of a combination's members, from their errors so far."""

from typing import NamedTuple

import numpy as np

from skbreaks._base.sample import rounding_error
from skbreaks._time.axis import TimeAxis

# The weight of a period's regret, relative to that of the next.
_REGRET_DISCOUNT = 0.99
# An error counts for at most so many of its member's root mean squared errors. Large errors in
# most of the recent periods lift that limit.
_LIMIT, _RECENT = 6.0, 15
_SMALLEST = float(np.finfo(float).tiny)


class Regrets(NamedTuple):
    """Discounted sums for MLpol (Gaillard, Stoltz and van Erven 2014), of errors over ``unit``."""

    sums: np.ndarray
    squares: np.ndarray
    largest: float  # the largest square
    unit: float
    issued: tuple[np.ndarray, ...]  # the weights for the next periods, up to the horizon

    def step(self, errors: np.ndarray) -> "Regrets":
        """After one period, whose errors are shaped (rows, members).

        A member's regret is how fast the squared error would have fallen with more weight on it.
        """
        unit = max(self.unit, float(np.abs(errors).max()))
        errors, rescale = errors / unit, (self.unit / unit) ** 2
        combined = (errors @ self.issued[0])[:, None]
        regrets = (combined * (combined - errors)).mean(axis=0)
        sums = _REGRET_DISCOUNT * rescale * self.sums + regrets
        squares = _REGRET_DISCOUNT * rescale**2 * self.squares + regrets**2
        largest = max(_REGRET_DISCOUNT * rescale**2 * self.largest, float((regrets**2).max()))
        weights = self.issued[-1]
        # Members that agree leave only rounding, which must not decide anything.
        if sums.max() > 1e-12 * np.square(errors).max() and largest > _SMALLEST:
            weights = np.maximum(sums, 0) / (largest + squares)
            weights = weights / weights.sum()
        return Regrets(sums, squares, largest, unit, (*self.issued[1:], weights))


class MemberWeights(NamedTuple):
    """The state after some periods. Each step makes a new one."""

    weights: np.ndarray
    sizes: np.ndarray  # each member's root mean squared error
    n_seen: float  # the discounted number of periods behind it
    discount: float
    floor: float  # the size of mere rounding
    recent: np.ndarray  # the latest periods' sizes, unclipped, shaped (periods, members)
    regrets: Regrets | None = None

    def updated(self, errors: np.ndarray, time: TimeAxis) -> "MemberWeights":
        """The state after these further periods, whose errors are shaped (rows, members)."""
        for period in range(time.n_periods):
            self = self._step(errors[time.rows_of(slice(period, period + 1))])
        return self

    def _step(self, errors: np.ndarray) -> "MemberWeights":
        latest = _root_mean_square(errors)
        recent = np.vstack([self.recent[1 - _RECENT :], latest])
        typical = np.sort(recent, axis=0)[len(recent) // 2]
        limit = _LIMIT * np.maximum(np.maximum(self.sizes, typical), self.floor)
        n_seen, clipped = self.discount * self.n_seen + 1, np.minimum(latest, limit)
        sizes = np.hypot(self.sizes * (1 - 1 / n_seen) ** 0.5, clipped / n_seen**0.5)
        new = self._replace(sizes=sizes, n_seen=n_seen, recent=recent)
        if self.regrets is None:
            return new._replace(weights=_inverse_squares(sizes, self.floor))
        # One factor for all the members keeps their order: a wild outcome favours none of them.
        regrets = self.regrets.step(errors * (limit / np.maximum(latest, limit)).min())
        return new._replace(weights=regrets.issued[-1], regrets=regrets)


def inverse_mse(
    errors: np.ndarray, time: TimeAxis, periods: np.ndarray, y: np.ndarray, discount: float
) -> MemberWeights:
    """One over the mean squared errors. ``periods`` numbers each row's; ``time`` is their axis."""
    floor, n_members = max(rounding_error(y), _SMALLEST), errors.shape[1]
    if not len(errors):
        equal = np.full(n_members, 1 / n_members)
        return MemberWeights(equal, np.zeros(n_members), 0.0, discount, floor, errors)
    counts = discount ** (periods[-1] - periods) / time.repeat(time.counts)
    sizes, recent = _root_mean_square(errors, counts), _by_period(errors, time)[-_RECENT:]
    weights = _inverse_squares(sizes, floor)
    return MemberWeights(weights, sizes, float(counts.sum()), discount, floor, recent)


def by_regret(errors: np.ndarray, time: TimeAxis, y: np.ndarray, horizon: int) -> MemberWeights:
    """Equal weights, moved by each period of these errors in turn."""
    state = inverse_mse(errors[:0], time, np.arange(0), y, _REGRET_DISCOUNT)
    issued, zeros = (state.weights,) * horizon, np.zeros(errors.shape[1])
    state = state._replace(regrets=Regrets(zeros, zeros, 0.0, state.floor, issued))
    if not len(errors):
        return state
    return state._replace(recent=_by_period(errors, time)[:_RECENT]).updated(errors, time)


def _root_mean_square(errors: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    unit = np.maximum(np.abs(errors).max(axis=0), _SMALLEST)
    return unit * np.sqrt(np.average((errors / unit) ** 2, axis=0, weights=weights))


def _by_period(errors: np.ndarray, time: TimeAxis) -> np.ndarray:
    unit = np.maximum(np.abs(errors).max(axis=0), _SMALLEST)
    return unit * np.sqrt(time.mean_by_period((errors / unit) ** 2))


def _inverse_squares(sizes: np.ndarray, floor: float) -> np.ndarray:
    """Weights that sum to one. Members whose errors are all rounding share them equally."""
    sizes = np.maximum(sizes, floor)
    inverse = (sizes.min() / sizes) ** 2
    return inverse / inverse.sum()
