"""Giacomini and Rossi's forecast breakdown test."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from scipy import special

from skbreaks._base.arguments import check_choice, check_int
from skbreaks._base.losses import get_loss, squared_error
from skbreaks._base.parallel import get_generator
from skbreaks._display.plots import draw_surprises
from skbreaks._display.result import TestResult, headline
from skbreaks._distributions.sequential import check_stop_above
from skbreaks.evaluation._backtesting.result import Backtest, folds_behind, source_of, time_of
from skbreaks.evaluation._breakdown import pvalues
from skbreaks.evaluation._breakdown.bootstrap import Statistic
from skbreaks.evaluation._breakdown.causes import split_causes
from skbreaks.evaluation._breakdown.in_sample import InSample, Measured
from skbreaks.evaluation._breakdown.notes import EXTRAPOLATION, Doubt, doubts_of
from skbreaks.evaluation._breakdown.variance import VARIANCES, standard_error
from skbreaks.evaluation._common.guards import (
    check_backtest,
    format_span,
    period_labels,
    resolve_lags,
)
from skbreaks.forecasting._frozen import holds_frozen

_ALTERNATIVES = {"greater": "higher", "less": "lower", "two-sided": "higher or lower"}
_METHODS = {"plain": "plain", "cross_fit": "cross-fitted", "given": "as given"}
_LINEAR_RESAMPLES, _OTHER_RESAMPLES = 199, 99
_USUAL_LEVEL = 0.05
_EXPLAINED = (
    "The out-of-sample loss is clearly higher, but a stable relation would raise it as much, since "
    "the model extrapolates a persistent predictor. Train on more rows, or refit."
)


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
    method : {"asymptotic", "bootstrap", "bound"}
        Where the p-value comes from. ``"bound"`` is for a few enormous losses.
    bootstrap : {"rows", "residuals"} or None
        What the resamples shuffled.
    causes : pandas.Series or None
        For ordinary least squares on one series under squared error: the mean out-of-sample less
        in-sample loss, split into the parts due to changed ``coefficients``, changed ``noise`` and
        ``overfitting``. They are estimates, so read them only if the test rejects.

    See Also
    --------
    skbreaks.TestResult, skbreaks.plotting.plot_surprise
    """

    in_sample: str
    in_sample_losses: pd.Series
    overfit_correction: float
    surprise_losses: pd.Series
    mean_loss: float
    standard_error: float
    variance: str
    lags: int
    method: str = "asymptotic"
    bootstrap: str | None = None
    causes: pd.Series | None = None
    _reason: str | None = None

    def _details(self) -> list[tuple[str, str]]:
        index = self.surprise_losses.index
        in_sample = f"{self.in_sample_losses.mean():.4g} ({_METHODS[self.in_sample]})"
        if self.overfit_correction:
            in_sample += f", plus {self.overfit_correction:.4g} for overfitting"
        method, causes = self.method, []
        if self.null_distribution is not None:
            method += f", {len(self.null_distribution)} resamples of {self.bootstrap}"
            method += f" ({self._reason})" if self._reason else ""
        elif method == "bound":
            method = "Cantelli's bound, with the variance of the training rows' losses"
        if self.causes is not None and self.pvalue <= _USUAL_LEVEL:
            causes = [("causes", ", ".join(f"{k} {v:+.3g}" for k, v in self.causes.items()))]
        return [
            ("method", method),
            ("forecasts", f"{len(index)}, {format_span(index[0], index[-1])}"),
            ("out-of-sample loss", f"{self.mean_loss:.4g}"),
            ("in-sample loss", in_sample),
            *causes,
            ("variance", f"{self.variance}, {self.lags} lags"),
        ]

    def plot(self, ax: Any = None) -> Any:
        """Draw the surprise losses and their mean, and return the matplotlib Axes."""
        mean = self.surprise_losses.mean()
        bounds = {"mean": mean, "lower": mean - special.ndtri(0.95) * self.standard_error}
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
    method: str = "auto",
    n_resamples: int | None = None,
    stop_above: float | None = None,
    bootstrap: str = "auto",
    random_state: Any = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> BreakdownResult:
    """Test whether a model forecasts worse than it fits (Giacomini and Rossi, 2006).

    Use it when you know from which date to judge the model. A rise in the noise counts as a
    breakdown, as does a change in the relation.

    Parameters
    ----------
    backtest : Backtest
        With any scheme, horizon and loss. A panel's losses are averaged by period.
    variance : {"general", "stationary", "estimation"}, default="general"
        ``"general"`` uses the losses of training and test rows, and ``"stationary"`` those of the
        forecasts alone. ``"estimation"`` is for least squares that is judged by another loss while
        the regressors' distribution shifts.
    overfit_correction : bool or "auto", default="auto"
        Remove the advantage that least squares has on its training rows, under squared error. True
        is the paper's formula. ``"auto"`` uses each forecast's leverage where that falls short.
    alternative : {"greater", "less", "two-sided"}, default="greater"
        ``"greater"`` is a breakdown: the out-of-sample loss is the higher.
    lags : int or "auto", default="auto"
        Newey-West lags. ``"auto"`` is the cube root of the forecasts, plus ``horizon - 1``.
    in_sample : {"auto", "plain", "cross_fit"}, default="auto"
        ``"plain"`` is the paper's training loss, with which a flexible learner always seems to
        break down. ``"cross_fit"`` forecasts each contiguous fold of a training window from the
        others, with the horizon as a gap. ``"auto"`` cross-fits, except for least squares
        where overfitting is slight or can be corrected. For a ``FrozenEstimator`` it takes the
        higher of that model's own loss and the loss of refitted copies.
    n_folds : int, default=5
        Cross-fitting makes this many fits for each one that the backtest made.
    method : {"auto", "asymptotic", "bootstrap"}, default="auto"
        The bootstrap repeats the whole backtest on resamples in which nothing changes. ``"auto"``
        takes it where the normal p-value is too small: if the model extrapolates a persistent
        predictor, has many coefficients for its window or picks that window for its loss, or if
        the losses are seasonal. Where a resample would take over 25 fits, it adds a note instead.
        With rare refits, any persistent predictor is enough if the normal p-value is under 0.1.
    n_resamples : int, optional
        By default 199 for least squares, and 99 for other estimators.
    stop_above : float, optional
        Stop resampling once the p-value is sure to exceed this level, such as 0.05. Decisions at
        that level or below stay as they are, and larger p-values become rough.
    bootstrap : {"auto", "rows", "residuals"}, default="auto"
        As in :func:`loss_stability_test`.
    random_state : int, Generator or RandomState, default=0
    n_jobs : int, optional
        Parallel refits.
    progress : bool, default=False
        Show a tqdm bar.

    Returns
    -------
    BreakdownResult

    See Also
    --------
    loss_stability_test : Search for the dates at which the loss changed.
    breakdown_regression : Predict breakdowns from indicators.

    Notes
    -----
    In the paper, the three variances are Corollary 3, Corollary 4 and Theorem 2(b), the correction
    is (13), and the causes are Proposition 6.

    The in-sample loss of a ``BreakAwareRegressor`` is that of its inner estimator on the rows that
    the forecast rests on: the window with most weight, cut to ``n_effective`` rows (20 at least).
    It is cross-fitted too, unless ``window="full"``. The same holds inside a search, a
    ``TransformedTargetRegressor`` or a wrapper of skbreaks. A combination rests on the rows from
    its members' weighted median start. For the in-sample loss, searches and combinations keep the
    parameters and weights that they chose on the first training window.

    References
    ----------
    Giacomini and Rossi (2006). Detecting and predicting forecast breakdowns. European Central Bank
    Working Paper 638.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks.evaluation import backtest, breakdown_test
    >>> from skbreaks.model_selection import FixedSplit
    >>> y = np.random.default_rng(0).normal(size=200) + np.repeat([0, 2], 100)
    >>> breakdown_test(backtest(None, None, y, cv=FixedSplit(100))).pvalue < 0.01
    True
    """
    backtest = check_backtest("backtest", backtest)
    check_choice("variance", variance, VARIANCES)
    check_choice("alternative", alternative, _ALTERNATIVES)
    check_choice("method", method, ("auto", "asymptotic", "bootstrap"))
    check_choice("bootstrap", bootstrap, ("auto", "rows", "residuals"))
    count = None if n_resamples is None else check_int("n_resamples", n_resamples)
    running: Any = {"stop_above": check_stop_above(stop_above), "n_jobs": n_jobs}
    running |= {"random_state": get_generator(random_state), "progress": progress}
    loss, index = get_loss(backtest.loss), period_labels(backtest, time_of(backtest))
    n_lags = resolve_lags(lags, len(index), backtest.horizon)
    options = InSample(in_sample, overfit_correction, n_folds, n_jobs, progress)
    measured = options.of_backtest(backtest, n_lags)
    surprises, error = measured.surprises, standard_error(measured, variance, n_lags, loss)
    value = float(surprises.values.mean() / error)

    fields: dict[str, Any] = {"statistic": value, "standard_error": float(error)}
    fields |= pvalues.asymptotic(value, alternative)
    doubts, statistic = doubts_of(backtest, measured, fields["pvalue"]), None
    source, folds = source_of(backtest), folds_behind(backtest)
    if source and folds and not (holds_frozen(source.estimator) or backtest.update):
        choices = measured.options, variance, n_lags, alternative
        statistic = Statistic(source, folds, backtest.horizon, loss, *choices)
    if method == "bootstrap" and statistic is None:
        raise ValueError(
            "method='bootstrap' repeats the backtest, which it cannot do for forecasts made "
            "elsewhere, for a frozen model or with updates. Leave method='auto'."
        )
    notes = tuple(doubt.note for doubt in doubts)
    if statistic is not None and (
        method == "bootstrap" or (method == "auto" and statistic.is_worth_it(doubts, measured))
    ):
        is_linear = measured.basis is not None
        running["n_resamples"] = count or (_LINEAR_RESAMPLES if is_linear else _OTHER_RESAMPLES)
        try:
            found = pvalues.resampled(value, statistic, surprises, bootstrap, **running)
        except ValueError:
            if method == "bootstrap":
                raise  # "auto" keeps the asymptotic p-value, and its notes
        else:
            notes = _bootstrap_notes(doubts, fields["pvalue"], found)
            fields |= found | {"_reason": "; ".join(doubt.reason for doubt in doubts)}
    if alternative != "less":
        may_decide = method == "auto" and variance == "general" and EXTRAPOLATION not in doubts
        bound, more = pvalues.bounded(surprises, n_lags, fields["pvalue"], may_decide=may_decide)
        fields, notes = fields | bound, notes + more
    return BreakdownResult(
        name="Forecast breakdown test (Giacomini-Rossi)",
        null="the expected out-of-sample loss equals the in-sample loss",
        alternative=f"the out-of-sample loss is {_ALTERNATIVES[alternative]}",
        **fields,
        in_sample=surprises.method,
        in_sample_losses=pd.Series(surprises.in_sample, index, name="in_sample_loss", copy=True),
        overfit_correction=float(surprises.overfit.mean()),
        surprise_losses=pd.Series(surprises.values, index, name="surprise_loss"),
        mean_loss=float(surprises.losses.mean()),
        variance=variance,
        lags=n_lags,
        causes=_causes(measured) if loss is squared_error else None,
        notes=(*filter(None, notes), *surprises.notes),
    )


def _bootstrap_notes(doubts: list[Doubt], asymptotic: float, found: Any) -> tuple[str, ...]:
    if found["bootstrap"] == "rows":
        return tuple(doubt.note for doubt in doubts if doubt.needs_residuals)
    is_explained = asymptotic <= _USUAL_LEVEL / 5 and found["pvalue"] > _USUAL_LEVEL
    return (_EXPLAINED,) * (is_explained and EXTRAPOLATION in doubts)


def _causes(measured: Measured) -> pd.Series | None:
    basis, fitter = measured.basis, measured.fitter
    if basis is None or fitter is None or fitter.sample.time.is_panel:
        return None
    if measured.surprises.method != "plain":
        return None
    return split_causes(basis, fitter.sample.y[: len(basis)], measured.surprises)
