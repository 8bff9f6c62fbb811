"""Inoue, Jin and Rossi's rolling window for coefficients that drift."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from skbreaks._base.arguments import check_number
from skbreaks._base.features import Features
from skbreaks._base.sample import rounding_error
from skbreaks._numerics.givens import as_rows
from skbreaks._numerics.windows import fit_windows
from skbreaks._time.axis import TimeAxis
from skbreaks.windows._api.choices import Choice, WindowPerRow
from skbreaks.windows._api.history import History
from skbreaks.windows._api.names import named
from skbreaks.windows._api.sizes import (
    minimum_size,
    periods_holding,
    report_short_sample,
    validation_length,
)
from skbreaks.windows._api.strategy import Selection, WindowStrategy
from skbreaks.windows._validated import CrossValidated

_LOWER = 1.5
_MIN_ROWS = 20
_CELLS_PER_BATCH = 2**20


@named("optimal_rolling")
class OptimalRolling(WindowStrategy):
    """Fit on the last rows, as many as best track coefficients that drift.

    Use it for smooth change. Its name is ``"optimal_rolling"``. On a pilot window from
    :class:`CrossValidated`, a regression whose coefficients are linear in time estimates today's
    coefficients. For each row to forecast, it takes the window whose least-squares forecast is
    nearest to theirs; ties go to the longer one. Its authors test for a break first, which is
    ``PreTest(then="optimal_rolling")``.

    Parameters
    ----------
    upper : float, default=4
        Of n rows, a window has at most ``upper * n**(2/3)``. It has at least ``1.5 * n**(2/3)``,
        20, and three for each coefficient.

    See Also
    --------
    Rolling : A window of a size that you choose.
    PreTest : Test for a break first.

    References
    ----------
    Inoue, Jin and Rossi (2017). Rolling window selection for out-of-sample forecasting with
    time-varying parameters. *Journal of Econometrics* 196.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.datasets import load_nile
    >>> model = BreakAwareRegressor(window="optimal_rolling").fit(None, load_nile())
    >>> model.explain(None)[["start", "pilot_index"]]
       start  pilot_index
    0     40           17
    """

    supports_panels = True

    def __init__(self, upper: float = 4) -> None:
        self.upper = upper

    def select(self, history: History) -> Selection | Choice:
        upper, n = (
            check_number("upper", self.upper, _LOWER, math.inf, closed=True),
            history.n_periods,
        )
        needed = minimum_size(None, history) + validation_length(None, history) + history.horizon
        if n < max(needed, _MIN_ROWS):
            needs = f"at least {max(needed, _MIN_ROWS)} rows"
            report_short_sample(self, needs, history, user_set=False)
            return Selection(0, evidence={"pilot_index": -1})
        scale = n ** (2 / 3)
        least = max(_MIN_ROWS, periods_holding(3 * history.n_coefficients, history))
        shortest = max(math.ceil(_LOWER * scale - 1e-9), least)
        longest = max(math.floor(min(upper * scale + 1e-9, n)), shortest)
        starts = history.candidate_starts(n - longest, n - shortest)

        pilot = _pilot_start(history)
        choice = NearestWindow.estimate(history.X, history.y, starts, pilot, history.time)
        if not history.X.shape[1]:
            return Selection(starts[choice(history.X[-1:])], evidence={"pilot_index": pilot})
        return OptimalRollingChoice(
            breaks=np.empty(0, dtype=np.int64),
            starts=starts,
            n_rows=n,
            view=history.to_numeric,
            choice=choice,
            pilot=pilot,
        )


def _pilot_start(history: History) -> int:
    """Where cross-validation starts least squares on the numeric columns."""
    chosen = CrossValidated().select(history.linear())
    return int(np.asarray(chosen.starts)[np.argmax(np.asarray(chosen.weights))])


@dataclass(frozen=True, eq=False)
class NearestWindow:
    """``gaps`` are each window's coefficients less today's, for columns less ``centre``."""

    centre: np.ndarray
    gaps: np.ndarray
    rounding: float

    @classmethod
    def estimate(
        cls, X: np.ndarray, y: np.ndarray, starts: np.ndarray, pilot: int, time: TimeAxis
    ) -> "NearestWindow":
        n, centre = len(y), X[-1]
        starts, pilot = time.first_row(starts), time.first_row(pilot)
        data = as_rows(X - centre, y - y[-1])
        windows = fit_windows(data, starts, np.array([n])).coef
        age = time.repeat(np.arange(1 - time.n_periods, 1))[:, None] / time.n_periods
        drifting = np.c_[data[:, :-1], data[:, :-1] * age, data[:, -1]]
        today = fit_windows(drifting, np.array([pilot]), np.array([n])).coef[0, : len(centre) + 1]
        return cls(centre, windows - today, rounding_error(y))

    def __call__(self, X: np.ndarray) -> np.ndarray:
        """For each row, the position of the first window that is nearest, up to rounding."""
        chosen = np.empty(len(X), dtype=np.int64)
        batch = max(_CELLS_PER_BATCH // len(self.gaps), 1)
        for at in range(0, len(X), batch):
            gaps = np.abs((X[at : at + batch] - self.centre) @ self.gaps[:, 1:].T + self.gaps[:, 0])
            nearest = gaps.min(axis=1, keepdims=True)
            chosen[at : at + batch] = np.argmax(gaps <= nearest + self.rounding, axis=1)
        return chosen


@dataclass(frozen=True, eq=False, kw_only=True)
class OptimalRollingChoice(WindowPerRow):
    choice: NearestWindow
    pilot: int

    def explain(self, rows: Features) -> dict[str, Any]:
        return super().explain(rows) | {"pilot_index": self.pilot}

    def _choose(self, X: np.ndarray) -> np.ndarray:
        return self.choice(X)
