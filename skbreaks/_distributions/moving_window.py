"""Limits of statistics that scan a moving window: autocontour and fluctuation tests.

With a window that holds the fraction m of the rows, the standardised window sums tend to
``(W(s) - W(s - m)) / sqrt(m)`` for s in [m, 1], where W is a Brownian motion. The distributions
of its supremum and average depend on m and on W's dimension, and both may be anything. So they are
simulated when first needed, from a fixed seed, and cached.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from skbreaks._base.arguments import check_choice, check_number
from skbreaks._base.parallel import resampled_pvalue
from skbreaks._distributions.table import LEVELS

MIN_FRACTION = 0.001

_SEED = 2017
_STEPS_PER_WINDOW = 12
# As many draws as a budget of normal numbers buys, within these bounds.
_MIN_DRAWS, _MAX_DRAWS, _BUDGET = 10_000, 200_000, 60_000_000
_BATCH_SIZE = 2**18
# Siegmund's constant: a random walk's maximum falls short of its Brownian limit's by this many
# standard deviations of one step.
_OVERSHOOT = 0.5826


@dataclass(frozen=True, eq=False)
class SimulatedDistribution:
    """A null distribution known by its draws. Large values reject."""

    draws: np.ndarray

    def pvalue(self, statistic: float) -> float:
        return resampled_pvalue(statistic, self.draws)

    def is_beyond(self, statistic: float) -> bool:
        """Whether no draw reaches ``statistic``, so that its p-value is only an upper bound."""
        return self.pvalue(statistic) * (len(self.draws) + 1) < 1.5

    def critical_value(self, level: float) -> float:
        """The value beyond which the p-value is at most ``level``; infinite with too few draws."""
        rank = len(self.draws) - math.floor(level * (len(self.draws) + 1) + 1e-9)
        return float(np.partition(self.draws, rank)[rank]) if rank < len(self.draws) else math.inf

    def critical_values(self) -> dict[float, float]:
        """The usual levels, as far as the number of draws can tell them."""
        values = {level: self.critical_value(level) for level in LEVELS}
        return {level: value for level, value in values.items() if value < math.inf}


def moving_z_distribution(
    fraction: float,
    *,
    aggregate: str = "sup",
    two_sided: bool = True,
    window_rows: int | None = None,
) -> SimulatedDistribution:
    """The limit of the supremum or average of |z| over windows; of z itself if not ``two_sided``.

    ``window_rows`` lowers the supremum to what a window of that length reaches as it moves a row
    at a time. Without it the test is conservative in short samples of continuous data.
    """
    check_choice("aggregate", aggregate, ("sup", "ave"))
    highest, mean, _ = _simulate(_checked(fraction), 1, not two_sided)
    if aggregate == "ave":
        return SimulatedDistribution(mean)
    if window_rows is None:
        return SimulatedDistribution(highest)
    return SimulatedDistribution(highest - _OVERSHOOT * math.sqrt(2 / window_rows))


def moving_chi2_distribution(
    fraction: float, dimension: int, *, aggregate: str = "sup"
) -> SimulatedDistribution:
    """The limit of the supremum or average of a chi-squared statistic over windows."""
    check_choice("aggregate", aggregate, ("sup", "ave"))
    highest, _, mean_square = _simulate(_checked(fraction), dimension, False)
    return SimulatedDistribution(highest**2 if aggregate == "sup" else mean_square)


def _checked(fraction: float) -> float:
    name = "For the asymptotic distribution, the window's fraction of the rows"
    return check_number(name, fraction, MIN_FRACTION, 1.0, closed=True)


@lru_cache(maxsize=16)
def _simulate(fraction: float, dimension: int, signed: bool) -> np.ndarray:
    """Draws of the supremum, the average and the average square of the process's length.

    Time is counted in windows, so the process is ``W(t + 1) - W(t)`` on ``[0, 1 / fraction - 1]``.
    Between grid points it moves like a Brownian bridge, whose maximum can be drawn exactly: a
    coarse grid then gives the continuous supremum.
    """
    span = 1 / fraction - 1
    n_steps = math.ceil(_STEPS_PER_WINDOW * max(span, 1))
    grid = np.linspace(0, span, n_steps + 1)
    times, where = np.unique(np.round(np.r_[grid, grid + 1], 10), return_inverse=True)
    opens, closes = where.reshape(2, -1)
    deviations = np.sqrt(np.diff(times, prepend=0))[:, None, None]
    trapezoid = np.r_[0.5, np.ones(n_steps - 1), 0.5] / n_steps

    cost = len(times) * dimension
    out = np.empty((3, np.clip(_BUDGET // cost, _MIN_DRAWS, _MAX_DRAWS)))
    batch = max(1, _BATCH_SIZE // cost)
    rng = np.random.default_rng(_SEED)
    for first in range(0, out.shape[1], batch):
        part = out[:, first : first + batch]
        steps = rng.standard_normal((len(times), dimension, part.shape[1]))
        motion = np.cumsum(steps * deviations, axis=0)
        sums = motion[closes] - motion[opens]
        length = sums[:, 0] if signed else np.sqrt(np.einsum("tjd,tjd->td", sums, sums))
        left, right = length[:-1], length[1:]
        excursion = 4 * span / n_steps * rng.standard_exponential(left.shape)
        part[0] = (left + right + np.sqrt((right - left) ** 2 + excursion)).max(axis=0) / 2
        part[1:] = trapezoid @ length, trapezoid @ length**2
    out.flags.writeable = False
    return out
