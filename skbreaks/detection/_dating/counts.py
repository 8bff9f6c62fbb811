"""The number of breaks: by information criteria, or by tests that are robust to the errors' form.

The fall in SSR from a break is the squared length of a sum of *scores*, one a period. The moments
that it has when the scores get random signs hold for any variances, and for any correlation among
a panel's series. No resampling is needed to find them.
"""

from typing import NamedTuple

import numpy as np

from skbreaks._distributions.closed_form import sup_chi2_tail
from skbreaks._numerics.autoregression import autoregression, filtered, usual_orders
from skbreaks.detection._break_design import BreakDesign
from skbreaks.detection._dating.partition import Grid, Partition, fit_partition, residuals
from skbreaks.detection._dating.rows import DatingRows
from skbreaks.detection._known_breaks import fit_breaks

# A searched date uses up about this many degrees of freedom, with the level that it adds.
_FREEDOM_PER_BREAK = 3


class _Moments(NamedTuple):
    """The fall in SSR is about ``mean + scale * (chi2(df) - df)``: Pearson's approximation."""

    mean: float
    scale: float
    df: float

    @classmethod
    def of(cls, scores: np.ndarray) -> "_Moments":
        if scores.shape[1] > len(scores):
            scores = np.transpose(np.linalg.qr(scores.T, "r"))
        own = np.einsum("ti,ti->t", scores, scores)
        if not (mean := float(own.sum())):
            return cls(0.0, 0.0, 1.0)
        scores, own = scores / mean**0.5, own / mean
        gram = scores.T @ scores
        # Traces of the square and the cube of the periods' inner products, without their diagonal.
        second = max(np.sum(gram**2) - own @ own, 1e-12)
        twice = np.einsum("ti,ti->t", scores @ gram, scores)
        third = np.sum(gram @ gram * gram) - 3 * own @ twice + 2 * np.sum(own**3)
        scale = max(third / second, second)
        return cls(mean, mean * scale, second / scale**2)


def criteria(rows: DatingRows, fits: list[Partition]) -> tuple[np.ndarray, np.ndarray]:
    """BIC and LWZ. They count identified coefficients, and take rounding error for no error."""
    n = len(rows.design)
    variance = np.maximum([each.ssr / n for each in fits], rows.rounding_variance)
    counted = np.array([each.rank + len(each.breaks) for each in fits])
    # A fit with no degree of freedom left is perfect whatever the data, and so says nothing.
    saturated = np.r_[False, counted[1:] >= n]
    if rows.time.is_panel:
        bic, lwz = _panel_criteria(rows, variance, fits[np.flatnonzero(~saturated)[-1]])
    else:
        bic = n * (np.log(2 * np.pi * variance) + 1) + (counted + 1) * np.log(n)
        lwz = np.log(variance * n / np.maximum(n - counted, 1)) + counted / n * _lwz_penalty(n)
    return np.where(saturated, np.inf, bic), np.where(saturated, np.inf, lwz)


def robust_count(rows: DatingRows, fits: list[Partition], grid: Grid, alpha: float) -> int:
    """The most breaks of which each is significant between its neighbours, at alpha over all."""
    for fit in fits[:0:-1]:
        count = len(fit.breaks)
        polynomial = serial_polynomial(rows, residuals(rows, fit), grid.min_size)
        if all(_pvalue(rows, fit, i, polynomial, grid) <= alpha / count for i in range(count)):
            return count
    return 0


