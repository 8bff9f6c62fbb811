"""The regressor that chooses which past rows to fit on."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skbreaks._base.arguments import check_int
from skbreaks._base.features import Features
from skbreaks._base.folds import Folds
from skbreaks._base.horizon import warn_if_shorter
from skbreaks._base.losses import Loss
from skbreaks._base.sample import Sample, check_fit_input, check_predict_input
from skbreaks._base.shortcuts import shortcut
from skbreaks._fitting import FoldForecasts, is_least_squares, make_fitter
from skbreaks._fitting.base import Fitter
from skbreaks._fitting.nesting import final_step
from skbreaks._time.index import labels_at
from skbreaks.forecasting._regressor_base import Wrapper
from skbreaks.forecasting._wrappers import Inside, UsedRows
from skbreaks.windows._api.choices import Mixture
from skbreaks.windows._api.history import History, check_max_windows
from skbreaks.windows._api.names import get_strategy
from skbreaks.windows._api.strategy import choose
from skbreaks.windows._fixed import FullSample

# Fast discounting leaves few effective rows, but an estimator needs some to be refitted on.
_SHORTEST_CUT = 20


class BreakAwareRegressor(Wrapper):
    """Fit any regressor on the past rows that are still relevant.

    Use it in place of a plain regressor on rows in time order, when the relation may have changed.
    ``predict`` treats each row as the next one to forecast.

    Parameters
    ----------
    estimator : regressor, optional
        Any regressor or Pipeline; it receives X as given. None is least squares.
    window : str or WindowStrategy, default="adaptive"
        The rule that chooses the rows: an object from :mod:`skbreaks.windows`, or its name.
    horizon : int, default=1
        How many periods before its target a row's predictors are known. Validation inside the
        strategy forecasts row t from rows up to ``t - horizon``.
    max_windows : "auto", int or None, default="auto"
        How many starts a strategy may try. With ``"auto"``, least squares on up to 5,000 rows tries
        all of them; longer data and other estimators use a grid that takes at most about 100 fits.
        None is always exact.
    n_jobs : int, optional
        Parallel refits, for estimators other than least squares.

    Attributes
    ----------
    window_ : WindowStrategy
    breaks_ : ndarray of int
        The first row of each new regime; empty if the strategy dated none.
    break_labels_ : pandas.Index
        Their index labels, or their positions if there is no index.
    window_starts_, window_weights_ : ndarray
        The windows with weight, and their weights. Like the next five entries, they exist only if
        the choice does not depend on the row to forecast.
    row_weights_ : ndarray
        The share of each training row in the forecast, if the model were a mean.
    window_losses_ : pandas.Series
        The validation loss of each start, for a strategy that scores starts.
    estimators_ : list of regressors
        The fitted model of each window, in the order of ``window_weights_``.
    feature_importances_ : ndarray
        The weighted mean of theirs, or of those of their last steps, if they have them.
    coef_, intercept_ : ndarray and float
        The weighted mean of the windows' coefficients, for a linear estimator.
    train_predictions_ : ndarray
        What ``predict`` gives for the training rows, of which the model keeps a copy.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(100, 1))
    >>> y = X[:, 0] * np.where(np.arange(100) < 60, 1.0, 3.0)
    >>> model = BreakAwareRegressor(window="post_break").fit(X, y)
    >>> model.breaks_, model.coef_.round(3)
    (array([60]), array([3.]))
    """

    def __init__(
        self,
        estimator: Any = None,
        *,
        window: Any = "adaptive",
        horizon: int = 1,
        max_windows: int | str | None = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.window = window
        self.horizon = horizon
        self.max_windows = max_windows
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Choose the windows, and fit on them. ``X=None`` means an intercept alone.

        ``sample_weight`` and ``params`` go to the estimator's ``fit``, cut to each window. They do
        not affect break dates, tests or validation losses.
        """
        strategy = get_strategy(self.window)
        params = self._routed(sample_weight, params)
        sample = check_fit_input(self, X, y, numeric=is_least_squares(self.estimator))
        fitter = make_fitter(self.estimator, sample, fit_params=params, n_jobs=self.n_jobs)
        self._rule = choose(strategy, self._history(fitter)).fitted(fitter)
        self._keep(sample, params)
        self.window_ = strategy
        self.breaks_ = self._rule.breaks
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Forecast each row of X as the next one. ``X=None`` is one row of an intercept alone."""
        rows = self._check_rows(X)
        return self._rule.predict(rows)

    def explain(self, X: Any) -> pd.DataFrame:
        """Say which rows each forecast rests on, and why.

        Returns
        -------
        pandas.DataFrame
            One row for each row of X. ``start`` is the first row of the window with most weight,
            and ``n_effective`` the number of equally weighted rows that would give a mean of the
            same variance. The strategy's own evidence follows; a ``break_index`` of -1 means none.
            With pandas training data, each position also has a column of labels.
        """
        rows, index = self._check_rows(X), self._training.index
        table = pd.DataFrame(self._rule.explain(rows), index=rows.labels(slice(None)))
        table["n_effective"] = table["n_effective"].astype(np.float64).round(9)
        if index is None:
            return table
        for name in list(table):
            if name == "start" or name.endswith("_index"):
                label = name.removesuffix("_index") + "_label"
                table.insert(list(table).index(name) + 1, label, labels_at(index, table[name]))
        return table

    def set_params(self, **params: Any) -> Self:
        """Set parameters; ``window__name`` also works while ``window`` is a name."""
        window = params.get("window", self.window)
        if isinstance(window, str) and any(name.startswith("window__") for name in params):
            params["window"] = get_strategy(window)
        return super().set_params(**params)

    @property
    def break_labels_(self) -> pd.Index:
        check_is_fitted(self)
        return self._training.labels(self.breaks_)

    @property
    def train_predictions_(self) -> np.ndarray:
        check_is_fitted(self)
        return self._rule.predict(Features(self._training.X, self._training.index))

    @property
    def window_starts_(self) -> np.ndarray:
        return self._mixture().starts

    @property
    def window_weights_(self) -> np.ndarray:
        return self._mixture().weights

    @property
    def row_weights_(self) -> np.ndarray:
        return self._mixture().row_shares()

    @property
    def window_losses_(self) -> pd.Series:
        scored = self._mixture().scored
        if scored is None:
            raise AttributeError(f"{type(self.window_).__name__} scored no window starts.")
        return pd.Series(scored[1], self._training.labels(scored[0]), name="loss")

    @property
    def estimators_(self) -> list[Any]:
        return self._mixture().models.as_estimators(self.estimator, self)

    @property
    def feature_importances_(self) -> np.ndarray:
        each = [final_step(model).feature_importances_ for model in self.estimators_]
        if len({len(values) for values in each}) > 1:
            raise AttributeError("The windows' models have different features: see estimators_.")
        return self.window_weights_ @ np.array(each, dtype=np.float64)

    @property
    def coef_(self) -> np.ndarray:
        return self._coefficients()[1:]

    @property
    def intercept_(self) -> float:
        return float(self._coefficients()[0])

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_rule")

    def __skbreaks_inside__(self) -> Inside:
        return replace(
            super().__skbreaks_inside__(),
            rebuild=lambda members: clone(self).set_params(estimator=members[0], window="full"),
            removable=True,
            used_rows=self._used_rows,
            chooses_windows=type(get_strategy(self.window)) is not FullSample,
        )

    def _used_rows(self, X: Any) -> UsedRows:
        """The window with most weight, cut to the effective number of rows."""
        chosen = self._rule.explain(self._check_rows(X))
        effective = np.maximum(np.round(chosen["n_effective"]), _SHORTEST_CUT).astype(np.int64)
        starts = np.maximum(chosen["start"], len(self._training) - effective)
        last = max(self.breaks_, default=0)
        if not isinstance(self._rule, Mixture):
            return UsedRows(starts, last)
        median = self.window_starts_[np.searchsorted(np.cumsum(self.window_weights_), 0.5 - 1e-9)]
        return UsedRows(starts, max(last, median), self.row_weights_)

    def _history(self, fitter: Fitter) -> History:
        horizon, most = check_int("horizon", self.horizon), check_max_windows(self.max_windows)
        warn_if_shorter(horizon, type(self).__name__, fitter.sample.X, fitter.sample.target)
        return History(fitter, horizon, most)

    def _walk_forward(
        self, sample: Sample, folds: Folds, loss: Loss | None, progress: bool
    ) -> FoldForecasts | None:
        """A whole backtest at once, where the strategy has a quicker way than refitting."""
        quick = shortcut(get_strategy(self.window), "_walk_forward", ["select"])
        if quick is None or not is_least_squares(self.estimator):
            return None
        sample.check_values(numeric=True)
        fitter = make_fitter(self.estimator, sample, progress=progress)
        return quick(self._history(fitter), fitter, folds, loss)

    def _check_rows(self, X: Any) -> Features:
        return check_predict_input(self, X, numeric=is_least_squares(self.estimator))

    def _mixture(self) -> Mixture:
        check_is_fitted(self)
        if not isinstance(self._rule, Mixture):
            raise AttributeError(
                f"{type(self.window_).__name__} chooses for each row to forecast: see explain(X)."
            )
        return self._rule

    def _coefficients(self) -> np.ndarray:
        mixture = self._mixture()
        coefficients = mixture.models.coefficients()
        if coefficients is None:
            raise AttributeError(f"{type(self.estimator).__name__} has no coefficients.")
        return mixture.weights @ coefficients
