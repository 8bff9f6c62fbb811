"""Out-of-sample forecasts at many origins."""

from collections.abc import Mapping
from copy import deepcopy
from numbers import Real
from typing import Any

import numpy as np
from sklearn.base import clone

from skbreaks._base.arguments import as_list, check_choice, is_int
from skbreaks._base.folds import Folds
from skbreaks._base.horizon import warn_if_shorter
from skbreaks._base.losses import Loss, get_loss
from skbreaks._base.sample import check_sample
from skbreaks._fitting import is_least_squares, make_fitter
from skbreaks._fitting.nesting import final_step, nested_estimators
from skbreaks._fitting.updating import require_learner, updated_forecasts
from skbreaks.evaluation._backtesting.result import Backtest, Source, build_backtest
from skbreaks.evaluation._backtesting.used_windows import cross_fitted_losses
from skbreaks.exceptions import HorizonWarning, SkbreaksWarning, warn
from skbreaks.forecasting._wrappers import absent_rows, own_horizon, own_time
from skbreaks.model_selection._as_folds import folds_of


def backtest(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    cv: Any,
    loss: str | Loss = "squared_error",
    in_sample: bool | str = True,
    update: bool = False,
    params: Mapping[str, Any] | None = None,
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
        One series in time order, or a panel in any order. Its dates are in the index, or in the
        column that the splitter's or the estimator's ``time`` names.
    cv : splitter or iterable of (train, test)
        One of :mod:`skbreaks.model_selection`, or any splitter that trains on consecutive rows and
        tests on later ones, such as ``TimeSeriesSplit``. No row may be tested twice.
    loss : str or callable, default="squared_error"
        Also ``"absolute_error"``, a ``Linex`` or ``Pinball``, or ``f(y_true, y_pred)`` that returns
        one loss a row.
    in_sample : bool, "plain" or "cross_fit", default=True
        How to find the loss on each training window. True or ``"plain"`` takes the fitted values,
        which flatter a flexible model. ``"cross_fit"`` forecasts each fifth of the rows that the
        model uses from the rest. False skips it. The breakdown tests make their own choice.
    update : bool, default=False
        Between refits, give each row to the estimator's ``partial_fit`` once its outcome is known:
        ``horizon`` periods later. In a Pipeline, the last step learns.
    params : dict, optional
        Keywords for the estimator's ``fit``, as in ``cross_validate``. Those with one entry a row
        are cut to each training window, and ``partial_fit`` gets the weights. A row of weight 0
        is still forecast, and tests leave it out.
    n_jobs : int, optional
        Parallel refits, for estimators other than least squares.
    progress : bool, default=False
        Show a tqdm bar.

    Returns
    -------
    Backtest

    See Also
    --------
    skbreaks.model_selection.ExpandingSplit : The usual splitter.
    compare_forecasts : Compare backtests.
    breakdown_test : Test one for a breakdown.

    Examples
    --------
    >>> from skbreaks import backtest
    >>> from skbreaks.model_selection import RecursiveSplit
    >>> backtest(None, None, [1.0, 3.0, 5.0, 7.0], cv=RecursiveSplit(2)).predictions.tolist()
    [2.0, 3.0]
    """
    score, params = get_loss(loss), _check_params(params)
    check_choice("in_sample", in_sample, (True, False, "plain", "cross_fit"))
    method = in_sample if isinstance(in_sample, str) else "plain" if in_sample else None
    check_choice("update", update, (True, False))
    time = own_time(estimator) if getattr(cv, "time", None) is None else cv.time
    sample = check_sample(X, y, numeric=is_least_squares(estimator), time=time, panel=True)
    params = sample.params_in_time_order(params)
    folds = folds_of(cv, sample)
    horizon = int((folds.test_start - folds.train_stop).min()) + 1
    warn_if_shorter(horizon, "the splitter", X, y)
    _warn_if_estimator_looks_further(estimator, horizon, sample.horizon)
    _warn_if_breaks_slide(estimator, folds)
    fitter = make_fitter(estimator, sample, fit_params=params, n_jobs=n_jobs, progress=progress)
    fitter.passes_absent = not update
    fitter.excluded, plain = (
        absent_rows(estimator, sample, {}),
        score if method == "plain" else None,
    )
    if update:
        require_learner(estimator)
        made = updated_forecasts(fitter, folds, horizon, plain, pit=True)
    else:
        made = fitter.walk_forward(folds, plain, pit=True)
    source = Source(
        None if estimator is None else clone(estimator),
        sample.rows(slice(None)),
        deepcopy(params),
        method or "plain",
        order=sample.time.order,
    )
    if made.in_sample_losses is not None:
        made = made._replace(in_sample_losses=np.repeat(made.in_sample_losses, folds.test_sizes))
    elif method == "cross_fit":
        losses = cross_fitted_losses(source, folds, horizon, score, n_jobs, progress)
        made = made._replace(in_sample_losses=losses)
    return build_backtest(source, folds, horizon, loss, made, bool(update))


def _check_params(params: Any) -> dict[str, Any]:
    if params is not None and not isinstance(params, Mapping):
        raise TypeError(f"params must be a dict of fit parameters; got {type(params).__name__}.")
    return dict(params or {})


def _warn_if_breaks_slide(estimator: Any, folds: Folds) -> None:
    """Positions count from a training window's first row, and fractions depend on its length."""
    moves, grows = folds.train_start.any(), np.ptp(folds.train_stop) > 0
    for part in () if is_least_squares(estimator) else nested_estimators(estimator):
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


def _warn_if_estimator_looks_further(estimator: Any, horizon: int, recorded: int) -> None:
    """With arrays, the estimator's horizon is the only sign that the splitter's is too short."""
    own, last = own_horizon(estimator), final_step(estimator)
    if own > horizon >= recorded:  # a longer recorded horizon has its own warning
        warn(
            f"{type(last).__name__} has horizon={own}, but the splitter has horizon={horizon}, so "
            f"it trains on targets that are not yet known at a forecast's origin. Pass "
            f"horizon={own} to the splitter.",
            HorizonWarning,
        )
