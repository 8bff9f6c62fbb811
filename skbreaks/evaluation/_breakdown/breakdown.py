"""Giacomini and Rossi's forecast breakdown test."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from scipy import special

from skbreaks._base.arguments import check_choice
from skbreaks._base.losses import get_loss
from skbreaks._display.plots import draw_surprises
from skbreaks._display.result import TestResult, headline
from skbreaks._distributions.table import LEVELS
from skbreaks._fitting import Fitter
from skbreaks.evaluation._backtesting.result import Backtest
from skbreaks.evaluation._breakdown.in_sample import InSample
from skbreaks.evaluation._breakdown.linear import design_of, estimation_terms
from skbreaks.evaluation._breakdown.surprise import Surprises, check_variance
from skbreaks.evaluation._common.guards import check_backtest, resolve_lags

_ALTERNATIVES = {"greater": "higher", "less": "lower", "two-sided": "higher or lower"}
_METHODS = {"plain": "plain", "cross_fit": "cross-fitted", "given": "as given"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class BreakdownResult(TestResult):
    """The outcome of :func:`breakdown_test`: a ``TestResult`` with these further attributes.

    Attributes
    ----------
    in_sample : {"plain", "cross_fit", "given"}
        How the in-sample loss was measured.
    in_sample_losses : pandas.Series
        That loss, for each forecast.
    overfit_correction : float
        What was added to the mean in-sample loss for overfitting; 0 if nothing was.
    surprise_losses : pandas.Series
        Each forecast's loss, less its in-sample loss and its correction.
    mean_loss : float
        Of the forecasts.
    standard_error : float
        Of the mean surprise loss. The statistic is their ratio.
    variance : str
    lags : int
    """

    in_sample: str
    in_sample_losses: pd.Series
    overfit_correction: float
    surprise_losses: pd.Series
    mean_loss: float
    standard_error: float
    variance: str
    lags: int

    def _details(self) -> list[tuple[str, str]]:
        index = self.surprise_losses.index
        in_sample = f"{self.in_sample_losses.mean():.4g} ({_METHODS[self.in_sample]})"
        if self.overfit_correction:
            in_sample += f", plus {self.overfit_correction:.4g} for overfitting"
        return [
            ("forecasts", f"{len(index)}, from {index[0]} to {index[-1]}"),
            ("out-of-sample loss", f"{self.mean_loss:.4g}"),
            ("in-sample loss", in_sample),
            ("variance", f"{self.variance}, {self.lags} lags"),
        ]

    def plot(self, ax: Any = None) -> Any:
        """Draw the surprise losses and their mean, and return the matplotlib Axes."""
        mean = self.surprise_losses.mean()
        bounds = {"expected": mean, "lower": mean - special.ndtri(0.95) * self.standard_error}
        band = pd.DataFrame(bounds, self.surprise_losses.index)
        return draw_surprises(ax, headline(self), self.surprise_losses, band, 0.95)


def breakdown_test(
    backtest: Backtest,
    *,
    variance: str = "general",
    overfit_correction: bool | str = "auto",
    alternative: str = "greater",
    lags: int | str = "auto",
    in_sample: str = "auto",
    n_folds: int = 5,
    n_jobs: int | None = None,
    progress: bool = False,
) -> BreakdownResult:
    """Test whether a model forecasts worse than it fits (Giacomini and Rossi, 2006).

    Use it when you know from which date to judge the model. A rise in the noise counts as a
    breakdown, as does a change in the relation.

    Parameters
    ----------
    backtest : Backtest
        With any scheme, horizon and loss.
    variance : {"general", "stationary", "estimation"}, default="general"
        Corollary 3; Corollary 4, which needs the forecasts' losses alone; or Theorem 2(b), for
        least squares judged by another loss while the regressors' distribution shifts.
    overfit_correction : bool or "auto", default="auto"
        Remove by (13) the advantage that least squares has on its training rows. ``"auto"`` does
        so where the formula holds: for its plain in-sample loss under squared error.
    alternative : {"greater", "less", "two-sided"}, default="greater"
        ``"greater"`` is a breakdown: the out-of-sample loss is the higher.
    lags : int or "auto", default="auto"
        Newey-West lags. ``"auto"`` is the cube root of the forecasts, plus ``horizon - 1``.
    in_sample : {"auto", "plain", "cross_fit"}, default="auto"
        ``"plain"`` is the paper's training loss, with which a flexible learner always seems to
        break down. ``"cross_fit"`` forecasts each contiguous fold of a training window from the
        others, with the horizon as a gap. ``"auto"`` cross-fits, except for least squares if
        the overfitting that is left uncorrected moves the statistic by at most 0.25, or if the loss
        is squared error and you set ``overfit_correction`` yourself.
    n_folds : int, default=5
        Cross-fitting makes this many fits for each one that the backtest made.
    n_jobs : int, optional
        Parallel refits.
    progress : bool, default=False
        Show a tqdm bar.

    Returns
    -------
    BreakdownResult

    Notes
    -----
    The in-sample loss of a ``BreakAwareRegressor`` is that of its inner estimator on the rows that
    the forecast rests on: the window with most weight, cut to ``n_effective`` rows (20 at least).
    It is cross-fitted too, unless ``window="full"``. The same holds inside a search, a
    ``TransformedTargetRegressor`` or a wrapper of skbreaks. A combination rests on the rows from
    its members' weighted median start. For the in-sample loss, searches and combinations keep the
    parameters and weights that they chose on the first training window.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks.evaluation import backtest, breakdown_test
    >>> from skbreaks.model_selection import FixedSplit
    >>> y = np.random.default_rng(0).normal(size=200) + np.repeat([0, 2], 100)
    >>> breakdown_test(backtest(None, None, y, cv=FixedSplit(100))).pvalue < 0.01
    True
    """
    check_backtest("backtest", backtest)
    check_choice("variance", variance, ("general", "stationary", "estimation"))
    check_choice("alternative", alternative, _ALTERNATIVES)
    n_lags = resolve_lags(lags, len(backtest.losses), backtest.horizon)
    options = InSample(in_sample, overfit_correction, n_folds, n_jobs, progress)
    surprises, fitter = options.of_backtest(backtest, n_lags)
    error = _standard_error(surprises, variance, n_lags, fitter, backtest)
    statistic = float(surprises.values.mean() / error)

    sides, sign = (2 if alternative == "two-sided" else 1), (-1 if alternative == "less" else 1)
    index = backtest.losses.index
    return BreakdownResult(
        name="Forecast breakdown test (Giacomini-Rossi)",
        statistic=statistic,
        pvalue=float(sides * special.ndtr(-(abs(statistic) if sides == 2 else sign * statistic))),
        critical_values={level: float(-sign * special.ndtri(level / sides)) for level in LEVELS},
        null="the expected out-of-sample loss equals the in-sample loss",
        alternative=f"the out-of-sample loss is {_ALTERNATIVES[alternative]}",
        in_sample=surprises.method,
        in_sample_losses=pd.Series(surprises.in_sample, index, name="in_sample_loss", copy=True),
        overfit_correction=float(surprises.overfit.mean()),
        surprise_losses=pd.Series(surprises.values, index, name="surprise_loss"),
        mean_loss=float(surprises.losses.mean()),
        standard_error=float(error),
        variance=variance,
        lags=n_lags,
        notes=surprises.notes,
    )


def _standard_error(
    surprises: Surprises, variance: str, lags: int, fitter: Fitter | None, backtest: Backtest
) -> float:
    check_variance(variance, surprises)
    if variance == "stationary":
        return surprises.stationary_error(lags)
    if variance == "general":
        return surprises.general_error(lags)
    if fitter is None or (design := design_of(fitter)) is None:
        raise ValueError(
            "variance='estimation' needs the derivatives of ordinary least squares, and this "
            "estimator is another. Use variance='general'."
        )
    terms = estimation_terms(design, fitter.sample.y, surprises.windows, get_loss(backtest.loss))
    return surprises.general_error(lags, terms)
