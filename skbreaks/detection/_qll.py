"""Elliott and Müller's test against persistent variation in the coefficients."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skbreaks._base.arguments import check_choice
from skbreaks._base.sample import check_sample
from skbreaks._distributions.stability import qll_distribution
from skbreaks._numerics.long_run import long_run_covariance
from skbreaks._numerics.statistics.quasi_differences import DRIFT, qll
from skbreaks._numerics.statistics.recursive import orthonormal_basis
from skbreaks.detection._break_design import BreakDesign, break_design
from skbreaks.detection._break_scan import COVARIANCES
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
from skbreaks.exceptions import InsufficientDataError


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class QLLResult(StabilityResult):
    """The outcome of ``qll_test``. Values *below* the critical ones reject.

    Attributes
    ----------
    df : int
        The number of coefficients that were tested.

    See Also
    --------
    qll_test, StabilityResult
    """

    df: int

    def _details(self) -> list[tuple[str, str]]:
        return [("rejects", "below the critical value"), *super()._details()]


def qll_test(
    X: Any,
    y: Any,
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
) -> QLLResult:
    """Test whether the coefficients of a linear regression vary, in any persistent way.

    Use it when you expect drift or many small breaks. It needs no trimming and no number of
    breaks, and it gives no date. The statistic is negative, and small values reject.

    Parameters
    ----------
    X : array-like of shape (n_rows, n_features) or None
    y : array-like of shape (n_rows,)
    cov, breaking, fit_intercept, lags
        As in ``sup_wald_test``. Elliott and Müller use "hc0".
    method : {"auto", "corrected", "asymptotic", "bootstrap"}, default="auto"
        As in ``sup_wald_test``, but "auto" resamples only for "hac" and "hc3" on short samples.
    n_resamples, random_state, n_jobs, progress
        For the bootstrap.

    Returns
    -------
    QLLResult

    See Also
    --------
    sup_wald_test : Test for one break, and date it.

    References
    ----------
    Elliott and Müller (2006). Efficient tests for general persistent time variation in regression
    coefficients. *Review of Economic Studies* 73.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> result = qll_test(None, load_nile())
    >>> round(result.statistic, 1), result.pvalue < 0.001
    (-32.6, True)
    """
    check_choice("cov", cov, COVARIANCES)
    sample = check_sample(X, y, panel=NOT_FOR_PANELS)
    design, horizon = break_design(sample, breaking, fit_intercept), overlap(cov, X, y)
    fit, n = fit_breaks(design), len(design)
    if n < (needed := max(2 * DRIFT, fit.basis.shape[1] + design.min_regime + 1)):
        raise InsufficientDataError(
            f"The qLL test of this model takes at least {needed} rows; got {n}."
        )
    data, anchor, columns, offset = design.layout
    varying = np.c_[data[:, columns] - anchor[columns] + offset, np.zeros(n)]
    basis = np.sqrt(n) * orthonormal_basis(varying, np.r_[anchor[columns], 0.0])[0]
    df = check_identified(basis.shape[1])
    inference = Inference(method, n_resamples, random_state, n_jobs, progress)
    holds = cov == "hc0" or tables_hold(cov, 0.15 * n, df)
    method = inference.choose(holds, 20 * fit.basis.size * fit.basis.shape[1])

    def minus_qll(rows: BreakDesign) -> float:
        return -qll(_scores(rows, basis, cov, newey_west_lags(rows, cov, lags, horizon)))

    if method == "bootstrap":
        draws = inference.bootstrap(minus_qll, design, fit.residuals, cov)
        outcome = {**judge_resampled(minus_qll(design), draws), "resamples": -draws}
    else:
        with beyond_tables():
            null = qll_distribution(df, n if method == "corrected" else None)
        outcome = null.judge(minus_qll(design))
    outcome["statistic"] = -outcome["statistic"]
    outcome["critical_values"] = {level: -c for level, c in outcome["critical_values"].items()}
    return QLLResult(
        name="qLL test for varying coefficients",
        null="the coefficients are constant",
        alternative=f"{count_of(df, 'coefficient')} drifted or broke",
        df=df,
        cov=cov,
        method=method,
        **outcome,
    )


def _scores(design: BreakDesign, basis: np.ndarray, cov: str, lags: int) -> np.ndarray:
    """Predictors times residuals, scaled so that their long-run covariance is the identity."""
    fit = fit_breaks(design)
    scores = basis * fit.residuals[:, None]
    if cov == "classic":  # with divisor n, as in "hc0": the unbiased variance would cost power
        return scores / np.sqrt(fit.variance * fit.df_resid / len(design))
    covariance = long_run_covariance(basis * fit.errors(cov)[:, None], lags=lags, demean=False)
    variances, axes = np.linalg.eigh(covariance)
    return scores @ axes / np.sqrt(np.maximum(variances, 1e-12 * fit.variance))
