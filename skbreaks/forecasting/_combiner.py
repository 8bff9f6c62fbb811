"""The regressor that combines the forecasts of several others."""

import math
from collections.abc import Hashable
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import clone
from sklearn.utils import Bunch, Tags
from sklearn.utils.metadata_routing import MetadataRouter, process_routing
from sklearn.utils.validation import check_is_fitted

from skbreaks._base.absent import drop_absent
from skbreaks._base.arguments import check_choice, check_int, check_number
from skbreaks._base.features import Features
from skbreaks._base.folds import Folds
from skbreaks._base.horizon import warn_if_shorter
from skbreaks._base.parallel import parallel_map
from skbreaks._base.sample import Sample, check_predict_input
from skbreaks._fitting import is_least_squares, make_fitter
from skbreaks._fitting.models import EstimatorModels
from skbreaks._fitting.refit import fit_clone
from skbreaks._fitting.updating import updated_forecasts
from skbreaks.exceptions import ShortSampleWarning, warn
from skbreaks.forecasting._inner_updates import Stream
from skbreaks.forecasting._member_weights import MemberWeights, by_regret, inverse_mse
from skbreaks.forecasting._named_members import NamedMembers
from skbreaks.forecasting._regressor_base import Regressor, inherit_input_tags
from skbreaks.forecasting._wrappers import Inside, absent_rows, own_horizon, vote
from skbreaks.model_selection._as_folds import folds_of
from skbreaks.model_selection._split import RecursiveSplit

_LEARNED = ("inverse_mse", "discounted", "online")
_WEIGHTINGS = ("equal", "median", "trimmed", *_LEARNED)
# Online weights have all but forgotten the periods before these.
_ONLINE_PERIODS = 250
_DEFAULT_REFITS = 10


