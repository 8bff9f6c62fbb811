"""Bai and Perron's least-squares dating of several breaks."""

from collections.abc import Hashable
from dataclasses import astuple, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skbreaks._base.arguments import check_choice, check_int, check_number, is_int
from skbreaks._base.doubts import Doubts, report_doubts
from skbreaks._base.sample import check_fit_input
from skbreaks._base.sizes import fraction_of, resolve_size, unit_of
from skbreaks._base.state import Versioned
from skbreaks._display.plots import draw_breaks
from skbreaks._fitting.weights import check_weights
from skbreaks._time.axis import TimeAxis
from skbreaks._time.durations import as_duration
from skbreaks._time.index import labels_at
from skbreaks.detection._break_design import BreakDesign, break_design
from skbreaks.detection._dating.counts import criteria, robust_count
from skbreaks.detection._dating.doubts import (
    dates_at_edge,
    edge_doubts,
    error_doubts,
    season_doubts,
)
from skbreaks.detection._dating.intervals import date_intervals
from skbreaks.detection._dating.partition import Grid, Partition, fit_partition, search_partitions
from skbreaks.detection._dating.rows import DatingRows
from skbreaks.detection._inference import Inference, overlap
from skbreaks.detection._sup_f import COVARIANCES, SupF
from skbreaks.exceptions import InsufficientDataError, ShortSampleWarning, warn

_DEFAULT_FRACTION = 0.15
_COUNTS = ("bic", "lwz", "sequential", "robust")


