"""Tests for one break, fitted once and then asked about each row to forecast."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from skbreaks._base.arguments import check_choice
from skbreaks._distributions.equal_accuracy import EstimatedDateLaw
from skbreaks._numerics.givens import as_rows
from skbreaks.detection._break_design import BreakDesign, breaking_columns
from skbreaks.detection._break_scan import COVARIANCES, Changes
from skbreaks.detection._forecast_scan import (
    largest_wald,
    rows_needed,
    scan_forecasts,
    searched_dates,
)
from skbreaks.windows._api.history import EXACT_ROWS, GRID_DATES, History
from skbreaks.windows._api.sizes import report_short_sample

# Unless max_windows is None, a search of more steps than this is thinned, as on long data.
_EXACT_STEPS = 2e10


class Verdicts(NamedTuple):
    """For each row: the date, W there, and whether to act on the break."""

    dates: np.ndarray
    wald: np.ndarray
    rejected: np.ndarray


@dataclass(frozen=True, eq=False)
class FittedTest(ABC):
    changes: Changes

    # Whether the date and the verdict ignore the row, whichever coefficients break.
    same_for_all_rows: ClassVar[bool] = False

    @abstractmethod
    def decide(self, X: np.ndarray) -> Verdicts:
        """Test for each row of numeric columns."""

    @abstractmethod
    def evidence(self, verdicts: Verdicts) -> dict[str, Any]:
        """The ``statistic``, ``pvalue`` and ``break_index`` of each row."""

    @abstractmethod
    def possible_dates(self) -> np.ndarray:
        """The dates at which some row might reject."""

    def _largest_wald(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return largest_wald(self.changes, np.c_[np.ones(len(X)), X])


@dataclass(frozen=True, eq=False)
class ForecastTest(FittedTest):
    """Boot and Pick's test. ``thresholds`` has the critical W of each date."""

    law: EstimatedDateLaw
    thresholds: np.ndarray
    n_rows: int

    def decide(self, X: np.ndarray) -> Verdicts:
        which, wald = self._largest_wald(X)
        return Verdicts(self.changes.dates[which], wald, wald > self.thresholds[which])

    def evidence(self, verdicts: Verdicts) -> dict[str, Any]:
        statistics, pvalues = np.empty((2, len(verdicts.wald)))
        for date in np.unique(verdicts.dates):
            rows, share = verdicts.dates == date, date / self.n_rows
            statistics[rows] = self.law.value(verdicts.wald[rows], share)
            pvalues[rows] = self.law.distribution(share).pvalues(statistics[rows])
        dates = np.where(verdicts.wald > 0, verdicts.dates, -1)
        return {"statistic": statistics, "pvalue": pvalues, "break_index": dates}

    def possible_dates(self) -> np.ndarray:
        if not self.changes.breaking.any():  # only the intercept: all rows are alike
            verdicts = self.decide(np.empty((1, 0)))
            return verdicts.dates[verdicts.rejected]
        # No row's W exceeds the joint statistic, but for rounding.
        return self.changes.dates[self.changes.joint_wald() * 1.001 > self.thresholds]


def scan_history(
    strategy: object, history: History, trim: float, breaking: Any, cov: str
) -> tuple[BreakDesign, Changes] | None:
    """The linear model of the training rows and its changes; None, with a warning, if too short."""
    check_choice("cov", cov, COVARIANCES)
    design = BreakDesign(as_rows(history.X, history.y), breaking_columns(history, breaking))
    dates = searched_dates(design, trim)
    if not len(dates):
        needs = f"{rows_needed(design)} rows to look for a break"
        report_short_sample(strategy, needs, history, user_set=False)
        return None
    most = None
    if history.max_windows is not None:
        steps = history.n_rows * (design.data.shape[1] + len(design.breaking)) ** 2
        exact = history.n_rows <= EXACT_ROWS and steps * len(dates) <= _EXACT_STEPS
        most = len(dates) if exact else GRID_DATES
    remedy = "Pass max_windows='auto' to search fewer dates."
    return design, scan_forecasts(design, dates, cov, history.horizon, most, remedy)
