"""The regressor that chooses which past rows to fit on."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from skbreaks._base.absent import drop_absent, find_absent
from skbreaks._base.arguments import check_int
from skbreaks._base.features import Features
from skbreaks._base.folds import Folds
from skbreaks._base.horizon import warn_if_shorter
from skbreaks._base.losses import Loss
from skbreaks._base.sample import Sample
from skbreaks._base.shortcuts import shortcut
from skbreaks._fitting import FoldForecasts, is_least_squares, make_fitter
from skbreaks._fitting.base import Fitter
from skbreaks._fitting.nesting import final_step
from skbreaks._fitting.pipelines import SharedTransformers
from skbreaks._fitting.weights import check_weights, given_weights
from skbreaks._time.index import labels_at
from skbreaks.forecasting._regressor_base import Wrapper
from skbreaks.forecasting._updates import (
    AfterBacklog,
    Backlog,
    Batch,
    can_update,
    check_batch,
    is_resumable,
    join_batches,
    last_period,
    running_fit,
)
from skbreaks.forecasting._wrappers import Inside, UsedRows
from skbreaks.windows._api.choices import Choice, Mixture
from skbreaks.windows._api.history import History, check_max_windows
from skbreaks.windows._api.names import get_strategy
from skbreaks.windows._api.strategy import check_takes, choose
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
        The strategy that chooses the rows: an object from :mod:`skbreaks.windows`, or its name.
    horizon : int, default=1
        How many periods before its target a row's predictors are known. Validation inside the
        strategy forecasts period t from periods up to ``t - horizon``.
    max_windows : "auto", int or None, default="auto"
        How many starts a strategy may try. With ``"auto"``, least squares on up to 5,000 rows tries
        all of them; longer data and other estimators use a grid that takes at most about 100 fits.
        None is always exact.
    exclude : list of (first, last), optional
        Episodes to leave out, such as ``[("2020-03", "2021-06")]``. Both ends are included, and
        None is an open end. Extend an episode by the longest lag, to leave out the rows whose
        predictors fall in it too.
    time : str, optional
        The column of X that holds the dates, which is then no predictor; by default they are in the
        index. If dates repeat, the rows are a panel in any order, and one model serves all series.
    n_jobs : int, optional
        Parallel refits, for estimators other than least squares.

    Attributes
    ----------
    window_ : WindowStrategy
    breaks_ : ndarray of int
        The first row of each new regime, counted in time order; empty if none was dated.
    break_labels_ : pandas.Index
        Their index labels, or their positions if there is no index.
    window_starts_, window_weights_ : ndarray
        The windows with weight, and their weights. Like the next five entries, they exist only if
        the choice does not depend on the row to forecast.
    row_weights_ : ndarray
        The weight of each training row in the forecast, if the model were a mean.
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

    See Also
    --------
    skbreaks.windows.Adaptive : The default strategy.
    skbreaks.evaluation.backtest : Measure the gain out of sample.
    skbreaks.evaluation.diagnose : Compare several strategies, and say which to use.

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

    exclude: Any = None  # for regressors that the first release pickled
    # Whether each training row is absent, if any is.
    _absent: Any = AfterBacklog()
    _training: Any = AfterBacklog()
    _fit_params: Any = AfterBacklog()
    _backlog = Backlog()
    # The last rows that partial_fit got, if they are not among the training rows.
    _latest: Sample | None = None
    _updates_by_rebinding = True

    def __init__(
        self,
        estimator: Any = None,
        *,
        window: Any = "adaptive",
        horizon: int = 1,
        max_windows: int | str | None = "auto",
        exclude: Any = None,
        time: Hashable = None,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.window = window
        self.horizon = horizon
        self.max_windows = max_windows
        self.exclude = exclude
        self.time = time
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Choose the windows, and fit on them. ``X=None`` means an intercept alone.

        ``sample_weight`` and ``params`` go to the estimator's ``fit``, cut to each window. A row
        of weight 0 is absent. Other weights do not affect break dates, tests or validation losses.
        """
        strategy = get_strategy(self.window)
        sample, params = self._check_fit(X, y, sample_weight, params)
        weights = given_weights(self.estimator, params) if params else None
        weights = None if weights is None else check_weights(weights, sample)
        absent = find_absent(sample, weights, self.exclude)
        present = drop_absent(sample, params, absent)
        fitter = make_fitter(
            self.estimator, present.sample, fit_params=present.params, n_jobs=self.n_jobs
        )
        fitter.shared = SharedTransformers()
        self._rule = choose(strategy, self._history(fitter, present.periods)).fitted(fitter)
        fitter.shared = None  # a strategy may have kept its History
        self._backlog, self._latest = Backlog(), None
        self._keep(sample, params)
        self._absent = absent
        self.window_ = strategy
        self.breaks_ = self._first_rows(self._rule.breaks)
        return self

    @available_if(can_update)
    def partial_fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn from the rows that follow those seen so far. On an unfitted model it is ``fit``.

        For least squares and ridge under ``"adaptive"``, ``"full"`` or ``ExponentialWeights``, the
        result is that of ``fit`` on all the rows. Its time does not grow with them, unless
        ``halflife`` or ``min_size`` is a fraction or a duration. Around any other estimator,
        ``"adaptive"`` reweights the models that it has, and fits none. Otherwise the method is
        absent.

        Dated rows must come after the last date seen, with all the rows of a date together; a gap
        is allowed. A batch that raises an error changes nothing.
        """
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y, sample_weight)
        seen = self._training if self._latest is None else self._latest
        batch = check_batch(self, X, y, sample_weight, seen=seen, time=self._time)
        fitted, backlog, present = self._rule, self._backlog, batch.present()
        if is_least_squares(self.estimator):
            backlog = backlog.plus(batch)
            if present and not (hasattr(fitted, "updated") and is_resumable(self.window_)):
                fitted, present = self._refitted(backlog), None
        elif not hasattr(fitted, "updated") and len(fitted.models) > 1:
            raise ValueError("This model was fitted by an earlier skbreaks. Call fit once more.")
        if present and hasattr(fitted, "updated"):
            fitted = fitted.updated(*present)
        self._rule, self._backlog, self._latest = fitted, backlog, last_period(batch.sample, seen)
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
            same variance. The strategy's diagnostics follow; a ``break_index`` of -1 means none.
            With pandas training data, each position also has a column of labels. In a panel,
            ``n_effective`` counts periods.
        """
        rows, time = self._check_rows(X), self._training.time
        table = pd.DataFrame(self._rule.explain(rows), index=rows.labels(slice(None)))
        table["n_effective"] = table["n_effective"].astype(np.float64).round(9)
        for name in [name for name in table if name == "start" or name.endswith("_index")]:
            periods = table[name].to_numpy()
            table[name] = self._first_rows(periods)
            if time.labels is not None:
                label = name.removesuffix("_index") + "_label"
                labels = labels_at(time.labels, self._periods(periods))
                table.insert(list(table).index(name) + 1, label, labels)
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
        return self._labels(self._rule.breaks)

    @property
    def train_predictions_(self) -> np.ndarray:
        check_is_fitted(self)
        training = self._training
        return training.time.to_user_order(self._rule.predict(Features(training.X, training.index)))

    @property
    def window_starts_(self) -> np.ndarray:
        starts = self._mixture().starts
        return self._first_rows(starts)

    @property
    def window_weights_(self) -> np.ndarray:
        return self._mixture().weights

    @property
    def row_weights_(self) -> np.ndarray:
        weights = self._row_weights()
        return self._training.time.to_user_order(weights)

    @property
    def window_losses_(self) -> pd.Series:
        scored = self._mixture().scored
        if scored is None:
            raise AttributeError(f"{type(self.window_).__name__} scored no window starts.")
        return pd.Series(scored[1], self._labels(scored[0]), name="loss")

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

    def __getstate__(self) -> dict[str, Any]:
        self._join_backlog()
        return super().__getstate__()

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

    def _all_rows(self, backlog: Backlog) -> Batch:
        """The rows of ``fit``, and of least squares' updates."""
        kept = vars(self)
        weights = kept.get("_fit_params", {}).get("sample_weight")
        weights = None if weights is None else check_weights(weights, kept["_training"])
        first = Batch(kept["_training"], weights, kept.get("_absent"))
        return join_batches((first, *backlog.older, *backlog.recent))

    def _join_backlog(self) -> None:
        if self._backlog.recent:
            self._training, weights, self._absent = self._all_rows(self._backlog)
            self._fit_params = {} if weights is None else {"sample_weight": weights}
            self._backlog = Backlog()

    def _refitted(self, backlog: Backlog) -> Choice:
        """Least squares' choice on all the rows, in a form that takes more if there is one."""
        sample, weights, absent = self._all_rows(backlog)
        present = drop_absent(sample, {"sample_weight": weights}, absent)
        fitter = make_fitter(self.estimator, present.sample, fit_params=present.params)
        running = running_fit(self.window_, fitter) if is_resumable(self.window_) else None
        history = self._history(fitter, present.periods)
        return running or choose(self.window_, history).fitted(fitter)

    def _used_rows(self, X: Any) -> UsedRows:
        """The window with most weight, cut to the effective number of periods."""
        chosen, choice = self._rule.explain(self._check_rows(X)), self._rule
        effective = np.maximum(np.round(chosen["n_effective"]), _SHORTEST_CUT).astype(np.int64)
        starts = self._periods(
            np.maximum(chosen["start"], len(self._present_periods()) - effective)
        )
        regime = max(choice.breaks, default=0)
        if not isinstance(choice, Mixture):
            return UsedRows(starts, int(self._periods(regime)))
        median = choice.starts[np.searchsorted(np.cumsum(choice.weights), 0.5 - 1e-9)]
        return UsedRows(starts, int(self._periods(max(regime, median))), self._row_weights())

    def _present_periods(self) -> np.ndarray:
        time = self._training.time
        if self._absent is None:
            return np.arange(time.n_periods)
        return np.flatnonzero(time.sum_by_period(~self._absent))

    def _periods(self, periods: Any) -> Any:
        """From the strategy's positions, which skip absent periods, to the user's. -1 stays."""
        return periods if self._absent is None else np.r_[self._present_periods(), -1][periods]

    def _first_rows(self, periods: np.ndarray) -> np.ndarray:
        return np.where(periods < 0, -1, self._training.time.first_row(self._periods(periods)))

    def _labels(self, periods: np.ndarray) -> pd.Index:
        time = self._training.time
        labels = pd.RangeIndex(time.n_periods) if time.labels is None else time.labels
        return labels[self._periods(periods)]

    def _row_weights(self) -> np.ndarray:
        """In time order. The present rows of a period share its weight."""
        weights, time = self._mixture().effective_row_weights(), self._training.time
        present = np.ones(time.n_rows) if self._absent is None else 1.0 - self._absent
        each, periods = np.zeros(time.n_periods), self._present_periods()
        each[periods] = weights / time.sum_by_period(present)[periods]
        return time.repeat(each) * present

    def _history(self, fitter: Fitter, positions: Any = None) -> History:
        horizon, most = check_int("horizon", self.horizon), check_max_windows(self.max_windows)
        warn_if_shorter(horizon, type(self).__name__, fitter.sample.X, fitter.sample.target)
        return History(fitter, horizon, most, positions)

    def _walk_forward(
        self, sample: Sample, folds: Folds, loss: Loss | None, progress: bool
    ) -> FoldForecasts | None:
        """A whole backtest at once, where the strategy has a quicker way than refitting."""
        strategy = get_strategy(self.window)
        quick = shortcut(strategy, "_walk_forward", ["select"])
        if quick is None or not is_least_squares(self.estimator) or self.exclude is not None:
            return None
        sample.check_values(numeric=True)
        fitter = make_fitter(self.estimator, sample, progress=progress)
        history = self._history(fitter)
        check_takes(strategy, history)
        return quick(history, fitter, folds, loss)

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
