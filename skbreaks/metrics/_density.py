"""Scores and scorers of density forecasts."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator

from skbreaks._base.arguments import check_choice, check_number
from skbreaks._base.horizon import recorded_horizon
from skbreaks._base.sample import check_aligned, check_vector
from skbreaks._fitting.nesting import density_step
from skbreaks._numerics.statistics.autocontours import AGGREGATES, Statistic
from skbreaks._time.index import shared_index
from skbreaks.evaluation._calibration.pits import (
    check_pits,
    make_battery,
    make_statistic,
    require_one_step,
)
from skbreaks.forecasting._density import DensityRegressor, crps_of
from skbreaks.forecasting._error_distributions import Normal, StudentT
from skbreaks.forecasting._wrappers import own_horizon
from skbreaks.metrics._scorer import Scorer, present_test_rows


def crps(
    y_true: Any, y_pred: Any, *, scale: Any = None, df: float | None = None, average: bool = True
) -> Any:
    """The continuous ranked probability score of density forecasts: lower is better.

    Use it to rank them. It is proper: the true distribution has the lowest expected score. It is in
    the units of y, and for a point forecast it is the absolute error.

    Parameters
    ----------
    y_true : array-like of shape (n,)
    y_pred : array-like of shape (n,) or (n, n_draws)
        Each forecast's centre; or independent draws from it, whose score is an unbiased estimate of
        their distribution's, so that forecasts with different numbers of draws compare fairly.
    scale : float or array-like of shape (n,), optional
        With centres: the standard deviation of a normal forecast, or the scale of a Student-t one.
    df : float, optional
        The degrees of freedom of a Student-t forecast, above 1. None or infinity is normal.
    average : bool, default=True
        False gives an array with each row's score.

    See Also
    --------
    make_crps_scorer : The same score, for a search.

    References
    ----------
    Gneiting and Raftery (2007). Strictly proper scoring rules, prediction, and estimation. *Journal
    of the American Statistical Association* 102.

    Examples
    --------
    >>> from skbreaks.metrics import crps
    >>> round(crps([0.0], [0.0], scale=1.0), 4)
    0.2337
    >>> crps([0.0, 5.0], [[1.0, 2.0], [1.0, 2.0]], average=False)
    array([1., 3.])
    """
    actual = check_vector("y_true", y_true)
    if not len(actual):
        raise ValueError("y_true has no rows.")
    aligned = partial(check_aligned, other_name="y_true", other=y_true)
    if scale is not None:
        errors = actual - aligned("y_pred", y_pred)
        spread = aligned("scale", np.full(len(actual), scale) if np.isscalar(scale) else scale)
        if spread.min() <= 0:
            raise ValueError(f"scale must be positive; it holds {spread.min():g}.")
        normal = df is None or df == math.inf
        distribution = (
            Normal(spread) if normal else StudentT(spread, check_number("df", df, 1, math.inf))
        )
        scores = distribution.crps(errors)
    elif df is not None:
        raise ValueError("df describes a Student-t forecast, which also needs its scale.")
    elif np.ndim(y_pred) == 2 and np.shape(y_pred)[1] > 1:
        shared_index(y_true, y_pred, names=("y_true", "y_pred"))
        draws = np.sort(np.asarray(y_pred, dtype=np.float64), axis=1)
        for end in (0, -1):  # sorting moves any infinity or NaN to an end
            aligned("y_pred", draws[:, end])
        count, gaps = draws.shape[1], draws - actual[:, None]
        ranks = np.arange(1 - count, count, 2) / (count * (count - 1))
        scores = np.abs(gaps).mean(axis=1) - gaps @ ranks
    else:
        scores = np.abs(actual - aligned("y_pred", y_pred))
    return float(scores.mean()) if average else scores


@dataclass(frozen=True)
class CRPSScorer(Scorer):
    def __call__(self, estimator: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
        test, rows, weights = present_test_rows(estimator, X, y, sample_weight)
        model, X = density_step(estimator, X)
        model = model.estimator if isinstance(model, FrozenEstimator) else model
        if not isinstance(model, DensityRegressor):
            raise TypeError(
                f"The CRPS scorer needs a DensityRegressor; got {type(model).__name__}. For other "
                "forecasts, call crps on their draws."
            )
        scores = test.time.mean_by_period(crps_of(model, X, y)[rows], weights)
        return -float(np.average(scores, weights=test.time.mean_by_period(weights)))


def make_crps_scorer() -> CRPSScorer:
    """A scorer that gives minus the exact mean :func:`crps` of a ``DensityRegressor``.

    Use it to choose among models or error distributions. It works on test folds of one row, and on
    a Pipeline that ends in a ``DensityRegressor``.

    See Also
    --------
    crps : The score, from arrays.
    make_autocontour_scorer : Score calibration alone.

    Examples
    --------
    >>> from skbreaks import DensityRegressor
    >>> from skbreaks.metrics import make_crps_scorer
    >>> model = DensityRegressor().fit(None, [-0.5, 0.5])
    >>> round(make_crps_scorer()(model, None, [0.0]), 4)
    -0.2337
    """
    return CRPSScorer()


@dataclass(frozen=True)
class AutocontourScorer(Scorer):
    statistic: Statistic
    aggregate: str
    window: int | float

    def __call__(self, estimator: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
        require_one_step(recorded_horizon(X, y), own_horizon(estimator))
        test, rows, _ = present_test_rows(estimator, X, y, sample_weight)
        model, X = density_step(estimator, X)
        if not hasattr(model, "predict_cdf"):
            raise TypeError(
                f"{type(model).__name__} has no predict_cdf. Wrap it in a DensityRegressor."
            )
        if test.time.is_panel:
            raise ValueError(
                "The autocontour statistic is for one series, whose PITs follow each other in "
                "time. On a panel, use make_crps_scorer."
            )
        pits = check_pits(model.predict_cdf(X, y)).to_numpy()[rows]
        values = make_battery([self.statistic], self.window, len(pits)).values(pits[None])
        return -float(values[0, 0, AGGREGATES.index(self.aggregate)])


def make_autocontour_scorer(
    *,
    statistic: str = "contours",
    aggregate: str = "sup",
    window: int | float = 1 / 3,
    lag: int = 1,
    contour: float = 0.5,
    contours: Any = None,
) -> AutocontourScorer:
    """A scorer that gives minus the autocontour statistic of a test fold's PITs.

    Use it to screen out densities that are wrong, beside :func:`make_crps_scorer` to rank the rest:
    it rewards calibration, and not sharpness. The estimator, or a Pipeline's last step, needs
    ``predict_cdf``. A test fold must hold a whole window: at least 24 rows with the defaults.
    Rows of weight 0 are left out, and other weights have no effect.

    Parameters
    ----------
    statistic, aggregate, window, lag, contour, contours
        As in :func:`~skbreaks.evaluation.autocontour_test`.

    See Also
    --------
    skbreaks.evaluation.autocontour_test : The test, with a p-value.

    References
    ----------
    González-Rivera and Sun. Density forecast evaluation in unstable environments. *International
    Journal of Forecasting*. doi:10.1016/j.ijforecast.2016.10.003.

    Examples
    --------
    >>> from skbreaks import DensityRegressor
    >>> from skbreaks.metrics import make_autocontour_scorer
    >>> import numpy as np
    >>> past, future = np.random.default_rng(0).normal(size=(2, 200))
    >>> model, scorer = DensityRegressor().fit(None, past), make_autocontour_scorer()
    >>> scorer(model, None, future) > scorer(model, None, 2 * future)
    True
    """
    chosen = make_statistic(statistic, lag, contour, contours)
    return AutocontourScorer(chosen, check_choice("aggregate", aggregate, AGGREGATES), window)
