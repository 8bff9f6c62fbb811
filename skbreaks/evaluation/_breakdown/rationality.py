"""Tests of unbiased and efficient forecasts, corrected for estimation error."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skbreaks._base.arguments import check_choice
from skbreaks._fitting import is_least_squares
from skbreaks.evaluation._backtesting.result import Backtest, folds_behind, source_of
from skbreaks.evaluation._backtesting.used_windows import used_windows, window_fitter
from skbreaks.evaluation._backtesting.windows import Windows
from skbreaks.evaluation._breakdown.wald import (
    NO_PANELS,
    Design,
    Regression,
    WaldResult,
    indicators_of,
    intercept_part,
    moment_covariance,
)
from skbreaks.evaluation._common.guards import (
    check_backtest,
    check_imperfect,
    check_varies,
    resolve_lags,
)
from skbreaks.evaluation._common.linear import design_of, orthonormal
from skbreaks.forecasting._wrappers import chooses_windows, without_windows

_CORRECTIONS = {
    "regressors": "allowed for, in the intercept and the model's regressors",
    "intercept": "allowed for, in the intercept",
    "none": "not allowed for",
}

_FORECASTS_PER_STEP = 100
_OVERLAPPING = (
    "The forecasts overlap and are few, so the p-value may be far too small: at horizon 4, with "
    "100 forecasts, a nominal 5% rejects about 17% of rational ones."
)
_UPDATED = (
    "The correction for estimation error does not cover updates between refits: it takes each "
    "model to stay as fitted. Compare with correction='none'."
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RationalityResult(WaldResult):
    """The outcome of :func:`rationality_test`: a ``TestResult`` with these further attributes.

    Attributes
    ----------
    coefficients : pandas.DataFrame
        ``coefficient``, ``standard_error``, ``statistic`` and the two-sided ``pvalue``, for the
        intercept and each indicator.
    covariance : pandas.DataFrame
        Of the coefficients.
    slopes_pvalue : float or None
        Of the Wald test that leaves the intercept free; None if there is no indicator.
    correction : {"regressors", "intercept", "none"}
        The correction that was made.
    lags : int

    See Also
    --------
    rationality_test, skbreaks.TestResult
    """

    correction: str

    def _details(self) -> list[tuple[str, str]]:
        return [*super()._details(), ("estimation error", _CORRECTIONS[self.correction])]


def rationality_test(
    backtest: Backtest,
    Z: Any = None,
    *,
    correction: str = "auto",
    lags: int | str = "auto",
    n_jobs: int | None = None,
) -> RationalityResult:
    """Test whether forecast errors have mean zero, and cannot be predicted from indicators.

    Use it to find a bias, or information that the model leaves unused. ``Z=backtest.predictions``
    gives the Mincer-Zarnowitz test. The usual standard errors ignore that the model was estimated:
    they are too small under the fixed scheme and too large under the rolling one.

    Parameters
    ----------
    backtest : Backtest
    Z : array-like, optional
        Indicators, as in :func:`breakdown_regression`. None tests for bias alone.
    correction : {"auto", "regressors", "intercept", "none"}, default="auto"
        ``"intercept"`` corrects the mean error's variance: enough if Z is unrelated to X.
        ``"regressors"`` also corrects the part of Z that X explains. ``"auto"`` is that for least
        squares; for other estimators too, unless it would narrow the standard errors. For forecasts
        made elsewhere it is ``"intercept"`` if their scheme is known, and otherwise ``"none"``.
    lags : int or "auto", default="auto"
        Newey-West lags. ``"auto"`` is the cube root of the forecasts, plus ``horizon - 1``.
    n_jobs : int, optional
        Parallel refits, which a break-aware regressor needs to tell its windows.

    Returns
    -------
    RationalityResult

    See Also
    --------
    breakdown_regression : Regress the surprise losses.

    Notes
    -----
    The ``"intercept"`` correction is Proposition 7 of the paper.

    References
    ----------
    Giacomini and Rossi (2006). Detecting and predicting forecast breakdowns. European Central Bank
    Working Paper 638.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.evaluation import backtest, rationality_test
    >>> from skbreaks.model_selection import FixedSplit
    >>> result = rationality_test(backtest(None, None, load_nile(), cv=FixedSplit(25)))
    >>> result.pvalue < 0.01, round(result.coefficients.loc["intercept", "coefficient"])
    (True, -235)
    """
    whole, backtest = backtest, check_backtest("backtest", backtest, no_panels=NO_PANELS)
    check_choice("correction", correction, ("auto", *_CORRECTIONS))
    errors = backtest.errors.to_numpy()
    n_lags = resolve_lags(lags, len(errors), backtest.horizon)
    check_imperfect(backtest)
    check_varies("errors", errors)
    indicators = indicators_of(whole, Z)
    design = Design.of(indicators)
    columns = design(indicators)

    correction, windows = _choose(backtest, correction, n_jobs)
    part, factors = intercept_part(columns), (1.0, 1.0)
    if windows is not None:
        factors = windows.variance_factor, windows.covariance_factor
        if correction == "regressors":
            basis = orthonormal(_regressors(backtest)[windows.rows])[0]
            part = basis @ (basis.T @ columns)
    moments = moment_covariance(columns, part, errors - errors.mean(), n_lags, *factors)
    overlaps = backtest.horizon > 1 and len(errors) < _FORECASTS_PER_STEP * backtest.horizon
    return RationalityResult(
        name="Forecast rationality test (Giacomini-Rossi)",
        null="the errors have mean zero" + ("" if Z is None else ", whatever the indicators are"),
        alternative="the forecasts are biased" if Z is None else "the errors can be predicted",
        **Regression.fit(design, columns, errors, moments).fields(),
        lags=n_lags,
        correction=correction,
        notes=(_UPDATED,) * (backtest.update and correction != "none") + (_OVERLAPPING,) * overlaps,
    )


def _choose(backtest: Backtest, asked: str, n_jobs: int | None) -> tuple[str, Windows | None]:
    """The correction to make, and the training windows unless it is none."""
    folds, source = folds_behind(backtest), source_of(backtest)
    if asked == "none" or (asked == "auto" and folds is None):
        return "none", None
    if folds is None or (asked == "regressors" and source is None):
        raise ValueError(
            f"correction={asked!r} needs more than these forecasts made elsewhere hold. Pass "
            "scheme and train_size to Backtest.from_forecasts, and leave correction='auto'."
        )
    windows = Windows.of(folds)
    if source is None:
        return "intercept", windows
    windows = used_windows(source, windows, n_jobs, False)
    if asked != "auto":
        return asked, windows
    # Errors cancel from window to window only if each fit makes its residuals sum to zero.
    estimator = source.estimator
    cancels = not chooses_windows(estimator) and is_least_squares(without_windows(estimator))
    return ("regressors", windows) if cancels or windows.variance_factor > 1 else ("none", None)


def _regressors(backtest: Backtest) -> np.ndarray:
    """The columns to which the training residuals are orthogonal, or nearly so."""
    folds, source = folds_behind(backtest), source_of(backtest)
    assert folds is not None
    assert source is not None
    sample = source.sample
    if (design := design_of(window_fitter(source, Windows.of(folds))[0])) is not None:
        return design
    complete = ~np.isnan(sample.numeric).any(axis=0)
    return np.column_stack([np.ones(len(sample)), sample.numeric[:, complete]])
