"""What a strategy may know: the training rows, and fits on windows of them."""

from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_int
from skbreaks._base.folds import Folds
from skbreaks._base.limits import check_limit
from skbreaks._base.losses import Loss, get_loss
from skbreaks._base.sample import Sample
from skbreaks._base.sizes import unit_of
from skbreaks._fitting import Fitter, make_fitter
from skbreaks._fitting.base import LeastSquaresRows
from skbreaks._numerics.givens import as_rows
from skbreaks._numerics.windows import count_identified
from skbreaks._time.axis import TimeAxis
from skbreaks.exceptions import WindowFitError
from skbreaks.windows._api.linear_view import LinearView

# With max_windows="auto", least squares tries every start up to this many rows.
EXACT_ROWS = 5_000
# Otherwise it tries this many, and other estimators stay within this many fits.
FIT_BUDGET = 100
# On longer data, a search for breaks tries about this many evenly spaced dates.
GRID_DATES = 500
# How often other estimators are refitted along the validation rows.
_VALIDATION_REFITS = 5
_FORECASTS_PER_BATCH = 2**21
# Steps of least-squares updates, and rows given to other estimators, that take about an hour.
_UPDATE_LIMIT, _REFIT_LIMIT = 1e13, 1e9


def check_max_windows(most: Any) -> int | str | None:
    if most is None or most == "auto":
        return most
    return check_int("max_windows, unless 'auto' or None,", most)