class ForecastCombiner(NamedMembers, Regressor):
    """Combine the forecasts of several regressors, with weights learned out of sample.

    Use it when no one model is best all the time. Over ``BreakAwareRegressor`` members it pools
    across models and windows at once. No weight depends on a training residual, so a member gains
    nothing by overfitting.

    Parameters
    ----------
    estimators : list of (str, regressor)
        The members, which receive X as given. ``"drop"`` in place of a regressor leaves it out.
    weights : str, default="inverse_mse"
        ``"inverse_mse"`` weighs each member by one over its mean squared error on the folds of
        ``cv``; ``"discounted"`` does so with more weight on recent errors. ``"online"`` moves
        weight, period by period, to the members that would have lowered the combination's squared
        error (MLpol, with regrets discounted by 0.99 a period). It can drop a member and take it
        back. ``"equal"``, ``"median"`` and ``"trimmed"`` learn nothing: they take the mean, the
        median or the trimmed mean of each row's forecasts.
    cv : splitter or iterable of (train, test), optional
        Folds that train on consecutive rows and test at least ``horizon`` rows later. The default
        forecasts the second half of the rows in ten blocks, each from all the rows known before.
        For ``"online"`` it takes at most 250 periods, and members that have ``partial_fit`` are
        updated within a fold.
    horizon : int, default=1
        How many periods before its target a row's predictors are known.
    discount : float, default=0.95
        For ``"discounted"``: the weight of a squared error, relative to that of the next row.
    trim : float, default=0.1
        For ``"trimmed"``: the fraction of forecasts to drop at each end. It is rounded up, as far
        as that leaves a forecast.
    time : str, optional
        The column of X that holds the dates, which is then no predictor; by default they are in the
        index. If dates repeat, the rows are a panel in any order, and one model serves all series.
    n_jobs : int, optional
        Parallel fits.

    Attributes
    ----------
    estimators_ : list of regressors
        The members, fitted on all the rows.
    named_estimators_ : Bunch
        The same, by name.
    weights_ : pandas.Series
        Each member's weight. The median and the trimmed mean have none.
    errors_ : pandas.DataFrame
        The out-of-sample errors behind the weights, one column a member; no rows if none were used.
        ``partial_fit`` adds none.
    train_predictions_ : ndarray
        What ``predict`` gives for the training rows, of which the model keeps a copy.

    See Also
    --------
    skbreaks.windows.Pooled : Average one model over windows.
    skbreaks.evaluation.compare_forecasts : Test whether the combination is better.

    Examples
    --------
    >>> from sklearn.dummy import DummyRegressor
    >>> from sklearn.linear_model import LinearRegression
    >>> from skbreaks import ForecastCombiner
    >>> from skbreaks.datasets import make_break_regression
    >>> X, y = make_break_regression(breaks=None, random_state=0)
    >>> members = [("line", LinearRegression()), ("mean", DummyRegressor())]
    >>> ForecastCombiner(members).fit(X, y).weights_.round(1).to_dict()
    {'line': 0.8, 'mean': 0.2}
    >>> online = ForecastCombiner(members, weights="online").fit(X[:60], y[:60])
    >>> bool(online.partial_fit(X[60:], y[60:]).weights_["line"] > 0.8)
    True
    """

    _stream: Stream | None = None  # for combiners that the first release pickled
    _learned: MemberWeights | None
    _updates_by_rebinding = True

    def __init__(
        self,
        estimators: list[tuple[str, Any]],
        *,
        weights: str = "inverse_mse",
        cv: Any = None,
        horizon: int = 1,
        discount: float = 0.95,
        trim: float = 0.1,
        time: Hashable = None,
        n_jobs: int | None = None,
    ) -> None:
        self.estimators = estimators
        self.weights = weights
        self.cv = cv
        self.horizon = horizon
        self.discount = discount
        self.trim = trim
        self.time = time
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Learn the weights, then fit each member on all the rows.

        ``sample_weight`` and ``params`` go to the members' ``fit``, cut to each fold. They do not
        weigh the errors, but a row of weight 0 is absent.
        """
        members = self._checked_members()
        weighting = check_choice("weights", self.weights, _WEIGHTINGS)
        horizon = check_int("horizon", self.horizon)
        check_number("discount", self.discount, closed=True)
        trim = check_number("trim", self.trim, 0, 0.5, closed=True)
        if sample_weight is not None:
            params["sample_weight"] = sample_weight
        routed = dict.fromkeys(members, params)
        if get_config()["enable_metadata_routing"]:
            routing = process_routing(self, "fit", **params)
            routed = {name: dict(routing[name]["fit"]) for name in members}
        sample = self._check_training(X, y, numeric=self._needs_numbers())
        routed = {name: sample.params_in_time_order(routed[name]) for name in members}
        params = sample.params_in_time_order(params)

        rows, errors = np.empty(0, dtype=np.int64), np.empty((0, len(members)))
        stream = Stream(max(sample.horizon, own_horizon(self)))
        if weighting in _LEARNED and (folds := self._folds(sample, horizon)):
            fitter = partial(make_fitter, sample=sample, n_jobs=self.n_jobs)
            results = [
                updated_forecasts(each, folds, stream.horizon)
                if weighting == "online"
                else each.walk_forward(folds)
                for each in (fitter(members[name], fit_params=routed[name]) for name in members)
            ]
            rows = folds.in_rows(sample.time).test_rows
            errors = sample.y[rows, None] - np.column_stack([each.predictions for each in results])
        learned, kept = self._learn(sample, params, rows, errors, stream.horizon)

        jobs = [(members[name], routed[name]) for name in members]
        self.estimators_ = parallel_map(partial(_fit_member, sample), jobs, n_jobs=self.n_jobs)
        self.named_estimators_ = Bunch(**dict(zip(members, self.estimators_, strict=True)))
        self.errors_ = pd.DataFrame(errors[kept], sample.labels(rows[kept]), list(members))
        fraction = {"median": 0.5, "trimmed": trim}.get(weighting)
        self._n_trimmed = None if fraction is None else _count_trimmed(fraction, len(members))
        equal = np.full(len(members), 1 / len(members))
        self._weights = equal if learned is None else learned.weights
        self._learned, self._stream = learned, stream
        self._keep(sample, params)
        return self

    def partial_fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn from the rows that follow those seen so far. On an unfitted model it is ``fit``.

        Each period's errors, of forecasts made ``horizon`` periods before, move the learned weights
        by one step. An error counts for at most six times its member's usual size, unless most of
        the last 15 were large. The period then goes to each member's own ``partial_fit``, or to
        that of a Pipeline's last step, if there is one and it is not frozen. None is refitted.

        Dated rows must come after the last date seen, with all the rows of a date together; a gap
        is allowed. A batch equals its periods one by one. If it raises an error, nothing changes.
        """
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y, sample_weight)
        if self._stream is None:
            raise ValueError("This model was fitted by an earlier skbreaks. Call fit once more.")
        data, numeric = (X, y, sample_weight), self._needs_numbers()
        batch, stream = self._stream.read(self, data, self._training, self._time, numeric)
        errors, models, stream = stream.follow(EstimatorModels(self.estimators_), batch)
        if self._learned is not None and (present := batch.present()):
            errors = errors if batch.absent is None else errors[~batch.absent]
            self._learned = self._learned.updated(errors, present[0].time)
            self._weights = self._learned.weights
        self._stream, self.estimators_ = stream, models.as_estimators(None, self)
        named = zip(self.named_estimators_, self.estimators_, strict=True)
        self.named_estimators_ = Bunch(**dict(named))
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The combined forecast of each row."""
        return self._combine(self._check_rows(X))

    def predict_members(self, X: Any) -> pd.DataFrame:
        """Each member's own forecast of each row, one column a member."""
        rows = self._check_rows(X)
        forecasts = EstimatorModels(self.estimators_).predict(rows)
        return pd.DataFrame(forecasts, rows.labels(slice(None)), list(self.named_estimators_))

    @property
    def weights_(self) -> pd.Series:
        check_is_fitted(self)
        if self._n_trimmed is not None:
            raise AttributeError("A median or a trimmed mean has no fixed weights.")
        return pd.Series(self._weights, list(self.named_estimators_), name="weight")

    @property
    def train_predictions_(self) -> np.ndarray:
        check_is_fitted(self)
        return self._training.time.to_user_order(self._combine(self._training))

    def get_metadata_routing(self) -> MetadataRouter:
        """Route the metadata of ``fit`` to the members that ask for it."""
        return self._router(**self._members())

    def __skbreaks_inside__(self) -> Inside:
        names, weights = list(self._members()), getattr(self, "weights_", None)

        def rebuild(members: list[Any]) -> Any:
            if weights is not None:
                return vote(members, weights)
            return clone(self).set_params(estimators=list(zip(names, members, strict=True)))

        members = getattr(self, "estimators_", list(self._members().values()))
        return Inside(
            members,
            rebuild,
            weights,
            learns=True,
            horizon=self.horizon,
            time=self.time,
            training=self._kept(),
        )

    def __sklearn_tags__(self) -> Tags:
        return inherit_input_tags(super().__sklearn_tags__(), *self._members().values())

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_training")

    def _check_rows(self, X: Any) -> Features:
        return check_predict_input(self, X, numeric=self._needs_numbers(), time=self._time)

    def _needs_numbers(self) -> bool:
        return any(map(is_least_squares, self._members().values()))

    def _combine(self, rows: Features) -> np.ndarray:
        forecasts = EstimatorModels(self.estimators_).predict(rows)
        if self._n_trimmed is None:
            return forecasts @ self._weights
        kept = slice(self._n_trimmed, forecasts.shape[1] - self._n_trimmed)
        return np.sort(forecasts, axis=1)[:, kept].mean(axis=1)

    def _learn(
        self,
        sample: Sample,
        params: dict[str, Any],
        rows: np.ndarray,
        errors: np.ndarray,
        horizon: int,
    ) -> tuple[MemberWeights | None, np.ndarray]:
        """The weights from the errors of some rows, and which of those rows are present."""
        if self.weights not in _LEARNED:
            return None, np.arange(0)
        present = drop_absent(sample, {}, absent_rows(self, sample, params))
        kept = np.isin(rows, present.rows)
        rows, errors, y = np.searchsorted(present.rows, rows[kept]), errors[kept], present.sample.y
        time = present.sample.time
        if self.weights == "online":
            return by_regret(errors, time.take(rows), y, horizon), kept
        discount = self.discount if self.weights == "discounted" else 1.0
        return inverse_mse(errors, time.take(rows), time.period_of(rows), y, discount), kept

    def _folds(self, sample: Sample, horizon: int) -> Folds | None:
        """The folds on which to score the members; None if the rows are too few for any."""
        warn_if_shorter(horizon, type(self).__name__, sample.X, sample.target)
        cv, first = self.cv, sample.time.n_periods // 2
        if cv is None:
            if self.weights == "online":
                first = max(first, sample.time.n_periods - horizon + 1 - _ONLINE_PERIODS)
            tested = sample.time.n_periods - first - horizon + 1
            if first < 2 or tested < 1:
                warn(
                    f"With horizon={horizon}, n_samples={len(sample)} is too few to learn weights "
                    "out of sample. The members get equal weights.",
                    ShortSampleWarning,
                )
                return None
            cv = RecursiveSplit(first, horizon=horizon, test_size=-(-tested // _DEFAULT_REFITS))
        folds = folds_of(cv, sample)
        ahead = (folds.test_start - folds.train_stop).min() + 1
        if ahead < horizon:
            raise ValueError(
                f"cv tests {ahead} row(s) after its training rows, but horizon={horizon}: "
                "it would train on targets that are not yet known. Give the splitter "
                f"horizon={horizon} (for TimeSeriesSplit, gap={horizon - 1})."
            )
        return folds


def _fit_member(sample: Sample, job: tuple[Any, dict[str, Any]]) -> Any:
    return fit_clone(job[0], sample, fit_params=job[1])


def _count_trimmed(fraction: float, n_members: int) -> int:
    return min(math.ceil(fraction * n_members - 1e-9), (n_members - 1) // 2)
