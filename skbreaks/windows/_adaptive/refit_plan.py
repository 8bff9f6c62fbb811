"""The candidates and constants of the adaptive strategy for estimators that must be refitted."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from skbreaks._base.losses import Loss
from skbreaks.windows._adaptive.losses import quantile_of


@dataclass(frozen=True)
class RefitConstants:
    """The constants of the strategy. With n periods, a unit is the square root of n.

    The unit is longer for a long horizon, and for a quantile far from the median.

    Attributes
    ----------
    validation : float
        The length of the validation block, in units.
    level_halflife, short_halflife : float
        The half-lives of the level and of the short discounted fit, in units.
    level_stands : float
        The longest time for which the validation lets a level stand, as a fraction of the block.
    long_halflife : float
        That of the long discounted fit, as a fraction of n.
    old_weight : float
        The fraction of the short fit's weight that is spread over all the rows, so that it still
        knows the seasons and the rare states.
    change_odds : float
        The prior odds that anything should be mixed with the full sample.
    shrinkage : float
        Among those mixtures, the log prior rises by this times the full sample's weight.
    evidence : float
        Multiplies the power of the loss ratio in the posterior. That is the square root of the
        block's length or, if more, half the number of independent errors in it.
    surge : float
        Losses that rose by this factor inside the block mark a change, and only later periods are
        scored.
    outlier : float
        An isolated error beyond this many standard deviations is an outlier.
    negligible : float
        A candidate with less weight than this is not fitted.
    """

    validation: float = 2.0
    level_halflife: float = 0.125
    short_halflife: float = 0.5
    level_stands: float = 0.25
    long_halflife: float = 0.125
    old_weight: float = 0.01
    change_odds: float = 0.15
    shrinkage: float = 2.0
    evidence: float = 1.0
    surge: float = 16.0
    outlier: float = 5.0
    negligible: float = 0.05


CONSTANTS = RefitConstants()

# No estimator is fitted on fewer periods than this, and no level rests on fewer than the second.
FEWEST_PERIODS, _FEWEST_FOR_LEVEL = 10, 6
# Exponential weights give a mean the variance of a window of about three half-lives.
_PERIODS_PER_HALFLIFE = 3


class Candidate(NamedTuple):
    """A way to fit the estimator, and the effective number of periods behind its forecasts."""

    kind: Literal["full", "level", "discounted", "window"]
    size: int
    old_weight: float = 0.0

    @property
    def halflife(self) -> float:
        return self.size / _PERIODS_PER_HALFLIFE

    def period_weights(self, n_periods: int) -> np.ndarray:
        """The weight of each period if the model were a mean. The newest has 1."""
        ages = np.arange(n_periods)[::-1]
        if self.kind in ("full", "window"):
            return (ages < self.size).astype(np.float64)
        weights = 0.5 ** (ages / self.halflife)
        floor = self.old_weight * weights.mean()
        return floor + (1 - floor) * weights


@dataclass(frozen=True)
class Plan:
    """The sizes for one sample, in periods."""

    n_periods: int
    unit: float

    @classmethod
    def of(cls, n_periods: int, horizon: int, loss: Loss) -> "Plan":
        """Overlapping errors say less than others do, and a row says little about a tail."""
        q = quantile_of(loss) or 0.5
        return cls(n_periods, math.sqrt(n_periods * horizon) / (4 * q * (1 - q)))

    @property
    def block(self) -> int:
        return min(int(CONSTANTS.validation * self.unit), self.n_periods // 2)

    def leads(self, first: int) -> np.ndarray:
        """For how many periods a level stands, if the scoring begins at ``first``."""
        longest = max(CONSTANTS.level_stands * (self.n_periods - first), 1)
        return np.unique(np.linspace(1, longest, 4).round().astype(np.int64))

    def candidates(self, min_size: int, *, weighted: bool, level: bool) -> list[Candidate]:
        """The full sample, then the others in their order of use. Each has ``min_size`` periods."""
        n_periods, unit = self.n_periods, self.unit

        def size(halflife: float, fewest: int) -> int:
            return max(round(_PERIODS_PER_HALFLIFE * halflife), min_size, fewest)

        short = size(CONSTANTS.short_halflife * unit, FEWEST_PERIODS)
        long = size(CONSTANTS.long_halflife * n_periods, FEWEST_PERIODS)
        kind: Literal["discounted", "window"] = "discounted" if weighted else "window"
        others = [Candidate(kind, short, CONSTANTS.old_weight)]
        if long > short:
            others.append(Candidate(kind, long))
        if level:
            level_size = size(CONSTANTS.level_halflife * unit, _FEWEST_FOR_LEVEL)
            others.insert(0, Candidate("level", level_size))
        return [Candidate("full", n_periods), *(one for one in others if one.size < n_periods)]
