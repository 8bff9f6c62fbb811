"""The level of a model's errors over time, and targets that are moved to the latest level."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import median_filter

from skbreaks._time.axis import TimeAxis

# The median absolute value of a standard normal variable.
_NORMAL_MEDIAN = 0.6745
# A run of large errors is no outlier once it fills most of this many periods.
_RUN = 5
# Added to both sides of a ratio, as a fraction of the mean target: counts may be 0 for long.
_RATIO_OFFSET = 0.01


def recurring_size(residuals: np.ndarray) -> float:
    """The size that residuals have reached three times: such spikes are part of the series."""
    return float(np.sort(np.abs(residuals))[-3:][0])


def outlier_bounds(
    errors: np.ndarray, time: TimeAxis, first: int, deviations: float
) -> tuple[np.ndarray, float]:
    """The largest error of each row that is no outlier, and the part of it that all rows share.

    ``errors`` are residuals before the period ``first``, and out of sample from there on.
    """
    sizes, row = np.abs(errors), time.first_row(first)
    factor = deviations / _NORMAL_MEDIAN
    common = max(2 * recurring_size(errors[:row]), factor * float(np.median(sizes[row:])))
    local = median_filter(time.mean_by_period(sizes), _RUN, mode="mirror")
    return np.maximum(common, deviations * time.repeat(local)), common


@dataclass(frozen=True, eq=False)
class Level:
    """How far the outcomes lie from one model's forecasts, smoothed over time.

    It is a difference, or a ratio for a target that a difference would take below zero.
    ``outcomes`` are ``y`` with its outliers clipped. ``bias`` is the model's mean residual, which
    a quantile model must keep.
    """

    y: np.ndarray
    outcomes: np.ndarray
    forecasts: np.ndarray
    bias: float
    time: TimeAxis
    weights: np.ndarray
    halflife: float
    needs_ratio: bool

    def shifted_targets(self) -> np.ndarray:
        """The targets as they would have been at the level of the last period."""
        if not self._is_ratio:
            return self._shifted_by_difference
        ratios = self._ratios(two_sided=True)
        steady = self.y / self.time.repeat(ratios)
        # The mean is set apart: a spike raises the ratio that it is divided by, which lowers it.
        mean = (self._mean(self._expected) + self._offset) * ratios[-1] - self._offset
        return steady * max(mean / self._mean(steady), _RATIO_OFFSET * ratios[-1])

    def corrected_forecasts(self, first: int, leads: np.ndarray) -> np.ndarray:
        """For each lead, the forecasts from the period ``first`` on, at the level of that long ago.

        They stand for those of a model that is fitted on the shifted targets, and cost no fit.
        """
        rows = np.arange(self.time.first_row(first), len(self.y))
        known = np.maximum(self.time.period_of(rows) - leads[:, None], 0)
        if self._is_ratio:
            return self.forecasts[rows] * self._ratios(two_sided=False)[known]
        return self.forecasts[rows] + self._smooth(self._errors, two_sided=False)[known]

    @property
    def _errors(self) -> np.ndarray:
        return self.outcomes - self.forecasts - self.bias

    @property
    def _expected(self) -> np.ndarray:
        return np.maximum(self.forecasts + self.bias, 0.0)

    @cached_property
    def _shifted_by_difference(self) -> np.ndarray:
        levels = self._smooth(self._errors, two_sided=True)
        return self.y + self.time.repeat(levels[-1] - levels)

    @cached_property
    def _is_ratio(self) -> bool:
        if self.y.min() < 0 or not self.y.any():
            return False
        return bool(self.needs_ratio or self._shifted_by_difference.min() <= 0)

    @property
    def _offset(self) -> float:
        return _RATIO_OFFSET * self._mean(self.y)

    def _mean(self, values: np.ndarray) -> float:
        return float(np.average(values, weights=self.weights))

    def _ratios(self, *, two_sided: bool) -> np.ndarray:
        above, below = (
            self._smooth(values, two_sided=two_sided) + self._offset
            for values in (np.maximum(self.outcomes, 0.0), self._expected)
        )
        return above / below

    def _smooth(self, values: np.ndarray, *, two_sided: bool) -> np.ndarray:
        """An exponentially weighted mean at each period, of the earlier periods or of all."""
        from scipy.signal import lfilter  # slow to import

        terms = self.time.mean_by_period(np.array([self.weights * values, self.weights]), axis=1)
        recursion = [1.0], [1.0, -(0.5 ** (1 / self.halflife))]
        sums = lfilter(*recursion, terms)
        if two_sided:
            sums += lfilter(*recursion, terms[:, ::-1])[:, ::-1] - terms
        return sums[0] / sums[1]
