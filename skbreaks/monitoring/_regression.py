"""The CUSUM and MOSUM monitors of a linear regression."""

import math
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtrc, ndtr

from skbreaks._base.arguments import check_choice, check_number
from skbreaks._base.sample import (
    Sample,
    check_columns,
    check_fit_input,
    check_sample,
    rounding_error,
)
from skbreaks._base.sizes import fraction_of
from skbreaks._base.updates import last_date, require_later
from skbreaks._display.monitors import draw_process
from skbreaks._display.text import format_number
from skbreaks._distributions.table import load_table
from skbreaks._numerics.givens import as_rows
from skbreaks._numerics.windows import fit_rows
from skbreaks.exceptions import InsufficientDataError, SerialCorrelationWarning, warn
from skbreaks.monitoring._base import Monitor, Row

_PANEL = "RegressionMonitor is for one series; ForecastMonitor takes a panel."


class RegressionMonitor(Monitor):
    """Raise an alarm when a linear regression's residuals drift from zero.

    It fits least squares once, on a stable history, and sums the residuals of the rows that follow.
    This is ``mefp`` and ``monitor`` of R's strucchange, with the types OLS-CUSUM and OLS-MOSUM. It
    sees only changes that move the residuals' mean, and its false-alarm rate holds only for
    uncorrelated errors: ``fit`` warns if the history's are correlated.

    Parameters
    ----------
    method : {"cusum", "mosum"}, default="cusum"
        Sum all the new residuals, or the latest ones. The moving sum finds late breaks sooner.
    alpha : float, default=0.05
        The chance of a false alarm, from 0.001 to 0.5: ever for "cusum", and within ``period`` for
        "mosum".
    window : float, default=0.5
        The moving sum's length as a fraction of the history, from 0.05 to 1.
    period : float, default=10
        For "mosum", the watch's end in multiples of the history, which it includes; from 1.25 to
        20. After it the monitor goes on, and warns.

    Attributes
    ----------
    alarm_, alarm_index_, alarm_label_, change_index_, change_label_, reason_, n_periods_, expired_
        As in :class:`ForecastMonitor`.
    process_, boundary_ : ndarray of shape (n_periods_,)
        The scaled sum at each updated row. The alarm is at the first whose absolute value is above
        the boundary.
    critical_value_ : float
    coef_ : ndarray of shape (n_features,)
    intercept_ : float
    sigma_ : float
        The standard error of the history's regression.

    See Also
    --------
    ForecastMonitor : For any model, for correlated errors, and for a rise in their size.
    skbreaks.detection.cusum_test : One look back over a finished sample.

    Notes
    -----
    With n rows of history and u = t / n, the sums are divided by ``sigma_ * sqrt(n)``. The CUSUM
    boundary is ``sqrt(u (u - 1) (c**2 + log(u / (u - 1))))``, and the MOSUM boundary is
    ``c * sqrt(2 max(1, log(u)))``. The latter's critical value c is simulated, so it differs from
    R's by up to 1%, and an alarm may come a row apart.

    References
    ----------
    Chu, Stinchcombe and White (1996). *Econometrica* 64.

    Zeileis, Leisch, Kleiber and Hornik (2005). *Journal of Applied Econometrics* 20.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.monitoring import RegressionMonitor
    >>> flow = load_nile()
    >>> monitor = RegressionMonitor().fit(None, flow[:"1895"]).update(None, flow["1896":])
    >>> str(monitor.alarm_label_), str(monitor.change_label_)
    ('1904', '1899')
    """

    def __init__(
        self, *, method: str = "cusum", alpha: float = 0.05, window: float = 0.5, period: float = 10
    ) -> None:
        self.method = method
        self.alpha = alpha
        self.window = window
        self.period = period

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the regression on a stable history. ``X=None`` means an intercept alone."""
        is_moving = check_choice("method", self.method, ("cusum", "mosum")) == "mosum"
        alpha = check_number("alpha", self.alpha, 0.001, 0.5, closed=True)
        window = check_number("window", self.window, 0.05, 1.0, closed=True)
        period = check_number("period", self.period, 1.25, 20.0, closed=True)
        sample = check_fit_input(self, X, y, panel=_PANEL)
        data, n = as_rows(sample.numeric, sample.y), len(sample)
        coef, _, rank = fit_rows(data)
        length = fraction_of(window, n) if is_moving else 0
        if n < (needed := max(rank + 2, math.ceil(is_moving / window))):
            raise InsufficientDataError(
                f"The history has {n} row(s), but this monitor of {rank} coefficient(s) needs at "
                f"least {needed}."
            )
        residuals = sample.y - data[:, :-1] @ coef
        if np.abs(residuals).max() <= rounding_error(sample.y):
            raise InsufficientDataError(
                "The regression fits its history exactly, so there is no error variance by which "
                "to judge new residuals."
            )
        note = _describe_correlation(residuals)
        if note is not None:
            warn(note, SerialCorrelationWarning)

        self.intercept_, self.coef_ = float(coef[0]), coef[1:]
        self.sigma_ = float(np.sqrt(residuals @ residuals / (n - rank)))
        self.critical_value_ = (
            _mosum_value(alpha, window, period) if is_moving else _cusum_value(alpha)
        )
        self._n_history, self._length, self._last_date = n, length, last_date(sample)
        # The running sum of the scaled residuals, from the row before the first window on.
        sums = np.cumsum(np.append(0, residuals)) / (self.sigma_ * math.sqrt(n))
        self._sums: list[float] = sums[n - length :].tolist()
        self._labels: list[Any] = []
        limit = fraction_of(period - 1, n) if is_moving else None
        self._start(limit, () if note is None else (note,))
        return self

    def update(self, X: Any, y: Any) -> Self:
        """Watch one or more rows that follow those seen. If this raises, nothing has changed."""
        self._require_fitted()
        sample = self._read(X, y)
        residuals = sample.y - self.intercept_ - sample.numeric @ self.coef_
        scaled = residuals / (self.sigma_ * math.sqrt(self._n_history))
        scaled[0] += self._sums[-1]
        sums, first = scaled.cumsum(), self.n_periods_
        process = sums
        if self._length:
            process = sums - np.append(self._sums[first + 1 :][: len(sums)], sums)[: len(sums)]
        crossed = np.abs(process) > self._boundary(first, first + len(sums))
        at = None if self.alarm_ or not crossed.any() else int(crossed.argmax())
        self._count(len(sums), at)

        self._sums.extend(sums.tolist())
        self._labels.extend([None] * len(sums) if sample.index is None else sample.index)
        if (date := last_date(sample)) is not None:
            self._last_date = date
        if at is not None:
            self._explain(first + at, np.sign(process[at]))
        return self

    def plot(self, ax: Any = None) -> Any:
        """Draw the process between its boundaries, and return the matplotlib Axes."""
        self._require_fitted()
        if not self.n_periods_:
            raise ValueError("There is nothing to draw yet. Call update with new rows first.")
        is_labelled = all(label is not None for label in self._labels)
        process = pd.Series(self.process_, pd.Index(self._labels) if is_labelled else None)
        marks = [self.change_index_, self.alarm_index_] if self.alarm_ else []
        title = self.summary().partition(". ")[0].removesuffix(".")
        name = "MOSUM" if self._length else "CUSUM"
        return draw_process(ax, title, process.rename(name), self.boundary_, marks)

    @property
    def process_(self) -> np.ndarray:
        sums = np.array(self._sums)
        return sums[self._length + 1 :] - (sums[1 : -self._length] if self._length else 0)

    @property
    def boundary_(self) -> np.ndarray:
        return self._boundary(0, self.n_periods_)

    def _read(self, X: Any, y: Any) -> Sample:
        sample = check_sample(X, np.reshape(y, 1) if np.isscalar(y) else y, panel=_PANEL)
        names = getattr(self, "feature_names_in_", None)
        is_alike = names is None and isinstance(sample.X, np.ndarray)
        if not (is_alike and sample.n_features == len(self.coef_)):
            check_columns(self, sample.X)
        require_later(self._last_date, sample)
        return sample

    def _boundary(self, first: int, stop: int) -> np.ndarray:
        since = np.arange(first + 1, stop + 1) / self._n_history
        if self._length:
            return self.critical_value_ * np.sqrt(2 * np.maximum(1, np.log1p(since)))
        return np.sqrt((1 + since) * since * (self.critical_value_**2 + np.log1p(1 / since)))

    def _explain(self, at: int, sign: float) -> None:
        """The change is the start of the stretch whose mean residual is most significant."""
        sums = np.array(self._sums[self._length : self._length + at + 2])
        totals, lengths = sums[-1] - sums[:-1], np.arange(at + 1, 0, -1)
        start = int(np.argmax(sign * totals / np.sqrt(lengths)))
        mean = totals[start] / lengths[start] * math.sqrt(self._n_history)
        details = (
            f"The mean residual is {format_number(mean * self.sigma_)}, which is {abs(mean):.1f} "
            "times the history's standard error."
        )
        self._sound(Row(at, self._labels[at]), Row(start, self._labels[start]), "bias", details)

    def _expiry(self) -> str:
        return (
            f"The watch has passed the {self._limit} rows that period covers, so the chance of a "
            "false alarm is no longer held to alpha. Fit again on a longer history, or with a "
            "larger period."
        )


def _cusum_value(alpha: float) -> float:
    def excess(value: float) -> float:
        return (
            2 * (ndtr(-value) + value * math.exp(-(value**2) / 2) / math.sqrt(2 * math.pi)) - alpha
        )

    return float(brentq(excess, 0.0, 10.0))


def _mosum_value(alpha: float, window: float, period: float) -> float:
    scales: Any = {"window": np.sqrt, "period": lambda end: -1 / end**2}
    return load_table("mosum").at(scales, window=window, period=period).critical_value(alpha)


def _describe_correlation(residuals: np.ndarray) -> str | None:
    """Ljung and Box's test, of the first lag and of up to ten, each at half of 2%."""
    n = len(residuals)
    lags = np.arange(1, max(min(10, n // 5), 1) + 1)
    correlations = np.array([residuals[lag:] @ residuals[:-lag] for lag in lags])
    correlations /= residuals @ residuals
    statistics = n * (n + 2) * np.cumsum(correlations**2 / (n - lags))
    if chdtrc(lags, statistics)[[0, -1]].min() > 0.01:
        return None
    worst = np.abs(correlations).argmax()
    return (
        f"The history's residuals are serially correlated ({correlations[worst]:.2f} at lag "
        f"{lags[worst]}), so the chance of a false alarm may be far from alpha. Add lags to X, or "
        "use ForecastMonitor, which allows for correlation."
    )
