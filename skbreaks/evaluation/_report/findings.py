"""One set of decisions from several tests."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from skbreaks.detection._forecast_break_result import ForecastBreakResult
from skbreaks.detection._sup_wald import SupWaldResult
from skbreaks.evaluation._breakdown.breakdown import BreakdownResult
from skbreaks.evaluation._loss_stability.result import LossStabilityResult
from skbreaks.evaluation._report.remedies import CORRECTOR, DATED_WINDOWS, FULL
from skbreaks.evaluation._report.rise import date_in_forecasts, date_in_regimes, largest_rise

LOSS_TESTS = ("loss_stability", "breakdown")
# The words with which a test's note says that a rejection cannot be trusted.
_DISTRUST = re.compile("too small|unreliable")


@dataclass(frozen=True, eq=False)
class Findings:
    """The results of a diagnosis. ``periods`` are those that the remedies forecast.

    The tests share one error rate through a gate: none counts unless the smallest p-value, times
    the number of tests, is within ``alpha``. Once stability is so rejected, each question is
    judged at ``alpha``. Without ``code`` there is no gate, as in the first release.
    """

    loss_stability: LossStabilityResult | None
    breakdown: BreakdownResult | None
    coefficient_break: SupWaldResult | None
    forecast_break: ForecastBreakResult | None
    comparison: pd.DataFrame | None
    periods: pd.Index
    refits: int
    skipped: dict[str, str]
    alpha: float
    forecast_notes: tuple[str, ...]
    linear_doubts: tuple[str, ...]
    late_label: Any
    code: dict[str, str] | None

    @cached_property
    def pvalues(self) -> dict[str, float]:
        names = (*LOSS_TESTS, "forecast_break", "coefficient_break")
        found = {name: test.pvalue for name in names if (test := getattr(self, name)) is not None}
        if self.comparison is not None:
            found["comparison"] = min(self._better["adjusted_pvalue"], default=1.0)
        return found

    @cached_property
    def adjusted(self) -> dict[str, float]:
        if self.code is None:
            return self.pvalues
        # A linear test that does not apply, like the test on coefficients, only describes.
        described = {"coefficient_break", *["forecast_break"] * bool(self.linear_doubts)}
        gates = {name: p for name, p in self.pvalues.items() if name not in described}
        trusted = [p for name, p in gates.items() if not self.doubts(name)]
        on_loss = sum(name in gates for name in LOSS_TESTS)
        found = {}
        for name, p in self.pvalues.items():
            gate = len(gates) * min([*trusted, gates.get(name, 1.0)]) if gates else 1.0
            found[name] = min(max(gate, p * (on_loss if name in LOSS_TESTS else 1)), 1.0)
        return found

    def doubts(self, name: str) -> tuple[str, ...]:
        """Why a rejection by this test cannot be trusted."""
        if name == "forecast_break" and self.forecast_break is not None:
            return (*self.linear_doubts, *self.forecast_break.notes)
        notes = getattr(getattr(self, name), "notes", ()) if name in LOSS_TESTS else ()
        return tuple(filter(_DISTRUST.search, notes))

    def rejects(self, name: str) -> bool:
        return self.adjusted.get(name, 1.0) <= self.alpha * (1 + 1e-9)

    @cached_property
    def rising_regime(self) -> int | None:
        """The regime at which the loss rose most, if the loss stability test rejects."""
        test = self.loss_stability
        return largest_rise(test) if test and self.rejects("loss_stability") else None

    @cached_property
    def alarms(self) -> list[str]:
        """The tests that find a higher loss."""
        found = {"loss_stability": self.rising_regime, "breakdown": self.rejects("breakdown")}
        return [name for name in LOSS_TESTS if found[name]]

    @cached_property
    def lacks_resamples(self) -> bool:
        """Whether a loss test beat all its resamples, and they were too few to count."""
        tests = {name: getattr(self, name) for name in LOSS_TESTS if name in self.pvalues}
        return any(
            test.null_distribution is not None
            and test.pvalue * (len(test.null_distribution) + 1) < 1.5
            and not self.rejects(name)
            for name, test in tests.items()
        )

    @cached_property
    def broke_down(self) -> bool | None:
        if self.code is None:
            return None if self.loss_stability is None else self.rising_regime is not None
        if any(not self.doubts(name) for name in self.alarms):
            return True
        untested = self.loss_stability is None and self.breakdown is None
        return None if untested or self.alarms or self.lacks_resamples else False

    @cached_property
    def break_label(self) -> Any:
        if self.loss_stability is not None and self.rising_regime is not None:
            return date_in_regimes(self.loss_stability, self.rising_regime)
        return date_in_forecasts(self.breakdown) if self.breakdown and self.alarms else None

    @cached_property
    def cause(self) -> str | None:
        """The part of the excess loss that is most of it, for least squares."""
        test = self.breakdown
        if test is None or test.causes is None or not self.rejects("breakdown"):
            return None
        parts = test.causes.clip(lower=0)
        return str(parts.idxmax()) if parts.max() > parts.sum() / 2 else None

    @cached_property
    def winners(self) -> list[str]:
        """The remedies that beat the full sample significantly, the most accurate first."""
        if not self.rejects("comparison"):
            return []
        return list(self._better.index[self._better["adjusted_pvalue"] <= self.alpha])

    @cached_property
    def best_window(self) -> str | None:
        return next((name for name in self.winners if name != CORRECTOR), None)

    @cached_property
    def better(self) -> list[str]:
        """The remedies with a lower loss than the full sample's, the most accurate first."""
        return [] if self.comparison is None else list(self._better.index)

    @cached_property
    def harmful(self) -> str | None:
        """A window that acts on the linear model's break, and is significantly worse for it."""
        if (table := self.comparison) is None:
            return None
        worse = table[(table["relative_loss"] > 1) & (table["pvalue"] <= self.alpha)]
        return next((name for name in worse.index[::-1] if name in DATED_WINDOWS), None)

    @property
    def is_too_recent(self) -> bool:
        """Whether there is a break so near the end that no test or backtest can judge it."""
        return self.late_label is not None and bool(self.broke_down or not self.linear_doubts)

    @cached_property
    def break_matters(self) -> bool | None:
        if self.code is None:
            return None if self.forecast_break is None else self.rejects("forecast_break")
        if self.best_window is not None:
            return True
        if self.forecast_break is None and self.comparison is None:
            return None
        if self.is_too_recent:
            return None
        helps = any(name != CORRECTOR for name in self.better)
        contradicted = self.comparison is not None and (self.harmful is not None or not helps)
        if self.forecast_break is not None and self.doubts("forecast_break"):
            suspected = self.forecast_break.pvalue <= self.alpha and not contradicted
            return None if suspected and self.broke_down is not False else False
        if self.rejects("forecast_break"):
            return None if contradicted else True
        return False

    @property
    def _better(self) -> pd.DataFrame:
        assert self.comparison is not None
        losses = self.comparison["mean_loss"]
        return self.comparison[losses < losses[FULL] * (1 - 1e-9)]
