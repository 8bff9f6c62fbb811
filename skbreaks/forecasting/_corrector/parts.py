"""What a correction learns, each part with a state of constant size that later periods resume."""

from typing import NamedTuple

import numpy as np

from skbreaks._numerics.adaptive import advance, initial_state
from skbreaks._numerics.adaptive_step import Settings, State
from skbreaks._time.axis import TimeAxis
from skbreaks.windows._adaptive.least_squares import CONSTANTS

# The half-life of the errors' scale, in periods, and the number of errors behind their quantile.
_SCALE_HALFLIFE, _QUANTILE_ROWS = 14, 500


class OnlineRegression(NamedTuple):
    """The adaptive strategy on one predictor. ``coef`` is that of the last ``horizon`` periods."""

    coef: np.ndarray
    state: State | None = None

    def after(
        self, data: np.ndarray, weights: np.ndarray | None, time: TimeAxis
    ) -> tuple["OnlineRegression", np.ndarray, np.ndarray, np.ndarray]:
        """With rows ``[1 or 0, x, y]``.

        For each row it also returns the coefficients at its forecast's origin, those that know its
        period, and its period's weight, which is small for an outlier.
        """
        horizon, n_periods = len(self.coef), time.n_periods
        settings, stops = Settings(horizon), np.arange(1, n_periods + 1)
        state = initial_state(data[0], settings, CONSTANTS) if self.state is None else self.state
        result = advance(state, data, weights, time.bounds, settings, CONSTANTS, stops=stops)
        path = np.concatenate([self.coef, result.coef])
        by_period = path[:n_periods], result.coef, np.minimum(result.period_weights, 1.0)
        before, after, period_weights = map(time.repeat, by_period)
        resumed = OnlineRegression(path[-horizon:].copy(), result.state)
        return resumed, before, after, period_weights


class LatestErrors(NamedTuple):
    """Errors by series and tick, sorted so. Rows that have both in common are averaged."""

    series: np.ndarray
    ticks: np.ndarray
    values: np.ndarray

    @classmethod
    def empty(cls) -> "LatestErrors":
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

    def plus(self, series: np.ndarray, ticks: np.ndarray, values: np.ndarray) -> "LatestErrors":
        series, ticks, values = map(np.concatenate, zip(self, (series, ticks, values), strict=True))
        span = ticks.max() + 1
        keys, places = np.unique(series * span + ticks, return_inverse=True)
        return LatestErrors(
            *np.divmod(keys, span), np.bincount(places, values) / np.bincount(places)
        )

    def known_at(self, series: np.ndarray, ticks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each series' last error up to that tick, and its own tick; or 0 and minus infinity."""
        if not len(self.ticks):
            return np.zeros(len(series)), np.full(len(series), -np.inf)
        span = self.ticks.max() + 2
        wanted = series * span + np.clip(ticks, 0, span - 1)
        at = np.searchsorted(self.series * span + self.ticks, wanted, side="right") - 1
        found = (at >= 0) & (self.series[at] == series)
        return np.where(found, self.values[at], 0.0), np.where(found, self.ticks[at], -np.inf)

    def needed_from(self, tick: int) -> "LatestErrors":
        """Without those that ``known_at`` cannot return for this tick or a later one."""
        is_replaced = (self.series[1:] == self.series[:-1]) & (self.ticks[1:] <= tick)
        return LatestErrors(*(part[np.r_[~is_replaced, True]] for part in self))


class Quantiles(NamedTuple):
    """How far a quantile of the outcomes lies from each of several forecasts of their mean.

    It is the quantile of the latest errors over their scale at the time, times the scale now.
    ``offsets`` are those of the last ``horizon`` periods, and ``sums`` give the scale.
    """

    level: float
    offsets: np.ndarray
    standardised: np.ndarray
    sums: tuple[float, float] = (0.0, 0.0)

    def after(
        self, errors: np.ndarray, weights: np.ndarray, time: TimeAxis
    ) -> tuple["Quantiles", np.ndarray]:
        """With a column of errors for each forecast; and each row's offsets at its origin."""
        (total, count), kept, path = self.sums, self.standardised, list(self.offsets)
        decay = 0.5 ** (1 / _SCALE_HALFLIFE)
        for period in range(time.n_periods):
            rows = time.rows_of(slice(period, period + 1))
            new, weight = errors[rows], weights[rows].mean()
            if total > 0:
                kept = np.concatenate([kept, new * count / total])[-max(_QUANTILE_ROWS, len(new)) :]
            total = decay * total + weight * np.abs(new).mean()
            count = decay * count + weight
            known = np.quantile(kept, self.level, axis=0) * total / count if len(kept) else path[-1]
            path.append(known)
        offsets = np.array(path)
        last = offsets[-len(self.offsets) :].copy()
        resumed = Quantiles(self.level, last, kept.copy(), (float(total), float(count)))
        return resumed, time.repeat(offsets[: time.n_periods])
