"""Out-of-sample forecasts of the last training rows, from a few fits that walk forward."""

from itertools import pairwise
from typing import Any

import numpy as np

from skbreaks._base.absent import params_of_rows
from skbreaks._base.sample import Sample
from skbreaks._fitting.least_squares import LeastSquares
from skbreaks._fitting.models import predict_rows
from skbreaks._fitting.refit import fit_clone
from skbreaks.exceptions import WindowFitError

_FOLDS = 5


def fit_estimator(estimator: Any, sample: Sample, params: dict[str, Any]) -> Any:
    """A clone that is fitted on all the rows. None is least squares."""
    estimator = LeastSquares() if estimator is None else estimator
    try:
        return fit_clone(estimator, sample, fit_params=params)
    except WindowFitError as error:
        if isinstance(error.__cause__, TypeError):  # no other window would do better
            raise error.__cause__ from None
        raise


def finite_forecasts(model: Any, rows: Any) -> np.ndarray:
    """A fitted model's forecasts of rows whose errors are to be learned from."""
    forecasts = predict_rows(model, rows)
    if not np.isfinite(forecasts).all():
        raise WindowFitError(f"{type(model).__name__} forecast NaN or infinity for new rows.")
    return forecasts


def holdout_forecasts(
    estimator: Any, sample: Sample, params: dict[str, Any], size: int, horizon: int
) -> np.ndarray:
    """One for each row of the last ``size`` periods. It is NaN before, and where a fit failed."""
    time, forecasts = sample.time, np.full(len(sample), np.nan)
    edges = np.linspace(time.n_periods - size, time.n_periods, _FOLDS + 1).astype(int)
    for start, stop in pairwise(edges.tolist()):
        train = time.rows_of(slice(0, start - horizon + 1))
        test = time.rows_of(slice(start, stop))
        try:
            cut = params_of_rows(params, train, len(sample))
            model = fit_estimator(estimator, sample.rows(train), cut)
            forecasts[test] = finite_forecasts(model, sample.rows(test))
        except ValueError:  # early rows may lack a category, or a known break's date
            continue
    return forecasts
