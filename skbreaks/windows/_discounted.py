"""Least squares on all rows, discounted or not, in a form that takes further rows."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skbreaks._base.limits import check_columns_limit
from skbreaks._base.sample import Sample
from skbreaks._fitting.base import LeastSquaresRows
from skbreaks._fitting.models import LinearModels
from skbreaks._numerics.givens import as_rows
from skbreaks._numerics.running import add_rows, penalised_coefficients
from skbreaks._time.axis import TimeAxis
from skbreaks.windows._api.choices import Mixture
from skbreaks.windows._exponential_weights import halved


@dataclass(frozen=True, eq=False, kw_only=True)
class RunningFit(Mixture):
    """One window whose weights halve every ``halflife`` periods, which may be infinite.

    ``factor`` (see ``givens``) holds the rows without ridge's ``penalty``, which does not age.
    """

    halflife: float
    factor: np.ndarray
    anchor: np.ndarray
    penalty: float
    fit_intercept: bool

    @classmethod
    def of(cls, rows: LeastSquaresRows, time: TimeAxis, halflife: float) -> Self:
        """The fit on the first rows."""
        last, m = rows.data[-1], rows.data.shape[1]
        check_columns_limit(m - 2)
        empty = cls(
            breaks=np.empty(0, dtype=np.int64),
            starts=np.zeros(1, dtype=np.int64),
            weights=np.ones(1),
            row_weights=None,
            n_rows=0,
            evidence={},
            halflife=halflife,
            factor=np.zeros((m + 1, m)),
            anchor=np.r_[0.0, last[1:] * last[0]],
            penalty=rows.penalty,
            fit_intercept=bool(last[0]),
        )
        return empty.extended(rows.data, rows.weights, time)

    def updated(self, rows: Sample, weights: np.ndarray | None) -> Self:
        """The fit after these further periods."""
        return self.extended(as_rows(rows.numeric, rows.y, self.fit_intercept), weights, rows.time)

    def extended(self, data: np.ndarray, weights: np.ndarray | None, time: TimeAxis) -> Self:
        """``updated``, for rows ``[1 or 0, x, y]``."""
        discounts = self._discounts(time.n_periods + 1)
        weights = time.repeat(discounts[1:]) * (1.0 if weights is None else weights)
        factor = add_rows(self.factor, discounts[0], data, weights, self.anchor)
        coef = penalised_coefficients(factor, self.anchor, self.penalty)
        n_periods = self.n_rows + time.n_periods
        return replace(self, factor=factor, models=LinearModels(coef[None]), n_rows=n_periods)

    def effective_row_weights(self) -> np.ndarray:
        discounts = self._discounts(self.n_rows)
        return discounts / discounts.sum()

    def _discounts(self, n_periods: int) -> np.ndarray:
        return halved(np.arange(n_periods)[::-1] / self.halflife)
