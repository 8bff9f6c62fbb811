"""A backtest of least-squares density forecasts, by updates in place of refits."""

import numpy as np

from skbreaks._base.folds import Folds
from skbreaks._numerics.windows import fit_windows
from skbreaks.forecasting._error_distributions import Normal, fit_distribution, rounding_scale
from skbreaks.forecasting._expected_errors import inflation


def least_squares_pits(
    data: np.ndarray, folds: Folds, distribution: str, df: float | None
) -> np.ndarray | None:
    """The PITs of the folds' test rows, or None if some window is fitted perfectly.

    ``data`` holds rows as ``givens.as_rows`` makes them.
    """
    fits = fit_windows(data, folds.train_start, folds.train_stop)
    sizes, floor = folds.train_stop - folds.train_start, rounding_scale(data[:, -1])
    if (fits.rank >= sizes).any() or (fits.ssr <= sizes * floor**2).any():
        return None
    factors, counts = inflation(fits.rank / sizes), folds.test_sizes
    tested = data[folds.test_rows]
    errors = tested[:, -1] - np.einsum("tj,tj->t", tested[:, :-1], fits.coef.repeat(counts, axis=0))
    if distribution == "normal":
        return Normal((np.sqrt(fits.ssr / sizes) * factors).repeat(counts)).cdf(errors)
    pits = []
    for i, block in enumerate(np.split(errors, np.cumsum(counts)[:-1])):
        window = data[folds.train_start[i] : folds.train_stop[i]]
        past = (window[:, -1] - window[:, :-1] @ fits.coef[i]) * factors[i]
        fitted = fit_distribution(distribution, df, past, np.full(sizes[i], 1 / sizes[i]), floor)
        pits.append(fitted.cdf(block))
    return np.concatenate(pits)
