"""Confidence intervals for break dates, from the limit distribution of Bai (1997, appendix B)."""

import math

import numpy as np
from scipy import optimize, special

from skbreaks._numerics.long_run import long_run_variance
from skbreaks.detection._dating.partition import Partition, residuals
from skbreaks.detection._dating.rows import DatingRows


def date_intervals(
    rows: DatingRows, fit: Partition, level: float, homogeneous: bool, robust: bool
) -> np.ndarray:
    """The periods ``[lower, upper]`` of each break, within the sample; NaN if nothing changed.

    A panel's period is one observation, so its series may be correlated.
    """
    time, n, floor = rows.time, rows.n_periods, rows.rounding_variance
    errors, edges = residuals(rows, fit), np.r_[0, fit.breaks, n]
    bounds = np.full((len(fit.breaks), 2), np.nan)
    for i, date in enumerate(fit.breaks):
        shift = np.zeros(len(errors))
        for block, coef in zip(rows.blocks, fit.coef, strict=True):
            shift[block.rows] = block.design.data[:, :-1] @ np.nan_to_num(coef[i + 1] - coef[i])
        squares, scores = time.sum_by_period(shift**2), time.sum_by_period(shift * errors)
        sides = [slice(edges[i], date), slice(date, edges[i + 2])]
        sides = [slice(None)] * 2 if homogeneous else sides
        signal = [np.mean(squares[side]) for side in sides]
        if min(signal) <= floor:
            continue
        noise = [
            long_run_variance(scores[side], lags="auto" if robust else 0, demean=False) / size
            if robust or time.is_panel
            else np.mean(errors[side] ** 2)
            for side, size in zip(sides, signal, strict=True)
        ]
        # An estimate that is too late has crossed rows of the new regime, and the other way round.
        for side, direction in ((1, -1), (0, 1)):
            reach = 0.0
            if noise[side] > floor:
                ratio = noise[side] / max(noise[1 - side], 1e-12 * noise[side])
                reach = _quantile((1 - level) / 2, ratio) * noise[side] / signal[side]
            bounds[i, 1 - side] = date + direction * math.ceil(reach)
    return np.clip(bounds, 1, n - 1)


def _tail(x: float, ratio: float) -> float:
    """The chance that the scaled error of a date passes x, on the side with this variance ratio."""
    c = (1 + 2 * ratio) / (ratio * (1 + ratio))
    root = math.sqrt(x / 2)
    terms = (
        (c * (1 + 2 * ratio) - 2 + x / 2) * special.erfcx(root / 2) / 2
        - c * special.erfcx((0.5 + ratio) * root) / 2
        - root / math.sqrt(math.pi)
    )
    return terms * math.exp(-x / 8)


def _quantile(chance: float, ratio: float) -> float:
    if ratio / (1 + ratio) <= chance:  # the chance of any error on this side
        return 0.0
    return optimize.brentq(lambda x: _tail(x, ratio) - chance, 0.0, 1000.0)
