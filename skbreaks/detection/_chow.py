"""Chow's test for breaks at known dates."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from skbreaks._base.arguments import check_choice
from skbreaks._base.sample import check_sample
from skbreaks._base.sizes import resolve_breaks
from skbreaks._distributions.closed_form import judge_by_tail
from skbreaks._time.dates import format_label
from skbreaks.detection._break_design import BreakDesign, break_design
from skbreaks.detection._break_scan import COVARIANCES
from skbreaks.detection._inference import (
    NOT_FOR_PANELS,
    Inference,
    StabilityResult,
    check_identified,
    count_of,
    judge_resampled,
    newey_west_lags,
    overlap,
    tables_hold,
)
from skbreaks.detection._known_breaks import fit_breaks, wald_statistic
from skbreaks.exceptions import InsufficientDataError


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ChowResult(StabilityResult):
    """The outcome of ``chow_test``.

    Attributes
    ----------
    breaks : ndarray of int
        The first row of each new regime.
    break_labels : pandas.Index
    df, df_resid : int
        The changes that the rows identify, and the rows less all identified coefficients.

    See Also
    --------
    chow_test, StabilityResult
    """

    breaks: np.ndarray
    break_labels: pd.Index
    df: int
    df_resid: int

    def _details(self) -> list[tuple[str, str]]:
        return [("degrees of freedom", f"{self.df} and {self.df_resid}"), *super()._details()]


def chow_test(
    X: Any,
    y: Any,
    break_at: Any,
    *,
    cov: str = "classic",
    breaking: Any = "all",
    fit_intercept: bool = True,
    lags: int | str = "auto",
    method: str = "auto",
    n_resamples: int = 499,
    random_state: Any = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> ChowResult:
    """Test whether the coefficients of a linear regression changed at a known date, or at several.

    Use it only for dates that you knew before you saw the data, such as that of a new statute. For
    a date that the data suggested, its p-value is far too small: use ``sup_wald_test``.

    The statistic is F: the Wald statistic over the number of changes. If a regime has fewer rows
    than coefficients, this is Chow's predictive test, which needs normal errors.

    Parameters
    ----------
    X : array-like of shape (n_rows, n_features) or None
    y : array-like of shape (n_rows,)
    break_at : int, float, label or a list of them
        The first row of the new regime: its position, its fraction of the rows, or its label.
    cov, breaking, fit_intercept, lags
        As in ``sup_wald_test``.
    method : {"auto", "corrected", "asymptotic", "bootstrap"}, default="auto"
        As in ``sup_wald_test``; here "corrected" is the F distribution and "asymptotic" is
        chi-squared.
    n_resamples, random_state, n_jobs, progress
        For the bootstrap.

    Returns
    -------
    ChowResult

    See Also
    --------
    sup_wald_test : For an unknown date.

    References
    ----------
    Chow (1960). Tests of equality between sets of coefficients in two linear regressions.
    *Econometrica* 28.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> result = chow_test(None, load_nile(), "1899")
    >>> round(result.statistic, 2), result.df, result.df_resid
    (75.93, 1, 98)
    """
    check_choice("cov", cov, COVARIANCES)
    sample = check_sample(X, y, panel=NOT_FOR_PANELS)
    design, horizon = break_design(sample, breaking, fit_intercept), overlap(cov, X, y)
    breaks = resolve_breaks("break_at", break_at, sample.time)
    if not len(breaks):
        raise ValueError("break_at holds no date. If it is unknown, use sup_wald_test.")
    fit = fit_breaks(design, breaks)
    if fit.df_resid < 1:
        raise InsufficientDataError(
            f"With these breaks the model fits its {len(sample)} rows exactly, so nothing is left "
            "to estimate the errors' variance. Pass more rows, or let fewer coefficients break."
        )
    df, df_resid = check_identified(fit.df), fit.df_resid
    inference = Inference(method, n_resamples, random_state, n_jobs, progress)
    holds = tables_hold(cov, np.diff(fit.edges).min(), len(design.breaking))
    method = inference.choose(holds, 20 * fit.basis.size * fit.basis.shape[1])

    def f_of(rows: BreakDesign) -> float:
        count = newey_west_lags(rows, cov, lags, horizon, breaks)
        return wald_statistic(fit_breaks(rows, breaks), cov, count) / df

    if method == "bootstrap":
        draws = inference.bootstrap(f_of, design, fit_breaks(design).residuals, cov)
        outcome = judge_resampled(f_of(design), draws)
    elif method == "corrected":
        outcome = judge_by_tail(f_of(design), partial(fdtrc, df, df_resid))
    else:
        outcome = judge_by_tail(f_of(design), lambda value: chdtrc(df, df * value))
    labels = sample.labels(breaks)
    return ChowResult(
        name=f"Chow test for {count_of(len(breaks), 'known break')}",
        null="the coefficients are constant",
        alternative=f"they changed at {', '.join(map(format_label, labels))}",
        breaks=breaks,
        break_labels=labels,
        df=df,
        df_resid=df_resid,
        cov=cov,
        method=method,
        **outcome,
    )