class History:
    """The training rows, as :meth:`WindowStrategy.select` receives them.

    They are in time order, and those of weight 0 or in an excluded episode are not among them.
    Starts, sizes and the horizon count periods. One series has one row a period.

    Attributes
    ----------
    n_rows, n_periods : int
    time : object
        The periods' ``labels``; ``first_row(periods)``, ``period_of(rows)`` and ``is_panel``.
    positions : ndarray of shape (n_periods,)
        Each period's position among those that the regressor was given, absent ones included.
    n_coefficients : int
        The number of columns, plus one for the intercept.
    horizon : int
        A forecast of period t may use periods up to ``t - horizon``.
    X : ndarray of shape (n_rows, n_numeric_columns)
        The numeric columns, with any NaN set to its column's mean.
    y : ndarray of shape (n_rows,)
    index : pandas.Index or None
    names : list
        The names of all the columns, or their positions.
    numeric_columns : ndarray of int
        The positions among them of the columns of ``X``.
    n_identified : int
        ``n_coefficients``, less the columns that only repeat others.
    sample_weight : ndarray of shape (n_rows,) or None
    estimator : regressor or None
        Unfitted; None is least squares.
    takes_weights : bool
        Whether the estimator can be given ``row_weights``.
    is_tabular : bool
        Whether it forecasts any row from its columns. An sktime forecaster only continues a series.
    least_squares : tuple or None
        For least squares and ridge, whose fits are cheap: ``data``, with rows ``[1 or 0, x, y]``;
        ``weights``; and ``penalty``.
    max_windows : "auto", int or None
        The regressor's argument.

    See Also
    --------
    WindowStrategy, Selection
    """

    def __init__(
        self, fitter: Fitter, horizon: int, max_windows: int | str | None, positions: Any = None
    ) -> None:
        if positions is not None:
            self.positions = positions
        self._fitter = fitter
        self._sample = fitter.sample
        self._max_windows = max_windows
        self.horizon = horizon
        self.n_rows = len(fitter.sample)
        self.n_coefficients = fitter.sample.n_features + 1
        self.y: np.ndarray = fitter.sample.y
        self.index: pd.Index | None = fitter.sample.index

    @cached_property
    def X(self) -> np.ndarray:
        return self.to_numeric(self._sample)

    @cached_property
    def to_numeric(self) -> LinearView:
        """The function that made ``X``, for rows that come later."""
        return LinearView.of(self._sample)

    @property
    def time(self) -> TimeAxis:
        return self._sample.time

    @property
    def n_periods(self) -> int:
        return self.time.n_periods

    @cached_property
    def positions(self) -> np.ndarray:
        return np.arange(self.n_periods)

    @property
    def names(self) -> list[Hashable]:
        return self._sample.names

    @property
    def numeric_columns(self) -> np.ndarray:
        return self._sample.numeric_columns

    @property
    def sample_weight(self) -> np.ndarray | None:
        return self._fitter.weights

    @property
    def estimator(self) -> Any:
        return self._fitter.estimator

    @property
    def takes_weights(self) -> bool:
        return self._fitter.takes_weights

    @property
    def is_tabular(self) -> bool:
        return self._fitter.is_tabular

    @property
    def least_squares(self) -> LeastSquaresRows | None:
        return self._fitter.least_squares

    @property
    def max_windows(self) -> int | str | None:
        return self._max_windows

    def linear(self) -> "History":
        """The history of least squares on ``X``, without weights."""
        sample = Sample(self.X, None, self.y, self.y, self.time)
        return History(make_fitter(None, sample), self.horizon, self.max_windows)

    @cached_property
    def n_identified(self) -> int:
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
        lengths = np.geomspace(self.n_periods - first, self.n_periods - last, most)
        return np.unique(self.n_periods - lengths.round().astype(np.int64))

    @property
    def _length(self) -> str:
        return f"{self.n_periods} {unit_of(self.time)}s"

    def _check_exact(self, n_starts: int, validated: bool) -> None:
        cheap = self._fitter.is_cheap
        fits = n_starts * ((self.n_rows if cheap else self.n_periods) // 4 if validated else 1)
        check_limit(
            f"Trying all {n_starts:,} window starts of {self.n_rows:,} rows",
            fits * (5.0 * (self.n_coefficients + 1) ** 2 if cheap else self.n_rows / 2),
            _UPDATE_LIMIT if cheap else _REFIT_LIMIT,
            "Pass a number as max_windows: a small one tries fewer, and any lifts the limit.",
        )

    def validation_losses(
        self,
        starts: Any,
        validation_size: int,
        loss: str | Loss = "squared_error",
        *,
        row_weights: Any = None,
    ) -> np.ndarray:
        """The mean loss of each start's out-of-sample forecasts of the last periods.

        Least squares is refitted at each of these ``validation_size`` periods. Other estimators
        are refitted five times along them, unless ``max_windows`` is None. ``row_weights`` is as in
        :class:`Selection`.
        """
        starts, first, score = (
            np.atleast_1d(starts),
            self.n_periods - validation_size,
            get_loss(loss),
        )
        if validation_size < 1 or starts.min() < 0 or starts.max() > first - self.horizon:
            raise ValueError(
                f"With {self._length}, validation_size={validation_size} and horizon="
                f"{self.horizon}, starts must lie from 0 to {first - self.horizon}; got "
                f"{starts.min()} to {starts.max()}."
            )
        fitter, weights = self._fitter, check_row_weights(row_weights, len(starts), self)
        if weights is not None and weights.ndim == 2:
            each = partial(self.validation_losses, validation_size=validation_size, loss=loss)
            pairs = zip(starts, weights, strict=True)
            return np.concatenate([each(start, row_weights=row) for start, row in pairs])
        if weights is not None:
            fitter = fitter.reweighted(weights)
        unique, order = np.unique(starts, return_inverse=True)
        refits = None if fitter.is_cheap or self.max_windows is None else _VALIDATION_REFITS
        rows = slice(self.time.first_row(first), None)
        actual, held_out = self.y[rows], self.time.take(rows)
        batch = max(1 if self.time.is_panel else FIT_BUDGET, _FORECASTS_PER_BATCH // len(actual))
        means = []
        for at in range(0, len(unique), batch):
            bounds = unique[at : at + batch], first, self.n_periods
            forecasts = fitter.forecast_grid(*bounds, self.horizon, refits)
            means.append(held_out.mean_by_period(score(actual, forecasts), axis=1).mean(axis=1))
        return np.concatenate(means)[order]

    def fitted_values(self, stop: int) -> np.ndarray:
        """Forecasts of all the rows, from one fit on the periods before ``stop``.

        They are in sample up to there. This needs ``is_tabular``.
        """
        bounds = np.array([[0], [stop], [0], [self.n_periods]])
        return self._fitter.walk_forward(Folds(*bounds)).predictions

    def walk_forward(
        self,
        starts: Any,
        firsts: Any,
        stops: Any,
        *,
        row_weights: Any = None,
        on_error: Callable[[WindowFitError], object] | None = None,
    ) -> list[np.ndarray]:
        """Out-of-sample forecasts of blocks of periods, with one fit for each block.

        Parameters
        ----------
        starts, firsts, stops : int or array-like of int
            Block i is ``[firsts[i], stops[i])``. Its model is fitted from ``starts[i]`` to the last
            period that is known at its origin, ``firsts[i] - horizon``.
        row_weights : array-like, optional
            As in :class:`Selection`, with one row for each block if it has two dimensions.
        on_error : callable, optional
            If the estimator fails on a block, this gets the error and the forecasts are NaN.

        Returns
        -------
        list of ndarray
            The forecasts of each block's rows.
        """
        starts, firsts, stops = np.broadcast_arrays(*np.atleast_1d(starts, firsts, stops))
        folds = Folds(starts, firsts - self.horizon + 1, firsts, stops)
        in_order = (starts >= 0) & (starts < folds.train_stop) & (firsts < stops)
        for i in np.flatnonzero(~in_order | (stops > self.n_periods))[:1]:
            raise ValueError(
                f"With {self._length} and horizon={self.horizon}, the block [{firsts[i]}, "
                f"{stops[i]}) cannot be forecast from a window that starts at {starts[i]}."
            )
        weights = check_row_weights(row_weights, len(folds), self)
        each = weights if weights is not None and weights.ndim == 2 else [weights] * len(folds)
        tasks = [(folds[i : i + 1], row) for i, row in enumerate(each)]
        blocks = self._fitter.map(partial(_forecast_block, self._fitter, on_error is None), tasks)
        for i, block in enumerate(blocks):
            if on_error is not None and isinstance(block, WindowFitError):
                on_error(block)
                blocks[i] = np.full(folds[i : i + 1].in_rows(self.time).test_sizes, np.nan)
        return blocks


def _forecast_block(fitter: Fitter, must_succeed: bool, task: tuple[Folds, Any]) -> Any:
    fold, weights = task
    try:
        return (fitter if weights is None else fitter.reweighted(weights)).walk_forward(fold)[0]
    except WindowFitError as error:
        if must_succeed:
            raise
        return error


def check_row_weights(row_weights: Any, n_windows: int, history: History) -> np.ndarray | None:
    """A strategy's weights on rows, as one vector or as one for each window."""
    if row_weights is None:
        return None
    values = np.atleast_1d(np.asarray(row_weights, dtype=np.float64))
    shapes = (history.n_periods,), (n_windows, history.n_periods)
    return check_nonnegative("row_weights", values, shapes[values.ndim > 1])


def check_nonnegative(name: str, weights: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Weights of this shape, with a positive sum along the last axis."""
    values = np.atleast_1d(np.asarray(weights, dtype=np.float64))
    sums = values.sum(axis=-1)
    if values.shape != shape or not (values.min() >= 0 and 0 < sums.min() <= sums.max() < np.inf):
        raise ValueError(
            f"{name} must be {' by '.join(map(str, shape))} finite, non-negative numbers, not all "
            f"zero; got {values}."
        )
    return values
