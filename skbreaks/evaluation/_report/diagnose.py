"""One call that runs the tests behind the three questions."""

import re
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.absent import drop_absent, find_absent
from skbreaks._base.arguments import check_int, check_number
from skbreaks._base.doubts import GatherDoubts
from skbreaks._base.features import Features, check_features
from skbreaks._base.frames import is_frame
from skbreaks._base.horizon import warn_if_shorter
from skbreaks._base.limits import MAX_COLUMNS, LimitError
from skbreaks._base.losses import Loss, get_loss
from skbreaks._base.parallel import get_generator
from skbreaks._base.sample import Sample, check_sample
from skbreaks._base.sizes import resolve_end
from skbreaks._fitting import is_least_squares
from skbreaks._fitting.nesting import final_step
from skbreaks.detection._forecast_break import forecast_break_test
from skbreaks.detection._sup_wald import sup_wald_test
from skbreaks.evaluation._backtesting.backtest import backtest
from skbreaks.evaluation._breakdown.breakdown import breakdown_test
from skbreaks.evaluation._common.guards import check_enough
from skbreaks.evaluation._comparison.compare import compare_forecasts
from skbreaks.evaluation._loss_stability.loss_stability import loss_stability_test
from skbreaks.evaluation._report.budget import Budget
from skbreaks.evaluation._report.diagnosis import Diagnosis
from skbreaks.evaluation._report.linear import LinearChecks, check_linear
from skbreaks.evaluation._report.remedies import Subject, check_windows, interval_code, remedies
from skbreaks.exceptions import InsufficientDataError
from skbreaks.forecasting._break_aware import BreakAwareRegressor
from skbreaks.forecasting._frozen import is_frozen
from skbreaks.forecasting._wrappers import own_time
from skbreaks.model_selection._split import FixedSplit, RecursiveSplit
from skbreaks.windows._api.linear_view import LinearView

_ONE_SERIES = ("loss_stability", "coefficient_break", "forecast_break")
_PANEL = "The test is for one series, and the rows of a panel's period share their shocks."
_FROZEN = "A frozen model cannot be refitted."


