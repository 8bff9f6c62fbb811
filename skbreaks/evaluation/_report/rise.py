"""When a model's loss rose."""

from typing import Any

import numpy as np
import pandas as pd

from skbreaks.evaluation._breakdown.breakdown import BreakdownResult
from skbreaks.evaluation._loss_stability.result import LossStabilityResult

_FEWEST = 2


def largest_rise(test: LossStabilityResult) -> int | None:
    """The regime whose mean loss exceeds that of the one before by most; None if it only fell."""
    rises = np.diff(test.regimes["mean_loss"])
    return int(rises.argmax()) + 1 if rises.max() > 0 else None


def date_in_regimes(test: LossStabilityResult, regime: int) -> Any:
    """The start of a regime to the period, without the test's grid and least regime size."""
    edges = np.r_[0, test.regimes["n_losses"].cumsum()]
    losses = test.losses.iloc[edges[regime - 1] : edges[regime + 1]]
    return losses.index[_best_rise(losses.to_numpy(), 0)]


def date_in_forecasts(test: BreakdownResult) -> Any:
    """The first period of higher losses. The training rows count with their mean loss."""
    expected = test.in_sample_losses + test.overfit_correction
    losses: pd.Series = test.surprise_losses + expected
    at = _best_rise(np.r_[expected, losses], len(losses))
    return losses.index[at - len(losses)]


def _best_rise(losses: np.ndarray, earliest: int) -> int:
    """By the likelihood of a change in scale, which one vast loss sways less than least squares."""
    losses, n = losses - min(losses.min(), 0), len(losses)
    dates = np.arange(max(earliest, 1), max(n - _FEWEST, earliest, 1) + 1)
    before = np.cumsum(losses)[dates - 1] / dates
    after = np.cumsum(losses[::-1])[n - dates - 1] / (n - dates)
    floor = 1e-6 * losses.mean() + 1e-300
    cost = dates * np.log(before + floor) + (n - dates) * np.log(after + floor)
    return int(dates[np.argmin(np.where(after > before, cost, np.inf))])
