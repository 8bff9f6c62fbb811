"""The report that ``diagnose`` returns, and the decisions in it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from skbreaks._base.state import Versioned
from skbreaks._display.plots import draw_savings
from skbreaks.detection._forecast_break_result import ForecastBreakResult
from skbreaks.detection._sup_wald import SupWaldResult
from skbreaks.evaluation._backtesting.result import Backtest, folds_behind, time_of
from skbreaks.evaluation._breakdown.breakdown import BreakdownResult
from skbreaks.evaluation._loss_stability.result import LossStabilityResult
from skbreaks.evaluation._report import wording
from skbreaks.evaluation._report.findings import Findings
from skbreaks.evaluation._report.remedies import FULL


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Diagnosis(Versioned):
    """The report of :func:`diagnose`. Print it, or show it in a notebook.

    A test that the data do not allow is None, and ``skipped`` says why.

    Attributes
    ----------
    advice : str
        What to do, as the report opens with it.
    code : str or None
        The model that it advises, as a line of code in which ``model`` is your estimator.
    broke_down : bool or None
        Whether the loss rose, by ``loss_stability`` or ``breakdown``. None is inconclusive.
    break_label : label or None
        When it rose most, if it did.
    break_matters : bool or None
        Whether dropping or discounting old rows improves forecasts. ``comparison`` decides where
        it is clear, and otherwise ``forecast_break`` where it applies. None is inconclusive.
    best_window : str or None
        The most accurate window among those that beat the full sample significantly.
    tests : pandas.DataFrame
        Each test's ``pvalue`` and ``adjusted_pvalue``. On stable data, the chance that any
        adjusted p-value is at most ``alpha`` is itself at most ``alpha``.
    loss_stability, breakdown, coefficient_break, forecast_break : TestResult or None
        From ``loss_stability_test``, ``breakdown_test``, ``sup_wald_test`` and
        ``forecast_break_test``.
    comparison : pandas.DataFrame or None
        ``compare_forecasts`` of ``backtests``, the most accurate first.
    backtests : dict
        The Backtest of each window, and that of ``ForecastCorrector`` under ``"corrector"``.
    skipped : dict
        The name of each test that is None, to the reason.
    alpha : float

    See Also
    --------
    diagnose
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
    # ``LinearChecks``, and each remedy's code. The first release had neither, and
    # ran each test at its own level.
    _linear_doubts: tuple[str, ...] = ()
    _late_label: Any = None
    _code: dict[str, str] | None = None

    @property
    def advice(self) -> str:
        return wording.advice(self._findings)[0]

    @property
    def code(self) -> str | None:
        return wording.advice(self._findings)[1]

    @property
    def broke_down(self) -> bool | None:
        return self._findings.broke_down

    @property
    def break_label(self) -> Any:
        return self._findings.break_label

    @property
    def break_matters(self) -> bool | None:
        return self._findings.break_matters

    @property
    def best_window(self) -> str | None:
        return self._findings.best_window

    @property
    def tests(self) -> pd.DataFrame:
        found = self._findings
        columns = {"pvalue": found.pvalues, "adjusted_pvalue": found.adjusted}
        return pd.DataFrame(columns).rename_axis("test")

    def plot(self, ax: Any = None) -> Any:
        """Draw the loss that each remedy saved over time, and return the matplotlib Axes."""
        losses = {name: _by_period(run) for name, run in self.backtests.items()}
        return draw_savings(ax, losses, FULL)

    def __repr__(self) -> str:
        return wording.as_text(self._title, self._findings)

    def _repr_html_(self) -> str:
        return wording.as_html(self._title, self._findings)

    @property
    def _findings(self) -> Findings:
        return Findings(
            self.loss_stability,
            self.breakdown,
            self.coefficient_break,
            self.forecast_break,
            self.comparison,
            _by_period(self.backtests[FULL]).index,
            len(folds_behind(self.backtests[FULL]) or ()),
            self.skipped,
            self.alpha,
            self._forecast_notes,
            self._linear_doubts,
            self._late_label,
            self._code,
        )


def _by_period(run: Backtest) -> pd.Series:
    time = time_of(run)
    if not time.is_panel:
        return run.losses
    return pd.Series(time.mean_by_period(run.losses.to_numpy()), time.labels)
