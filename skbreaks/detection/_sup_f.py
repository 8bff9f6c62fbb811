"""Bai and Perron's supF statistics, and the choice of the number of breaks by tests in sequence."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from skbreaks._distributions.stability import distribution_of_maximum, sup_wald_distribution
from skbreaks.detection._break_design import BreakDesign
from skbreaks.detection._break_scan import BreakScan, scan_breaks
from skbreaks.detection._dating.partition import Grid
from skbreaks.detection._inference import Inference, beyond_tables, judge_resampled, tables_hold
from skbreaks.detection._known_breaks import fit_breaks, wald_statistic
from skbreaks.detection._sup_wald import scan_distribution

COVARIANCES = ("classic", "regime", "hc0", "hc3", "hac")


@dataclass(frozen=True)
class SupF:
    """The tests for one covariance and one grid of dates."""

    grid: Grid
    cov: str
    inference: Inference
    prewhiten: bool = True

    def method(self, design: BreakDesign, steps: float) -> str:
        """The source of p-values, if one resample takes so many ``steps``."""
        shortest = min(self.grid.min_size, self.grid.min_last_size)
        return self.inference.choose(tables_hold(self.cov, shortest, len(design.breaking)), steps)

    def statistic(self, design: BreakDesign, breaks: np.ndarray) -> float:
        """supF at these dates: the Wald statistic over their number."""
        fit, cov = fit_breaks(design, breaks), self.cov
        if cov == "hac":
            cov = "regime_prewhitened" if self.prewhiten else "regime_hac"
        # The classic variance has the divisor that this factor gives to the others.
        factor = 1.0 if cov == "classic" else fit.df_resid / len(design)
        return factor * wald_statistic(fit, cov) / len(breaks)

    def next_break(
        self, design: BreakDesign, breaks: np.ndarray, method: str
    ) -> dict[str, Any] | None:
        """The outcome of supF(l+1|l) given l ``breaks``; None if no regime has room for another."""
        regimes = self._scans(design, breaks)
        if not regimes:
            return None
        statistic = self._largest(regimes)
        if method == "bootstrap":
            residuals = fit_breaks(design, breaks).residuals
            draws = self.inference.bootstrap(
                lambda rows: self._largest(self._scans(rows, breaks)), design, residuals, self.cov
            )
            return judge_resampled(statistic, draws)
        with beyond_tables():
            if method == "corrected":
                nulls = [scan_distribution(scan, len(part)) for part, scan in regimes]
            else:
                df = max(int(scan.df.max()) for _, scan in regimes)
                nulls = [sup_wald_distribution(df, self.grid.min_size / len(design))] * (
                    len(breaks) + 1
                )
        return distribution_of_maximum(nulls).judge(statistic)

    def count_breaks(self, design: BreakDesign, dated: Sequence[np.ndarray], alpha: float) -> int:
        """The first l for which supF(l+1|l) does not reject; ``dated[l]`` holds l breaks."""
        method = self.method(design, 20 * len(design) * design.data.shape[1] ** 3)
        for breaks in dated[:-1]:
            if not rejects(self.next_break(design, breaks, method), alpha):
                return len(breaks)
        return len(dated) - 1

    def _scans(
        self, design: BreakDesign, breaks: np.ndarray
    ) -> list[tuple[BreakDesign, BreakScan]]:
        """Each regime in which a break can be tested, with its fits at all dates."""
        room, found = self.grid.room(breaks), []
        for start, stop in pairwise([0, *breaks, len(design)]):
            dates = room[(start < room) & (room < stop)] - start
            if len(dates):
                part = BreakDesign(design.data[start:stop], design.breaking)
                scan = scan_breaks(part, dates)
                if scan.df.any() and scan.df_resid.min() > 0:
                    found.append((part, scan))
        return found

    def _largest(self, regimes: list[tuple[BreakDesign, BreakScan]]) -> float:
        return max(self.statistic(part, scan.dates[[scan.ssr.argmin()]]) for part, scan in regimes)


def rejects(outcome: dict[str, Any] | None, alpha: float) -> bool:
    """Whether a test could be run, and rejects at this level."""
    if outcome is None:
        return False
    if outcome["pvalue_is_bound"] and outcome["pvalue"] > alpha:
        raise ValueError(
            f"alpha={alpha} is below the smallest p-value that the test can tell, which is "
            f"{outcome['pvalue']:.2g}. Raise alpha or, for a bootstrap, n_resamples."
        )
    return outcome["pvalue"] <= alpha
