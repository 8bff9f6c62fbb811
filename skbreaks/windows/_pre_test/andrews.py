"""Andrews' sup-Wald test as a pre-test."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from skbreaks._base.limits import check_limit
from skbreaks._base.parallel import resampled_pvalue
from skbreaks.detection._break_design import BreakDesign
from skbreaks.detection._break_scan import Changes, scan_breaks
from skbreaks.detection._forecast_scan import scan_forecasts
from skbreaks.detection._inference import Inference
from skbreaks.detection._known_breaks import fit_breaks
from skbreaks.detection._sup_wald import scan_distribution
from skbreaks.windows._pre_test.decisions import Decisions, FittedTest

# With fewer rows for each coefficient in a regime, the table rejects far too often under a robust
# covariance. The bar is lower than that of sup_wald_test, since a backtest fits hundreds of times.
_ROWS_FOR_TABLE = 15
_MIN_RESAMPLES = 199
_MAX_STEPS = 2e11
_REMEDY = "Pass cov='classic', or let fewer coefficients break."


@dataclass(frozen=True, eq=False)
class AndrewsTest(FittedTest):
    """One decision for all rows. ``changes`` holds only the date that least squares picks."""

    statistic: float
    pvalue: float
    rejected: bool

    same_for_all_rows = True

    def decide(self, X: np.ndarray) -> Decisions:
        which, wald = self._largest_wald(X)
        return Decisions(self.changes.dates[which], wald, np.full(len(X), self.rejected))

    def diagnostics(self, decisions: Decisions) -> dict[str, Any]:
        date = self.changes.dates[0] if self.statistic > 0 else -1
        return {"statistic": self.statistic, "pvalue": self.pvalue, "break_index": date}

    def possible_dates(self) -> np.ndarray:
        return self.changes.dates[: int(self.rejected)]


def andrews_test(
    design: BreakDesign, changes: Changes, alpha: float, cov: str, horizon: int
) -> AndrewsTest:
    """Judge the largest joint Wald statistic as ``sup_wald_test`` does."""
    dates, statistic = changes.dates, float(changes.joint_wald().max())
    scan = scan_breaks(design, dates)

    def largest(rows: BreakDesign) -> float:
        return scan_forecasts(rows, dates, cov, horizon, None, _REMEDY).joint_wald().max()

    if statistic == 0:
        pvalue = 1.0
    elif cov == "classic" or dates[0] >= _ROWS_FOR_TABLE * scan.df.max():
        pvalue = scan_distribution(scan, len(design)).pvalue(statistic)[0]
    else:
        count = max(_MIN_RESAMPLES, math.ceil(2 / alpha) - 1)
        steps = len(design) * (design.data.shape[1] + len(design.breaking)) ** 2 * len(dates)
        check_limit("The bootstrap of Andrews' test", steps * count, _MAX_STEPS, _REMEDY)
        residuals = fit_breaks(design).residuals
        draws = Inference("bootstrap", count, 0).bootstrap(largest, design, residuals, cov)
        pvalue = resampled_pvalue(statistic, draws)
    return AndrewsTest(changes.at(int(np.argmin(scan.ssr))), statistic, pvalue, pvalue <= alpha)
