"""Reasons to doubt least-squares dates, each with its remedy."""

from typing import NamedTuple

import numpy as np

from skbreaks._base.sizes import unit_of
from skbreaks._time.dates import as_timestamps
from skbreaks.detection._dating.counts import robust_count, serial_polynomial
from skbreaks.detection._dating.partition import (
    Grid,
    Partition,
    fit_partition,
    residuals,
    ssr_with_break,
)
from skbreaks.detection._dating.rows import DatingRows

# The 95% point of the likelihood ratio of a break date (Hansen, 2000, "Sample splitting").
_DATE_RATIO = 7.35
_FEWEST_IN_LAST_REGIME = 5
_LEAST_AUTOCORRELATION = 0.15
_LEAST_VARIANCE_RATIO = 3.0
# Seasons: the fraction of the periods that can be compared, and of the gain that recurs.
_LEAST_COMPARED, _LEAST_RECURRING = 0.2, 0.4
_CAPPED_AT = 0.9
_LARGEST_SLIP = 0.1  # of a date that recurs, in cycles


class Beyond(NamedTuple):
    """A better date than the search could reach, and the size of its shorter regime."""

    date: int
    size: int
    option: str


def dates_at_edge(rows: DatingRows, fit: Partition, grid: Grid) -> dict[int, Beyond]:
    """The breaks, by number, that would move if regimes could be shorter."""
    shortest = rows.periods_to_hold(rows.design.min_regime)
    edges, found = np.r_[0, fit.breaks, rows.n_periods], {}
    for i, date in enumerate(fit.breaks):
        start, stop = edges[i], edges[i + 2]
        is_last = stop == rows.n_periods
        low, high = start + grid.min_size, stop - (grid.min_last_size if is_last else grid.min_size)
        dates = np.r_[start + shortest : low, high + 1 : stop - shortest + 1]
        pressed = min(date - low, high - date) < grid.step
        better = _better_date(rows, fit, np.delete(fit.breaks, i), dates, _DATE_RATIO, pressed)
        if better is not None:
            option = "min_last_size" if is_last and better > high else "min_size"
            found[i] = Beyond(better, min(better - start, stop - better), option)
    return found


def edge_doubts(rows: DatingRows, fit: Partition, grid: Grid, *, may_add: bool) -> dict[str, str]:
    """Dates that the least regime size holds back; if ``may_add``, also a break that it hides."""
    n, unit = rows.n_periods, unit_of(rows.time)
    found = {}
    if held := dates_at_edge(rows, fit, grid):
        number, (better, size, option) = held.popitem()
        found["edge"] = (
            f"The break at {_name(rows, fit.breaks[number])} is held at the edge of the search: "
            f"{_name(rows, better)} fits better, but leaves a regime of only {size} {unit}s. Pass "
            f"BaiPerron({option}={size}), or less, to reach it."
        )
        may_add = may_add and option != "min_last_size"
    if may_add and (late := late_break(rows, fit, grid)) is not None:
        found["edge"] = (
            f"There seems to be a break at {_name(rows, late)}, beyond the edge of the search, "
            f"which leaves out the last {grid.min_last_size} {unit}s. Pass "
            f"BaiPerron(min_last_size={n - late}), or less, to date it."
        )
    return found


def late_break(rows: DatingRows, fit: Partition, grid: Grid) -> int | None:
    """A further break that is clear, but too recent for the search."""
    n, fewest = rows.n_periods, 1 if rows.time.is_panel else _FEWEST_IN_LAST_REGIME
    shortest = rows.periods_to_hold(max(2 * rows.design.min_regime - 1, fewest))
    first = max(n - grid.min_last_size + 1, max(fit.breaks, default=0) + grid.min_size)
    ratio = (len(rows.design.breaking) + 2) * np.log(n)
    return _better_date(rows, fit, fit.breaks, np.arange(first, n - shortest + 1), ratio)


def error_doubts(
    rows: DatingRows, fits: list[Partition], count: int, grid: Grid, alpha: float
) -> dict[str, str]:
    """Errors that are unlike those the count assumed, if allowing for them finds fewer breaks."""
    fit, n = fits[count], rows.n_periods
    if fit.ssr <= len(rows.design) * rows.rounding_variance:
        return {}
    errors = residuals(rows, fit)
    means = rows.time.mean_by_period(errors)
    correlation = means[1:] @ means[:-1] / (means @ means or 1.0)
    regimes = fit.regime_of(np.arange(n))
    variances = np.bincount(regimes, rows.time.mean_by_period(errors**2)) / np.bincount(regimes)
    if correlation > max(_LEAST_AUTOCORRELATION, 1.5 / n**0.5):
        cause = f"The residuals are serially correlated ({correlation:.2f} at lag 1)"
    elif variances.max() > _LEAST_VARIANCE_RATIO * variances.min():
        cause = "The residuals' variance differs between the regimes"
    else:
        return {}
    robust = robust_count(rows, fits[: count + 1], grid, alpha)
    if robust == count:
        return {}
    return {
        "errors": f"{cause}, which can pass for breaks. Of the {count} found, {robust} remain(s) "
        "once that is allowed for. Pass BaiPerron(n_breaks='robust')."
    }


