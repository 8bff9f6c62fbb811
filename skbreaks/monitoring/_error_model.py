"""A model of a history of errors, and the thresholds that errors drawn from it seldom pass.

The errors are an autoregression. Its innovations have a GARCH(1, 1) variance, and a level that may
wander. A few hundred errors pin down none of this, so each simulated stream draws its parameters
from their posterior: thresholds that took the estimates for the truth would be too low.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from skbreaks._numerics.statistics.rank_scan import garch_variances, simulate_peaks

# Lagged errors are clipped to so many standard deviations. Then one outlier does not upset the
# innovations after it, and the filter does not hide a huge shift.
CLIP = 4.0

# The persistence, and the response to a shock, of the variance or of the level; first, none.
_DYNAMICS = np.array(
    [(0.0, 0.0)]
    + [
        (persistence, response)
        for persistence in (0.5, 0.7, 0.8, 0.9, 0.95, 0.98)
        for response in (0.02, 0.05, 0.08, 0.12, 0.17, 0.24, 0.33)
    ]
)
# Priors: the chance of no dynamics, and the scale of an exponential decay in their strength.
_VARIANCE_PRIOR = (0.5, 0.5)
_LEVEL_PRIOR = (0.8, 0.3)
# Dependence in the variance is the harder to estimate, so its thresholds get a wider margin.
_MARGINS = np.array([[1.0], [1.35]])

_DRAWS_BEYOND = 30  # the simulated streams that pass the thresholds
_BURN_IN = 50
_VALUES_PER_CALL = 2**17
# Midpoints that crowd towards zero, where a long window looks, and the width of each.
_FREQUENCIES = np.pi * ((np.arange(200) + 0.5) / 200) ** 2
_WIDTHS = np.gradient(_FREQUENCIES) / np.gradient(_FREQUENCIES).sum()


class ErrorModel(NamedTuple):
    """Autoregressions of standardised errors on their clipped and centred lags, newest first.

    ``coef`` is the monitor's filter, and ``innovations`` is what it leaves of the history. The
    longer autoregression that stands for the truth solves ``factor[:, :-1] @ b = factor[:, -1]``,
    with an error of unit variance in each equation, and leaves ``residuals``.
    """

    coef: np.ndarray
    innovations: np.ndarray
    factor: np.ndarray
    residuals: np.ndarray


def normal_scores(values: np.ndarray) -> np.ndarray:
    """The normal quantile of each value's rank; ties share their middle rank."""
    ordered = np.sort(values)
    ranks = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")
    return ndtri(ranks / (2 * len(values)))


@cache
def rank_scores(n_reference: int) -> np.ndarray:
    """Van der Waerden's score for location, and Klotz's for size, standardised, at each rank."""
    quantiles = ndtri((np.arange(n_reference + 1) + 0.5) / (n_reference + 1))
    scores = np.array([quantiles, quantiles**2 - np.mean(quantiles**2)])
    return scores / scores.std(axis=1, keepdims=True)


