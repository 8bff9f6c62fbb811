"""Why least squares forecasts worse than it fits: Giacomini and Rossi's Propositions 5 and 6."""

import numpy as np
import pandas as pd

from skbreaks.evaluation._breakdown.linear import leverages
from skbreaks.evaluation._breakdown.surprise import Surprises

_MOST_STRETCHES, _ROWS_PER_COEFFICIENT, _SHORTEST_STRETCH = 8, 3, 20


def split_causes(basis: np.ndarray, y: np.ndarray, surprises: Surprises) -> pd.Series | None:
    """The mean out-of-sample less in-sample squared error, by cause; None with too few rows.

    The noise is the residual variance of fits on short stretches, in which the coefficients have
    little time to move. The coefficients' part is what noise and overfitting leave.
    """
    windows, k = surprises.windows, basis.shape[1]
    first = int(windows.rows[0])
    if min(first, len(y) - first, windows.lengths.min()) <= 2 * k:
        return None
    size = max(_ROWS_PER_COEFFICIENT * k, _SHORTEST_STRETCH, len(y) // (2 * _MOST_STRETCHES))
    stretches = [
        rows
        for part in np.split(np.arange(len(y)), [first])
        for rows in np.array_split(part, max(len(part) // size, 1))
    ]
    variances = np.repeat(
        [_noise(basis[rows], y[rows]) for rows in stretches], list(map(len, stretches))
    )
    sums = np.r_[0.0, np.cumsum(variances)]
    trained = (sums[windows.stops] - sums[windows.starts]) / windows.lengths
    noise = np.mean(variances[windows.rows] - trained)
    overfitting = np.mean(trained * (k / windows.lengths + leverages(basis, windows)))
    coefficients = np.mean(surprises.losses - surprises.in_sample) - noise - overfitting
    parts = {"coefficients": coefficients, "noise": noise, "overfitting": overfitting}
    return pd.Series(parts, name="excess_loss")


def _noise(basis: np.ndarray, y: np.ndarray) -> float:
    coef, _, rank, _ = np.linalg.lstsq(basis, y, rcond=1e-7)
    return float(np.sum((y - basis @ coef) ** 2) / (len(y) - rank))
