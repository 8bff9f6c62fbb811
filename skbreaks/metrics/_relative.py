"""Accuracy relative to a benchmark."""

from typing import Any

import numpy as np

from skbreaks._base.sample import check_aligned, check_vector


def relative_msfe(y_true: Any, y_pred: Any, y_benchmark: Any) -> float:
    """The mean squared forecast error over a benchmark's: below 1 beats the benchmark.

    Parameters
    ----------
    y_true, y_pred, y_benchmark : array-like
        The outcomes, and the two forecasts of them. Series must share their index.

    See Also
    --------
    skbreaks.evaluation.compare_forecasts : Test whether the difference is luck.

    Examples
    --------
    >>> from skbreaks.metrics import relative_msfe
    >>> relative_msfe([0, 0], [1, 1], [2, 2])
    0.25
    """
    actual, sums = check_vector("y_true", y_true), []
    for name, forecast in (("y_pred", y_pred), ("y_benchmark", y_benchmark)):
        sums.append(np.sum((actual - check_aligned(name, forecast, "y_true", y_true)) ** 2))
    if sums[1] == 0:
        raise ValueError("The benchmark made no error, so the ratio is undefined.")
    return float(sums[0] / sums[1])
