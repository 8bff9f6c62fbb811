"""What a strategy may know: the training rows, and fits on windows of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_int
from skbreaks._base.features import Features
from skbreaks._base.limits import check_limit
from skbreaks._base.losses import Loss, get_loss
from skbreaks._fitting import Fitter
from skbreaks._numerics.givens import as_rows
from skbreaks._numerics.windows import count_identified

# With max_windows="auto", least squares tries every start up to this many rows.
EXACT_ROWS = 5_000
# Otherwise it tries this many, and other estimators stay within this many fits.
FIT_BUDGET = 100
# On longer data, a search for breaks tries about this many evenly spaced dates.
THINNED_DATES = 500
# How often other estimators are refitted along the validation rows.
_VALIDATION_REFITS = 5
_FORECASTS_PER_BATCH = 2**21
# Steps of least-squares updates, and rows given to other estimators, that take about an hour.
_UPDATE_LIMIT, _REFIT_LIMIT = 1e13, 1e9


def check_max_windows(most: Any) -> int | str | None:
    if most is None or most == "auto":
        return most
    return check_int("max_windows, unless 'auto' or None,", most)


@dataclass(frozen=True, eq=False)
class LinearView:
    """The numeric columns that dating and pre-tests use, with NaN set to the training mean."""

    columns: np.ndarray
    means: np.ndarray

    @classmethod
    def of(cls, training: Features) -> "LinearView":
        values = training.numeric
        counts = np.maximum((~np.isnan(values)).sum(axis=0), 1)
        return cls(training.numeric_columns, np.nansum(values, axis=0) / counts)

    def __call__(self, rows: Features) -> np.ndarray:
        values = rows.numeric
        if not np.array_equal(rows.numeric_columns, self.columns):
            if len(lost := np.setdiff1d(self.columns, rows.numeric_columns)):
                raise ValueError(
                    f"Column {rows.names[lost[0]]!r} was numeric in fit, and is not now."
                )
            values = values[:, np.searchsorted(rows.numeric_columns, self.columns)]
        return np.where(np.isnan(values), self.means, values)


class History:
    """The training rows, as :meth:`WindowStrategy.select` receives them.

    Attributes
    ----------
    n_rows : int
    n_coefficients : int
        The number of columns, plus one for the intercept.
    horizon : int
        A forecast of row t may use rows up to ``t - horizon``.
    X : ndarray of shape (n_rows, n_numeric_columns)
        The numeric columns, with any NaN set to its column's mean.
    y : ndarray of shape (n_rows,)
    index : pandas.Index or None
    """

    def __init__(self, fitter: Fitter, horizon: int, max_windows: int | str | None) -> None:
        self._fitter = fitter
        self._sample = fitter.sample
        self._max_windows = max_windows
        self.horizon = horizon
        self.n_rows = len(fitter.sample)
        self.n_coefficients = fitter.sample.n_features + 1
        self.y: np.ndarray = fitter.sample.y
        self.index: pd.Index | None = fitter.sample.index

    @cached_property
    def _linear_view(self) -> LinearView:
        return LinearView.of(self._sample)

    @cached_property
    def X(self) -> np.ndarray:
        return self._linear_view(self._sample)

    @cached_property
    def _n_identified(self) -> int:
        """``n_coefficients``, less the columns that only repeat others."""
        repeats = self.X.shape[1] + 1 - count_identified(as_rows(self.X, self.y))
        return self.n_coefficients - repeats

    def candidate_starts(self, first: int, last: int, *, validated: bool = False) -> np.ndarray:
        """The starts from ``first`` to ``last``, inclusive, that ``max_windows`` allows.

        Where it does not allow all, the windows' lengths form a geometric grid. Pass
        ``validated=True`` if :meth:`validation_losses` will score them, since that takes more fits.
        """
        most = self._max_windows
        if isinstance(most, str):
            if self._fitter.is_cheap:
                most = None if self.n_rows <= EXACT_ROWS else FIT_BUDGET
            else:
                most = FIT_BUDGET // (1 + _VALIDATION_REFITS if validated else 3)
        if most is None:
            self._check_exact(last - first + 1, validated)
        if most is None or last - first < most:
            return np.arange(first, last + 1)
        lengths = np.geomspace(self.n_rows - first, self.n_rows - last, most)
        return np.unique(self.n_rows - lengths.round().astype(np.int64))

    def _check_exact(self, n_starts: int, validated: bool) -> None:
        fits = n_starts * (self.n_rows // 4 if validated else 1)
        cheap = self._fitter.is_cheap
        check_limit(
            f"Trying all {n_starts:,} window starts of {self.n_rows:,} rows",
            fits * (5.0 * (self.n_coefficients + 1) ** 2 if cheap else self.n_rows / 2),
            _UPDATE_LIMIT if cheap else _REFIT_LIMIT,
            "Pass a number as max_windows: a small one thins the search, and any lifts the limit.",
        )

    def validation_losses(
        self, starts: Any, validation_size: int, loss: str | Loss = "squared_error"
    ) -> np.ndarray:
        """The mean loss of each start's out-of-sample forecasts of the last rows.

        Least squares is refitted at each of these ``validation_size`` rows. Other estimators are
        refitted five times along them, unless ``max_windows`` is None.
        """
        first, score = self.n_rows - validation_size, get_loss(loss)
        unique, order = np.unique(starts, return_inverse=True)
        if validation_size < 1 or unique[0] < 0 or unique[-1] > first - self.horizon:
            raise ValueError(
                f"With {self.n_rows} rows, validation_size={validation_size} and horizon="
                f"{self.horizon}, starts must lie from 0 to {first - self.horizon}; got "
                f"{unique[0]} to {unique[-1]}."
            )
        exact = self._fitter.is_cheap or self._max_windows is None
        refits = None if exact else _VALIDATION_REFITS
        batch = max(FIT_BUDGET, _FORECASTS_PER_BATCH // validation_size)
        means = []
        for at in range(0, len(unique), batch):
            bounds = unique[at : at + batch], first, self.n_rows
            forecasts = self._fitter.forecast_grid(*bounds, self.horizon, refits)
            means.append(score(self.y[first:], forecasts).mean(axis=1))
        return np.concatenate(means)[order]
