"""Null distributions of the tests for constant coefficients, from ``make_stability_tables``.

Without ``rows``, a distribution is the usual limit: that of a search among 1,000 steps, with a
known error variance. Two things differ in a sample. A search among fewer dates finds less, and the
root of a quantile moves linearly in ``rows**-0.5`` (Siegmund, 1985). And the variance is estimated,
so each quantile goes to the point of an F distribution that has the same tail as it has under
chi-squared.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import betaincinv, chdtrc

from skbreaks._distributions.table import NullDistribution, load_table
from skbreaks._numerics.statistics.quasi_differences import qll_matrix

AGGREGATES = ("sup", "ave", "exp")
MAX_BREAKS = 9
WEIGHT_LEVELS = (0.1, 0.05, 0.01)

_LIMIT_ROWS = 1000
_FEWEST_ROWS = 20  # the line in rows**-0.5 holds down to here; fewer rows count as this many


@lru_cache(maxsize=256)
def sup_wald_distribution(
    coefficients: int,
    trim: float,
    aggregate: str = "sup",
    rows: int | None = None,
    df_resid: int | None = None,
) -> NullDistribution:
    """For the sup, ave or exp of Wald statistics that are not divided by their number."""
    point = {"aggregate": aggregate, "coefficients": coefficients, "trim": trim}
    null = _at("one_break", lambda fraction: np.sqrt(np.log(1 / fraction - 1)), rows, point)
    # Each is near a multiple of a chi-squared variable: that of one date, or Satterthwaite's.
    if aggregate == "ave":
        dates = _independent_dates(trim)
        return _studentised(null, dates, dates * coefficients, df_resid)
    return _studentised(null, 2 if aggregate == "exp" else 1, coefficients, df_resid)


def sup_f_distribution(
    coefficients: int,
    trim: float,
    breaks: int,
    rows: int | None = None,
    df_resid: int | None = None,
) -> NullDistribution:
    """The distribution of supF(k), the largest Wald statistic of k breaks, divided by k."""
    if breaks == 1:
        return sup_wald_distribution(coefficients, trim, "sup", rows, df_resid)
    null = _several("supF", coefficients, trim, breaks, rows)
    if df_resid is None:
        return null
    # The dates use up degrees of freedom too: as many as give chi-squared's tail the same slope.
    spent = np.linspace(0, min(6 * breaks, 0.9 * df_resid), 100)
    near, far = (
        chdtrc(breaks * coefficients + spent, breaks * null.critical_value(level))
        for level in (0.2, 0.02)
    )
    extra = float(np.interp(0.02 / 0.2, far / near, spent))
    null = _studentised(null, breaks, breaks * coefficients + extra, df_resid - extra)
    return NullDistribution(null.tails, null.quantiles * df_resid / (df_resid - extra))


def double_max_distribution(
    coefficients: int,
    trim: float,
    breaks: int,
    weight_level: float | None = None,
    rows: int | None = None,
    df_resid: int | None = None,
) -> NullDistribution:
    """The distribution of UDmax or, given one of ``WEIGHT_LEVELS``, of WDmax.

    ``df_resid`` is that of the fit with one break, whose statistic sets the scale of both.
    """
    if breaks == 1:
        return sup_wald_distribution(coefficients, trim, "sup", rows, df_resid)
    name = "UDmax" if weight_level is None else f"WDmax {weight_level}"
    return _studentised(_several(name, coefficients, trim, breaks, rows), 1, coefficients, df_resid)


def qll_distribution(coefficients: int, rows: int | None = None) -> NullDistribution:
    """The distribution of minus qLL.

    With ``rows``, the limit is moved to the mean and variance that the statistic has when the
    scores are a random orthogonal frame, as standardised normal ones are.
    """
    null = load_table("qll").at(coefficients=coefficients)
    if rows is None or rows >= _LIMIT_ROWS:
        return null
    (total, squares), (limit_total, limit_squares) = _qll_traces(rows), _qll_traces(_LIMIT_ROWS)
    free = rows - 1
    spread = squares / free - (total / free) ** 2
    ratio = rows**2 * (free - coefficients) / ((free - 1) * (free + 2)) * spread / limit_squares
    centred = null.quantiles - coefficients * limit_total
    return NullDistribution(null.tails, coefficients * total * rows / free + ratio**0.5 * centred)


def distribution_of_maximum(nulls: Sequence[NullDistribution]) -> NullDistribution:
    """For the largest of independent statistics, such as supF(l+1|l) over regimes."""
    points = np.unique([null.quantiles for null in nulls])
    points = points[points >= max(null.quantiles[0] for null in nulls)]
    below = np.prod([1 - null.pvalues(points) for null in nulls], axis=0)
    return NullDistribution(1 - below, points)


def equivalent_trim(first: int, last: int, n_rows: int) -> float:
    """The even trim that matches a search from date ``first`` to ``last`` (Andrews)."""
    return 1 / (1 + np.sqrt(last * (n_rows - first) / (first * (n_rows - last))))


def _several(
    statistic: str, coefficients: int, trim: float, breaks: int, rows: int | None
) -> NullDistribution:
    point = {"statistic": statistic, "coefficients": coefficients, "trim": trim, "breaks": breaks}
    # As the room for moving the dates runs out, quantiles fall like its square root.
    return _at("several_breaks", lambda t: np.sqrt(max(1 - (breaks + 1) * t, 0.0)), rows, point)


def _at(
    name: str, trim_scale: Callable[[float], float], rows: int | None, point: dict[str, Any]
) -> NullDistribution:
    table = load_table(name)
    steps = table.axes["steps"]
    short, long = (table.at({"trim": trim_scale}, steps=each, **point) for each in steps)
    far, near, here = np.array([*steps, max(rows or _LIMIT_ROWS, _FEWEST_ROWS)]) ** -0.5
    fraction = (here - near) / (far - near)
    roots = (1 - fraction) * np.sqrt(long.quantiles) + fraction * np.sqrt(short.quantiles)
    return NullDistribution(long.tails, np.sort(np.maximum(roots, 1e-8) ** 2))


def _studentised(
    null: NullDistribution, scale: float, df: float, df_resid: float | None
) -> NullDistribution:
    """``null`` when ``scale`` times the statistic, like chi2(df), has an estimated variance."""
    if df_resid is None:
        return null
    fraction = betaincinv(df_resid / 2, df / 2, chdtrc(df, scale * null.quantiles))
    return NullDistribution(null.tails, df_resid * (1 / fraction - 1) / scale)


def _independent_dates(trim: float) -> float:
    """How many independent statistics have an average as variable as that over the dates."""
    log_odds = np.log(1 / (trim + (1 - 2 * trim) * (np.arange(50) + 0.5) / 50) - 1)
    return float(1 / np.exp(-np.abs(np.subtract.outer(log_odds, log_odds))).mean())


@lru_cache(maxsize=64)
def _qll_traces(rows: int) -> tuple[float, float]:
    """The sum of the weights of minus qLL's quadratic form, and that of their squares."""
    matrix = qll_matrix(rows)
    return -float(np.trace(matrix)), float(np.sum(matrix**2))