def serial_polynomial(rows: DatingRows, errors: np.ndarray, shortest: int) -> np.ndarray:
    """The autoregression of the periods' mean errors, with few enough lags for a short regime."""
    orders = usual_orders(rows.n_periods)[: max(shortest // 4, 1)]
    return autoregression(rows.time.mean_by_period(errors), orders, np.log(rows.n_periods))


def _lwz_penalty(n: int) -> float:
    return float(0.299 * np.log(n) ** 2.1)


def _panel_criteria(rows: DatingRows, variance: np.ndarray, fullest: Partition) -> list[np.ndarray]:
    """The SSR, plus for each break a fall in it that chance exceeds once in ``exp(penalty)``.

    Counting rows and coefficients would take one common shock for a break, and would ask far too
    much of a break if each series has its own coefficients. The bound is Laurent and Massart's.
    """
    n, periods, errors = len(rows.design), rows.n_periods, residuals(rows, fullest)
    scores = []
    for block in rows.blocks:
        data, anchor, breaking, offset = block.design.layout
        changes = np.c_[np.zeros(len(data)), data[:, breaking] - anchor[breaking] + offset]
        basis = fit_breaks(BreakDesign(np.c_[changes, data[:, -1]], breaking[:1] * 0)).basis
        scores.append(block.sum_by_period(basis * errors[block.rows, None], 0, periods))
    mean, scale, df = _Moments.of(np.hstack(scores))
    spent = max(fullest.rank / n, (1 + _FREEDOM_PER_BREAK * len(fullest.breaks)) / periods)
    found = []
    for penalty in (np.log(periods), max(_lwz_penalty(periods), np.log(periods))):
        fall = (mean + 2 * scale * (np.sqrt(df * penalty) + penalty)) / max(1 - spent, 0.25)
        fall = max(fall, rows.rounding_variance * n)
        found.append((n * variance + fall * np.arange(len(variance))) / variance.min())
    return found


def _pvalue(
    rows: DatingRows, fit: Partition, which: int, polynomial: np.ndarray, grid: Grid
) -> float:
    """Of no change at one break, given the others and the autoregression of the fit's errors."""
    start, date, stop = np.r_[0, fit.breaks, rows.n_periods][which : which + 3]
    # A false break absorbs serial correlation, and a true one passes for it: take the mean.
    without = residuals(rows, fit_partition(rows, np.delete(fit.breaks, which)))
    other = autoregression(rows.time.mean_by_period(without), range(1, len(polynomial))[-1:])
    polynomial = (polynomial + other) / 2 if len(other) == len(polynomial) else np.ones(1)
    if min(date - start, stop - date) < len(polynomial):
        polynomial = np.ones(1)
    elif len(polynomial) > 1:  # Kendall's bias of an autoregression, for each break
        bias = (4 - 3 * polynomial.sum()) * len(fit.breaks) / rows.n_periods
        polynomial[1] -= np.clip(bias, 0, polynomial.sum())

    def by_regime(values: np.ndarray) -> np.ndarray:
        return np.vstack([filtered(part, polynomial) for part in np.split(values, [date - start])])

    parts = []
    for block in rows.blocks:
        first, at, last = block.first_row(np.array([start, date, stop]))
        data, breaking = block.design.data[first:last], block.design.breaking
        if rows.time.is_panel and first < at < last:
            scores = _scores(BreakDesign(data, breaking), at - first)
            parts.append(by_regime(block.sum_by_period(scores, start, stop)))
        elif first < at < last:  # one series is filtered before the fit, which has more power
            data = by_regime(data)
            data[:, 0] = block.design.data[0, 0]
            parts.append(_scores(BreakDesign(data, breaking), at - first - len(polynomial) + 1))
    if not parts or fit.ssr >= without @ without - len(without) * rows.rounding_variance:
        return 1.0
    scores = np.hstack(parts)
    mean, scale, df = _Moments.of(scores)
    if not scale:
        return 1.0
    fall = np.sum(scores.sum(axis=0) ** 2)
    shortest = min(grid.min_size, grid.min_last_size)
    return sup_chi2_tail(df + (fall - mean) / scale, df, shortest / (stop - start))


def _scores(design: BreakDesign, date: int) -> np.ndarray:
    """Each row's part of the change at a date: its residual with no break, times its loadings."""
    broken = fit_breaks(design, np.array([date]))
    changes = broken.basis[:, broken.basis.shape[1] - broken.df :]
    unbroken = (
        broken.residuals + changes @ broken.coordinates[len(broken.coordinates) - broken.df :]
    )
    return changes * unbroken[:, None]
