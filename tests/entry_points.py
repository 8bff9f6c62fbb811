"""Every public entry point that takes predictors and a target, as a function of the two.

``MAKERS`` return what a user would hold and store: a fitted estimator or a result. ``figures``
turns that into floats which depend neither on the units of the data nor on the columns' order.
"""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone

from skbreaks import (
    BaiPerron,
    BreakAwareRegressor,
    DensityRegressor,
    ForecastCombiner,
    ForecastCorrector,
    TestResult,
    backtest,
    detection,
    evaluation,
)
from skbreaks.metrics import LossRecorder
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from skbreaks.preprocessing import RegimeEncoder
from tests.catalog import DEFAULTS

FEW = {"n_resamples": 19, "random_state": 0}


def fitted(model):
    return lambda X, y: clone(model).fit(X, y)


def after_backtest(test, estimator=None):
    return lambda X, y: test(backtest(estimator, X, y, cv=FixedSplit(0.5)))


def last_row(X):
    return np.atleast_2d(np.asarray(X, dtype=object))[-1:]


def fluctuation(X, y):
    schemes = RecursiveSplit(0.5), RollingSplit(0.5)
    return evaluation.fluctuation_test(*(backtest(None, X, y, cv=cv) for cv in schemes))


POOL = [(name, BreakAwareRegressor(window=name)) for name in ("full", "pooled")]
FORECASTERS = {
    **{type(w).__name__: fitted(BreakAwareRegressor(window=w)) for w in DEFAULTS},
    "ForecastCombiner": fitted(ForecastCombiner(POOL, cv=RecursiveSplit(0.8, test_size=0.1))),
    "ForecastCorrector": fitted(ForecastCorrector()),
    "DensityRegressor": fitted(DensityRegressor()),
    "LossRecorder": fitted(LossRecorder()),
    "backtest, recursive": partial(backtest, None, cv=RecursiveSplit(0.7)),
    "backtest, rolling": partial(backtest, None, cv=RollingSplit(0.7)),
}
TESTS = {
    "sup_wald_test": detection.sup_wald_test,
    "sup_wald_test, robust": partial(detection.sup_wald_test, cov="hc3", **FEW),
    "multiple_break_test": detection.multiple_break_test,
    "chow_test": partial(detection.chow_test, break_at=0.5),
    "cusum_test": detection.cusum_test,
    "qll_test": detection.qll_test,
    "forecast_break_test": lambda X, y: detection.forecast_break_test(X, y, last_row(X)),
    "loss_stability_test": partial(evaluation.loss_stability_test, None, max_splits=3, **FEW),
    "breakdown_test": after_backtest(evaluation.breakdown_test),
    "breakdown_regression": after_backtest(
        partial(evaluation.breakdown_regression, surprise_lags=1)
    ),
    "rationality_test": after_backtest(evaluation.rationality_test),
    "autocontour_test": after_backtest(
        partial(evaluation.autocontour_test, statistic="z", **FEW), DensityRegressor()
    ),
    "calibration_test": after_backtest(
        partial(evaluation.calibration_test, **FEW), DensityRegressor()
    ),
    "fluctuation_test": fluctuation,
}
MAKERS = {
    **FORECASTERS,
    **TESTS,
    "BaiPerron": fitted(BaiPerron()),
    "BaiPerron, partial": fitted(BaiPerron(max_breaks=2, breaking="intercept")),
    "RegimeEncoder": fitted(RegimeEncoder()),
}


def standardised(forecasts, y):
    y = np.asarray(y, dtype=float).ravel()
    return (np.ravel(forecasts) - y.mean()) / (np.ptp(y) or 1.0)


def figures(made, X, y):
    if isinstance(made, TestResult):
        return np.array([made.statistic, made.pvalue])
    if isinstance(made, evaluation.Diagnosis):
        return np.array([made.loss_stability.pvalue, made.forecast_break.pvalue])
    if isinstance(made, evaluation.Backtest):
        return standardised(made.predictions, y)
    if isinstance(made, ForecastCorrector) and isinstance(X, pd.DataFrame):
        X = X.reset_index(drop=True)  # dates that it has seen would get no correction
    if hasattr(made, "predict"):
        return standardised(made.predict(X)[-5:], y)
    return np.hstack([0.0, *made.breaks_])


def run(name, X, y):
    return figures(MAKERS[name](X, y), X, y)
