"""Pesaran, Pick and Pranovich's weights for one dated break."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from skbreaks._base.features import Features
from skbreaks._fitting import Fitter, Models
from skbreaks._fitting.models import join_models
from skbreaks.windows._api.breaks import fittable_breaks, start_range
from skbreaks.windows._api.choices import Choice
from skbreaks.windows._api.history import FIT_BUDGET, History
from skbreaks.windows._api.linear_view import LinearView
from skbreaks.windows._api.names import named
from skbreaks.windows._api.strategy import Selection, WindowStrategy
from skbreaks.windows._trade_off import TwoRegimes

# Fits lie this far apart in the log of the weight: for least squares, and for other estimators.
_FINE_STEP, _COARSE_STEP = 0.05, 0.35
# A regime that is fitted without error would otherwise get an infinite weight.
_MAX_RATIO = 1e8


@named("optimal_weights")
class OptimalWeights(WindowStrategy):
    """Keep the rows before the last break, with the weight that minimises the forecast's error.

    Use it when the date is known or easy to find. Its name is ``"optimal_weights"``. Later rows
    have weight 1, and each of the b earlier ones has ``1 / (q**2 + b * phi**2)``: q is the ratio of
    the error deviations, before to after, and phi the break's standardised effect on the row to
    forecast. ``explain`` shows it as ``pre_break_weight``.

    As that weight depends on the row, models are fitted on a grid of weights and their forecasts
    interpolated. The estimator's ``fit`` must take ``sample_weight``; in a Pipeline, that of its
    last step.

    Parameters
    ----------
    breaks : detector or list, optional
        A detector, or known breaks as positions, fractions or labels. None is ``BaiPerron()``.
        Positions and fractions count in the training rows: in a rolling backtest, give labels.
    lookback : {"all", "last_two"}, default="all"
        Whether the pre-break rows are all those before the last break, or only one regime.

    See Also
    --------
    RobustWeights : For a break that cannot be dated.
    TradeOff : Keep some earlier rows, at full weight.

    References
    ----------
    Pesaran, Pick and Pranovich (2013). Optimal forecasts in the presence of structural breaks.
    *Journal of Econometrics* 177.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.datasets import load_nile
    >>> model = BreakAwareRegressor(window="optimal_weights").fit(None, load_nile())
    >>> model.explain(None)[["break_index", "pre_break_weight"]].round(3)
       break_index  pre_break_weight
    0           28             0.009
    """

    supports_panels = True

    def __init__(self, breaks: Any = None, *, lookback: str = "all") -> None:
        self.breaks = breaks
        self.lookback = lookback

    def select(self, history: History) -> Selection | Choice:
        breaks, n = fittable_breaks(self.breaks, history), history.n_periods
        first, last = start_range(breaks, self.lookback)
        if not len(breaks):
            diagnostics = {"break_index": -1, "pre_break_weight": 1.0}
            return Selection(0, row_weights=np.ones(n), evidence=diagnostics)
        rows, at = slice(history.time.first_row(first), None), history.time.first_row(last)
        formula = WeightFormula.estimate(history.X[rows], history.y[rows], at - rows.start)
        if not history.X.shape[1]:
            weight = float(formula(history.X[-1:])[0])
            diagnostics = {"break_index": last, "pre_break_weight": weight}
            weights = _row_weights(n, last, weight)
            return Selection(first, row_weights=weights, breaks=breaks, evidence=diagnostics)
        return OptimalWeightsChoice(
            breaks=breaks,
            grid=_weight_grid(formula, history),
            formula=formula,
            view=history.to_numeric,
            start=first,
            rows_per_period=(history.n_rows - rows.start) / (n - first),
        )


def _row_weights(n_periods: int, date: int, weight: float) -> np.ndarray:
    return np.where(np.arange(n_periods) < date, weight, 1.0)


def _fit_weighted(fitter: Fitter, start: int, date: int, weight: float) -> Models:
    return fitter.fit(start, row_weights=_row_weights(fitter.sample.time.n_periods, date, weight))


def _weight_grid(formula: "WeightFormula", history: History) -> np.ndarray:
    (low, high), most, step = formula.bounds(), history.max_windows, _FINE_STEP
    if isinstance(most, str):
        most, step = FIT_BUDGET, _FINE_STEP if history.least_squares is not None else _COARSE_STEP
    count = int(np.ceil(np.log(high / low) / step - 1e-6)) + 1
    return np.geomspace(low, high, min(count, most or count))


@dataclass(frozen=True, eq=False)
class WeightFormula:
    """The pre-break weight of a row.

    ``basis`` makes the moment matrix of all the rows the identity, and in it the break is
    ``change`` post-break error deviations.
    """

    centre: np.ndarray
    basis: np.ndarray
    change: np.ndarray
    variance_ratio: float
    sizes: tuple[int, int]

    @classmethod
    def estimate(cls, X: np.ndarray, y: np.ndarray, at: int) -> "WeightFormula":
        regimes, sizes = TwoRegimes.estimate(X, y, at), (at, len(y) - at)
        root = np.sqrt((sizes[0] * regimes.share + sizes[1] * (1 - regimes.share)) / len(y))
        variances = np.maximum(regimes.variances, max(1e-22 * np.ptp(y) ** 2, 1e-290))
        change = regimes.change * root / np.sqrt(variances[1])
        return cls(regimes.centre, regimes.basis / root, change, variances[0] / variances[1], sizes)

    def __call__(self, X: np.ndarray) -> np.ndarray:
        z = np.c_[np.ones(len(X)), X - self.centre] @ self.basis
        lengths = np.linalg.norm(z, axis=1)
        return self._weight((z @ self.change / np.where(lengths > 0, lengths, 1.0)) ** 2)

    def bounds(self) -> np.ndarray:
        """The least and the greatest weight that any row can get."""
        return self._weight(np.array([self.change @ self.change, 0.0]))

    def pre_break_fraction(self, weight: np.ndarray) -> np.ndarray:
        """The earlier rows' fraction of all weight. A weighted mean is linear in it."""
        return 1 / (1 + self.sizes[1] / (self.sizes[0] * weight))

    def _weight(self, squared_effect: np.ndarray) -> np.ndarray:
        ratio = self.variance_ratio + self.sizes[0] * squared_effect
        return 1 / np.clip(ratio, 1 / _MAX_RATIO, _MAX_RATIO)