class BaiPerron(Versioned, BaseEstimator):
    """Date the structural breaks (change points) of a regression or a mean, by least squares.

    Use it to learn when a relation changed, in one series or in a panel. One fit finds the exact
    optimum for every number of breaks up to ``max_breaks``. A ``DatingWarning`` says when a date
    is held at the edge of the search, may come from serially correlated errors or a changing
    variance, or follows the seasons.

    Parameters
    ----------
    n_breaks : int or {"bic", "lwz", "sequential", "robust"}, default="bic"
        The number of breaks, or how to choose it. "bic" is strucchange's criterion, and "lwz" the
        stricter one of Liu, Wu and Zidek; both take serial correlation and a changing variance for
        breaks. "robust" allows for those: it is the most breaks that are all significant.
        "sequential" adds breaks while the supF(l+1|l) test of ``multiple_break_test`` rejects.
    max_breaks : int, default=5
        The most breaks to search for; it is cut to what fits.
    min_size : int, float or duration, default=0.15
        The fewest periods in a regime, their fraction, or a duration such as ``"90D"``. The default
        is raised, where that is more, to one row more than twice the breaking coefficients.
    min_last_size : int, float or duration, optional
        The same for the last regime alone. Make it small to find a recent break.
    breaking : "all", "intercept" or columns, default="all"
        The coefficients that change; a list of columns may hold ``"intercept"``. If some do not
        change, one break is still dated exactly. Several are found by iterating from several
        starts until no move lowers the SSR, which can end at a local optimum.
    fit_intercept : bool, default=True
    step : int or duration, default=1
        Search only the periods that are multiples of this. The time falls in proportion.
    alpha : float, default=0.05
        The level of the tests behind "robust" and "sequential".
    cov, method, n_resamples, random_state
        The options of the sequential tests, as in ``multiple_break_test``.
    time : hashable, optional
        The column or index level that holds the dates. It is not a predictor.
    pooled : bool, default=True
        Whether a panel's series share their coefficients. If False, each has its own, and counts
        in units of its own noise. The dates are common to all series either way.

    Attributes
    ----------
    breaks_ : ndarray of shape (n_breaks,)
        The first row of each new regime, among the rows in time order.
    break_labels_ : pandas.Index
        Their dates or index labels, or their positions if there is no index.
    n_breaks_ : int
    ssr_, bic_, lwz_ : ndarray of shape (max_breaks + 1,)
        The least sum of squared residuals and the two criteria, indexed by the number of breaks.
        A panel's criteria allow for shocks that are common to its series.
    coef_ : ndarray of shape (n_regimes, n_features)
    intercept_ : ndarray of shape (n_regimes,)
        With ``pooled=False`` on a panel, both have a first axis for the series, and are NaN where a
        series has no rows.
    series_labels_ : pandas.Index or None
        The series along that axis.
    min_size_ : int
        ``min_size`` in periods.
    notes_ : tuple of str
        What the fit warned of.

    See Also
    --------
    skbreaks.detection.multiple_break_test : Whether there is any break.
    skbreaks.windows.PostBreak : Fit a forecasting model on the last regime.

    References
    ----------
    Bai (1997). Estimation of a change point in multiple regression models. *Review of Economics and
    Statistics* 79.

    Bai and Perron (2003). Computation and analysis of multiple structural change models. *Journal
    of Applied Econometrics* 18.

    Bai (2010). Common breaks in means and variances for panel data. *Journal of Econometrics* 157.

    Examples
    --------
    >>> from skbreaks import BaiPerron
    >>> from skbreaks.datasets import load_nile
    >>> dating = BaiPerron().fit(None, load_nile())
    >>> dating.breaks_, str(dating.break_labels_[0]), dating.intercept_.round()
    (array([28]), '1899', array([1098.,  850.]))
    >>> dating.breaks_for(2)
    array([28, 83])
    """

    # What the first release did not store.
    time: Hashable = None
    pooled: bool = True
    series_labels_: pd.Index | None = None
    notes_: tuple[str, ...] = ()
    _time: TimeAxis | None = None
    _weights: np.ndarray | None = None
    _first_rows: np.ndarray | None = None
    _grid: tuple[int, ...] | None = None

    def __init__(
        self,
        n_breaks: int | str = "bic",
        *,
        max_breaks: int = 5,
        min_size: Any = _DEFAULT_FRACTION,
        min_last_size: Any = None,
        breaking: Any = "all",
        fit_intercept: bool = True,
        step: Any = 1,
        alpha: float = 0.05,
        cov: str = "classic",
        method: str = "auto",
        n_resamples: int = 499,
        random_state: Any = 0,
        time: Hashable = None,
        pooled: bool = True,
    ) -> None:
        self.n_breaks = n_breaks
        self.max_breaks = max_breaks
        self.min_size = min_size
        self.min_last_size = min_last_size
        self.breaking = breaking
        self.fit_intercept = fit_intercept
        self.step = step
        self.alpha = alpha
        self.cov = cov
        self.method = method
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.time = time
        self.pooled = pooled

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Date the breaks.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features) or None
            None dates shifts in the mean of y. If dates repeat, the rows are a panel.
        y : array-like of shape (n_rows,)
        sample_weight : array-like of shape (n_rows,), optional
            For weighted least squares, scaled to a mean of one. A row of weight 0 is absent.
        """
        sample = check_fit_input(self, X, y, time=self.time, panel=True)
        design = break_design(sample, self.breaking, self.fit_intercept)
        time, weights = sample.time, None
        first_rows = time.first_row(np.arange(time.n_periods)) if time.is_panel else None
        if sample_weight is not None:
            weights = check_weights(sample.in_time_order("sample_weight", sample_weight), sample)
            if len(kept := np.flatnonzero(weights)) < len(weights):
                first_rows = time.first_row(np.unique(time.period_of(kept)))
                design, time = BreakDesign(design.data[kept], design.breaking), time.take(kept)
                if time.labels is None:
                    time = replace(time, labels=pd.Index(first_rows))
            weights = weights[kept] / weights[kept].mean() if np.ptp(weights[kept]) else None
        if self.n_breaks == "sequential" and not time.is_panel:
            overlap(self.cov, X, y)
        dating = date_breaks(self, design, time, weights)
        rows, chosen = dating.rows, dating.chosen

        self._data, self._breaking = design.data, design.breaking
        self._time, self._weights, self._first_rows = time, weights, first_rows
        self._index = None if sample.index is None else time.labels
        self._names, self._target_name = sample.names, getattr(sample.target, "name", None)
        self._breaks_by_count = [fit.breaks for fit in dating.fits]
        self._grid = astuple(dating.grid)
        self.min_size_ = dating.grid.min_size
        self.ssr_ = np.array([fit.ssr for fit in dating.fits])
        self.bic_, self.lwz_ = dating.criteria
        self.n_breaks_ = len(chosen.breaks)
        self.breaks_ = self._as_rows(chosen.breaks)
        self.break_labels_ = _labels(time)[chosen.breaks]
        coef = rows.in_data_units(chosen.coef)
        coef, self.series_labels_ = coef[0] if rows.pooled else coef, rows.series_labels
        self.intercept_, self.coef_ = coef[..., 0], coef[..., 1:]
        self.notes_ = tuple(dating.doubts.values())
        report_doubts([dating.doubts])
        return self

    def breaks_for(self, n_breaks: int) -> np.ndarray:
        """The best dates for this number of breaks."""
        return self._as_rows(self._periods_for(n_breaks))

    def confidence_intervals(
        self,
        level: float = 0.95,
        *,
        n_breaks: int | None = None,
        homogeneous: bool = False,
        robust: bool = False,
    ) -> pd.DataFrame:
        """Bai's (1997) intervals for the dates, as strucchange's ``confint`` gives them.

        Parameters
        ----------
        level : float, default=0.95
        n_breaks : int, optional
            The default is the number that was chosen.
        homogeneous : bool, default=False
            Take the errors' variance and the predictors' moments to be the same in all regimes.
        robust : bool, default=False
            Allow for heteroskedastic and serially correlated errors.

        Returns
        -------
        pandas.DataFrame
            For each break, the positions ``lower``, ``break`` and ``upper``, and with pandas data
            their labels. Bounds are inclusive and clipped to the sample. They are missing where
            the regimes do not differ, and where the date is held at the edge of the search.
        """
        periods = self._interval_periods(level, n_breaks, homogeneous, robust)
        table = pd.DataFrame({name: self._as_rows(at) for name, at in periods.items()})
        if (periods["lower"] < 0).any():
            table = table.astype("Int64").mask(pd.DataFrame(periods) < 0)
        if self._index is not None:
            for name, at in periods.items():
                table[f"{name}_label"] = labels_at(self._index, at)
        return table

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each regime: its span, the interval for its start, and its fit.

        ``first`` and ``last`` are labels, or positions if there is no index. ``earliest`` and
        ``latest`` bound the first row at this confidence ``level``. ``sigma`` is the root mean
        squared residual. With ``pooled=False``, each series of a panel has such a table.
        """
        (rows, fit), intervals = self._refit(None), self._interval_periods(level)
        index = _labels(rows.time) if self._index is None else self._index
        edges = np.r_[0, fit.breaks, rows.n_periods]
        regimes = rows.time.repeat(fit.regime_of(np.arange(rows.n_periods)))
        squares = (self._data[:, -1] - self._fitted_values(rows, fit)) ** 2
        names = [f"x{name}" if is_int(name) else name for name in self._names]
        tables = []
        for block, coef in zip(rows.blocks, rows.in_data_units(fit.coef), strict=True):
            counts = np.diff(block.first_row(edges))
            sums = np.bincount(regimes[block.rows], squares[block.rows], len(counts))
            spans = {
                "first": labels_at(index, edges[:-1]),
                "last": labels_at(index, edges[1:] - 1),
                "n_rows": counts,
                "earliest": labels_at(index, [-1, *intervals["lower"]]),
                "latest": labels_at(index, [-1, *intervals["upper"]]),
                "sigma": np.sqrt(sums / np.where(counts, counts, np.nan)),
            }
            coefficients = pd.DataFrame(coef, columns=["intercept", *names])
            table = pd.concat([pd.DataFrame(spans), coefficients], axis=1)
            tables.append(table.rename_axis("regime"))
        return tables[0] if rows.pooled else pd.concat(tables, keys=self.series_labels_)

    def plot(self, ax: Any = None, *, level: float = 0.95) -> Any:
        """Draw the series with its fit, breaks and intervals, and return the matplotlib Axes.

        Of a panel, it draws each period's mean.
        """
        (rows, fit), intervals = self._refit(None), pd.DataFrame(self._interval_periods(level))
        means = rows.time.mean_by_period
        name = f"mean {self._target_name or 'target'}" if rows.time.is_panel else self._target_name
        actual = pd.Series(means(self._data[:, -1]), rows.time.labels, name=name)
        fitted = means(self._fitted_values(rows, fit))
        return draw_breaks(ax, actual, fitted, intervals.mask(intervals < 0), level)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "breaks_")

    def _periods_for(self, n_breaks: int) -> np.ndarray:
        check_is_fitted(self)
        if check_int("n_breaks", n_breaks, 0) >= len(self.ssr_):
            raise ValueError(
                f"The fit searched for at most {len(self.ssr_) - 1} break(s), not {n_breaks}. "
                "Raise max_breaks, or lower min_size."
            )
        return self._breaks_by_count[n_breaks]

    def _as_rows(self, periods: np.ndarray) -> np.ndarray:
        """The first rows of periods that were dated, among all the rows."""
        return periods.copy() if self._first_rows is None else self._first_rows[periods]

    def _refit(self, n_breaks: int | None) -> tuple[DatingRows, Partition]:
        check_is_fitted(self)
        design = BreakDesign(self._data, self._breaking)
        time = self._time or TimeAxis(len(design), self._index)
        rows = DatingRows(design, time, self._weights, self.series_labels_ is None)
        count = self.n_breaks_ if n_breaks is None else n_breaks
        return rows, fit_partition(rows, self._periods_for(count))

    def _fitted_values(self, rows: DatingRows, fit: Partition) -> np.ndarray:
        regimes = rows.time.repeat(fit.regime_of(np.arange(rows.n_periods)))
        fitted = np.empty(len(regimes))
        for block, coef in zip(rows.blocks, rows.in_data_units(fit.coef), strict=True):
            fitted[block.rows] = np.sum(self._data[block.rows, :-1] * coef[regimes[block.rows]], 1)
        return fitted

    def _interval_periods(
        self,
        level: float,
        n_breaks: int | None = None,
        homogeneous: bool = False,
        robust: bool = False,
    ) -> dict[str, np.ndarray]:
        """Each break's period with its bounds, which are -1 if there is no interval."""
        rows, fit = self._refit(n_breaks)
        bounds = date_intervals(rows, fit, check_number("level", level), homogeneous, robust)
        if self._grid is not None:
            bounds[list(dates_at_edge(rows, fit, Grid(*self._grid)))] = np.nan
        lower, upper = np.nan_to_num(bounds, nan=-1).astype(np.int64).T
        return {"lower": lower, "break": fit.breaks, "upper": upper}


