"""Forecasts from a model that learns from each outcome between refits."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from skbreaks._base.folds import Folds
from skbreaks._base.frames import take_rows
from skbreaks._base.losses import Loss
from skbreaks._base.shortcuts import shortcut
from skbreaks._fitting.base import Fitter, FoldForecasts
from skbreaks._fitting.nesting import before_last_step, final_step, gives_density
from skbreaks._fitting.refit import RefitFitter
from skbreaks.exceptions import SkbreaksWarning


def can_learn(estimator: Any) -> bool:
    """Whether it has a ``partial_fit`` that we may call, or is a Pipeline that ends in one."""
    last = final_step(estimator)
    return not isinstance(last, FrozenEstimator) and hasattr(last, "partial_fit")


def learn(model: Any, X: Any, y: Any, weights: np.ndarray | None) -> None:
    """``partial_fit``. A Pipeline's transformers stay as they were fitted."""
    while isinstance(model, Pipeline):
        model, X = model[-1], before_last_step(model, X)
    model.partial_fit(X, y, **({} if weights is None else {"sample_weight": weights}))


def require_learner(estimator: Any) -> None:
    """Raise for an estimator that ``backtest(update=True)`` cannot update, and say what can."""
    last = final_step(estimator)
    if isinstance(last, FrozenEstimator):
        raise TypeError(
            "update=True would change the model inside a FrozenEstimator. To learn from its "
            "errors, wrap it in a ForecastCorrector."
        )
    if not can_learn(last):
        name = "Least squares" if last is None else type(last).__name__
        remedy = (
            'Pass calibration="online".'
            if gives_density(last) and hasattr(last, "calibration")
            else "Wrap it in a ForecastCorrector, or in a BreakAwareRegressor with the default "
            "window."
        )
        raise TypeError(
            f"update=True needs partial_fit, which {name} does not have with these parameters. "
            + remedy
        )


def updated_forecasts(
    fitter: Fitter, folds: Folds, horizon: int, loss: Loss | None = None, *, pit: bool = False
) -> FoldForecasts:
    """``Fitter.walk_forward``, with a ``partial_fit`` on each period once its outcome is known.

    An estimator that cannot learn stays as it was fitted.
    """
    if not can_learn(fitter.estimator):
        return fitter.walk_forward(folds, loss, pit=pit)
    assert isinstance(fitter, RefitFitter)
    pit = pit and gives_density(fitter.estimator)
    each = fitter.map(partial(_forecast_fold, fitter, folds, horizon, loss, pit), range(len(folds)))
    predictions, in_sample, pits = zip(*each, strict=True)
    return FoldForecasts(
        np.concatenate(predictions),
        None if loss is None else np.array(in_sample),
        np.concatenate(pits) if pit else None,
    )


def _forecast_fold(
    fitter: RefitFitter, folds: Folds, horizon: int, loss: Loss | None, pit: bool, i: int
) -> tuple[np.ndarray, float | None, np.ndarray | None]:
    rows_of, known = fitter.sample.time.rows_of, int(folds.train_stop[i])
    train = rows_of(slice(folds.train_start[i], known))
    model = fitter.fit_rows(train)
    in_sample = (
        None if loss is None else fitter.mean_loss(loss, train, fitter.forecast(model, train))
    )
    replay = shortcut(model, "_replay", ("predict", "partial_fit"))
    if replay and horizon == 1 and known == folds.test_start[i] and fitter.weights is None:
        made = replay(fitter.sample.periods(slice(known, folds.test_stop[i])))
        if made is not None:
            return made, in_sample, None
    predictions, pits = [], []
    for period in range(folds.test_start[i], folds.test_stop[i]):
        if known <= period - horizon:
            _update(fitter, model, rows_of(slice(known, period - horizon + 1)))
            known = period - horizon + 1
        rows = rows_of(slice(period, period + 1))
        predictions.append(fitter.forecast(model, rows))
        if pit:
            pits.append(fitter.pits(model, rows))
    return np.concatenate(predictions), in_sample, np.concatenate(pits) if pits else None


def _update(fitter: RefitFitter, model: Any, rows: Any) -> None:
    sample, rows = fitter.sample, fitter.present(rows)
    X, y = sample.for_estimator(rows), take_rows(sample.target, rows)
    if not len(y):
        return
    try:
        learn(model, X, y, None if fitter.weights is None else fitter.weights[rows])
    except SkbreaksWarning:
        raise  # the user turned it into an error
    except Exception as error:
        raise fitter.failure("learn from", rows, error) from error
