"""What every test of a backtest requires of it, and the lags of its variance."""

from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.folds import Folds
from skbreaks._numerics.long_run import check_lags
from skbreaks._time.axis import TimeAxis
from skbreaks._time.calendar import first_gap
from skbreaks._time.dates import format_label
from skbreaks.evaluation._backtesting.absent import without_absent
from skbreaks.evaluation._backtesting.result import Backtest, folds_behind, source_of, time_of
from skbreaks.exceptions import InsufficientDataError

MIN_FORECASTS = 10


def check_backtest(name: str, backtest: Any, *, no_panels: str | None = None) -> Backtest:
    """Return ``backtest`` without its absent rows, if it has enough forecasts and no gap.

    ``no_panels`` is the reason why a panel is an error, if it is one.
    """
    if not isinstance(backtest, Backtest):
        raise TypeError(
            f"{name} must be a Backtest, from backtest() or Backtest.from_forecasts(); got "
            f"{type(backtest).__name__}."
        )
    time, folds = time_of(backtest), folds_behind(backtest)
    if no_panels and time.is_panel:
        raise ValueError(f"{name} holds the forecasts of a panel. {no_panels}")
    present = without_absent(backtest)
    check_enough((time if present is backtest else time_of(present)).n_periods, backtest.horizon)
    labels = period_labels(backtest, time)
    if source_of(backtest) is None or folds is None:
        _check_regular_labels(labels)
    else:
        _check_regular_folds(labels, folds)
    return present


def period_labels(backtest: Backtest, time: TimeAxis) -> pd.Index:
    """A label for each period of a backtest's forecasts, whose axis is ``time``."""
    return time.labels if time.is_panel and time.labels is not None else backtest.losses.index


def format_span(first: Any, last: Any) -> str:
    return f"from {format_label(first)} to {format_label(last)}"


def fewest_forecasts(horizon: int) -> int:
    """How many forecasts a long-run variance needs."""
    return max(MIN_FORECASTS, 3 * horizon)


def check_enough(n_forecasts: int, horizon: int) -> None:
    if n_forecasts < fewest_forecasts(horizon):
        raise InsufficientDataError(
            f"Too few forecasts: there are {n_forecasts}, and a test with horizon={horizon} needs "
            f"at least {fewest_forecasts(horizon)}. Start forecasting earlier."
        )


def _check_regular_folds(labels: pd.Index, folds: Folds) -> None:
    """Skipping the same number of rows after every fold is a stride, and no gap."""
    skipped = folds.test_start[1:] - folds.test_stop[:-1]
    if skipped.any() and (len(skipped) == 1 or np.ptp(skipped)):
        fold = int(np.argmax(skipped))
        after = folds.test_sizes[: fold + 1].sum()
        raise _gap(labels, after, "Forecast every row, or use a regular step.")


def _check_regular_labels(labels: pd.Index) -> None:
    if (after := first_gap(labels)) is not None:
        remedy = "If each row is simply the next period, pass arrays to Backtest.from_forecasts."
        raise _gap(labels, after, remedy)


def _gap(labels: pd.Index, after: int, remedy: str) -> ValueError:
    return ValueError(
        f"There is a gap in the forecasts, between {format_label(labels[after - 1])} and "
        f"{format_label(labels[after])}. {remedy}"
    )


def resolve_lags(lags: Any, n_forecasts: int, horizon: int) -> int:
    """Newey-West lags: by default the cube root of the forecasts, plus their overlap.

    A bandwidth fitted to the data would grow with the very shift that is being tested, and so cost
    the most power where the shift is largest.
    """
    lags = check_lags(lags)
    if isinstance(lags, str):
        return int(n_forecasts ** (1 / 3) + 1e-9) + horizon - 1
    if lags >= n_forecasts:
        raise ValueError(f"lags={lags} must be less than the number of forecasts, {n_forecasts}.")
    return lags


def is_constant(values: np.ndarray) -> bool:
    """Whether ``values`` differ by rounding at most."""
    return bool(np.ptp(values) <= 1e-10 * np.abs(values).max())


def rounding_of(actual: np.ndarray) -> float:
    """The largest difference that rounding explains, in the units of ``actual``."""
    return float(1e-14 * np.abs(actual).max() + 1e-10 * np.ptp(actual))


def coincide(first: np.ndarray, second: np.ndarray, actual: np.ndarray) -> bool:
    """Whether two series in the units of ``actual`` differ by rounding at most."""
    return bool(np.abs(first - second).max() <= rounding_of(actual))


def check_varies(name: str, values: np.ndarray) -> None:
    if is_constant(values):
        raise InsufficientDataError(
            f"The {name} are constant ({values[0]:.4g}), so their variance is zero and there is "
            "nothing to test."
        )


def check_imperfect(backtest: Backtest) -> None:
    actual = backtest.actual.to_numpy()
    if coincide(actual, backtest.predictions.to_numpy(), actual):
        raise InsufficientDataError(
            "Every forecast is exact, so the losses are constant and there is nothing to test."
        )
