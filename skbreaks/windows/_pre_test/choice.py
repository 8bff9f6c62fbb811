"""Forecasts that follow a test's decision on each row."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skbreaks._base.features import Features
from skbreaks._fitting.base import Fitter
from skbreaks._fitting.models import take_models
from skbreaks.detection._break_design import BreakDesign
from skbreaks.windows._api.choices import Choice, Mixture
from skbreaks.windows._api.history import History
from skbreaks.windows._api.linear_view import LinearView
from skbreaks.windows._api.strategy import WindowStrategy, choose
from skbreaks.windows._pre_test.decisions import Decisions, FittedTest
from skbreaks.windows._pre_test.post_break_models import fit_after_breaks, starts_to_fit


@dataclass(frozen=True, eq=False, kw_only=True)
class TestedChoice(Choice):
    """The full-sample forecast, unless the test rejects.

    ``models`` begin at ``starts``, of which the first is 0. On a rejection the forecast is that of
    ``then`` if there is one, and otherwise that of the later start nearest the date: alone, or
    mixed with the full sample's if ``combine``. ``shown`` names the diagnostics for ``explain``.
    """

    test: FittedTest
    view: LinearView
    n_rows: int
    starts: np.ndarray
    combine: bool
    then: Choice | None
    shown: tuple[str, ...]
    # Until it is fitted: the linear model, if only some coefficients break; and a row whose
    # decision every row gets, if there is one.
    design: BreakDesign | None = None
    any_row: np.ndarray | None = None

    def fitted(self, fitter: Fitter) -> Choice:
        fitted = replace(
            self,
            models=fit_after_breaks(self.starts, self.test.changes, self.design, fitter),
            then=None if self.then is None else self.then.fitted(fitter),
            design=None,
        )
        return fitted if self.any_row is None else fitted.for_all_rows(self.any_row)

    def windows(self, row: Features) -> tuple[np.ndarray, np.ndarray] | None:
        decisions = self.test.decide(self.view(row))
        if self.then is not None and decisions.rejected[0]:
            return self.then.windows(row)
        chosen, weight = self._choose(decisions)
        if self.design is not None and weight[0]:
            return None
        return np.r_[0, self.starts[chosen]], np.r_[1 - weight, weight]

    def predict(self, rows: Features) -> np.ndarray:
        decisions = self.test.decide(self.view(rows))
        chosen, weight = self._choose(decisions)
        forecasts = self.models.predict_chosen(rows, chosen)
        if self.combine:
            full = self.models.predict_chosen(rows, np.zeros_like(chosen))
            return full + weight * (forecasts - full)
        if self.then is not None and decisions.rejected.any():
            return np.where(decisions.rejected, self.then.predict(rows), forecasts)
        return forecasts

    def explain(self, rows: Features) -> dict[str, Any]:
        decisions = self.test.decide(self.view(rows))
        (chosen, weight), n = self._choose(decisions), self.n_rows
        start = self.starts[chosen]
        window = {
            "start": np.where(weight > 0.5, start, 0),
            "n_effective": 1 / ((1 - weight**2) / n + weight**2 / (n - start)),
        }
        if self.then is not None:
            theirs = self.then.explain(rows)
            window = {key: np.where(decisions.rejected, theirs[key], window[key]) for key in window}
        return window | self._diagnostics(decisions, weight)

    def for_all_rows(self, row: np.ndarray) -> Choice:
        """The same forecasts from fixed weights, given that all rows get this row's decision."""
        decisions = self.test.decide(row)
        weight = self._choose(decisions)[1]
        diagnostics = {
            key: np.ravel(v)[0] for key, v in self._diagnostics(decisions, weight).items()
        }
        if isinstance(self.then, Mixture):
            return replace(self.then, breaks=self.breaks, evidence=diagnostics)
        if self.then is not None:
            return self
        weights = np.r_[1 - weight, weight][: len(self.starts)]
        kept = np.flatnonzero(weights)
        return Mixture(
            breaks=self.breaks,
            models=take_models(self.models, kept),
            starts=self.starts[kept],
            weights=weights[kept],
            row_weights=None,
            n_rows=self.n_rows,
            evidence=diagnostics,
        )

    def _choose(self, decisions: Decisions) -> tuple[np.ndarray, np.ndarray]:
        """The post-break model of each row, and its weight."""
        midpoints = (self.starts[1:-1] + self.starts[2:]) / 2
        nearest = np.searchsorted(midpoints, decisions.dates, side="right") + (len(self.starts) > 1)
        weight = decisions.wald / (1 + decisions.wald) if self.combine else 1.0
        return nearest * decisions.rejected, weight * decisions.rejected

    def _diagnostics(self, decisions: Decisions, weight: np.ndarray) -> dict[str, Any]:
        optional = {"rejected": decisions.rejected, "post_break_weight": weight}
        return self.test.diagnostics(decisions) | {name: optional[name] for name in self.shown}


def follow_test(
    test: FittedTest,
    then: str | WindowStrategy,
    design: BreakDesign,
    history: History,
    shown: tuple[str, ...],
) -> Choice:
    """Prepare what the test may call for: "post_break", "combined" or a strategy."""
    inner, dates = None, np.empty(0, dtype=np.int64)
    if isinstance(then, str):
        dates = starts_to_fit(test, design, history)
    elif len(test.possible_dates()):
        inner = choose(then, history)
    latest = test.decide(history.X[-1:])
    combine = then == "combined"
    alike = not design.breaking.any() or (test.same_for_all_rows and not combine)
    alike |= test.gradient is not None
    return TestedChoice(
        breaks=inner.breaks if inner and len(inner.breaks) else latest.dates[latest.rejected],
        test=test,
        view=history.to_numeric,
        n_rows=history.n_rows,
        starts=np.r_[0, dates],
        combine=combine,
        then=inner,
        shown=shown,
        design=None if design.all_break else design,
        any_row=history.X[-1:] if alike else None,
    )


def no_diagnostics(shown: tuple[str, ...]) -> dict[str, Any]:
    """What ``explain`` shows when there were too few rows to test."""
    optional = {"rejected": False, "post_break_weight": 0.0}
    return {"statistic": 0.0, "pvalue": 1.0, "break_index": -1} | {n: optional[n] for n in shown}