def fit_error_model(errors: np.ndarray, clipped: np.ndarray, horizon: int) -> ErrorModel:
    """BIC picks the filter's order, and AIC the truth's. Overlap sets a floor under both."""
    n = len(errors)
    most = min(max(int(10 * np.log10(n)), 2 * horizon), n // 5)
    padded = np.r_[np.zeros(most), clipped]
    lags = np.lib.stride_tricks.sliding_window_view(padded[:-1], most)[:, ::-1]
    # A slight ridge keeps errors that repeat exactly from making the lags collinear.
    ridge = 1e-4 * np.sqrt(clipped @ clipped) * np.eye(most + 1)
    factor: Any = np.linalg.qr(np.r_[np.c_[lags, clipped], ridge], mode="r")
    squares = np.cumsum(factor[::-1, -1] ** 2)[::-1]  # the sum of squares at each order

    def best_order(penalty: float, least: int) -> int:
        return least + int(np.argmin((n * np.log(squares) + penalty * np.arange(most + 1))[least:]))

    def fit(order: int) -> tuple[np.ndarray, np.ndarray]:
        coef = np.linalg.solve(factor[:order, :order], factor[:order, -1])
        return coef, (errors - lags[:, :order] @ coef)[order:]

    short = best_order(np.log(n), min(2 * (horizon - 1), most))
    long = best_order(2.0, short)
    deviation = np.sqrt(squares[long] / (n - long - 1))
    return ErrorModel(*fit(short), factor[:long, [*range(long), -1]] / deviation, fit(long)[1])


def simulate_thresholds(
    model: ErrorModel,
    n_reference: int,
    windows: np.ndarray,
    n_periods: int,
    alpha: float,
    n_scores: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Limits, by score and window, of which any is passed in ``n_periods`` with chance ``alpha``.

    Only the first ``n_scores`` scores are watched; another's limits are infinite.
    """
    n_draws, scores = int(_DRAWS_BEYOND / alpha) - 1, normal_scores(model.residuals)
    garch = _DYNAMICS[_draw(_garch_likelihood(scores), _VARIANCE_PRIOR, n_draws, rng)]
    peaks, length = np.empty((n_draws, 2, len(windows))), _BURN_IN + n_reference + n_periods
    step = max(_VALUES_PER_CALL // length, 1)
    for part in (slice(first, first + step) for first in range(0, n_draws, step)):
        noise = rng.standard_normal((len(garch[part]), length))
        simulate_peaks(
            noise, garch[part], rank_scores(n_reference), windows, peaks[part], n_periods
        )
    peaks[:, 0] *= _inflation(model, scores, windows, n_reference, n_draws, rng)

    # Put every window's peak on one scale, and find the level that the highest seldom passes.
    usual, high = np.quantile(peaks, [0.5, 0.95], axis=0)
    spread = np.maximum(high - usual, 0.05 * np.sqrt(windows)) * _MARGINS
    highest = ((peaks - usual) / spread)[:, :n_scores].max(axis=(1, 2))
    limits = usual + np.quantile(highest, 1 - alpha, method="weibull") * spread
    limits[n_scores:] = np.inf
    return limits


def _inflation(
    model: ErrorModel,
    scores: np.ndarray,
    windows: np.ndarray,
    n_reference: int,
    n_draws: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """By draw and window, how much the correlation that the filter misses widens a moving sum."""
    order = len(model.factor)
    targets = model.factor[:, -1:] + rng.standard_normal((order, n_draws))
    truths = np.linalg.solve(model.factor[:, :-1], targets).T
    waves = np.exp(-1j * np.outer(np.arange(1, order + 1), _FREQUENCIES))
    spectra = (
        np.abs(1 - model.coef @ waves[: len(model.coef)]) ** 2 / np.abs(1 - truths @ waves) ** 2
    )
    levels = _draw(_level_likelihood(scores), _LEVEL_PRIOR, n_draws, rng)
    spectra *= _level_spectra(_FREQUENCIES)[levels] * _WIDTHS
    # A window's mean is set against the history's, and both vary.
    lengths, half = np.append(windows, n_reference), _FREQUENCIES[:, None] / 2
    gains = (np.sin(lengths * half) / (lengths * np.sin(half))) ** 2
    gains = gains[:, :-1] + gains[:, -1:]
    return np.sqrt(spectra @ gains / np.outer(spectra.sum(axis=1), _WIDTHS @ gains))


def _draw(
    log_likelihood: np.ndarray, prior: tuple[float, float], n_draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Rows of ``_DYNAMICS`` from their posterior."""
    none, scale = prior
    persistence, response = _DYNAMICS[1:].T
    others = np.exp(-response / np.sqrt(1 - persistence) / scale)
    weights = np.append(none, (1 - none) * others / others.sum())
    weights *= np.exp(log_likelihood - log_likelihood.max())
    return rng.choice(len(weights), n_draws, p=weights / weights.sum())


def _garch_likelihood(scores: np.ndarray) -> np.ndarray:
    squares = (scores**2 + 1e-9) / np.mean(scores**2 + 1e-9)
    variances = garch_variances(squares, _DYNAMICS)
    scale = (squares / variances).mean(axis=1)
    return -0.5 * (np.log(variances).sum(axis=1) + len(scores) * np.log(scale))


def _level_likelihood(scores: np.ndarray) -> np.ndarray:
    """Whittle's, which leaves out the unknown mean."""
    periodogram = np.abs(np.fft.rfft(scores)[1:]) ** 2 + 1e-9
    spectra = _level_spectra(2 * np.pi * np.fft.rfftfreq(len(scores))[1:])
    scale = (periodogram / spectra).mean(axis=1)
    return -np.log(spectra).sum(axis=1) - len(periodogram) * np.log(scale)


def _level_spectra(frequencies: np.ndarray) -> np.ndarray:
    """Those of noise around a level that responds to each shock, and then decays."""
    wave = np.exp(-1j * frequencies)
    return np.abs(1 + _DYNAMICS[:, 1:] * wave / (1 - _DYNAMICS[:, :1] * wave)) ** 2
