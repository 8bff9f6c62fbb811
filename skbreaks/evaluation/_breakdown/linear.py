"""The terms of Giacomini and Rossi's tests that are known for ordinary least squares alone."""

import numpy as np

from skbreaks._base.limits import check_limit
from skbreaks._base.losses import Loss
from skbreaks._base.sample import Sample
from skbreaks._time.axis import TimeAxis
from skbreaks.evaluation._backtesting.windows import Windows
from skbreaks.evaluation._common.linear import DEPENDENT, orthonormal, overfit_trace

_ESTIMATION_LIMIT = 1e10
_LEVERAGE_SAMPLE = 500


def overfit_losses(basis: np.ndarray, sample: Sample, windows: Windows, lags: int) -> np.ndarray:
    """Each forecast's part of the correction (13): twice the trace, over its window's length."""
    y, time = sample.y[: len(basis)], sample.time.take(slice(len(basis)))
    return 2 * overfit_trace(basis, y, time, lags) / windows.lengths


def leverage_losses(
    basis: np.ndarray, y: np.ndarray, windows: Windows, lags: int
) -> tuple[np.ndarray, np.ndarray]:
    """The correction with each forecast's own leverage, and each row's part in its sum's error.

    (13) takes a forecast's leverage to be that of a training row, but it is larger for many
    coefficients or a wandering regressor. The error variance is that of the rows that were trained
    on, since a breakdown after them would inflate it.
    """
    trained = slice(int(windows.starts.min()), int(windows.stops.max()))
    vectors, lengths, _ = np.linalg.svd(basis[trained], full_matrices=False)
    own, y = vectors[:, lengths > DEPENDENT], y[trained]
    n_rows, k = own.shape
    squares = (y - own @ (own.T @ y)) ** 2 / (n_rows - k)
    variance = max(overfit_trace(own, y, TimeAxis(n_rows), lags) / max(k, 1), squares.sum())
    factors = k / windows.lengths + leverages(basis, windows)
    terms = np.zeros(windows.n_rows)
    terms[trained] = factors.sum() * (squares - squares.mean())
    return variance * factors, terms


def overfit_shift(basis: np.ndarray, windows: Windows, *, corrected: bool) -> float:
    """By how many standard errors overfitting moves the statistic, with normal errors.

    In units of the error variance, a window of m rows fits with a gain of k / m, and a forecast has
    an excess loss equal to its row's leverage. That is k / (m - k - 1) on average for independent
    rows, and more for regressors that wander. The correction removes 2k / m.
    """
    k, m = basis.shape[1], windows.lengths
    if m.min() <= k + 1:
        return np.inf
    excess = max(np.sum(k / (m - k - 1)), leverages(basis, windows).sum())
    left = excess + np.sum((-k if corrected else k) / m)
    return float(left / np.sqrt(2 * windows.weights @ windows.weights))


def leverages(basis: np.ndarray, windows: Windows) -> np.ndarray:
    """Each forecast's x' inv(X'X) x, where X is its window.

    They only scale a correction, so cumulated products of the orthonormal ``basis`` are exact
    enough. Among many windows, a sample tells how far they are from those of a typical window.
    """
    if not basis.shape[1]:
        return np.zeros(len(windows.rows))
    if len(windows.distinct[0]) <= _LEVERAGE_SAMPLE:
        return _exact_leverages(basis, windows)
    step = -(-len(windows.rows) // _LEVERAGE_SAMPLE)
    typical = (basis[windows.rows] ** 2).sum(axis=1) * len(basis) / windows.lengths
    return typical + (_exact_leverages(basis, windows[::step]) - typical[::step]).mean()


def _exact_leverages(basis: np.ndarray, windows: Windows) -> np.ndarray:
    starts, stops, which = windows.distinct
    edges, where = np.unique(np.r_[starts, stops], return_inverse=True)
    products = np.cumsum([part.T @ part for part in np.split(basis, edges)], axis=0)
    first, last = where.reshape(2, -1)
    inverses = np.linalg.pinv(products[last] - products[first], 1e-10, hermitian=True)
    found = np.empty(len(which))
    found[np.argsort(which, kind="stable")] = np.concatenate(
        [
            ((basis[rows] @ inverse) * basis[rows]).sum(axis=1)
            for rows, inverse in zip(windows.rows_by_window(), inverses, strict=True)
        ]
    )
    return found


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
        inverse = np.linalg.pinv(basis[train], rcond=DEPENDENT)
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
