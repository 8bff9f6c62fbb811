"""CUSUM tests: Ploberger and Krämer's on OLS residuals, Brown, Durbin and Evans' on recursive."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import kolmogorov

from skbreaks._base.arguments import check_choice
from skbreaks._base.sample import check_sample
from skbreaks._distributions.closed_form import judge_by_tail, widening_band_tail
from skbreaks._numerics.long_run import long_run_variance
from skbreaks._numerics.statistics.recursive import recursive_residuals
from skbreaks.detection._break_design import BreakDesign, break_design
from skbreaks.detection._break_scan import COVARIANCES
from skbreaks.detection._inference import (
    NOT_FOR_PANELS,
    Inference,
    StabilityResult,
    judge_resampled,
    newey_west_lags,
    overlap,
    tables_hold,
)
from skbreaks.detection._known_breaks import fit_breaks
from skbreaks.exceptions import InsufficientDataError

_METHODS = ("auto", "asymptotic", "bootstrap")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CusumResult(StabilityResult):
    """The outcome of ``cusum_test``. Its ``path`` is ``abs(process) / boundary``.

    Attributes
    ----------
    process : pandas.Series
        The scaled sum of the residuals up to each row.
    boundary : pandas.Series
        The test rejects if ``process`` leaves plus or minus this times the critical value.
    residuals : pandas.Series
        The OLS or the recursive residuals.

    See Also
    --------
    cusum_test, StabilityResult
    """

    process: pd.Series
    boundary: pd.Series
    residuals: pd.Series


def cusum_test(
    X: Any,
    y: Any,
    *,
    residuals: str = "ols",
    cov: str = "classic",
    fit_intercept: bool = True,
    lags: int | str = "auto",
    method: str = "auto",
    n_resamples: int = 499,
    random_state: Any = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> CusumResult:
    """Test whether the running sum of a regression's residuals strays too far from zero.

    Use it for a plot of when a model began to err on one side. It sees only changes that move
    the mean of the residuals, so it misses a new slope on a predictor whose mean is zero.

    Parameters
    ----------
    X : array-like of shape (n_rows, n_features) or None
    y : array-like of shape (n_rows,)
    residuals : {"ols", "recursive"}, default="ols"
        Those of the fit on all rows, or the standardised errors of forecasting each row from the
        rows before it. Recursive ones are better for early breaks and with trends in X.
    cov : {"classic", "hc0", "hc3", "hac"}, default="classic"
        How the residuals' variance is estimated; "hac" allows for serial correlation.
    fit_intercept, lags
        As in ``sup_wald_test``.
    method : {"auto", "asymptotic", "bootstrap"}, default="auto"
        "auto" is "asymptotic", but "bootstrap" where ``sup_wald_test`` would resample a test of
        the mean, and for OLS residuals without an intercept, which have no standard limit.
    n_resamples, random_state, n_jobs, progress
        For the bootstrap.

    Returns
    -------
    CusumResult

    See Also
    --------
    sup_wald_test : Also sees a change in the slopes.
    skbreaks.monitoring.RegressionMonitor : The same sums, on rows as they arrive.

    References
    ----------
    Brown, Durbin and Evans (1975). Techniques for testing the constancy of regression relationships
    over time. *Journal of the Royal Statistical Society B* 37.

    Ploberger and Krämer (1992). The CUSUM test with OLS residuals. *Econometrica* 60.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> result = cusum_test(None, load_nile())
    >>> round(result.statistic, 3), str(result.path.idxmax())
    (2.952, '1898')
    """
    recursive = check_choice("residuals", residuals, ("ols", "recursive")) == "recursive"
    check_choice("cov", cov, COVARIANCES)
    sample = check_sample(X, y, panel=NOT_FOR_PANELS)
    design, horizon = break_design(sample, "all", fit_intercept), overlap(cov, X, y)
    fit = fit_breaks(design)
    if fit.df_resid < 2:
        raise InsufficientDataError(
            f"A CUSUM test of {fit.basis.shape[1]} coefficient(s) takes at least "
            f"{fit.basis.shape[1] + 2} rows; got {len(sample)}."
        )
    has_limit = recursive or np.isclose(np.sum(fit.basis.sum(axis=0) ** 2), len(sample), 1e-12)
    inference = Inference(method, n_resamples, random_state, n_jobs, progress)
    method = inference.choose(tables_hold(cov, 0.15 * len(sample), 1), 0, _METHODS)
    if not has_limit:
        if inference.method == "asymptotic":
            raise ValueError(
                "Without an intercept, sums of OLS residuals have no standard limit. Pass "
                "method='bootstrap' or residuals='recursive'."
            )
        method = "bootstrap"

    def sums_of(rows: BreakDesign) -> dict[str, np.ndarray]:
        return _sums(rows, recursive, cov, newey_west_lags(rows, cov, lags, horizon))

    sums = sums_of(design)
    labels, statistic = sample.labels(sums.pop("rows")), sums["path"].max()
    if method == "bootstrap":
        draws = inference.bootstrap(lambda b: sums_of(b)["path"].max(), design, fit.residuals, cov)
        outcome = judge_resampled(statistic, draws)
    else:
        outcome = judge_by_tail(statistic, widening_band_tail if recursive else kolmogorov)
    return CusumResult(
        name=f"CUSUM test on {'recursive' if recursive else 'OLS'} residuals",
        null="the coefficients are constant",
        alternative="they changed in a way that moves the residuals' mean",
        cov=cov,
        method=method,
        **{name: pd.Series(values, index=labels, name=name) for name, values in sums.items()},
        **outcome,
    )


def _sums(design: BreakDesign, recursive: bool, cov: str, lags: int) -> dict[str, np.ndarray]:
    """The rows that have a residual, and the result's series."""
    fit = fit_breaks(design)
    if recursive:
        data, anchor, *_ = design.layout
        values, rows = recursive_residuals(data - anchor, anchor)
        values = values if fit.residuals.any() else np.zeros(len(rows))
        boundary = 1 + 2 * np.arange(1, len(rows) + 1) / len(rows)
        variance = values.var(ddof=1) if cov == "classic" else long_run_variance(values, lags=lags)
    else:
        values, rows, boundary = fit.residuals, np.arange(len(design)), np.ones(len(design))
        variance = fit.variance
        if cov != "classic":
            variance = long_run_variance(fit.errors(cov), lags=lags, demean=False)
    process = np.cumsum(values) / np.sqrt(len(rows) * max(variance, design.rounding_variance))
    return {
        "rows": rows,
        "path": np.abs(process) / boundary,
        "process": process,
        "boundary": boundary,
        "residuals": values,
    }
