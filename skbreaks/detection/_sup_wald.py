"""Tests for one break at an unknown date: Andrews' sup, and Andrews and Ploberger's ave and exp."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_choice, check_int
from skbreaks._base.sample import check_sample
from skbreaks._distributions.sequential import check_stop_above
from skbreaks._distributions.stability import AGGREGATES, equivalent_trim, sup_wald_distribution
from skbreaks._distributions.table import NullDistribution
from skbreaks._time.dates import format_label
from skbreaks.detection._break_design import (
    BreakDesign,
    break_design,
    candidate_dates,
    subsample_dates,
)
from skbreaks.detection._break_scan import COVARIANCES, BreakScan, scan_breaks
from skbreaks.detection._inference import (
    NOT_FOR_PANELS,
    Inference,
    StabilityResult,
    beyond_tables,
    check_identified,
    count_of,
    judge_resampled,
    newey_west_lags,
    overlap,
    tables_hold,
)
from skbreaks.detection._known_breaks import fit_breaks

_REMEDY = "Pass max_dates to search fewer dates, or cov='classic', whose cost is linear in rows."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SupWaldResult(StabilityResult):
    """The outcome of ``sup_wald_test``. Its ``path`` is the Wald statistic at each date.

    Attributes
    ----------
    break_index : int
        The first row of the new regime, at the date that least squares picks.
    break_label : hashable
        Its index label, or its position if there is no index.
    aggregate : str
    df : int
        The number of changes that the rows identify.

    See Also
    --------
    sup_wald_test, StabilityResult
    """

    break_index: int
    break_label: Hashable
    aggregate: str
    df: int

    def _details(self) -> list[tuple[str, str]]:
        return [("likeliest break", format_label(self.break_label)), *super()._details()]


def sup_wald_test(
    X: Any,
    y: Any,
    *,
    trim: float = 0.15,
    aggregate: str = "sup",
    cov: str = "classic",
    breaking: Any = "all",
    fit_intercept: bool = True,
    lags: int | str = "auto",
    max_dates: int | None = None,
    method: str = "auto",
    n_resamples: int = 499,
    random_state: Any = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    stop_above: float | None = None,
) -> SupWaldResult:
    """Test whether the coefficients of a linear regression changed at some unknown date.

    It is the first test to try. The Wald statistic at a date is strucchange's F: it is not divided
    by the number of coefficients.

    Parameters
    ----------
    X : array-like of shape (n_rows, n_features) or None
        None tests the mean of y.
    y : array-like of shape (n_rows,)
    trim : float, default=0.15
        The least fraction of the rows in a regime; the tables reach down to 0.01. A regime always
        has more rows than breaking coefficients.
    aggregate : {"sup", "ave", "exp"}, default="sup"
        The largest statistic W, the mean, or the log of the mean of ``exp(W / 2)``. The mean is
        best against small or gradual changes.
    cov : {"classic", "hc0", "hc3", "hac"}, default="classic"
        "hc0" and "hc3" allow for heteroskedastic errors; "hac" (Newey and West's) also allows for
        serially correlated ones.
    breaking : "all", "intercept" or columns, default="all"
        The coefficients that may change; a list of columns may hold ``"intercept"``.
    fit_intercept : bool, default=True
    lags : int or "auto", default="auto"
        The lags of "hac". By default Andrews' rule picks them, from the residuals of the best fit
        with one break.
    max_dates : int, optional
        Search at most so many evenly spread dates. A robust covariance reads all rows at each.
    method : {"auto", "corrected", "asymptotic", "bootstrap"}, default="auto"
        "asymptotic" uses the limit that published tables give. "corrected" adjusts it to the
        number of rows. "bootstrap" gives the residuals random signs and holds X fixed; it also
        allows for trends in X and for shifts in the errors' variance. "auto" is "corrected", but
        "bootstrap" if ``cov`` is robust and a regime may have under 100 rows a coefficient (1,000
        for "hac"). If that would take minutes, it keeps to the tables and warns.
    n_resamples : int, default=499
    random_state : int, Generator or None, default=0
    n_jobs : int, optional
    progress : bool, default=False
    stop_above : float, optional
        Stop resampling once the p-value is sure to exceed this level, such as 0.05.

    Returns
    -------
    SupWaldResult

    See Also
    --------
    multiple_break_test : For several breaks.
    forecast_break_test : Whether the break matters for a forecast.

    References
    ----------
    Andrews (1993). Tests for parameter instability and structural change with unknown change point.
    *Econometrica* 61.

    Andrews and Ploberger (1994). Optimal tests when a nuisance parameter is present only under the
    alternative. *Econometrica* 62.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> result = sup_wald_test(None, load_nile())
    >>> round(result.statistic, 2), result.pvalue < 0.001, str(result.break_label)
    (75.93, True, '1899')
    """
    check_choice("aggregate", aggregate, AGGREGATES)
    check_choice("cov", cov, COVARIANCES)
    stop_above = check_stop_above(stop_above)
    sample = check_sample(X, y, panel=NOT_FOR_PANELS)
    design, horizon = break_design(sample, breaking, fit_intercept), overlap(cov, X, y)
    most = None if max_dates is None else check_int("max_dates", max_dates, 2)
    dates = subsample_dates(candidate_dates(design, trim), most)
    inference = Inference(method, n_resamples, random_state, n_jobs, progress)
    steps = (design.data.shape[1] + len(design.breaking)) ** 2 * len(design) * len(dates)
    method = inference.choose(tables_hold(cov, dates[0], len(design.breaking)), steps)

    def scan_of(rows: BreakDesign) -> BreakScan:
        count = newey_west_lags(rows, cov, lags, horizon)
        return scan_breaks(rows, dates, cov, lags=count, remedy=_REMEDY)

    scan = scan_of(design)
    df, statistic = check_identified(int(scan.df.max())), _aggregated(scan, aggregate)
    if method == "bootstrap":
        residuals = fit_breaks(design).residuals
        draws = inference.bootstrap(
            lambda rows: _aggregated(scan_of(rows), aggregate),
            design,
            residuals,
            cov,
            statistic,
            stop_above,
        )
        outcome = judge_resampled(statistic, draws)
    else:
        with beyond_tables():
            null = scan_distribution(scan, len(design), aggregate, corrected=method == "corrected")
        outcome = null.judge(statistic)
    best, labels = int(np.argmin(scan.ssr)), sample.labels(dates)
    span = " and ".join(map(format_label, labels[[0, -1]]))
    return SupWaldResult(
        name=f"{aggregate.capitalize()}-Wald test for a break at an unknown date",
        null="the coefficients are constant",
        alternative=f"{count_of(df, 'coefficient')} changed between {span}",
        path=pd.Series(scan.wald, index=labels, name="Wald statistic"),
        break_index=int(dates[best]),
        break_label=labels[best],
        aggregate=aggregate,
        df=df,
        cov=cov,
        method=method,
        **outcome,
    )


def scan_distribution(
    scan: BreakScan, n_rows: int, aggregate: str = "sup", *, corrected: bool = True
) -> NullDistribution:
    """The null distribution of a scan's statistic, for the dates that it really searched."""
    first, last, df = int(scan.dates[0]), int(scan.dates[-1]), max(int(scan.df.max()), 1)
    trim = equivalent_trim(first, last, n_rows)
    if trim < 0.01 < trim + 1 / n_rows:  # it was rounded down to whole rows
        trim = 0.01
    if not corrected:
        return sup_wald_distribution(df, trim, aggregate)
    points = round(n_rows * len(scan.dates) / (last - first + 1))
    return sup_wald_distribution(df, trim, aggregate, points, max(int(scan.df_resid.min()), 1))


def _aggregated(scan: BreakScan, aggregate: str) -> float:
    highest = float(scan.wald.max())
    if aggregate == "exp":
        return highest / 2 + float(np.log(np.mean(np.exp((scan.wald - highest) / 2))))
    return highest if aggregate == "sup" else float(scan.wald.mean())
