"""A backtest in which the model learns from each outcome between refits."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from skbreaks._base.folds import Folds
from skbreaks._base.frames import take_rows
from skbreaks._base.losses import Loss
from skbreaks._fitting.base import Fitter, FoldForecasts
from skbreaks._fitting.nesting import before_last_step, final_step, gives_density
from skbreaks._fitting.refit import RefitFitter


def updated_forecasts(
    fitter: Fitter, folds: Folds, horizon: int, loss: Loss | None
) -> FoldForecasts:
    """``Fitter.walk_forward``, with a ``partial_fit`` on each period once its outcome is known."""
    _require_partial_fit(fitter.estimator)
    assert isinstance(fitter, RefitFitter)
    each = fitter.map(partial(_forecast_fold, fitter, folds, horizon, loss), range(len(folds)))
    predictions, in_sample, pits = zip(*each, strict=True)
    return FoldForecasts(
        np.concatenate(predictions),
        None if loss is None else np.array(in_sample),
        None if pits[0] is None else np.concatenate(pits),
    )


def _require_partial_fit(estimator: Any) -> None:
    last = final_step(estimator)
    if isinstance(last, FrozenEstimator):
        raise TypeError(
            "update=True would change the model inside a FrozenEstimator. To learn from its "
            "errors, wrap it in a ForecastCorrector."
        )
    if not hasattr(last, "partial_fit"):
        name = "Least squares" if last is None else type(last).__name__
        raise TypeError(
            f"update=True needs partial_fit, which {name} does not have with these parameters. "
            "Wrap it in a ForecastCorrector, or in a BreakAwareRegressor with the default window."
        )


def _forecast_fold(
    fitter: RefitFitter, folds: Folds, horizon: int, loss: Loss | None, i: int
) -> tuple[np.ndarray, float | None, np.ndarray | None]:
    rows_of, known = fitter.sample.time.rows_of, int(folds.train_stop[i])
    train = rows_of(slice(folds.train_start[i], known))
    model, has_density = fitter.fit_rows(train), gives_density(fitter.estimator)
    in_sample = (
        None if loss is None else fitter.mean_loss(loss, train, fitter.forecast(model, train))
    )
    predictions, pits = [], []
    for period in range(folds.test_start[i], folds.test_stop[i]):
        if known <= period - horizon:
            _update(fitter, model, rows_of(slice(known, period - horizon + 1)))
            known = period - horizon + 1
        rows = rows_of(slice(period, period + 1))
        predictions.append(fitter.forecast(model, rows))
        if has_density:
            pits.append(fitter.pits(model, rows))
    return np.concatenate(predictions), in_sample, np.concatenate(pits) if pits else None


def _update(fitter: RefitFitter, model: Any, rows: Any) -> None:
    """A Pipeline's transformers stay as they were fitted, and its last step learns."""
    sample, rows = fitter.sample, fitter.present(rows)
    X, y = sample.for_estimator(rows), take_rows(sample.target, rows)
    if not len(y):
        return
    while isinstance(model, Pipeline):
        model, X = model[-1], before_last_step(model, X)
    weights = {} if fitter.weights is None else {"sample_weight": fitter.weights[rows]}
    model.partial_fit(X, y, **weights)
