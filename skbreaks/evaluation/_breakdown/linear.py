"""The terms of Giacomini and Rossi's tests that are known for ordinary least squares alone."""

import numpy as np

from skbreaks._base.limits import check_limit
from skbreaks._base.losses import Loss
from skbreaks._fitting import Fitter
from skbreaks._fitting.least_squares import LeastSquaresFitter
from skbreaks._numerics.long_run import long_run_covariance
from skbreaks.evaluation._backtesting.windows import Windows

_DEPENDENT = 1e-7
_ESTIMATION_LIMIT = 1e10
_LEVERAGE_SAMPLE = 500


def design_of(fitter: Fitter) -> np.ndarray | None:
    """The regressors, led by the intercept's column, if the fit is ordinary least squares."""
    if isinstance(fitter, LeastSquaresFitter) and fitter.weights is None and not fitter.penalty:
        return fitter.data[:, :-1]
    return None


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
        if np.linalg.norm(rest) > _DEPENDENT * np.linalg.norm(column):
            basis[len(kept)] = rest / np.linalg.norm(rest)
            kept.append(number)
    return basis[: len(kept)].T, np.array(kept, dtype=np.int64)


def overfit_losses(basis: np.ndarray, y: np.ndarray, windows: Windows, lags: int) -> np.ndarray:
    """Each forecast's part of the correction (13): twice the trace, over its window's length."""
    scores = basis * (y - basis @ (basis.T @ y))[:, None]
    trace = len(y) * np.trace(long_run_covariance(scores, lags=lags, demean=False))
    return 2 * trace / windows.lengths


def overfit_shift(basis: np.ndarray, windows: Windows, *, corrected: bool) -> float:
    """By how many standard errors overfitting moves the statistic, with normal errors.

    In units of the error variance, a window of m rows fits with a gain of k / m, and a forecast has
    an excess loss equal to its row's leverage. That is k / (m - k - 1) on average for independent
    rows, and more for regressors that wander. The correction removes 2k / m.
    """
    k, m = basis.shape[1], windows.lengths
    if m.min() <= k + 1:
        return np.inf
    excess = max(np.sum(k / (m - k - 1)), total_leverage(basis, windows))
    left = excess + np.sum((-k if corrected else k) / m)
    return float(left / np.sqrt(2 * windows.weights @ windows.weights))


def total_leverage(basis: np.ndarray, windows: Windows) -> float:
    """The sum over forecasts of x' inv(X'X) x, where X is the forecast's window.

    It only steers a choice, so cumulated products of the orthonormal ``basis`` are exact enough.
    Among many forecasts, a sample tells how far the sum is from that for windows like the whole.
    """
    if not basis.shape[1]:
        return 0.0
    step = -(-len(windows.rows) // _LEVERAGE_SAMPLE)
    some = windows[::step]
    edges, where = np.unique(np.r_[some.starts, some.stops], return_inverse=True)
    products = np.cumsum([part.T @ part for part in np.split(basis, edges)], axis=0)
    first, last = where.reshape(2, -1)
    inverses = np.linalg.pinv(products[last] - products[first], 1e-10, hermitian=True)
    leverages = np.einsum("ti,tij,tj->t", basis[some.rows], inverses, basis[some.rows])
    typical = (basis[windows.rows] ** 2).sum(axis=1) * len(basis) / windows.lengths
    return float(typical.sum() + len(typical) * (leverages - typical[::step]).mean())


def estimation_terms(design: np.ndarray, y: np.ndarray, windows: Windows, loss: Loss) -> np.ndarray:
    """Each row's w^h h of Algorithm 1: how its error moves the surprise losses through the fits."""
    basis = orthonormal(design)[0]
    level = y[0] * design[0, 0]
    starts, stops, _ = windows.distinct
    check_limit(
        f"variance='estimation' on {len(starts):,} windows",
        float((stops - starts).sum()) * basis.shape[1] ** 2,
        _ESTIMATION_LIMIT,
        "Refit less often (the splitter's test_size), or use variance='general'.",
    )
    holders = windows.first_holders(with_forecast_rows=True)
    changes = np.zeros((windows.n_rows, basis.shape[1]))
    residuals = np.zeros(windows.n_rows)
    trains = map(slice, starts, stops)
    for number, (train, test) in enumerate(zip(trains, windows.rows_by_window(), strict=True)):
        inverse = np.linalg.pinv(basis[train], rcond=_DEPENDENT)
        coef = inverse @ (y[train] - level)
        fitted, forecasts = level + basis[train] @ coef, level + basis[test] @ coef
        step = 1e-5 * np.ptp(y[train] - fitted)
        in_sample = _slope(loss, y[train], fitted, step) @ basis[train] / len(fitted)
        derivative = _slope(loss, y[test], forecasts, step) @ basis[test] - len(test) * in_sample
        weight = derivative @ inverse @ inverse.T
        changes[train.start] += weight
        changes[train.stop] -= weight
        if (rows := holders.get(number)) is not None:
            residuals[rows] = y[rows] - fitted[rows - train.start]
    return (np.cumsum(changes, axis=0) * basis[: windows.n_rows]).sum(axis=1) * residuals


def _slope(loss: Loss, y: np.ndarray, forecasts: np.ndarray, step: float) -> np.ndarray:
    """The derivative of the loss in the forecast, by central differences."""
    steps = np.maximum(step, 4 * np.spacing(np.abs(forecasts)))
    above, below = forecasts + steps, forecasts - steps
    return (loss(y, above) - loss(y, below)) / (above - below)
