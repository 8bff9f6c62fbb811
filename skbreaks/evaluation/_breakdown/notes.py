"""Reasons to doubt a breakdown test's p-value."""

from typing import Any

import numpy as np

from skbreaks._base.sample import Sample
from skbreaks._fitting.nesting import nested_estimators
from skbreaks.evaluation._backtesting.windows import Windows
from skbreaks.evaluation._breakdown.linear import orthonormal, total_leverage
from skbreaks.evaluation._common.predictors import Predictors
from skbreaks.forecasting._break_aware import BreakAwareRegressor
from skbreaks.windows._api.names import get_strategy
from skbreaks.windows._validated import CrossValidated

# A shift of this many standard errors turns a 5% test into an 8% test.
TOLERATED_SHIFT = 0.25
# Cross-fitting extrapolates over a fold, so it answers for forecasts this near to their window.
_NEAR = 0.2

MIXED_WINDOWS = (
    "The p-value is unreliable if the training rows hold a break: a break-aware regressor is "
    "combined with others, so no one window gives the in-sample loss. Test it on its own."
)


def selection_notes(estimator: Any) -> tuple[str, ...]:
    """A note if a window is picked for its low loss, which cross-fitting it does not undo."""
    aware = (part for part in nested_estimators(estimator) if isinstance(part, BreakAwareRegressor))
    if not any(isinstance(get_strategy(part.window), CrossValidated) for part in aware):
        return ()
    return (
        "The window was picked for its low loss, so a 5% test rejects about 10% of stable series.",
    )


def extrapolation_notes(sample: Sample, windows: Windows) -> tuple[str, ...]:
    """A note if a persistent predictor leaves the range on which a seldom refitted model rests."""
    if np.mean((windows.rows - windows.stops) / windows.lengths) <= _NEAR:
        return ()
    predictors = Predictors.of(sample)
    columns = predictors.values[: windows.n_rows, predictors.persistent]
    if not columns.shape[1]:
        return ()
    basis = orthonormal(np.column_stack([np.ones(len(columns)), np.nan_to_num(columns)]))[0]
    excess = total_leverage(basis, windows) - np.sum(basis.shape[1] / windows.lengths)
    if excess <= TOLERATED_SHIFT * np.sqrt(2 * windows.weights @ windows.weights):
        return ()
    return (
        "The p-value may be far too small: a persistent predictor leaves the range of the "
        "training rows, so even a stable model loses more. Train on more rows, or refit.",
    )
