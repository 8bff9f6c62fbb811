"""The Wald statistic of no change at several given dates."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skbreaks._numerics.long_run import long_run_covariance, prewhitened_covariance
from skbreaks._numerics.statistics.one_break import FULL_LEVERAGE
from skbreaks._numerics.statistics.recursive import orthonormal_basis
from skbreaks.detection._break_design import BreakDesign

NO_BREAKS = np.empty(0, dtype=np.int64)


class BreakFit(NamedTuple):
    """A fit in orthonormal coordinates. The last ``df`` columns of ``basis`` are the changes."""

    edges: np.ndarray
    basis: np.ndarray
    df: int
    coordinates: np.ndarray
    residuals: np.ndarray
    rounding_variance: float

    @property
    def df_resid(self) -> int:
        return self.basis.shape[0] - self.basis.shape[1]

    @property
    def variance(self) -> float:
        """The unbiased error variance, and never zero."""
        ssr = self.residuals @ self.residuals
        return max(float(ssr) / max(self.df_resid, 1), self.rounding_variance)

    def errors(self, cov: str) -> np.ndarray:
        """What stands for each row's error in a robust covariance.

        A row that is fitted exactly says nothing of its own error, so it gets the usual size.
        """
        leverage = np.einsum("ti,ti->t", self.basis, self.basis)
        inflation = 1 / (1 - np.minimum(leverage, FULL_LEVERAGE)) if cov == "hc3" else 1.0
        return np.where(leverage > FULL_LEVERAGE, self.variance**0.5, self.residuals * inflation)


def fit_breaks(design: BreakDesign, breaks: np.ndarray = NO_BREAKS) -> BreakFit:
    """Least squares with these breaks. Residuals that are only rounding error become zeros."""
    data, anchor, breaking, offset = design.layout
    n, shifted = len(data), data - anchor
    changes, rows = shifted[:, breaking] + offset, np.arange(n)[:, None]
    joined = np.hstack([shifted[:, :-1], *(changes * (rows >= at) for at in breaks), rows])
    levels = np.concatenate([anchor[:-1], *[anchor[breaking]] * len(breaks), [0.0]])
    basis, kept = orthonormal_basis(joined, levels)
    coordinates = basis.T @ shifted[:, -1]
    residuals = shifted[:, -1] - basis @ coordinates
    if residuals @ residuals <= n * design.rounding_variance:
        residuals[:] = 0.0
    df = int(np.count_nonzero(kept >= data.shape[1] - 1))
    edges = np.concatenate([[0], breaks, [n]])
    return BreakFit(edges, basis, df, coordinates, residuals, design.rounding_variance)


def wald_statistic(fit: BreakFit, cov: str, lags: int = 0) -> float:
    """The statistic with a covariance of ``scan_breaks``, or one that is new in each regime.

    Those are Bai and Perron's: "regime", "regime_hac" and "regime_prewhitened".
    """
    first = fit.basis.shape[1] - fit.df
    change, directions = fit.coordinates[first:], fit.basis[:, first:]
    n = len(directions)
    if change @ change <= n * fit.rounding_variance and not fit.residuals.any():
        return 0.0
    if cov == "classic":
        return float(change @ change / fit.variance)
    errors = fit.errors(cov)
    if cov.startswith("regime"):
        regimes = (slice(*bounds) for bounds in pairwise(fit.edges))
        covariance = sum(_in_regime(directions[rows], errors[rows], cov) for rows in regimes)
    else:
        covariance = n * long_run_covariance(directions * errors[:, None], lags=lags, demean=False)
    floor = max(1e-12 * fit.variance, fit.rounding_variance)
    return float(change @ np.linalg.solve(covariance + floor * np.eye(fit.df), change))


def _in_regime(directions: np.ndarray, errors: np.ndarray, cov: str) -> np.ndarray:
    """One regime's part of the covariance of the changes."""
    gram = directions.T @ directions
    if cov == "regime":
        return gram * np.mean(errors**2)
    # Within a regime, all the directions are combinations of a few predictors.
    squares, axes = np.linalg.eigh(gram)
    axes = axes[:, squares > 1e-12]
    scores = directions @ axes * errors[:, None]
    long_run = prewhitened_covariance(scores, errors, prewhiten=cov == "regime_prewhitened")
    return len(errors) * axes @ long_run @ axes.T
