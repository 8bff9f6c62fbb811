"""Null distributions of the tests for constant coefficients, from ``make_stability_tables``.

Without ``rows``, a law is the usual limit: that of a search among 1,000 steps, with a known error
variance. Two things differ in a sample. A search among fewer dates finds less, and the root of a
quantile moves linearly in ``rows**-0.5`` (Siegmund, 1985). And the variance is estimated, so each
quantile goes to the point of an F law that has the same tail as it has under chi-squared.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import betaincinv, chdtrc

from skbreaks._distributions.table import NullDistribution, load_table
from skbreaks._numerics.quasi_differences import qll_matrix

AGGREGATES = ("sup", "ave", "exp")
MAX_BREAKS = 9
WEIGHT_LEVELS = (0.1, 0.05, 0.01)

_LIMIT_ROWS = 1000
_FEWEST_ROWS = 20  # the line in rows**-0.5 holds down to here; fewer rows count as this many


@lru_cache(maxsize=256)
def sup_wald_law(
    coefficients: int,
    trim: float,
    aggregate: str = "sup",
    rows: int | None = None,
    df_resid: int | None = None,
) -> NullDistribution:
    """The law of the sup, ave or exp of Wald statistics that are not divided by their number."""
    point = {"aggregate": aggregate, "coefficients": coefficients, "trim": trim}
    law = _at("one_break", lambda share: np.sqrt(np.log(1 / share - 1)), rows, point)
    # Each is near a multiple of a chi-squared variable: that of one date, or Satterthwaite's.
    if aggregate == "ave":
        dates = _independent_dates(trim)
        return _studentised(law, dates, dates * coefficients, df_resid)
    return _studentised(law, 2 if aggregate == "exp" else 1, coefficients, df_resid)


def sup_f_law(
    coefficients: int,
    trim: float,
    breaks: int,
    rows: int | None = None,
    df_resid: int | None = None,
) -> NullDistribution:
    """The law of supF(k), the largest Wald statistic of k breaks, divided by k."""
    if breaks == 1:
        return sup_wald_law(coefficients, trim, "sup", rows, df_resid)
    law = _several("supF", coefficients, trim, breaks, rows)
    if df_resid is None:
        return law
    # The dates use up degrees of freedom too: as many as give chi-squared's tail this law's slope.
    spent = np.linspace(0, min(6 * breaks, 0.9 * df_resid), 100)
    near, far = (
        chdtrc(breaks * coefficients + spent, breaks * law.critical_value(level))
        for level in (0.2, 0.02)
    )
    extra = float(np.interp(0.02 / 0.2, far / near, spent))
    law = _studentised(law, breaks, breaks * coefficients + extra, df_resid - extra)
    return NullDistribution(law.tails, law.quantiles * df_resid / (df_resid - extra))


def double_max_law(
    coefficients: int,
    trim: float,
    breaks: int,
    weight_level: float | None = None,
    rows: int | None = None,
    df_resid: int | None = None,
) -> NullDistribution:
    """The law of UDmax or, given one of ``WEIGHT_LEVELS``, of WDmax.

    ``df_resid`` is that of the fit with one break, whose statistic sets the scale of both.
    """
    if breaks == 1:
        return sup_wald_law(coefficients, trim, "sup", rows, df_resid)
    name = "UDmax" if weight_level is None else f"WDmax {weight_level}"
    return _studentised(_several(name, coefficients, trim, breaks, rows), 1, coefficients, df_resid)


def qll_law(coefficients: int, rows: int | None = None) -> NullDistribution:
    """The law of minus qLL.

    With ``rows``, the limit is moved to the mean and variance that the statistic has when the
    scores are a random orthogonal frame, as standardised normal ones are.
    """
    law = load_table("qll").at(coefficients=coefficients)
    if rows is None or rows >= _LIMIT_ROWS:
        return law
    (total, squares), (limit_total, limit_squares) = _qll_traces(rows), _qll_traces(_LIMIT_ROWS)
    free = rows - 1
    spread = squares / free - (total / free) ** 2
    ratio = rows**2 * (free - coefficients) / ((free - 1) * (free + 2)) * spread / limit_squares
    centred = law.quantiles - coefficients * limit_total
    return NullDistribution(law.tails, coefficients * total * rows / free + ratio**0.5 * centred)


def law_of_maximum(laws: Sequence[NullDistribution]) -> NullDistribution:
    """The law of the largest of independent statistics, such as supF(l+1|l) over regimes."""
    points = np.unique([law.quantiles for law in laws])
    points = points[points >= max(law.quantiles[0] for law in laws)]
    below = np.prod([1 - law.pvalues(points) for law in laws], axis=0)
    return NullDistribution(1 - below, points)


def equivalent_trim(first: int, last: int, n_rows: int) -> float:
    """The even trim whose law is that of a search from date ``first`` to ``last`` (Andrews)."""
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
    share = (here - near) / (far - near)
    roots = (1 - share) * np.sqrt(long.quantiles) + share * np.sqrt(short.quantiles)
    return NullDistribution(long.tails, np.sort(np.maximum(roots, 1e-8) ** 2))


def _studentised(
    law: NullDistribution, scale: float, df: float, df_resid: float | None
) -> NullDistribution:
    """The law when ``scale`` times the statistic, like chi2(df), has an estimated variance."""
    if df_resid is None:
        return law
    share = betaincinv(df_resid / 2, df / 2, chdtrc(df, scale * law.quantiles))
    return NullDistribution(law.tails, df_resid * (1 / share - 1) / scale)


def _independent_dates(trim: float) -> float:
    """How many independent statistics have an average as variable as that over the dates."""
    log_odds = np.log(1 / (trim + (1 - 2 * trim) * (np.arange(50) + 0.5) / 50) - 1)
    return float(1 / np.exp(-np.abs(np.subtract.outer(log_odds, log_odds))).mean())


@lru_cache(maxsize=64)
def _qll_traces(rows: int) -> tuple[float, float]:
    """The sum of the weights of minus qLL's quadratic form, and that of their squares."""
    matrix = qll_matrix(rows)
    return -float(np.trace(matrix)), float(np.sum(matrix**2))
