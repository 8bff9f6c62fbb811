"""For each candidate date, the change in the breaking coefficients and its covariance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skbreaks._base.arguments import check_choice, check_int
from skbreaks._base.limits import check_limit
from skbreaks._numerics.long_run import andrews_bandwidth
from skbreaks._numerics.statistics.one_break import (
    joined_factors,
    score_covariances,
)
from skbreaks.detection._break_design import BreakDesign
from skbreaks.detection._known_breaks import fit_breaks

COVARIANCES = ("classic", "hc0", "hc3", "hac")

_MAX_STEPS = 2e11
_NUMBERS_PER_BLOCK = 2**21
# The part of a gradient, in standard units, that may lie along changes the rows do not identify.
_UNIDENTIFIED_TOLERANCE = 1e-6


class BreakScan(NamedTuple):
    """At each date: the Wald statistic of no change, and the fit of the model with the break.

    ``df`` counts the changes that are identified. With the classic covariance ``wald`` is
    ``(SSR with no break - ssr) / (ssr / df_resid)``. It is 0 where nothing is left to explain, and
    huge but finite where the break leaves a perfect fit.
    """

    dates: np.ndarray
    wald: np.ndarray
    df: np.ndarray
    ssr: np.ndarray
    df_resid: np.ndarray


class _Batch(NamedTuple):
    """Changes in coordinates that make their regressors orthonormal: see ``Changes``."""

    dates: np.ndarray
    triangle: np.ndarray
    lengths: np.ndarray
    change: np.ndarray
    covariance: np.ndarray
    ssr: np.ndarray
    df_resid: np.ndarray


def scan_breaks(
    design: BreakDesign,
    dates: np.ndarray,
    cov: str = "classic",
    *,
    horizon: int = 1,
    lags: int | None = None,
    remedy: str | None = "Pass cov='classic', whose cost is linear in rows.",
) -> BreakScan:
    """Test for a change at each of the increasing ``dates``.

    "hac" is Newey and West's covariance, by default with ``hac_lags``. A robust covariance costs
    a pass over the rows at each date: too much work raises an error with ``remedy``, unless it is
    None.
    """
    parts = []
    for batch in _batches(design, dates, cov, horizon, lags, remedy):
        if cov == "classic":
            scaled = batch.change / batch.covariance[:, :1, 0]
        else:
            scaled = np.linalg.solve(batch.covariance, batch.change[..., None])[..., 0]
        wald = np.einsum("di,di->d", batch.change, scaled)
        df = np.count_nonzero(batch.lengths, axis=1)
        parts.append((batch.dates, wald, df, batch.ssr, batch.df_resid))
    return BreakScan(*map(np.concatenate, zip(*reversed(parts), strict=True)))


@dataclass(frozen=True, eq=False)
class Changes:
    """The change in the coefficients at each date, later less earlier, ready for any gradient.

    At the d-th date it is ``basis[d] @ change[d]``, for columns less ``shift``, and ``change[d]``
    has ``covariance[d]``. Where ``identified[d]`` is false, that column of ``basis[d]`` is a
    direction about which the rows say nothing. ``spread`` is each breaking column's unit.
    """

    dates: np.ndarray
    breaking: np.ndarray
    shift: np.ndarray
    spread: np.ndarray
    basis: np.ndarray
    change: np.ndarray
    covariance: np.ndarray
    identified: np.ndarray

    def at(self, which: int) -> "Changes":
        """A copy for one of the dates alone."""
        by_date = ("dates", "basis", "change", "covariance", "identified")
        return replace(self, **{name: getattr(self, name)[[which]] for name in by_date})

    def effect(self, which: int, gradient: np.ndarray) -> float:
        """A gradient times the change at one of the dates."""
        weights = gradient[self.breaking] - gradient[0] * self.shift
        return float(weights @ self.basis[which] @ self.change[which])

    def joint_wald(self) -> np.ndarray:
        """The Wald statistic of no change at all, at each date."""
        scaled = np.linalg.solve(self.covariance, self.change[..., None])[..., 0]
        return np.einsum("di,di->d", self.change, scaled)

    def forecast_wald(self, gradients: np.ndarray) -> Iterator[np.ndarray]:
        """The squared t-ratio of each gradient times the change: blocks of rows, by dates.

        A gradient has an entry for the intercept, then one for each column. The ratio is NaN at a
        date that leaves it unidentified.
        """
        size = max(1, _NUMBERS_PER_BLOCK // self.change.size)
        for first in range(0, len(gradients), size):
            block = gradients[first : first + size]
            weights = block[:, self.breaking] - block[:, :1] * self.shift
            largest = np.abs(weights / self.spread).max(axis=1, keepdims=True)
            loadings = (weights / np.where(largest > 0, largest, 1.0)) @ self.basis
            unknown = loadings * ~self.identified[:, None]
            loadings -= unknown
            effect = np.einsum("dri,di->rd", loadings, self.change)
            variance = np.einsum("dri,dri->rd", loadings @ self.covariance, loadings)
            wald = effect**2 / np.where(variance > 0, variance, np.inf)
            wald[(np.abs(unknown / self.spread) > _UNIDENTIFIED_TOLERANCE).any(axis=2).T] = np.nan
            yield wald


def scan_changes(
    design: BreakDesign,
    dates: np.ndarray,
    cov: str,
    *,
    horizon: int = 1,
    lags: int | None = None,
    remedy: str | None = None,
) -> Changes:
    """``scan_breaks``, keeping the changes: two square matrices for each date."""
    batches = list(_batches(design, dates, cov, horizon, lags, remedy))
    whole = _Batch(*map(np.concatenate, zip(*reversed(batches), strict=True)))
    identified = whole.lengths > 0
    basis = np.linalg.inv(whole.triangle) / np.where(identified, whole.lengths, 1.0)[:, None]
    data, anchor, breaking, offset = design.layout
    shift = anchor[breaking] - offset
    spread = np.abs(data[:, breaking] - shift).mean(axis=0)
    spread = np.where(spread > 0, spread, np.where(shift != 0, np.abs(shift), 1.0))
    return Changes(
        whole.dates, breaking, shift, spread, basis, whole.change, whole.covariance, identified
    )


def hac_lags(design: BreakDesign, breaks: np.ndarray, horizon: int = 1) -> int:
    """Andrews' number of lags, and at least those over which forecast errors overlap.

    It reads the residuals of the fit with ``breaks``: a break left in them would pass for
    autocorrelation. A bandwidth from each score would depend on the columns' order.
    """
    bandwidth = andrews_bandwidth(fit_breaks(design, breaks).residuals, demean=False)
    return min(max(math.ceil(bandwidth), horizon), len(design)) - 1


def best_break(design: BreakDesign, dates: np.ndarray) -> np.ndarray:
    """The date of least SSR, as a list of breaks; an empty one if there are no ``dates``."""
    return dates[[scan_breaks(design, dates).ssr.argmin()]] if len(dates) else dates


def _batches(
    design: BreakDesign,
    dates: np.ndarray,
    cov: str,
    horizon: int,
    lags: int | None,
    remedy: str | None,
) -> Iterator[_Batch]:
    """The dates in batches, the latest first."""
    check_choice("cov", cov, COVARIANCES)
    check_int("horizon", horizon)
    dates = np.array(dates, dtype=np.int64)
    n, q = len(design), len(design.breaking)
    first = design.data.shape[1] - 1
    changes, eye = slice(first, first + q), np.eye(q)
    steps = (first + q) ** 2 * (first if cov == "classic" else n)
    if cov != "classic" and remedy is not None:
        work = f"cov={cov!r} at {len(dates):,} dates of {n:,} rows"
        check_limit(work, steps * len(dates), _MAX_STEPS, remedy)
    if cov != "hac":
        lags = 0
    elif lags is None:
        lags = hac_lags(design, best_break(design, dates), horizon)
    floor = design.rounding_variance
    for part, joined in joined_factors(design.layout, dates, steps):
        squares = np.diagonal(joined, axis1=1, axis2=2)
        ssr, lengths = squares[:, -1], np.sqrt(squares[:, changes])
        df_resid = n - np.count_nonzero(squares[:, :-1], axis=1)
        variance = ssr / np.maximum(df_resid, 1)
        change = lengths * joined[:, changes, -1]
        change[ssr + np.einsum("di,di->d", change, change) <= n * floor] = 0.0
        if cov == "classic":
            covariance = np.maximum(variance, floor)[:, None, None] * eye
        else:
            covariance = score_covariances(
                design.layout, joined, part, variance, cov == "hc3", lags
            )
            # Rows that are fitted without error can leave it singular.
            covariance += np.maximum(1e-12 * variance, floor)[:, None, None] * eye
        triangle = joined[:, changes, changes] * (1 - eye) + eye
        yield _Batch(part, triangle, lengths, change, covariance, ssr, df_resid)
