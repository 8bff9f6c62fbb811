"""Several forecasts of the same rows, with their losses period by period."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from skbreaks._base.losses import Loss, get_loss
from skbreaks._time.axis import TimeAxis
from skbreaks.evaluation._backtesting.absent import weights_of
from skbreaks.evaluation._backtesting.result import Backtest, time_of
from skbreaks.evaluation._common.guards import (
    check_backtest,
    check_enough,
    coincide,
    format_span,
    is_constant,
    period_labels,
)

_SINGLE_PRECISION = 4 * float(np.finfo(np.float32).eps)


@dataclass(frozen=True, eq=False)
class Comparison:
    """``forecasts`` has a row for each backtest, and so has ``losses``, with one entry a period."""

    actual: np.ndarray
    forecasts: np.ndarray
    losses: np.ndarray
    time: TimeAxis
    loss: Loss
    horizon: int

    @classmethod
    def of(cls, named: dict[str, Any], loss: str | Loss | None) -> Self:
        score, horizon = check_comparable(named, loss)
        backtests = list(named.values())
        weights = [each for each in map(weights_of, backtests) if each is not None]
        time = time_of(backtests[0])
        time = replace(time, labels=period_labels(backtests[0], time))
        rows: Any = slice(None)
        if weights:  # a row that is absent from one backtest is absent from all
            rows = np.flatnonzero(np.min(weights, axis=0))
            time = time.take(rows)
            check_enough(time.n_periods, horizon)
        actual = backtests[0].actual.to_numpy()[rows]
        forecasts = np.array([each.predictions.to_numpy()[rows] for each in backtests])
        losses = np.array([time.mean_by_period(score(actual, each)) for each in forecasts])
        return cls(actual, forecasts, losses, time, score, horizon)

    @property
    def labels(self) -> pd.Index:
        return pd.RangeIndex(self.time.n_periods) if self.time.labels is None else self.time.labels

    def is_tie(self, one: int, other: int) -> bool:
        """Whether two forecasts, or their losses, differ by rounding at most."""
        first, second = self.losses[[one, other]]
        same_losses = np.abs(first - second).max() <= 1e-12 * np.abs(first).max()
        return bool(same_losses) or are_same(
            self.forecasts[one], self.forecasts[other], self.actual
        )


def is_offset(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether one series of losses is the other plus a constant."""
    return is_constant(first - second)


def are_same(first: np.ndarray, second: np.ndarray, actual: np.ndarray) -> bool:
    """``coincide``, which also allows for a series that was stored in single precision."""
    if coincide(first, second, actual):
        return True
    with np.errstate(over="ignore"):
        rounded = [each.astype(np.float32) for each in (first, second)]
    if np.array_equal(rounded[0], second) or np.array_equal(rounded[1], first):
        return True
    # Whole numbers are exact in single precision without having been rounded to it.
    pairs = zip(rounded, (first, second), strict=True)
    is_single = any(np.array_equal(low, each) and (each % 1).any() for low, each in pairs)
    largest = min(_SINGLE_PRECISION * np.abs(first).max(), 1e-3 * np.ptp(actual))
    return is_single and bool(np.abs(first - second).max() <= largest)


def named_backtests(backtests: Any) -> dict[Any, Any]:
    if not isinstance(backtests, Mapping | list | tuple):
        raise TypeError(
            f"backtests must be a dict or a list of Backtest; got {type(backtests).__name__}."
        )
    if len(backtests) < 2:
        raise ValueError(f"A comparison needs at least 2 backtests; got {len(backtests)}.")
    return dict(backtests if isinstance(backtests, Mapping) else enumerate(backtests))


def check_comparable(named: dict[str, Any], loss: str | Loss | None) -> tuple[Loss, int]:
    """Check that backtests forecast the same rows. Return their loss and longest horizon."""
    for name, backtest in named.items():
        check_backtest(name, backtest)
    (first_name, first), *others = named.items()
    for name, other in others:
        if not other.actual.index.equals(first.actual.index):
            raise ValueError(
                f"The backtests must forecast the same rows, but {first_name} has "
                f"{_span(first)} and {name} has {_span(other)}. Give them the same index, and "
                "splitters that start at the same row."
            )
        actual = first.actual.to_numpy()
        if not are_same(actual, other.actual.to_numpy(), actual):
            raise ValueError(f"{first_name} and {name} forecast different targets.")
        if loss is None and get_loss(other.loss) != get_loss(first.loss):
            raise ValueError(
                f"{first_name} has loss={first.loss!r} and {name} has loss={other.loss!r}. Pass "
                "loss to say which to compare them by."
            )
    horizon = max(backtest.horizon for backtest in named.values())
    return get_loss(first.loss if loss is None else loss), horizon


def _span(backtest: Backtest) -> str:
    index = backtest.actual.index
    return f"{len(index)} {format_span(index[0], index[-1])}"
