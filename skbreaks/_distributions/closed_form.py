"""Distributions that have a formula, such as the chance that a CUSUM path crosses its boundary."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from skbreaks._distributions.table import LEVELS

_SMALLEST = 1e-16  # no limit theory is good this far out, so smaller p-values are a bound


def widening_band_tail(height: float) -> float:
    """The chance that ``|W(t)|`` passes ``height * (1 + 2 t)`` on [0, 1], by Doob's images."""
    if height < 0.1:
        return 1.0
    k = np.arange(1, 40)
    inside = ndtr((3 - 2 * k) * height) - ndtr(-(3 + 2 * k) * height)
    images = (-1.0) ** (k + 1) * np.exp(-4 * (k * height) ** 2) * inside
    return min(float(2 * ndtr(-3 * height) + 2 * images.sum()), 1.0)


def judge_by_tail(statistic: float, tail: Callable[[float], float]) -> dict[str, Any]:
    """The fields of a ``TestResult`` for a positive statistic with this upper-tail function."""
    pvalue = float(tail(statistic))
    critical = {level: brentq(lambda x, p: tail(x) - p, 0.0, 1e5, (level,)) for level in LEVELS}
    return {
        "statistic": float(statistic),
        "pvalue": max(pvalue, _SMALLEST),
        "pvalue_is_bound": pvalue < _SMALLEST,
        "critical_values": critical,
    }
