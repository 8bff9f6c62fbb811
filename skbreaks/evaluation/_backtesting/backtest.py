"""Out-of-sample forecasts at many origins."""

from numbers import Real
from typing import Any

import numpy as np
from sklearn.base import clone

from skbreaks._base.arguments import as_list, is_int
from skbreaks._base.folds import Folds
from skbreaks._base.horizon import recorded_horizon, warn_if_shorter
from skbreaks._base.losses import Loss, get_loss
from skbreaks._base.sample import check_sample
from skbreaks._fitting import is_least_squares, make_fitter
from skbreaks._fitting.nesting import final_step, nested_estimators
from skbreaks.evaluation._backtesting.result import Backtest, Source
from skbreaks.exceptions import HorizonWarning, SkbreaksWarning, warn
from skbreaks.model_selection._as_folds import folds_of


def backtest(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    cv: Any,
    loss: str | Loss = "squared_error",
    in_sample: bool = True,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Backtest:
    """Forecast each test row from what was known at its origin.

    Use it to compare forecasts, and as the input of the breakdown tests. Least squares is updated
    from one origin to the next. Folds that share their training rows share one fit.

    Parameters
    ----------
    estimator : regressor or None
        It is cloned, never fitted itself. None is least squares.
    X : array-like or None
        None means an intercept alone.
    y : array-like
    cv : splitter or iterable of (train, test)
        One of :mod:`skbreaks.model_selection`, or any splitter that trains on consecutive rows and
        tests on later ones, such as ``TimeSeriesSplit``. No row may be tested twice.
    loss : str or callable, default="squared_error"
        Also ``"absolute_error"``, a ``Linex`` or ``Pinball``, or ``f(y_true, y_pred)`` that returns
        one loss a row.
    in_sample : bool, default=True
        False skips the loss on each training window, which only the breakdown tests need.
    n_jobs : int, optional
        Parallel refits, for estimators other than least squares.
    progress : bool, default=False
        Show a tqdm bar.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> from skbreaks import backtest
    >>> from skbreaks.model_selection import RecursiveSplit
    >>> backtest(None, None, [1.0, 3.0, 5.0, 7.0], cv=RecursiveSplit(2)).predictions.tolist()
    [2.0, 3.0]
    """
    score = get_loss(loss)
    sample = check_sample(X, y, numeric=is_least_squares(estimator))
    folds = folds_of(cv, sample)
    horizon = int((folds.test_start - folds.train_stop).min()) + 1
    warn_if_shorter(horizon, "the splitter", X, y)
    _warn_if_estimator_looks_further(estimator, horizon, recorded_horizon(X, y))
    _warn_if_breaks_slide(estimator, folds)
    fitter = make_fitter(estimator, sample, n_jobs=n_jobs, progress=progress)
    walk = fitter.walk_forward(folds, score if in_sample else None, pit=True)
    source = Source(None if estimator is None else clone(estimator), sample.rows(slice(None)))
    return Backtest._build(sample, folds, horizon, loss, walk, source)


def _warn_if_breaks_slide(estimator: Any, folds: Folds) -> None:
    """Positions count from a training window's first row, and shares depend on its length too."""
    moves, grows = folds.train_start.any(), np.ptp(folds.train_stop) > 0
    for part in nested_estimators(estimator):
        params = part.get_params(deep=False)
        for at in as_list(params.get("breaks")) + as_list(params.get("detector")):
            if isinstance(at, Real) and (moves or (grows and not is_int(at))):
                warn(
                    f"{type(part).__name__} has the known break {at}, which is counted within "
                    "each training window, so it slides as the window moves. Give dates: "
                    "labels of the data's index, such as '2005Q1'.",
                    SkbreaksWarning,
                )
                return


def _warn_if_estimator_looks_further(estimator: Any, horizon: int, recorded: int | None) -> None:
    """With arrays, the estimator's horizon is the only sign that the splitter's is too short."""
    last = final_step(estimator)
    own: Any = getattr(last, "horizon", None)
    already_warned = recorded is not None and recorded > horizon
    if is_int(own) and own > horizon and not already_warned:
        warn(
            f"{type(last).__name__} has horizon={own}, but the splitter has horizon={horizon}, so "
            f"it trains on targets that are not yet known at a forecast's origin. Pass "
            f"horizon={own} to the splitter.",
            HorizonWarning,
        )