def season_doubts(rows: DatingRows, unbroken: Partition, fit: Partition) -> dict[str, str]:
    """Regimes that come back after a cycle, with another regime in between.

    The coefficients of one cycle before must beat those of the regime in between. They must also
    gain a good part of what the regime's own do, unless the dates themselves recur.
    """
    if not (cycles := _cycles(rows, fit.breaks)):
        return {}
    regimes = fit.regime_of(np.arange(rows.n_periods))
    base = rows.time.sum_by_period(residuals(rows, unbroken) ** 2)
    cap = np.quantile(base, _CAPPED_AT)  # a dummy that a regime never saw can give vast errors

    def gains(used: np.ndarray) -> np.ndarray:
        losses = rows.time.sum_by_period(residuals(rows, fit, used) ** 2)
        return np.minimum(base, cap) - np.fmin(losses, cap)

    for cycle, earlier in cycles.items():
        recurring = np.where(earlier >= 0, regimes[earlier], regimes)
        compared = regimes - recurring >= 2
        if compared.mean() < _LEAST_COMPARED:
            continue
        choices = recurring, np.maximum(regimes - 1, 0), regimes
        gain, between, own = (gains(used)[compared].sum() for used in choices)
        later, before = fit.breaks[2:], fit.breaks[:-2]
        slips = np.abs(earlier[later] - before) / (later - before)
        dates_recur = len(slips) > 1 and slips.max() < _LARGEST_SLIP
        if gain > between and (dates_recur or gain > _LEAST_RECURRING * own > 0):
            return {
                "seasons": f"The regimes look like seasons: they recur after {cycle}. Add seasonal "
                "or non-linear terms to X, or adjust y for the season, before dating breaks."
            }
    return {}


def _name(rows: DatingRows, period: int) -> str:
    return f"row {period}" if rows.time.labels is None else rows.time.describe(period)


def _cycles(rows: DatingRows, breaks: np.ndarray) -> dict[str, np.ndarray]:
    """For each cycle that the breaks may follow, the period one cycle before each; -1 if none."""
    found = {}
    if len(breaks) > 1 and rows.time.dates is not None:
        moments = as_timestamps(rows.time.dates).values
        step = np.median(np.diff(moments))
        for name, days in (("a year", 365), ("a week", 7), ("a day", 1)):
            if 3 * step < (length := np.timedelta64(days, "D")):
                found[name] = np.searchsorted(moments, moments - length + step / 2, "right") - 1
    if len(breaks) > 2:
        length = round(np.median(breaks[2:] - breaks[:-2]))
        found[f"about {length} {unit_of(rows.time)}s"] = np.maximum(
            np.arange(rows.n_periods) - length, -1
        )
    return found


def _better_date(
    rows: DatingRows,
    fit: Partition,
    kept: np.ndarray,
    dates: np.ndarray,
    ratio: float,
    any_gain: bool = False,
) -> int | None:
    """The best of the dates to add to ``kept``, if it gains ``ratio`` times the noise."""
    if not len(dates):
        return None
    n, ssr = len(rows.design), ssr_with_break(rows, kept, dates)
    date, gain = int(dates[ssr.argmin()]), fit.ssr - ssr.min()
    if gain <= n * rows.rounding_variance + 1e-9 * fit.ssr:
        return None
    if any_gain:
        return date
    if gain <= ratio * ssr.min() / n:
        return None
    better = fit_partition(rows, np.sort(np.r_[kept, date]))
    errors, total = residuals(rows, better), rows.time.sum_by_period
    change = residuals(rows, fit) - errors
    variance = better.ssr / max(n - better.rank, 1)
    # The noise where the fits differ, so that an outlier or a volatile spell is no break.
    local = np.sum(total(change * errors) ** 2) / (change @ change)
    noise = max(variance, local, np.sum(total(errors) ** 2) / n)
    polynomial = serial_polynomial(rows, errors, 4)
    noise *= max((2 - polynomial.sum()) / polynomial.sum(), 1.0)
    return date if gain > ratio * noise + variance * (better.rank - fit.rank) else None
