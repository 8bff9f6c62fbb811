"""Predict breakdowns: Giacomini and Rossi's regression of surprise losses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from skbreaks._base.arguments import check_choice, check_int, check_number
from skbreaks._base.frames import is_frame
from skbreaks._display.plots import draw_surprises
from skbreaks._display.result import headline
from skbreaks._numerics.long_run import long_run_covariance
from skbreaks._time.index import index_of
from skbreaks.evaluation._backtesting.result import Backtest
from skbreaks.evaluation._breakdown.in_sample import InSample
from skbreaks.evaluation._breakdown.notes import doubts_of
from skbreaks.evaluation._breakdown.surprise import Surprises, check_variance
from skbreaks.evaluation._breakdown.wald import (
    NO_PANELS,
    Design,
    Regression,
    WaldResult,
    as_table,
    indicators_of,
    intercept_part,
    moment_covariance,
)
from skbreaks.evaluation._common.guards import (
    check_backtest,
    check_enough,
    check_varies,
    resolve_lags,
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class BreakdownRegressionResult(WaldResult):
    """The outcome of :func:`breakdown_regression`: a ``TestResult`` with these further attributes.

    Attributes
    ----------
    coefficients : pandas.DataFrame
        ``coefficient``, ``standard_error``, ``statistic`` and the two-sided ``pvalue``, for the
        intercept and each indicator.
    covariance : pandas.DataFrame
        Of the coefficients.
    slopes_pvalue : float or None
        Of the Wald test that leaves the intercept free; None if there is no indicator.
    surprise_losses : pandas.Series
        What was regressed.
    band : pandas.DataFrame
        For each of them, the ``expected`` surprise loss and its one-sided ``lower`` confidence
        bound. A breakdown is predicted where that is positive. The bound holds date by date.
    alpha : float
        One less the band's confidence level.
    in_sample : {"plain", "cross_fit", "given"}
        How the in-sample loss was measured.
    lags : int

    See Also
    --------
    skbreaks.TestResult, skbreaks.plotting.plot_surprise
    """

    surprise_losses: pd.Series
    band: pd.DataFrame
    alpha: float
    in_sample: str
    _regression: Regression
    _latest: np.ndarray

    def predict(self, Z_next: Any = None) -> pd.DataFrame:
        """Predict the surprise loss of the forecast that is made after the last one's target is in.

        Parameters
        ----------
        Z_next : array-like, optional
            The indicators known by then, with the columns of Z. Each row is a scenario for that one
            forecast. Lagged surprise losses are added for you.

        Returns
        -------
        pandas.DataFrame
            ``expected`` and ``lower``, as in ``band``.
        """
        names = self._regression.design.names
        names = names[: len(names) - len(self._latest)]
        if Z_next is None:
            table = pd.DataFrame(index=[0])
        else:
            if len(names) > 1 and isinstance(Z_next, pd.Series):
                Z_next = Z_next.to_frame().T
            elif len(names) > 1 and not is_frame(Z_next):
                Z_next = np.atleast_2d(Z_next)
            table = as_table("Z_next", Z_next)
        if table.shape[1] != len(names) or (is_frame(Z_next) and list(table) != names):
            raise ValueError(f"Z_next must have the columns {names}; it has {list(table)}.")
        values = np.column_stack([table, np.tile(self._latest, (len(table), 1))])
        return _band(self._regression, values, index_of(Z_next), self.alpha)

    def plot(self, ax: Any = None) -> Any:
        """Draw the surprise losses and the regression's fit, and return the matplotlib Axes."""
        return draw_surprises(ax, headline(self), self.surprise_losses, self.band, 1 - self.alpha)

    def _details(self) -> list[tuple[str, str]]:
        flagged = f"for {(self.band['lower'] > 0).sum()} of {len(self.band)} forecasts"
        return [*super()._details(), ("breakdown predicted", flagged)]


