"""Propagate a change in the errors through predictors that depend on the target's past."""

import numpy as np

from skbreaks._numerics.jit import kernel


@kernel
def propagate(
    target: np.ndarray, columns: np.ndarray, slopes: np.ndarray, lags: np.ndarray, gains: np.ndarray
) -> None:
    """Turn changes in the innovations of ``target`` and ``columns`` into changes in their values.

    Column j follows its own value ``lags[j, 0]`` rows back and the target's at its other lags, with
    ``gains[j]``. The target follows the columns with ``slopes``. Nothing changed before row 0.
    """
    for t in range(len(target)):
        for j in range(len(slopes)):
            for term in range(lags.shape[1]):
                past = t - lags[j, term]
                if past >= 0:
                    columns[t, j] += gains[j, term] * (target[past] if term else columns[past, j])
            target[t] += slopes[j] * columns[t, j]