class Dating(NamedTuple):
    """The best fit for each number of breaks, BIC and LWZ, and the fit that was chosen."""

    rows: DatingRows
    grid: Grid
    fits: list[Partition]
    criteria: tuple[np.ndarray, np.ndarray]
    chosen: Partition
    doubts: Doubts


def date_breaks(
    options: BaiPerron, design: BreakDesign, time: TimeAxis, weights: np.ndarray | None = None
) -> Dating:
    """Date the breaks of checked rows, with a detector's options. It does not warn of doubts."""
    wanted, alpha = options.n_breaks, check_number("alpha", options.alpha)
    _check_options(options, time)
    rows = DatingRows(design, time, weights, options.pooled or not time.is_panel)
    grid = _grid(options, rows)
    fits = search_partitions(rows, _most_breaks(options, grid, time), grid)
    bic, lwz = criteria(rows, fits)
    if wanted == "sequential":
        inference = Inference(options.method, options.n_resamples, options.random_state)
        dated = [fit.breaks for fit in fits]
        count = SupF(grid, options.cov, inference).count_breaks(rows.blocks[0].design, dated, alpha)
    elif wanted == "robust":
        count = robust_count(rows, fits, grid, alpha)
    elif isinstance(wanted, str):
        count = int(np.argmin(bic if wanted == "bic" else lwz))
    else:
        count = int(wanted)
    doubts = season_doubts(rows, fits[0], fits[count])
    may_add = isinstance(wanted, str) and len(fits) > 1 and not doubts
    doubts |= edge_doubts(rows, fits[count], grid, may_add=may_add)
    if count and (wanted in ("bic", "lwz") or (wanted == "sequential" and options.cov != "hac")):
        doubts |= error_doubts(rows, fits, count, grid, alpha)
    return Dating(rows, grid, fits, (bic, lwz), fits[count], doubts)