def diagnose(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    horizon: int = 1,
    x_next: Any = None,
    train_size: Any = 0.5,
    windows: Any = None,
    loss: str | Loss = "squared_error",
    alpha: float = 0.05,
    n_resamples: int = 199,
    random_state: Any = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    time: Hashable = None,
    exclude: Any = None,
) -> Diagnosis:
    """Say what to do about structural breaks in a forecasting model, and why.

    Use it as the first look at a model. It tests whether the model broke down, and backtests
    several windows against the full sample. Where the results conflict or a test's assumption
    fails, it says "inconclusive". It costs some hundreds of fits.

    Parameters
    ----------
    estimator : regressor or None
        None is least squares. Of a ``BreakAwareRegressor``, the inner estimator is examined, and
        its window joins the comparison.
    X : array-like of shape (n_rows, n_features) or None
        If dates repeat, the rows are a panel. The tests that need one series are then skipped.
    y : array-like of shape (n_rows,)
    horizon : int, default=1
    x_next : array-like, optional
        The row to forecast from, as ``next_features`` gives it. The default is the last row of X.
    train_size : int, float, duration or label, default=0.5
        The periods before the first forecast of the breakdown test and the comparison.
    windows : list or dict, optional
        The strategies to compare with the full sample, or their names in the report to them. The
        default is adaptive, pooled, cv, post_break and pretest; and ``ForecastCorrector``, unless
        the model is refitted at every period.
    loss : str or callable, default="squared_error"
        The linear tests always use squared error.
    alpha : float, default=0.05
        The chance of any false alarm on stable data, over all the tests.
    n_resamples : int, default=199
        The most for each test; resampling stops once the decision is settled. Where resamples are
        costly, the default is cut to the fewest that can reach the shared level.
    random_state : int, Generator or RandomState, default=0
    n_jobs : int, optional
    progress : bool, default=False
    time : hashable, optional
        The column or index level that holds the dates.
    exclude : list of pairs, optional
        Episodes to leave out, as in ``BreakAwareRegressor``. Positions in the results then count
        the rows that are left.

    Returns
    -------
    Diagnosis

    See Also
    --------
    breakdown_test, loss_stability_test, compare_forecasts : Its parts with all their options.

    Notes
    -----
    Least squares on a few hundred rows is refitted at up to 250 origins, falling to 10 on long or
    wide data, with coarser searches. Other estimators are refitted at 5, with 3 windows a strategy.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.evaluation import diagnose
    >>> report = diagnose(None, None, load_nile())
    >>> report.break_matters, str(report.forecast_break.break_label)
    (True, '1899')
    """
    alpha, horizon = check_number("alpha", alpha), check_int("horizon", horizon)
    if alpha < 1 / (check_int("n_resamples", n_resamples) + 1):
        raise ValueError(f"With n_resamples={n_resamples}, no p-value can reach alpha={alpha}.")
    get_loss(loss)
    rng, windows = get_generator(random_state), check_windows(windows)
    time = own_time(estimator) if time is None else time
    subject, own = _subject(estimator, horizon, time, exclude)
    estimator, is_linear = subject.estimator, is_least_squares(subject.estimator)
    sample = check_sample(X, y, numeric=is_linear, time=time, panel=True)
    warn_if_shorter(horizon, "diagnose", X, y)
    sample = _present(sample, subject.arguments.get("exclude"))
    X, y, axis = sample.X if sample.n_features else None, sample.target, sample.time
    first = resolve_end("train_size", train_size, axis)
    n_forecasts = max(axis.n_periods - first - horizon + 1, 0)
    check_enough(n_forecasts, horizon)
    row = _next_row(None if axis.is_panel else x_next, sample, time)

    budget, frozen = Budget.of(sample, is_linear, n_resamples, alpha), is_frozen(estimator)
    test_size = -(-n_forecasts // budget.refits)
    tried = remedies(
        subject,
        windows,
        own,
        budget,
        is_panel=axis.is_panel,
        is_frozen=frozen,
        has_updates=frozen or test_size > 1,
        is_too_wide=len(sample.numeric_columns) > MAX_COLUMNS,
    )
    work: Any = {"n_jobs": n_jobs, "progress": progress}
    cv = RecursiveSplit(first, horizon=horizon, test_size=test_size)
    with GatherDoubts(report=False):  # the backtests judge these dates by their results
        backtests = {
            name: backtest(model, X, y, cv=cv, loss=loss, in_sample=False, update=update, **work)
            for name, (model, _, update) in tried.items()
        }
    fixed = backtest(estimator, X, y, cv=FixedSplit(first, horizon=horizon), loss=loss)
    work["random_state"] = rng
    view = LinearView.of(sample)
    numeric, target = (
        view(sample),
        sample.y if axis.labels is None else pd.Series(sample.y, sample.index),
    )
    cov = "hc3" if horizon == 1 else "hac"
    tests: dict[str, Callable[[], Any] | str] = {
        "loss_stability": lambda: loss_stability_test(
            estimator, X, y, horizon=horizon, loss=loss, **budget.loss_stability(), **work
        ),
        "breakdown": lambda: breakdown_test(fixed, **budget.breakdown(), **work),
        "coefficient_break": lambda: sup_wald_test(
            numeric, target, cov=cov, **budget.coefficient_break(), **work
        ),
        "forecast_break": lambda: forecast_break_test(
            numeric, target, view(row), horizon=horizon, max_dates=budget.max_dates
        ),
        "comparison": lambda: compare_forecasts(
            backtests, kernel="bartlett", lags="auto"
        ).sort_values("mean_loss", kind="stable"),
    }
    if frozen:
        tests["loss_stability"] = _FROZEN
    if len(backtests) < 2:
        tests["comparison"] = _FROZEN if frozen else "There is no other window to compare."
    if axis.is_panel:
        tests |= dict.fromkeys(_ONE_SERIES, _PANEL)
    results, checks = _attempt(tests), LinearChecks()
    if results["forecast_break"] is not None:
        checks = check_linear(numeric, sample, budget.detector, horizon, is_linear=is_linear)
    name = "least squares" if estimator is None else type(final_step(estimator)).__name__
    rows = f"{len(sample)} rows" + f" in {axis.n_periods} periods" * axis.is_panel
    span = f"{axis.describe(0)} to {axis.describe(axis.n_periods - 1)}"
    from_last = x_next is None and len(view.columns) > 0
    return Diagnosis(
        **results,
        backtests=backtests,
        alpha=alpha,
        _title=f"Diagnosis of {name}: {rows}, {span}, horizon {horizon}",
        _forecast_notes=("The forecast is from the last row of X; pass x_next for another.",)
        * from_last,
        _linear_doubts=checks.doubts,
        _late_label=checks.late_label,
        _code={name: remedy.code for name, remedy in tried.items()} | interval_code(subject),
    )


def _subject(
    estimator: Any, horizon: int, time: Hashable, exclude: Any
) -> tuple[Subject, dict[str, Any]]:
    """The estimator without a wrapper of ours, and that wrapper's window by name."""
    name, own = "model", {}
    if isinstance(estimator, BreakAwareRegressor):
        own = check_windows([estimator.window]) or {}
        exclude = estimator.exclude if exclude is None else exclude
        estimator, name = estimator.estimator, "model.estimator"
    arguments = {"horizon": horizon if horizon > 1 else None, "time": time, "exclude": exclude}
    return Subject(estimator, name, {k: v for k, v in arguments.items() if v is not None}), own


def _present(sample: Sample, exclude: Any) -> Sample:
    """The sample without its episodes. Rows that had no labels get their positions."""
    if (absent := find_absent(sample, None, exclude)) is None:
        return sample
    if sample.index is None:
        sample = check_sample(sample.X, pd.Series(sample.y), numeric=False)
    return drop_absent(sample, {}, absent).sample


def _next_row(x_next: Any, sample: Sample, time: Hashable) -> Features:
    if x_next is None:
        return sample.rows(slice(-1, None))
    if isinstance(x_next, pd.Series):
        x_next = x_next.to_frame().T.infer_objects()
    row = check_features(
        x_next if is_frame(x_next) else np.atleast_2d(x_next), numeric=False, time=time
    )
    renamed = is_frame(row.X) and is_frame(sample.X) and row.names != sample.names
    if renamed or row.X.shape != (1, sample.n_features):
        raise ValueError(
            f"x_next must be one row with the columns of X, {sample.names}; got {len(row)} "
            f"row(s) of {row.names}."
        )
    return row


def _attempt(tests: dict[str, Callable[[], Any] | str]) -> dict[str, Any]:
    """Each test's result, or None and why. A string in place of a test is that reason."""
    results: dict[str, Any] = dict.fromkeys(tests)
    skipped = {name: test for name, test in tests.items() if isinstance(test, str)}
    for name, test in tests.items():
        try:
            results[name] = None if isinstance(test, str) else test()
        except (InsufficientDataError, LimitError) as error:
            # What follows the cause is a remedy, in that test's own arguments.
            skipped[name] = re.split(r"(?<=\.) ", str(error))[0]
    return results | {"skipped": skipped}
