"""Tests for one break, fitted once and then asked about each row to forecast."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from skbreaks._base.arguments import check_choice, check_int
from skbreaks._distributions.equal_accuracy import EstimatedDateDistribution
from skbreaks._numerics.givens import as_rows
from skbreaks.detection._break_design import BreakDesign, breaking_columns
from skbreaks.detection._break_scan import COVARIANCES, Changes
from skbreaks.detection._forecast_scan import (
    largest_wald,
    rows_needed,
    scan_forecasts,
    searched_dates,
)
from skbreaks.detection._iterated import Iteration, check_one_step
from skbreaks.windows._api.history import EXACT_ROWS, GRID_DATES, History
from skbreaks.windows._api.sizes import report_short_sample

# Unless max_windows is None, a search of more steps than this is subsampled, as on long data.
_EXACT_STEPS = 2e10


class Decisions(NamedTuple):
    """For each row: the date, W there, and whether to act on the break."""

    dates: np.ndarray
    wald: np.ndarray
    rejected: np.ndarray


@dataclass(frozen=True, eq=False)
class FittedTest(ABC):
    """If there is a ``gradient``, it stands in for every row."""

    changes: Changes
    gradient: np.ndarray | None = field(default=None, kw_only=True)

    # Whether the date and the decision ignore the row, whichever coefficients break.
    same_for_all_rows: ClassVar[bool] = False

    @abstractmethod
    def decide(self, X: np.ndarray) -> Decisions:
        """Test for each row of numeric columns."""

    @abstractmethod
    def diagnostics(self, decisions: Decisions) -> dict[str, Any]:
        """The ``statistic``, ``pvalue`` and ``break_index`` of each row."""

    @abstractmethod
    def possible_dates(self) -> np.ndarray:
        """The dates at which some row might reject."""

    def iterated(self, design: BreakDesign, steps: int, horizon: int) -> Self:
        """The test for the forecast that iterates so many steps past the training rows."""
        check_one_step(check_int("steps", steps), horizon)
        if steps == 1:
            return self
        return replace(self, gradient=Iteration.of(design, steps).gradient(design))

    def _largest_wald(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.gradient is None:
            return largest_wald(self.changes, np.c_[np.ones(len(X)), X])
        which, wald = largest_wald(self.changes, self.gradient[None])
        return which.repeat(len(X)), wald.repeat(len(X))


@dataclass(frozen=True, eq=False)
class ForecastTest(FittedTest):
    """Boot and Pick's test. ``thresholds`` has the critical W of each date."""

    null: EstimatedDateDistribution
    thresholds: np.ndarray
    n_rows: int

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"null" if name == "law" else name: v for name, v in state.items()})

    def decide(self, X: np.ndarray) -> Decisions:
        which, wald = self._largest_wald(X)
        return Decisions(self.changes.dates[which], wald, wald > self.thresholds[which])

    def diagnostics(self, decisions: Decisions) -> dict[str, Any]:
        statistics, pvalues = np.empty((2, len(decisions.wald)))
        for date in np.unique(decisions.dates):
            rows, fraction = decisions.dates == date, date / self.n_rows
            statistics[rows] = self.null.value(decisions.wald[rows], fraction)
            pvalues[rows] = self.null.distribution(fraction).pvalues(statistics[rows])
        dates = np.where(decisions.wald > 0, decisions.dates, -1)
        return {"statistic": statistics, "pvalue": pvalues, "break_index": dates}

    def possible_dates(self) -> np.ndarray:
        if self.gradient is not None or not self.changes.breaking.any():  # all rows are alike
            decisions = self.decide(np.empty((1, 0)))
            return decisions.dates[decisions.rejected]
        # No row's W exceeds the joint statistic, but for rounding.
        return self.changes.dates[self.changes.joint_wald() * 1.001 > self.thresholds]


def scan_history(
    strategy: object, history: History, trim: float, breaking: Any, cov: str, max_dates: int | None
) -> tuple[BreakDesign, Changes] | None:
    """The linear model of the training rows and its changes; None, with a warning, if too short."""
    check_choice("cov", cov, COVARIANCES)
    design = BreakDesign(as_rows(history.X, history.y), breaking_columns(history, breaking))
    dates = searched_dates(design, trim)
    if not len(dates):
        needs = f"{rows_needed(design)} rows to look for a break"
        report_short_sample(strategy, needs, history, user_set=False)
        return None
    most = None if max_dates is None else check_int("max_dates", max_dates, 2)
    if most is None and history.max_windows is not None:
        steps = history.n_rows * (design.data.shape[1] + len(design.breaking)) ** 2
        exact = history.n_rows <= EXACT_ROWS and steps * len(dates) <= _EXACT_STEPS
        most = len(dates) if exact else GRID_DATES
    remedy = "Pass max_windows='auto' to search fewer dates."
    return design, scan_forecasts(design, dates, cov, history.horizon, most, remedy)
