"""A stable linear model of the data, for resamples that must extrapolate as the data do.

An early fit sees a narrow range of a persistent predictor, so its later losses are larger even if
nothing changed. Shuffled rows lose that. Here the predictors keep their order, and only the
residuals move.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.signal import lfilter

from skbreaks._base.sample import Sample
from skbreaks.evaluation._common.target_lags import COMPARED_ROWS, apparent_lags

# Set by simulation. On 200 rows, about half of all AR(1) series with 0.8 count as persistent.
_STRETCHES, _PERSISTENT_FRACTION = 8, 0.25
_CLEAR_Z = 3
_MOST_GROWTH_A_ROW = 10


def persistent_columns(sample: Sample) -> np.ndarray:
    """Which numeric columns have over a quarter of their variance between eighths of the rows."""
    columns = _standardised(sample.numeric)
    stretches = np.array_split(columns, min(_STRETCHES, len(columns)))
    between = sum(part.sum(axis=0) ** 2 / len(part) for part in stretches)
    return np.asarray(between) > _PERSISTENT_FRACTION


@dataclass(frozen=True, eq=False)
class NullModel:
    """Least squares on all the rows and the numeric columns.

    ``lags`` maps each numeric column that is a lag of y to its rows back and its units. The
    ``polynomial`` in the lag operator is that of their coefficients.
    """

    residuals: np.ndarray
    rank: int
    lags: dict[int, tuple[int, float]]
    polynomial: np.ndarray

    @classmethod
    def of(cls, sample: Sample) -> Self:
        columns, y = _standardised(sample.numeric), sample.y
        coef, _, rank, _ = np.linalg.lstsq(columns, y - y.mean(), rcond=None)
        residuals = y - y.mean() - columns @ coef

        found: dict[Any, int] = apparent_lags(Sample(columns, None, y, y))
        polynomial = np.r_[1.0, np.zeros(max(found.values(), default=0))]
        lags, last = {}, min(COMPARED_ROWS, len(y) // 2)
        for column, back in found.items():
            spread = np.ptp(y[:-back][-last:])
            lags[column] = back, float(np.ptp(sample.numeric[-last:, column]) / spread)
            polynomial[back] -= coef[column] * np.ptp(columns[-last:, column]) / spread
        response = lfilter([1.0], polynomial, np.arange(len(y)) == 0)
        if not (np.abs(response) <= _MOST_GROWTH_A_ROW * len(y)).all():  # it would explode
            lags, polynomial = {}, np.ones(1)
        return cls(residuals, int(rank) + 1, lags, polynomial)

    def simulate(self, sample: Sample, order: np.ndarray) -> Sample:
        """The sample that would have been seen, had the residuals come in this order."""
        change = lfilter([1.0], self.polynomial, self.residuals[order] - self.residuals)
        columns = {}
        for column, (back, units) in self.lags.items():
            moved = units * np.r_[np.zeros(back), change[:-back]]
            columns[int(sample.numeric_columns[column])] = sample.numeric[:, column] + moved
        return sample.with_values(sample.y + change, columns)

    def responding_columns(self, sample: Sample, horizon: int) -> np.ndarray:
        """Which persistent columns move with the last known error, and yet are held fixed."""
        steps = _standardised(sample.numeric[horizon:] - sample.numeric[:-horizon])
        errors = _standardised(self.residuals[:-horizon, None])[:, 0]
        # Both overlap for a horizon, which widens the distribution of their correlation.
        responds = np.abs(errors @ steps) * np.sqrt(len(errors) / horizon) > _CLEAR_Z
        responds[list(self.lags)] = False
        return responds & persistent_columns(sample)

    def curved_columns(self, sample: Sample) -> np.ndarray:
        """Which persistent columns have a square that helps to explain the residuals."""
        columns = _standardised(sample.numeric)
        squares = _standardised(columns**2)
        squares -= columns @ np.linalg.lstsq(columns, squares, rcond=None)[0]
        terms = squares * _standardised(self.residuals[:, None])
        # The square of a dummy is the dummy, and leaves nothing but rounding.
        spreads = np.maximum(np.linalg.norm(terms, axis=0), 1e-9)
        return (np.abs(terms.sum(axis=0)) > _CLEAR_Z * spreads) & persistent_columns(sample)


def _standardised(columns: np.ndarray) -> np.ndarray:
    """Columns of mean zero and length one. Missing values and constant columns become zeros."""
    known = ~np.isnan(columns)
    highest = columns.max(axis=0, where=known, initial=-np.inf)
    spans = highest - columns.min(axis=0, where=known, initial=np.inf)
    scaled = np.divide(columns - highest, spans, out=np.zeros(columns.shape), where=spans > 0)
    means = scaled.sum(axis=0, where=known) / np.maximum(known.sum(axis=0), 1)
    centred = np.where(known, scaled - means, 0.0)
    return centred / np.where(spans > 0, np.linalg.norm(centred, axis=0), 1.0)