def _labels(time: TimeAxis) -> pd.Index:
    return pd.RangeIndex(time.n_periods) if time.labels is None else time.labels


def _check_options(options: BaiPerron, time: TimeAxis) -> None:
    if not isinstance(options.n_breaks, str):
        check_int("n_breaks", options.n_breaks, 0)
    elif options.n_breaks not in _COUNTS:
        raise ValueError(
            f"n_breaks must be an integer or one of {_COUNTS}; got {options.n_breaks!r}."
        )
    check_choice("cov", options.cov, COVARIANCES)
    check_choice("pooled", options.pooled, (True, False))
    if time.is_panel and options.n_breaks == "sequential":
        raise ValueError(
            "n_breaks='sequential' is not valid on a panel: its tests take one shock that is "
            "common to the series for a break. Pass n_breaks='robust'."
        )
    if time.is_panel and not options.pooled and time.series is None:
        raise ValueError(
            "pooled=False must know each row's series. Put the series and the dates in a "
            "MultiIndex."
        )


def _grid(options: BaiPerron, rows: DatingRows) -> Grid:
    time, n = rows.time, rows.n_periods
    if options.min_size == _DEFAULT_FRACTION:
        fewest = rows.periods_to_hold(2 * rows.design.min_regime - 1)
        size = max(fraction_of(_DEFAULT_FRACTION, n), fewest)
    elif (size := resolve_size("min_size", options.min_size, time)) > n:
        total = f"{n} periods" if time.is_panel else f"n_samples={n}"
        raise InsufficientDataError(f"min_size={size} is more than there are: {total}.")
    last, step = size, options.step
    if options.min_last_size is not None:
        last = resolve_size("min_last_size", options.min_last_size, time)
    if as_duration(step) is not None:
        step = resolve_size("step", step, time)
    return Grid(n, size, last, check_int("step", step))


def _most_breaks(options: BaiPerron, grid: Grid, time: TimeAxis) -> int:
    wanted = check_int("max_breaks", options.max_breaks, 0)
    room = f"{grid.n_periods} {unit_of(time)}s with min_size={grid.min_size}"
    if not isinstance(options.n_breaks, str):
        if options.n_breaks > grid.most_breaks:
            raise InsufficientDataError(
                f"n_breaks={options.n_breaks} do not fit: {room} leave room for at most "
                f"{grid.most_breaks}. Ask for fewer, or lower min_size."
            )
        wanted = max(wanted, options.n_breaks)
    elif not grid.most_breaks and options.min_size == _DEFAULT_FRACTION:
        warn(f"BaiPerron dates no break: {room} leave no room for one.", ShortSampleWarning)
    return min(wanted, grid.most_breaks)
