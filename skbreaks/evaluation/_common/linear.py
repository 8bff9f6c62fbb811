"""What the tests know of ordinary least squares alone."""

import numpy as np

from skbreaks._fitting import Fitter
from skbreaks._numerics.long_run import long_run_covariance
from skbreaks._time.axis import TimeAxis

DEPENDENT = 1e-7


def design_of(fitter: Fitter) -> np.ndarray | None:
    """The regressors, led by the intercept's column, if the fit is ordinary least squares."""
    rows = fitter.least_squares
    if rows is None or rows.penalty or (rows.weights is not None and np.ptp(rows.weights)):
        return None
    return rows.data[:, :-1]


def orthonormal(design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An orthonormal basis of the columns, and those of them that add to the ones before.

    The first column is all ones or all zeros. The result does not depend on the others' units, nor
    with an intercept on their levels.
    """
    columns = design - design[0] * design[:, :1]
    columns[:, 0] = design[:, 0]
    basis = np.empty((design.shape[1], len(design)))
    kept: list[int] = []
    for number, column in enumerate(columns.T):
        found, rest = basis[: len(kept)], column
        for _ in range(2):  # a second pass removes what rounding left
            rest = rest - (found @ rest) @ found
        if np.linalg.norm(rest) > DEPENDENT * np.linalg.norm(column):
            basis[len(kept)] = rest / np.linalg.norm(rest)
            kept.append(number)
    return basis[: len(kept)].T, np.array(kept, dtype=np.int64)


def overfit_trace(basis: np.ndarray, y: np.ndarray, time: TimeAxis, lags: int) -> float:
    """The trace in Giacomini and Rossi's (13): about the error variance times the coefficients.

    A panel's scores are summed by period, and the result is per series.
    """
    scores = time.sum_by_period(basis * (y - basis @ (basis.T @ y))[:, None])
    trace = np.trace(long_run_covariance(scores, lags=lags, demean=False))
    return float(len(scores) ** 2 / len(y) * trace)
