"""Long-run variances and covariances: kernel estimates that allow for serial correlation.

Rows are in time order. Estimates are for ``sqrt(n)`` times the mean, with divisor n, and are never
negative (semi-definite). Lag j has weight ``kernel(j / bandwidth)``, so a whole number of ``lags``
means ``bandwidth = lags + 1``: with the Bartlett kernel that is Newey and West's estimate.
"""

from typing import Any

import numpy as np
from scipy import fft

from skbreaks._base.arguments import check_choice, is_int

KERNELS = ("bartlett", "quadratic_spectral")

# Andrews and Monahan's (1992) cap. Near a unit root the bandwidth would grow without bound, and
# the estimate from demeaned values would shrink to zero.
MAX_AUTOCORRELATION = 0.97


def check_lags(lags: Any) -> int | str:
    """Return ``lags`` if it is "auto" or a whole number from 0."""
    if is_int(lags) and lags >= 0:
        return int(lags)
    if isinstance(lags, str) and lags == "auto":
        return lags
    raise ValueError(f"lags must be 'auto' or an integer of at least 0; got {lags!r}.")


def andrews_bandwidth(
    values: np.ndarray, kernel: str = "bartlett", *, demean: bool = True
) -> float:
    """Andrews' (1991) bandwidth, from an AR(1) fitted to a series or to each column of a matrix.

    Each column counts as if it had unit variance, so the columns' units do not matter. With
    ``demean=False`` the autoregressions have no intercept.
    """
    check_choice("kernel", kernel, KERNELS)
    columns = _as_columns(values)
    if len(columns) < 3:
        return 0.0
    past, present = columns[:-1], columns[1:]
    if demean:
        past, present = _centred(past), _centred(present)
    squares = np.einsum("ti,ti->i", past, past)
    varies = squares > 0
    if not varies.any():
        return 0.0
    rho = np.einsum("ti,ti->i", past, present)[varies] / squares[varies]
    rho = np.clip(rho, -MAX_AUTOCORRELATION, MAX_AUTOCORRELATION)
    importance = ((1 + rho) / (1 - rho)) ** 2
    if kernel == "bartlett":
        constant, power, alpha = 1.1447, 1 / 3, (2 * rho / (1 - rho**2)) ** 2
    else:
        constant, power, alpha = 1.3221, 1 / 5, (2 * rho / (1 - rho) ** 2) ** 2
    return float(constant * (len(columns) * (importance @ alpha) / importance.sum()) ** power)


def kernel_weights(kernel: str, bandwidth: float, n_rows: int) -> np.ndarray:
    """The weights of lags 0, 1, ..., as far as they are not zero and the rows reach."""
    check_choice("kernel", kernel, KERNELS)
    if bandwidth <= 0:
        return np.ones(1)
    if kernel == "bartlett":
        return 1 - np.arange(min(int(np.ceil(bandwidth)), n_rows)) / bandwidth
    angle = 6 * np.pi / 5 * np.arange(1, n_rows) / bandwidth
    return np.concatenate([[1.0], 3 / angle**2 * (np.sin(angle) / angle - np.cos(angle))])


def long_run_covariance(
    values: np.ndarray,
    *,
    kernel: str = "bartlett",
    lags: int | str = "auto",
    bandwidth: float | None = None,
    demean: bool = True,
) -> np.ndarray:
    """The ``(k, k)`` long-run covariance of the k columns of ``values``.

    ``lags="auto"`` is Andrews' bandwidth, and ``lags=0`` the plain covariance, whatever the
    kernel. A ``bandwidth`` overrides ``lags``. Pass ``demean=False`` for values whose mean is
    known to be zero, or that were demeaned within regimes.
    """
    columns = _as_columns(values)
    if demean:
        columns = _centred(columns)
    if bandwidth is None:
        lags = check_lags(lags)
        if isinstance(lags, int):
            bandwidth = lags + 1 if lags else 0
        else:
            bandwidth = andrews_bandwidth(columns, kernel, demean=demean)
    n_rows = len(columns)
    weights = kernel_weights(kernel, bandwidth, n_rows)
    if len(weights) > 32:
        return _from_periodogram(columns, weights)
    half = columns.T @ columns / 2
    for lag in range(1, len(weights)):
        half += weights[lag] * (columns[lag:].T @ columns[:-lag])
    return (half + half.T) / n_rows


def long_run_variance(
    values: np.ndarray,
    *,
    kernel: str = "bartlett",
    lags: int | str = "auto",
    bandwidth: float | None = None,
    demean: bool = True,
) -> float:
    """``long_run_covariance`` of one series. It is exactly 0 for a constant that is demeaned."""
    matrix = long_run_covariance(
        values, kernel=kernel, lags=lags, bandwidth=bandwidth, demean=demean
    )
    return max(matrix.item(), 0.0)


def prewhitened_covariance(
    scores: np.ndarray, residuals: np.ndarray, *, prewhiten: bool = True
) -> np.ndarray:
    """The long-run covariance of a regression's scores that Bai and Perron use.

    It is quadratic spectral, after Andrews and Monahan's (1992) VAR(1) filter if ``prewhiten``, and
    each column takes one from the divisor. The bandwidth comes from the ``residuals``, so that
    combining the columns in another way changes nothing.
    """
    squares, axes = np.linalg.eigh(scores.T @ scores)
    kept = squares > 1e-14 * squares.max(initial=0.0)
    white = scores @ (axes[:, kept] / np.sqrt(squares[kept]))
    colour, width = axes[:, kept] * np.sqrt(squares[kept]), white.shape[1]
    if prewhiten and 0 < width < (len(white) - 1) / 2:
        left, gains, right = np.linalg.svd(np.linalg.lstsq(white[:-1], white[1:], rcond=1e-8)[0])
        slopes = left * np.minimum(gains, MAX_AUTOCORRELATION) @ right
        white = white[1:] - white[:-1] @ slopes
        colour = colour @ np.linalg.inv(np.eye(width) - slopes.T)
        past = residuals[:-1]
        residuals = residuals[1:] - past * (past @ residuals[1:]) / (past @ past or 1.0)
    kernel = "quadratic_spectral"
    bandwidth = andrews_bandwidth(residuals, kernel, demean=False)
    inner = long_run_covariance(white, kernel=kernel, bandwidth=bandwidth, demean=False)
    return colour @ inner @ colour.T * len(white) / max(len(white) - width, 1)


def _as_columns(values: np.ndarray) -> np.ndarray:
    array = np.asarray(values, dtype=np.float64)
    return array[:, None] if array.ndim == 1 else array


def _centred(columns: np.ndarray) -> np.ndarray:
    shifted = columns - columns[0]  # so that a constant leaves no rounding error
    return shifted - shifted.mean(axis=0)


def _from_periodogram(columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted sum of autocovariances, at a cost that does not grow with the lags."""
    n_rows = len(columns)
    size = fft.next_fast_len(n_rows + len(weights), real=True)
    window = 2 * fft.rfft(weights, size).real - weights[0]
    smoothed = fft.irfft(window[:, None] * fft.rfft(columns, size, axis=0), size, axis=0)
    product = columns.T @ smoothed[:n_rows]
    return (product + product.T) / (2 * n_rows)


def long_run_deviation(centred: np.ndarray, lags: int) -> float:
    """The root of the Newey-West variance of values whose mean was removed."""
    scale = np.abs(centred).max() or 1.0  # the square of a Linex loss can overflow
    return float(scale * np.sqrt(long_run_variance(centred / scale, lags=lags, demean=False)))
