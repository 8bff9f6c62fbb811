"""The report that ``diagnose`` returns, and its wording."""

import html
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.state import Versioned
from skbreaks._display.plots import draw_savings
from skbreaks._display.result import TestResult
from skbreaks._display.text import format_pvalue
from skbreaks.detection._forecast_break_result import ForecastBreakResult
from skbreaks.detection._sup_wald import SupWaldResult
from skbreaks.evaluation._backtesting.result import Backtest
from skbreaks.evaluation._breakdown.breakdown import BreakdownResult
from skbreaks.evaluation._loss_stability.result import LossStabilityResult


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Diagnosis(Versioned):
    """The report of :func:`diagnose`. Print it, or show it in a notebook.

    A test that the data do not allow is None, and ``skipped`` says why.

    Attributes
    ----------
    broke_down : bool or None
        Whether ``loss_stability`` rejects, and the loss rose at one of its dates.
    break_matters : bool or None
        Whether ``forecast_break`` rejects.
    best_window : str or None
        The most accurate window among those that beat the full sample significantly, allowing for
        the number of comparisons. None if there is none.
    loss_stability, breakdown, coefficient_break, forecast_break : TestResult or None
        From ``loss_stability_test``, ``breakdown_test``, ``sup_wald_test`` and
        ``forecast_break_test``.
    comparison : pandas.DataFrame or None
        ``compare_forecasts`` of ``backtests``, the most accurate window first.
    backtests : dict
        Each window's name to its Backtest.
    skipped : dict
        The name of each attribute that is None, to the reason.
    alpha : float
    """

    loss_stability: LossStabilityResult | None
    breakdown: BreakdownResult | None
    coefficient_break: SupWaldResult | None
    forecast_break: ForecastBreakResult | None
    comparison: pd.DataFrame | None
    backtests: dict[str, Backtest]
    skipped: dict[str, str]
    alpha: float
    _title: str
    _forecast_notes: tuple[str, ...]

    @property
    def broke_down(self) -> bool | None:
        if self.loss_stability is None:
            return None
        return self._rejects(self.loss_stability) and len(_rises(self.loss_stability)) > 0

    @property
    def break_matters(self) -> bool | None:
        return None if self.forecast_break is None else self._rejects(self.forecast_break)

    @property
    def best_window(self) -> str | None:
        if self.comparison is None:
            return None
        table = self.comparison
        better = table["mean_loss"] < table.loc["full", "mean_loss"]
        return next(iter(table.index[better & (table["adjusted_pvalue"] <= self.alpha)]), None)

    def plot(self, ax: Any = None) -> Any:
        """Draw the loss that each window saved over time, and return the matplotlib Axes."""
        return draw_savings(ax, {name: run.losses for name, run in self.backtests.items()}, "full")

    def __repr__(self) -> str:
        parts = [self._title]
        for question, answer in self._answers().items():
            indent: Any = {"initial_indent": "  ", "subsequent_indent": "  "}
            parts.append(
                f"{question}\n{textwrap.fill(answer, 96, break_on_hyphens=False, **indent)}"
            )
        if self.comparison is not None:
            parts.append(textwrap.indent(_shown(self.comparison).to_string(), "  "))
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        body = "".join(
            f"<h4>{question}</h4><p>{html.escape(answer)}</p>"
            for question, answer in self._answers().items()
        )
        table = "" if self.comparison is None else _shown(self.comparison).to_html()
        return f"<div><h3>{html.escape(self._title)}</h3>{body}{table}</div>"

    def _rejects(self, result: TestResult | None) -> bool:
        return result is not None and bool(result.pvalue <= self.alpha)

    def _answers(self) -> dict[str, str]:
        return {
            "Has the model broken down?": self._on_breakdown(),
            "Does a break matter for the next forecast?": self._on_forecast(),
            "Which past rows should it be fitted on?": self._on_windows(),
        }

    def _cannot_tell(self, name: str) -> str:
        return f"Cannot tell. {self.skipped[name]}"

    def _on_breakdown(self) -> str:
        test, fixed = self.loss_stability, self.breakdown
        if test is None:
            answer = self._cannot_tell("loss_stability")
        elif self._rejects(test):
            spans = test.regimes.itertuples()
            losses = "; ".join(f"{_number(r.mean_loss)} from {r.first} to {r.last}" for r in spans)
            rises = " and ".join(map(str, _rises(test)))
            lead = f"Yes. Its loss rose at {rises}" if rises else "No. Its loss changed, but fell"
            answer = f"{lead} (loss stability test, {_p(test)}). The mean loss was {losses}."
        else:
            lead = "Perhaps." if self._rejects(fixed) else "There is no clear sign of it."
            answer = f"{lead} A search of all dates finds no change in its loss ({_p(test)})."
        answer = _with_notes(answer, test)
        if fixed is None:
            return answer
        promised = fixed.in_sample_losses.mean() + fixed.overfit_correction
        verdict = "significantly" if self._rejects(fixed) else "not significantly"
        verdict = verdict if fixed.mean_loss > promised else "no"
        answer = (
            f"{answer} Fitted once and used from {fixed.surprise_losses.index[0]}, it lost "
            f"{_number(fixed.mean_loss)} where its fit promised {_number(promised)}: {verdict} "
            f"more (breakdown test, {_p(fixed)})."
        )
        return _with_notes(answer, fixed)

    def _on_forecast(self) -> str:
        test, change = self.forecast_break, self.coefficient_break
        if test is None:
            return self._cannot_tell("forecast_break")
        if test.break_index is None:
            sentences = ["No. No break, at any date, would move this forecast."]
        else:
            lead = "Yes" if self.break_matters else "There is no clear sign of it"
            sentences = [
                f"{lead}. The break that matters most is at {test.break_label}. Its effect is "
                f"{test.magnitude:.2f} standard errors, {'' if self.break_matters else 'not '}"
                f"significantly above the {test.critical_magnitude:.2f} at which dropping the "
                f"earlier rows starts to pay (forecast break test, {_p(test)}). The forecast is "
                f"{_number(test.forecasts['full'])} from all the rows, and "
                f"{_number(test.forecasts['post_break'])} from those since.",
                *test.notes,
            ]
        if change is not None:
            found = f"The coefficients changed, most clearly at {change.break_label}"
            found = found if self._rejects(change) else "No change in the coefficients stands out"
            sentences.append(f"{found} (sup-Wald test, {_p(change)}).")
        return " ".join([*sentences, *self._forecast_notes])

    def _on_windows(self) -> str:
        if self.comparison is None:
            return self._cannot_tell("comparison")
        rows = self.backtests["full"].losses.index
        period = f"Over {len(rows)} forecasts, from {rows[0]} to {rows[-1]},"
        name = self.best_window or self.comparison.index[0]
        if name == "full":
            return f"All of them. {period} no window lost less than the full sample."
        loss, pvalue = self.comparison.loc[name, ["mean_loss", "adjusted_pvalue"]]
        full = self.comparison.loc["full", "mean_loss"]
        figures = (
            f"{period} '{name}' lost {_number(loss)} against the full sample's {_number(full)} "
            f"(Diebold-Mariano test, p = {format_pvalue(pvalue)} after allowing for "
            f"{len(self.comparison) - 1} comparison(s))."
        )
        if self.best_window is None:
            return f"No window is clearly better than all the rows. {figures} That may be luck."
        lowest = self.comparison.index[0]
        if lowest != name:
            figures += (
                f" '{lowest}' lost less still, but its gain was too uneven to be significant."
            )
        return f"Those that the window '{name}' picks. {figures}"


def _rises(test: LossStabilityResult) -> pd.Index:
    return test.break_labels[np.diff(test.regimes["mean_loss"]) > 0]


def _with_notes(answer: str, test: TestResult | None) -> str:
    return " ".join([answer, *(test.notes if test else ())])


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"


def _p(test: TestResult) -> str:
    value = format_pvalue(test.pvalue, is_bound=test.pvalue_is_bound)
    return f"p {value}" if test.pvalue_is_bound else f"p = {value}"


def _shown(comparison: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "mean loss": comparison["mean_loss"].map(_number),
        "relative": comparison["relative_loss"].map("{:.3f}".format),
        "adjusted p": comparison["adjusted_pvalue"].map(format_pvalue, na_action="ignore"),
    }
    return pd.DataFrame(columns).fillna("")