def breakdown_regression(
    backtest: Backtest,
    Z: Any = None,
    *,
    surprise_lags: int = 0,
    alpha: float = 0.05,
    variance: str = "general",
    lags: int | str = "auto",
    overfit_correction: bool | str = "auto",
    in_sample: str = "auto",
    n_folds: int = 5,
    n_jobs: int | None = None,
    progress: bool = False,
) -> BreakdownRegressionResult:
    """Regress surprise losses on indicators, to explain past breakdowns and predict the next.

    Use it to learn in which conditions a model should not be trusted. The statistic is the Wald
    test that all coefficients, intercept too, are zero.

    Parameters
    ----------
    backtest : Backtest
    Z : array-like, optional
        Indicators, aligned like X: the row of a target holds what was known at its forecast's
        origin. pandas rows are found by label. An array has one row for each forecast, or for each
        row of y. An intercept is added.
    surprise_lags : int, default=0
        Also regress on this many past surprise losses, from ``horizon`` forecasts back. The first
        forecasts, which lack them, are left out.
    alpha : float, default=0.05
        One less the band's confidence level.
    variance : {"general", "stationary"}, default="general"
        ``"stationary"`` needs the forecasts' losses alone, but rejects too often if errors have
        heavy tails. ``"general"`` uses the in-sample losses too, for the intercept's part.
    lags, overfit_correction, in_sample, n_folds, n_jobs, progress
        As in :func:`breakdown_test`.

    Returns
    -------
    BreakdownRegressionResult

    See Also
    --------
    breakdown_test : Test the mean surprise loss alone.
    rationality_test : Regress the errors themselves.

    Notes
    -----
    The test is section 6 of the paper. The stationary variance is Proposition 7, and the general
    one takes the intercept's part from Corollary 3.

    References
    ----------
    Giacomini and Rossi (2006). Detecting and predicting forecast breakdowns. European Central Bank
    Working Paper 638.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks.evaluation import backtest, breakdown_regression
    >>> from skbreaks.model_selection import RecursiveSplit
    >>> rng = np.random.default_rng(0)
    >>> stress = rng.uniform(size=600)
    >>> y = rng.normal(size=600) * (1 + 2 * stress)
    >>> result = breakdown_regression(backtest(None, None, y, cv=RecursiveSplit(200)), stress)
    >>> (result.predict([0.1, 0.9])["lower"] > 0).tolist()
    [False, True]
    """
    whole, backtest = backtest, check_backtest("backtest", backtest, no_panels=NO_PANELS)
    check_choice("variance", variance, ("general", "stationary"))
    n_past, alpha = check_int("surprise_lags", surprise_lags, 0), check_number("alpha", alpha)
    horizon, options = backtest.horizon, (in_sample, overfit_correction, n_folds, n_jobs, progress)
    first = horizon + n_past - 1 if n_past else 0
    labels = backtest.losses.index[first:]
    check_enough(len(labels), horizon)
    n_lags = resolve_lags(lags, len(labels), horizon)
    indicators = indicators_of(whole, Z)
    measured = InSample(*options).of_backtest(backtest, n_lags)
    surprises = measured.surprises
    check_variance(variance, surprises)
    check_varies("losses", surprises.losses[first:])
    values = surprises.values

    past = {
        f"surprise_lag{horizon + j}": pd.Series(values).shift(horizon + j) for j in range(n_past)
    }
    indicators = pd.concat([indicators, pd.DataFrame(past, indicators.index)], axis=1).iloc[first:]
    design = Design.of(indicators)
    columns = design(indicators)
    moments = _moments(surprises, first, columns, variance, n_lags)
    regression = Regression.fit(design, columns, values[first:], moments)
    return BreakdownRegressionResult(
        name="Breakdown regression (Giacomini-Rossi)",
        null="the expected surprise loss is zero, whatever the indicators are",
        alternative="surprise losses can be predicted",
        **regression.fields(),
        lags=n_lags,
        notes=tuple(doubt.note for doubt in doubts_of(backtest, measured)) + surprises.notes,
        surprise_losses=pd.Series(values[first:], labels, name="surprise_loss"),
        band=_band(regression, indicators, labels, alpha),
        alpha=alpha,
        in_sample=surprises.method,
        _regression=regression,
        _latest=values[::-1][:n_past].copy(),
    )


def _moments(
    surprises: Surprises, first: int, columns: np.ndarray, variance: str, lags: int
) -> np.ndarray:
    """The covariance of the mean of ``columns`` times the surprises from the ``first`` on."""
    windows, losses = surprises.windows[first:], surprises.losses[first:]
    centred = losses - losses.mean()
    if variance == "stationary":
        factors = windows.variance_factor, windows.covariance_factor
        moments = moment_covariance(columns, intercept_part(columns), centred, lags, *factors)
        moments[0, 0] += surprises.refitting_error(lags) ** 2
        return moments
    terms = np.zeros((windows.n_rows, columns.shape[1]))
    terms[windows.rows] = columns * centred[:, None]
    terms[:, 0] = surprises.terms(first)
    return long_run_covariance(terms, lags=lags, demean=False) * len(terms) / len(losses) ** 2


def _band(regression: Regression, indicators: Any, index: Any, alpha: float) -> pd.DataFrame:
    expected, errors = regression.predict(indicators)
    lower = expected + special.ndtri(alpha) * errors
    return pd.DataFrame({"expected": expected, "lower": lower}, index)