@dataclass(frozen=True, eq=False, kw_only=True)
class OptimalWeightsChoice(Choice):
    """One model for each pre-break weight in the rising ``grid``."""

    grid: np.ndarray
    formula: WeightFormula
    view: LinearView
    start: int
    rows_per_period: float = 1.0

    def fitted(self, fitter: Fitter) -> Choice:
        fit = partial(_fit_weighted, fitter, self.start, self.breaks[-1])
        return replace(self, models=join_models(fitter.map(fit, self.grid.tolist())))

    def windows(self, row: Features) -> None:
        return None

    def predict(self, rows: Features) -> np.ndarray:
        fraction = self.formula.pre_break_fraction
        wanted = fraction(self.formula(self.view(rows)))
        place = np.interp(wanted, fraction(self.grid), np.arange(len(self.grid)))
        low, high = (
            self.models.predict_chosen(rows, nearest(place).astype(np.int64))
            for nearest in (np.floor, np.ceil)
        )
        return low + place % 1 * (high - low)

    def explain(self, rows: Features) -> dict[str, Any]:
        weight, (before, after) = self.formula(self.view(rows)), self.formula.sizes
        effective = (before * weight + after) ** 2 / (before * weight**2 + after)
        return {
            "start": self.start,
            "n_effective": effective / self.rows_per_period,
            "break_index": self.breaks[-1],
            "pre_break_weight": weight,
        }
