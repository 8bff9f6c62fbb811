"""Confidence intervals for break dates, from the limit distribution of Bai (1997, appendix B)."""

import math

import numpy as np
from scipy import optimize, special

from skbreaks._numerics.long_run import long_run_variance
from skbreaks.detection._break_design import BreakDesign
from skbreaks.detection._partition import Partition


def date_intervals(
    design: BreakDesign, partition: Partition, level: float, homogeneous: bool, robust: bool
) -> np.ndarray:
    """A row ``[lower, upper]`` for each break, within the sample; NaN if nothing changed there."""
    data, n, floor = design.data, len(design), design.rounding_variance
    residuals = data[:, -1] - partition.fitted_values(data)
    regimes = partition.regimes(n)
    bounds = np.full((len(partition.breaks), 2), np.nan)
    for i, change in enumerate(np.diff(partition.coef, axis=0)):
        shift = data[:, :-1] @ change
        sides = [slice(None)] * 2 if homogeneous else regimes[i : i + 2]
        signal = [np.mean(shift[rows] ** 2) for rows in sides]
        if min(signal) <= floor:
            continue
        noise = [
            long_run_variance(shift[rows] * residuals[rows], demean=False) / size
            if robust
            else np.mean(residuals[rows] ** 2)
            for rows, size in zip(sides, signal, strict=True)
        ]
        # An estimate that is too late has crossed rows of the new regime, and the other way round.
        for side, direction in ((1, -1), (0, 1)):
            reach = 0.0
            if noise[side] > floor:
                ratio = noise[side] / max(noise[1 - side], 1e-12 * noise[side])
                reach = _quantile((1 - level) / 2, ratio) * noise[side] / signal[side]
            bounds[i, 1 - side] = partition.breaks[i] + direction * math.ceil(reach)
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
