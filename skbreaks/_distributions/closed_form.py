"""Distributions that have a formula, such as the chance that a CUSUM path crosses its boundary."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, gammaln, ndtr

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


def sup_chi2_tail(statistic: float, df: float, trim: float) -> float:
    """The chance of a larger sup-Wald statistic, by DeLong's (1981) expansion; ``df`` is any real.

    It is close below about 0.2, and errs on the high side in a sample, whose dates are discrete.
    """
    if statistic <= df + np.sqrt(2 * df):
        return 1.0
    span = 2 * np.log(max(1 / trim - 1, 1.0))
    density = np.exp(df / 2 * np.log(statistic / 2) - statistic / 2 - gammaln(df / 2))
    tail = density * ((1 - df / statistic) * span + 2 / statistic)
    return float(min(tail + chdtrc(df, statistic), 1.0))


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
