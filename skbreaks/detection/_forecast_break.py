"""Boot and Pick's test of whether modelling a break improves a forecast."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_int
from skbreaks._base.features import check_features
from skbreaks._base.frames import is_frame
from skbreaks._base.horizon import warn_if_shorter
from skbreaks._base.sample import Sample, check_sample, check_vector
from skbreaks._base.sizes import resolve_break
from skbreaks._numerics.windows import fit_rows
from skbreaks.detection._break_design import BreakDesign, break_design
from skbreaks.detection._break_scan import Changes
from skbreaks.detection._forecast_break_result import ForecastBreakResult, statistic_fields
from skbreaks.detection._forecast_scan import (
    aligned_target,
    rows_needed,
    scan_forecasts,
    searched_dates,
    shortest_regime,
    tabulated_trim,
)
from skbreaks.detection._inference import NOT_FOR_PANELS
from skbreaks.detection._iterated import Iteration, check_one_step
from skbreaks.exceptions import InsufficientDataError, SkbreaksWarning, warn

# A note is due if W passes this, yet the forecasts differ by under this part of what it implies.
_CLEAR_WALD, _LEAST_GAP = 9.0, 0.25


def forecast_break_test(
    X: Any,
    y: Any,
    x_next: Any = None,
    *,
    statistic: str = "wald",
    forecast: str = "post_break",
    breaking: Any = "all",
    cov: str = "hc3",
    trim: float = 0.15,
    break_at: Any = None,
    gradient: Any = None,
    horizon: int = 1,
    fit_intercept: bool = True,
    max_dates: int | None = None,
    steps: int = 1,
) -> ForecastBreakResult:
    """Test whether a break is large enough that modelling it improves one forecast.

    Use it before you drop the rows before a break. That removes a bias but adds variance, so a
    break can be significant and still be best ignored. The null is that the full-sample forecast
    has no larger a mean squared error (Boot and Pick, 2019).

    Parameters
    ----------
    X : array-like or None
        None means an intercept alone.
    y : array-like
    x_next : array-like, optional
        The one row of predictors to forecast from, such as that of ``next_features``. It may be
        left out if only the intercept can break, or with ``gradient`` or ``steps``.
    statistic : {"wald", "s"}, default="wald"
        The Wald statistic W, or S, whose false-positive rate depends less on where the break lies.
    forecast : {"post_break", "combined"}, default="post_break"
        The rival of the full-sample forecast. The combined one gives the post-break forecast
        the weight W / (1 + W).
    breaking : "all", "intercept" or list of columns, default="all"
        The coefficients that may change. The others are estimated on all the rows.
    cov : {"hc3", "hc0", "classic", "hac"}, default="hc3"
        The first two allow for heteroskedasticity. ``"hac"`` (Newey and West) also allows for any
        autocorrelation, but rejects too often unless the sample is long.
    trim : float, default=0.15
        The least fraction of the rows in each regime, from 0.05 to 0.25. It is raised where a
        regime would have fewer than five rows, or than two for each coefficient that may change.
    break_at : int, float or label, optional
        The first row of the new regime, if it is known without a look at these data. If a regime
        is shorter than ``trim`` could ever leave, any covariance but the classic gives a warning.
    gradient : array-like or mapping, optional
        For any other non-linear forecast, its derivative in the coefficients: the intercept
        first, then each column. A mapping or Series names them, the first as ``"intercept"``.
    horizon : int, default=1
        For a direct forecast, how many periods before its target a row's predictors are known.
        The covariance then allows for errors that are correlated up to lag ``horizon - 1``.
    fit_intercept : bool, default=True
    max_dates : int, optional
        Search only about this many evenly spread dates. A robust covariance passes over the rows
        once for each date, so very long data need it.
    steps : int, default=1
        Test the forecast that iterates this one-step autoregression so many periods past the
        sample. Columns that are not lags of y keep their values in ``x_next``, or else their last.

    Returns
    -------
    ForecastBreakResult

    See Also
    --------
    skbreaks.windows.PreTest : Act on the answer.
    sup_wald_test : Whether the coefficients changed at all.

    Notes
    -----
    In the paper, W is equation (15), S is (25), and the combined forecast is (29).

    References
    ----------
    Boot and Pick (2019). Does modeling a structural break improve forecast accuracy? Working paper.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.detection import forecast_break_test
    >>> result = forecast_break_test(None, load_nile())
    >>> result.break_index, result.pvalue < 0.05, round(result.forecasts["post_break"])
    (28, True, 850)
    """
    sample = check_sample(X, y, panel=NOT_FOR_PANELS)
    warn_if_shorter(check_int("horizon", horizon), "forecast_break_test", X, y)
    design, n = break_design(sample, breaking, fit_intercept), len(sample)
    row = _next_row(x_next, sample) if x_next is not None or not sample.n_features else None
    check_one_step(check_int("steps", steps), horizon)
    forecast_of: Callable[[np.ndarray], float] | None = None
    if steps == 1:
        weights = _forecast_gradient(gradient, row, sample, design)
        forecast_of = weights.dot if row is not None and gradient is None else None
    elif gradient is None:
        iteration = Iteration.of(design, steps, row)
        weights, forecast_of = iteration.gradient(design), lambda coef: iteration.run(coef)[0]
    else:
        raise ValueError(f"steps={steps} sets the gradient itself. Pass only one of them.")
    dates = _dates(design, sample, trim, break_at)
    most = None if max_dates is None else check_int("max_dates", max_dates, 2)
    remedy = "Pass max_dates=500 to search fewer dates."
    changes = scan_forecasts(design, dates, cov, horizon, most, remedy)

    path = next(changes.forecast_wald(weights[None]))[0]
    known = ~np.isnan(path)
    if not known.any():
        raise InsufficientDataError(
            "The break's effect on this forecast is not identified at any date: the forecast "
            "depends on a column that is constant, or repeats others, before or after the break. "
            "Leave that column out of breaking."
        )
    which = int(np.argmax(np.where(known, path, -1.0)))
    date, largest = int(changes.dates[which]), float(path[which])
    if cov != "classic" and min(date, n - date) < shortest_regime(design):
        warn(
            f"break_at={break_at!r} leaves only {min(date, n - date)} rows in a regime. "
            f"cov={cov!r} takes their variance from them alone, so the p-value may be far too "
            "small. cov='classic' takes it from all the rows.",
            SkbreaksWarning,
        )
    dated = largest > 0 or break_at is not None
    wald = pd.Series(path[known], sample.labels(changes.dates[known]), name="W")
    used_trim = tabulated_trim(design, dates, trim) if break_at is None else None
    forecasts = _forecasts(design, changes, which, largest, forecast_of) if forecast_of else {}
    return ForecastBreakResult(
        **statistic_fields(wald, date / n, used_trim, statistic, forecast),
        break_index=date if dated else None,
        break_label=sample.labels(date) if dated else None,
        break_share=date / n,
        magnitude=largest**0.5,
        forecasts=forecasts,
        wald=wald,
        trim=used_trim,
        notes=_notes(forecasts, date / n * changes.effect(which, weights), largest),
    )


def _dates(design: BreakDesign, sample: Sample, trim: float, break_at: Any) -> np.ndarray:
    n, count = len(design), len(design.breaking)
    if break_at is None:
        dates, needed = searched_dates(design, trim), rows_needed(design)
    else:
        date = resolve_break("break_at", break_at, sample.time)
        if min(date, n - date) < design.min_regime:
            raise InsufficientDataError(
                f"break_at={break_at!r} leaves {min(date, n - date)} row(s) in a regime, but a "
                f"break in {count} coefficient(s) takes at least {design.min_regime}."
            )
        dates, needed = np.array([date]), design.unbroken[1] + design.min_regime
    if n < needed:
        raise InsufficientDataError(
            f"A break in {count} coefficient(s) cannot be tested on {n} row(s): it takes at least "
            f"{needed}. Pass more rows, or let fewer coefficients break."
        )
    return dates


def _next_row(x_next: Any, sample: Sample) -> np.ndarray:
    """One row of predictors, checked against the columns of X."""
    if x_next is None:
        return np.empty(0)
    if isinstance(x_next, pd.Series) and sample.n_features == len(x_next) == 1:
        x_next = x_next.to_numpy()  # a column of one row, or a row of one column
    elif isinstance(x_next, pd.Series | Mapping):
        x_next = pd.DataFrame([dict(x_next)])
    try:
        rows = check_features(x_next if is_frame(x_next) else np.atleast_2d(x_next))
    except ValueError as error:
        raise ValueError(f"In x_next: {error}") from error
    if rows.X.shape != (1, sample.n_features):
        raise ValueError(
            f"x_next must be one row of {sample.n_features} predictor(s), without the intercept, "
            f"but it has shape {rows.X.shape}. PreTest tests many rows at once."
        )
    if is_frame(rows.X) and is_frame(sample.X) and rows.names != sample.names:
        raise ValueError(
            f"x_next must have the columns of X in their order, {sample.names}; got {rows.names}."
        )
    return rows.numeric[0]


def _forecast_gradient(
    gradient: Any, row: np.ndarray | None, sample: Sample, design: BreakDesign
) -> np.ndarray:
    """The forecast's derivative in ``[intercept, slopes]``."""
    intercept = int(design.data[0, 0])
    if gradient is None:
        if row is None and design.breaking.any():
            raise ValueError(
                "Whether a change in slopes matters depends on the row to forecast. Pass x_next "
                "(see next_features), or gradient."
            )
        return np.r_[intercept, np.zeros(sample.n_features) if row is None else row]
    names = ["intercept"] * intercept + sample.names
    if isinstance(gradient, pd.Series | Mapping):
        if set(gradient.keys()) != set(names):
            raise ValueError(f"gradient must name {names}; got {list(gradient.keys())}.")
        gradient = [gradient[name] for name in names]
    values = check_vector("gradient", np.atleast_1d(np.squeeze(gradient)))
    if len(values) != len(names):
        raise ValueError(f"gradient needs one entry for each of {names}; got {len(values)}.")
    return values if intercept else np.r_[0.0, values]


def _forecasts(
    design: BreakDesign,
    changes: Changes,
    which: int,
    wald: float,
    forecast_of: Callable[[np.ndarray], float],
) -> dict[str, float]:
    def forecast(data: np.ndarray, start: int) -> float:
        return float(forecast_of(fit_rows(data[start:])[0]))

    full = forecast(design.data, 0)
    if design.all_break:
        later = forecast(design.data, changes.dates[which])
    else:
        later = forecast(np.c_[design.data[:, :-1], aligned_target(design, changes, which)], 0)
    return {"full": full, "post_break": later, "combined": later + (full - later) / (1 + wald)}


def _notes(forecasts: dict[str, float], expected_gap: float, wald: float) -> tuple[str, ...]:
    """With stationary predictors, the forecasts differ by the effect times the old rows' weight."""
    if not forecasts or wald < _CLEAR_WALD:
        return ()
    if (forecasts["post_break"] - forecasts["full"]) / expected_gap >= _LEAST_GAP:
        return ()
    return (
        "Dropping the earlier rows moves this forecast far less than the break's effect implies, "
        "since the predictors differ between the regimes. The test assumes that they do not.",
    )
