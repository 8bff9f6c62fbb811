"""Scorers that set a test fold's loss against the training loss."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skbreaks._base.frames import as_container, take_rows
from skbreaks._base.losses import Loss, get_loss
from skbreaks._numerics.long_run import check_lags, long_run_deviation
from skbreaks.evaluation._common.guards import coincide, is_constant, resolve_lags
from skbreaks.metrics._recorder import record_of
from skbreaks.metrics._scorer import Scorer, present_test_rows


class _Losses(NamedTuple):
    """The losses of the training periods and then of the test periods, and their weights."""

    values: np.ndarray
    weights: np.ndarray
    horizon: int


def _losses(estimator: Any, X: Any, y: Any, sample_weight: Any, loss: str | Loss) -> _Losses:
    """Training rows keep their own weights only if the test rows have some."""
    test, rows, weights = present_test_rows(estimator, X, y, sample_weight)
    X = test.for_estimator() if X is None else take_rows(as_container(X), rows)
    record, score = record_of(estimator, X), get_loss(loss)
    actual = np.r_[record.targets, test.y]
    forecasts = np.r_[record.predictions, np.ravel(estimator.predict(X))]
    losses = score(actual, actual if coincide(actual, forecasts, actual) else forecasts)
    past = np.ones(len(record.targets)) if sample_weight is None else record.weights
    sides = [(record.time, losses[: len(past)], past), (test.time, losses[len(past) :], weights)]
    means = [time.mean_by_period(values, each) for time, values, each in sides]
    before, after = (time.mean_by_period(each) for time, _, each in sides)
    signed = np.r_[before / before.sum(), -after / after.sum()]
    return _Losses(np.concatenate(means), signed, record.horizon)


@dataclass(frozen=True)
class SurpriseScorer(Scorer):
    loss: str | Loss

    def __call__(self, estimator: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
        losses, weights, _ = _losses(estimator, X, y, sample_weight, self.loss)
        return float(weights @ losses)


@dataclass(frozen=True)
class BreakdownScorer(Scorer):
    loss: str | Loss
    lags: int | str

    def __call__(self, estimator: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
        losses, weights, horizon = _losses(estimator, X, y, sample_weight, self.loss)
        if is_constant(losses):
            return 0.0
        lags = resolve_lags(self.lags, len(losses), horizon)
        deviation = long_run_deviation(losses - losses.mean(), lags)
        return float(weights @ losses / (deviation * np.linalg.norm(weights)))


def make_surprise_scorer(loss: str | Loss = "squared_error") -> SurpriseScorer:
    """A scorer of the in-sample loss less the test loss: the negative of the surprise loss.

    Use it to see how much worse a model is out of sample, in the units of the loss. Greater
    is better, and a stable model scores about zero. The in-sample loss is cross-fitted.

    Parameters
    ----------
    loss : str or callable, default="squared_error"
        As in :func:`~skbreaks.evaluation.backtest`.

    Returns
    -------
    callable
        A ``scoring`` for a regressor of skbreaks or a :class:`LossRecorder`, alone or as the last
        step of a Pipeline.

    See Also
    --------
    make_breakdown_scorer : The same, over its standard error.
    LossRecorder : Needed around a plain regressor.

    Examples
    --------
    >>> from skbreaks.metrics import LossRecorder, make_surprise_scorer
    >>> model = LossRecorder(n_folds=2).fit(None, [-1.0, 1.0, -1.0, 1.0])
    >>> round(make_surprise_scorer()(model, None, [3.0]), 6)
    -8.0
    """
    get_loss(loss)
    return SurpriseScorer(loss)


def make_breakdown_scorer(
    loss: str | Loss = "squared_error", *, lags: int | str = "auto"
) -> BreakdownScorer:
    """A scorer of the negative of the breakdown statistic, for each fold as a fixed scheme.

    Use it beside an accuracy score, with :func:`select_stable`. Greater is better. A stable model
    has scores of mean 0 and variance 1, and on a long test fold a score below -1.64 is a breakdown
    at 5%. Alone it is no way to choose: a model that is always bad never breaks down.

    Parameters
    ----------
    loss : str or callable, default="squared_error"
        As in :func:`~skbreaks.evaluation.backtest`.
    lags : int or "auto", default="auto"
        Newey-West lags. ``"auto"`` is the cube root of all the rows, plus ``horizon - 1``.

    Returns
    -------
    callable
        A ``scoring`` for a regressor of skbreaks or a :class:`LossRecorder`, alone or as the last
        step of a Pipeline.

    See Also
    --------
    skbreaks.evaluation.breakdown_test : The test, with a p-value.
    LossRecorder : Needed around a plain regressor.

    Notes
    -----
    The variance is that of Giacomini and Rossi's Corollary 4, but estimated from the training and
    test losses together, so that a test fold may be as short as one row. Constant losses score 0.

    References
    ----------
    Giacomini and Rossi (2006). Detecting and predicting forecast breakdowns. European Central Bank
    Working Paper 638.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.model_selection import TimeSeriesSplit, cross_val_score
    >>> from sklearn.tree import DecisionTreeRegressor
    >>> from skbreaks.metrics import LossRecorder, make_breakdown_scorer
    >>> X, noise = np.random.default_rng(0).normal(size=(2, 400, 1))
    >>> y = (X + noise).ravel() + 3 * (np.arange(400) >= 300)
    >>> model, scorer = LossRecorder(DecisionTreeRegressor()), make_breakdown_scorer()
    >>> cross_val_score(model, X, y, cv=TimeSeriesSplit(3), scoring=scorer) < -1.64
    array([False, False,  True])
    """
    get_loss(loss)
    return BreakdownScorer(loss, check_lags(lags))
