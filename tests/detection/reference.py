"""A regression with one break, fitted the slow and obvious way."""

from types import SimpleNamespace

import numpy as np


def with_intercept(X):
    return np.c_[np.ones(len(X)), X]


def fit_with_break(Z, y, date, breaking=slice(None), cov="classic", lags=0):
    """Regress y on Z and on the breaking columns of Z from ``date`` on."""
    after = np.arange(len(y)) >= date
    design = np.c_[Z, Z[:, breaking] * after[:, None]]
    inverse = np.linalg.pinv(design, rcond=1e-11)
    coef = inverse @ y
    residuals = y - design @ coef
    rank = np.linalg.matrix_rank(design)
    if cov == "classic":
        errors = np.eye(len(y)) * (residuals @ residuals) / (len(y) - rank)
    elif cov == "hc3":
        errors = np.diag((residuals / (1 - np.diag(design @ inverse))) ** 2)
    else:
        gaps = np.abs(np.subtract.outer(np.arange(len(y)), np.arange(len(y))))
        errors = np.outer(residuals, residuals) * np.maximum(1 - gaps / (lags + 1), 0)
    k = Z.shape[1]
    later = coef[:k].copy()
    later[breaking] += coef[k:]
    return SimpleNamespace(
        later=later,
        change=coef[k:],
        covariance=(inverse @ errors @ inverse.T)[k:, k:],
        ssr=residuals @ residuals,
        rank=rank,
    )


def forecast_wald(Z, y, dates, gradient, breaking=slice(None), cov="classic", lags=0):
    """Boot and Pick's W at each date."""
    fits = [fit_with_break(Z, y, date, breaking, cov, lags) for date in dates]
    c = gradient[breaking]
    return np.array([(c @ fit.change) ** 2 / (c @ fit.covariance @ c) for fit in fits])
