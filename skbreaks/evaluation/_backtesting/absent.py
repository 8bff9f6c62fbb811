"""A backtest as the tests see it: without rows of weight 0, and without excluded episodes."""

from dataclasses import replace

import numpy as np
from sklearn.base import clone

from skbreaks._base.absent import drop_absent
from skbreaks._base.folds import Folds
from skbreaks._fitting.nesting import nested_estimators
from skbreaks.evaluation._backtesting.result import Backtest, Source, folds_behind, source_of
from skbreaks.exceptions import InsufficientDataError
from skbreaks.forecasting._wrappers import absent_rows, inside


def weights_of(backtest: Backtest) -> np.ndarray | None:
    """1 for each forecast that counts and 0 for each absent one; None if all count."""
    folds, source = folds_behind(backtest), source_of(backtest)
    if folds is None or source is None:
        return None
    absent = absent_rows(source.estimator, source.sample, source.params)
    return None if absent is None else 1.0 - absent[folds.in_rows(source.sample.time).test_rows]


def present_source(source: Source) -> tuple[Source, np.ndarray]:
    """The source without its absent rows, and the periods that are left."""
    absent = absent_rows(source.estimator, source.sample, source.params)
    sample, params, _, periods = drop_absent(source.sample, dict(source.params), absent)
    if absent is None:
        return source, periods
    estimator = None if source.estimator is None else clone(source.estimator)
    for part in nested_estimators(estimator):
        if (held := inside(part)) is not None and held.exclude is not None:
            part.set_params(exclude=None)  # positions would now mean other rows
    return source._replace(estimator=estimator, sample=sample, params=params), periods


def without_absent(backtest: Backtest) -> Backtest:
    """The same forecasts, as if the absent rows had never been in the data."""
    folds, source, weights = folds_behind(backtest), source_of(backtest), weights_of(backtest)
    if folds is None or source is None or weights is None:
        return backtest
    if not weights.any():
        raise InsufficientDataError("Every forecast is of an excluded row, or one of weight zero.")
    source, periods = present_source(source)
    folds = Folds(*(np.searchsorted(periods, bounds) for bounds in vars(folds).values()))
    columns = {
        name: column[weights > 0]
        for name in ("actual", "predictions", "losses", "in_sample_losses", "pit")
        if (column := getattr(backtest, name)) is not None
    }
    return replace(backtest, **columns, _folds=folds[folds.test_sizes > 0], _source=source)
