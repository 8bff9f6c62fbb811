"""Bai and Perron's least-squares dating of several breaks."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skbreaks._base.arguments import check_choice, check_int, check_share, is_int
from skbreaks._base.sample import check_fit_input
from skbreaks._base.sizes import resolve_size, share_of
from skbreaks._base.state import Versioned
from skbreaks._display.plots import draw_breaks
from skbreaks._time.index import labels_at
from skbreaks.detection._break_design import BreakDesign, break_design
from skbreaks.detection._date_intervals import date_intervals
from skbreaks.detection._inference import Inference, overlap
from skbreaks.detection._partition import Grid, Partition, fit_partition, search_partitions
from skbreaks.detection._sup_f import COVARIANCES, SupF
from skbreaks.exceptions import InsufficientDataError, ShortSampleWarning, warn

_DEFAULT_FRACTION = 0.15
_COUNTS = ("bic", "lwz", "sequential")


class BaiPerron(Versioned, BaseEstimator):
    """Date the breaks in a linear regression, or in a mean, by least squares.

    Use it to learn when a relation changed. One fit finds the exact optimum for every number of
    breaks up to ``max_breaks``.

    Parameters
    ----------
    n_breaks : int or {"bic", "lwz", "sequential"}, default="bic"
        The number of breaks, or how to choose it: by BIC as strucchange defines it, by the
        stricter criterion of Liu, Wu and Zidek, or as the first l at which the supF(l+1|l) test of
        ``multiple_break_test`` does not reject. Only the tests can allow for serially correlated
        or heteroskedastic errors, which the criteria take for breaks.
    max_breaks : int, default=5
        The most breaks to search for; it is cut to what fits.
    min_size : int or float, default=0.15
        The fewest rows in a regime, or their fraction. The default is raised, where that is more,
        to one row more than twice the breaking coefficients.
    min_last_size : int or float, optional
        The same for the last regime alone. Make it small to find a recent break.
    breaking : "all", "intercept" or columns, default="all"
        The coefficients that change; a list of columns may hold ``"intercept"``. If some do not
        change, one break is still dated exactly. Several are found by iterating from several
        starts until no move lowers the SSR, which can end at a local optimum.
    fit_intercept : bool, default=True
    step : int, default=1
        Search only the dates that are multiples of this. The time falls in proportion.
    alpha : float, default=0.05
        The level of the sequential tests.
    cov, method, n_resamples, random_state
        The options of those tests, as in ``multiple_break_test``.

    Attributes
    ----------
    breaks_ : ndarray of int
        The first row of each new regime.
    break_labels_ : pandas.Index
        Their index labels, or their positions if there is no index.
    n_breaks_ : int
    ssr_, bic_, lwz_ : ndarray
        The least sum of squared residuals and the two criteria, indexed by the number of breaks.
    coef_ : ndarray of shape (n_regimes, n_features)
    intercept_ : ndarray of shape (n_regimes,)
    min_size_ : int
        ``min_size`` in rows.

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

    def __init__(
        self,
        n_breaks: int | str = "bic",
        *,
        max_breaks: int = 5,
        min_size: int | float = _DEFAULT_FRACTION,
        min_last_size: int | float | None = None,
        breaking: Any = "all",
        fit_intercept: bool = True,
        step: int = 1,
        alpha: float = 0.05,
        cov: str = "classic",
        method: str = "auto",
        n_resamples: int = 499,
        random_state: Any = 0,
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

    def fit(self, X: Any, y: Any) -> Self:
        """Date the breaks. ``X=None`` dates shifts in the mean of y."""
        if not isinstance(self.n_breaks, str):
            check_int("n_breaks", self.n_breaks, 0)
        elif self.n_breaks not in _COUNTS:
            raise ValueError(
                f"n_breaks must be an integer or one of {_COUNTS}; got {self.n_breaks!r}."
            )
        check_choice("cov", self.cov, COVARIANCES)
        alpha = check_share("alpha", self.alpha)
        sample = check_fit_input(self, X, y)
        design = break_design(sample, self.breaking, self.fit_intercept)
        grid = self._grid(design)
        partitions = search_partitions(design, self._most_breaks(grid), grid)

        self._data, self._breaking = design.data, design.breaking
        self._index, self._names = sample.index, sample.names
        self._target_name = getattr(sample.target, "name", None)
        self._breaks_by_count = [partition.breaks for partition in partitions]
        self.min_size_ = grid.min_size
        self.ssr_ = np.array([partition.ssr for partition in partitions])
        self.bic_, self.lwz_ = _criteria(design, partitions)
        if self.n_breaks == "sequential":
            overlap(self.cov, X, y)
            tests = SupF(
                grid, self.cov, Inference(self.method, self.n_resamples, self.random_state)
            )
            self.n_breaks_ = tests.count_breaks(design, self._breaks_by_count, alpha)
        elif isinstance(self.n_breaks, str):
            self.n_breaks_ = int(np.argmin(self.bic_ if self.n_breaks == "bic" else self.lwz_))
        else:
            self.n_breaks_ = int(self.n_breaks)
        chosen = partitions[self.n_breaks_]
        self.breaks_ = chosen.breaks.copy()
        self.break_labels_ = sample.labels(chosen.breaks)
        self.intercept_, self.coef_ = chosen.coef[:, 0], chosen.coef[:, 1:]
        return self

    def breaks_for(self, n_breaks: int) -> np.ndarray:
        """The best dates for this number of breaks."""
        check_is_fitted(self)
        if check_int("n_breaks", n_breaks, 0) >= len(self.ssr_):
            raise ValueError(
                f"The fit searched for at most {len(self.ssr_) - 1} break(s), not {n_breaks}. "
                "Raise max_breaks, or lower min_size."
            )
        return self._breaks_by_count[n_breaks].copy()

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
            the regimes do not differ.
        """
        design, partition = self._refit(n_breaks)
        bounds = date_intervals(design, partition, check_share("level", level), homogeneous, robust)
        positions = {"lower": bounds[:, 0], "break": partition.breaks, "upper": bounds[:, 1]}
        table = pd.DataFrame(positions).astype("Int64" if np.isnan(bounds).any() else "int64")
        if self._index is not None:
            for name in positions:
                table[f"{name}_label"] = labels_at(self._index, table[name].fillna(-1))
        return table

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each regime: its span, the interval for its start, and its fit.

        ``first`` and ``last`` are labels, or positions if there is no index. ``earliest`` and
        ``latest`` bound the first row at this confidence ``level``. ``sigma`` is the root mean
        squared residual.
        """
        design, partition = self._refit(None)
        n = len(design)
        index = pd.RangeIndex(n) if self._index is None else self._index
        edges, intervals = np.r_[0, self.breaks_, n], self.confidence_intervals(level)
        residuals = self._data[:, -1] - partition.fitted_values(self._data)
        spans = {
            "first": labels_at(index, edges[:-1]),
            "last": labels_at(index, edges[1:] - 1),
            "n_rows": np.diff(edges),
            "earliest": labels_at(index, [-1, *intervals["lower"].fillna(-1)]),
            "latest": labels_at(index, [-1, *intervals["upper"].fillna(-1)]),
            "sigma": [np.sqrt(np.mean(residuals[rows] ** 2)) for rows in partition.regimes(n)],
            "intercept": self.intercept_,
        }
        names = [f"x{name}" if is_int(name) else name for name in self._names]
        table = pd.concat([pd.DataFrame(spans), pd.DataFrame(self.coef_, columns=names)], axis=1)
        return table.rename_axis("regime")

    def plot(self, ax: Any = None, *, level: float = 0.95) -> Any:
        """Draw the series with its fit, breaks and intervals, and return the matplotlib Axes."""
        intervals = self.confidence_intervals(level)
        actual = pd.Series(self._data[:, -1], self._index, name=self._target_name)
        fitted = self._refit(None)[1].fitted_values(self._data)
        return draw_breaks(ax, actual, fitted, intervals, level)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "breaks_")

    def _refit(self, n_breaks: int | None) -> tuple[BreakDesign, Partition]:
        check_is_fitted(self)
        design = BreakDesign(self._data, self._breaking)
        breaks = self.breaks_ if n_breaks is None else self.breaks_for(n_breaks)
        return design, fit_partition(design, breaks)

    def _grid(self, design: BreakDesign) -> Grid:
        n = len(design)
        if self.min_size == _DEFAULT_FRACTION:
            size = max(share_of(_DEFAULT_FRACTION, n), 2 * design.min_regime - 1)
        elif (size := resolve_size("min_size", self.min_size, n)) > n:
            raise InsufficientDataError(
                f"min_size={size} is more than the rows there are: n_samples={n}."
            )
        last = size
        if self.min_last_size is not None:
            last = resolve_size("min_last_size", self.min_last_size, n)
        return Grid(n, size, last, check_int("step", self.step))

    def _most_breaks(self, grid: Grid) -> int:
        wanted = check_int("max_breaks", self.max_breaks, 0)
        room = f"{grid.n_rows} rows with min_size={grid.min_size}"
        if not isinstance(self.n_breaks, str):
            if self.n_breaks > grid.most_breaks:
                raise InsufficientDataError(
                    f"n_breaks={self.n_breaks} do not fit: {room} leave room for at most "
                    f"{grid.most_breaks}. Ask for fewer, or lower min_size."
                )
            wanted = max(wanted, self.n_breaks)
        elif not grid.most_breaks and self.min_size == _DEFAULT_FRACTION:
            warn(f"BaiPerron dates no break: {room} leave no room for one.", ShortSampleWarning)
        return min(wanted, grid.most_breaks)


def _criteria(design: BreakDesign, partitions: list[Partition]) -> tuple[np.ndarray, np.ndarray]:
    """BIC and LWZ. They count identified coefficients, and take rounding error for no error."""
    n = len(design)
    variance = np.maximum([each.ssr / n for each in partitions], design.rounding_variance)
    counted = np.array([each.rank + len(each.breaks) for each in partitions])
    bic = n * (np.log(2 * np.pi * variance) + 1) + (counted + 1) * np.log(n)
    lwz = np.log(variance * n / np.maximum(n - counted, 1)) + counted / n * 0.299 * np.log(n) ** 2.1
    # A fit with no degree of freedom left is perfect whatever the data, and so says nothing.
    saturated = np.r_[False, counted[1:] >= n]
    return np.where(saturated, np.inf, bic), np.where(saturated, np.inf, lwz)
