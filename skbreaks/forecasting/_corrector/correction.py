"""The correction of a model's forecasts: two adaptive regressions, and how far to trust them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skbreaks._base.losses import Loss
from skbreaks._numerics.givens import as_rows
from skbreaks._time.axis import TimeAxis
from skbreaks.forecasting._corrector.parts import LatestErrors, OnlineRegression, Quantiles
from skbreaks.windows._adaptive.least_squares import CONSTANTS
from skbreaks.windows._adaptive.losses import quantile_of
from skbreaks.windows._adaptive.stacking import Stack, prior_grid

# The periods that only teach the regressions, and the half-life of the losses after them.
_WARM_UP, _HALFLIFE = 12, 50
# Without new outcomes, the correction of level and scale halves in this many periods.
_FADING = 2 * CONSTANTS.lifetime
# If no outcome has been negative, a correction leaves at least this fraction of the forecast.
_FLOOR = 0.01


class Forecasts(NamedTuple):
    """A model's forecasts, with the number of each row's series and of its period."""

    values: np.ndarray
    series: np.ndarray
    ticks: np.ndarray


class Correction(NamedTuple):
    """What the errors so far have taught.

    ``level`` regresses the error on the forecast. ``persistence`` regresses what that leaves on the
    series' own latest remainder. ``stack`` weighs three forecasts by their out-of-sample losses:
    the model's, that with the first correction, and that with both.
    """

    horizon: int
    level: OnlineRegression
    persistence: OnlineRegression
    latest: LatestErrors
    quantiles: Quantiles | None
    stack: Stack
    n_periods: int = 0
    last_tick: int = 0
    has_negatives: bool = False

    @classmethod
    def identity(cls, horizon: int, loss: Loss) -> "Correction":
        mixtures, log_prior = prior_grid(3, odds=1.0, shrinkage=0.0)
        stack = Stack(
            mixtures=mixtures,
            log_prior=log_prior,
            loss_sums=np.zeros(len(mixtures)),
            loss=loss,
            halflife=_HALFLIFE * horizon**0.5,
            evidence=0.0,
            usual_loss=0.0,
        )
        zeros, q = np.zeros((horizon, 2)), quantile_of(loss)
        quantiles = None if q is None else Quantiles(q, zeros, zeros[:0])
        unfitted = OnlineRegression(zeros)
        return cls(horizon, unfitted, unfitted, LatestErrors.empty(), quantiles, stack)

    def after(
        self, made: Forecasts, y: np.ndarray, weights: np.ndarray | None, time: TimeAxis
    ) -> "Correction":
        """With the outcomes of further periods. ``weights`` are positive."""
        regressed, parts, counts = self._regressed(made, y, weights, time)
        return regressed.scored(parts, y, counts, time, made.ticks[-1])

    def replayed(self, made: Forecasts, y: np.ndarray, time: TimeAxis) -> np.ndarray:
        """The corrected forecasts of further periods, one ahead, with an update after each."""
        _, parts, counts = self._regressed(made, y, None, time)
        state, corrected = self, []
        for period in range(time.n_periods):
            rows = time.rows_of(slice(period, period + 1))
            forecasts, ticks = parts[rows, 0], made.ticks[rows]
            corrected.append(forecasts + sum(state.weighed(ticks, *parts[rows].T)))
            one = TimeAxis(len(y[rows]), bounds=np.array([0, len(y[rows])]))
            state = state.scored(parts[rows], y[rows], counts[rows], one, ticks[0])
        return np.concatenate(corrected)

    def of(self, made: Forecasts) -> tuple[np.ndarray, np.ndarray]:
        """What to add to later forecasts: for level and scale, and for the latest error."""
        known, ticks = self.latest.known_at(made.series, made.ticks)
        passing, kept = self._passing(self.persistence.coef[-1, 1], known, made.ticks - ticks)
        offsets = np.zeros((1, 2)) if self.quantiles is None else self.quantiles.offsets[-1:]
        lasting = _apply(self.level.coef[-1:], made.values)
        return self.weighed(
            made.ticks, made.values, *_with_offsets(lasting, passing, kept, offsets)
        )

    def weighed(
        self, ticks: np.ndarray, forecasts: np.ndarray, lasting: np.ndarray, passing: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The two corrections, as far as they have lowered the loss."""
        _, first, both = self.stack.weights if self.stack.total_weight > 0 else (1.0, 0.0, 0.0)
        late = np.maximum(ticks - self.last_tick - self.horizon, 0)
        lasting, passing = (first + both) * 0.5 ** (late / _FADING) * lasting, both * passing
        if not self.has_negatives:
            lasting = np.maximum(lasting, (_FLOOR - 1) * np.maximum(forecasts, 0.0) - passing)
        return lasting, passing

    def _regressed(
        self, made: Forecasts, y: np.ndarray, weights: np.ndarray | None, time: TimeAxis
    ) -> tuple["Correction", np.ndarray, np.ndarray]:
        """With the regressions moved on; each row's forecast and corrections; and its weight."""
        horizon, forecasts, errors = self.horizon, made.values, y - made.values
        data = as_rows(forecasts[:, None], errors)
        level, before, after, counts = self.level.after(data, weights, time)
        lasting = _apply(before, forecasts)
        # An outlier's remainder is shrunk, and a wild one's to nothing.
        remainders = (errors - _apply(after, forecasts)) * np.sqrt(counts)
        latest = self.latest.plus(made.series, made.ticks, remainders)
        known, ticks = latest.known_at(made.series, made.ticks - horizon)
        ages = made.ticks - ticks
        data = as_rows((known * (ages == horizon))[:, None], errors - lasting, fit_intercept=False)
        persistence, before, _, _ = self.persistence.after(data, weights, time)
        passing, kept = self._passing(before[:, 1], known, ages)

        quantiles, offsets = self.quantiles, np.zeros((1, 2))
        if quantiles is not None:
            left = np.c_[errors - lasting, errors - lasting - passing]
            quantiles, offsets = quantiles.after(left, counts, time)
        lasting, passing = _with_offsets(lasting, passing, kept, offsets)
        numbers = self.n_periods + time.repeat(np.arange(time.n_periods))
        counts = counts * (numbers >= _WARM_UP + horizon - 1)
        if weights is not None:
            counts = counts * weights / time.repeat(time.mean_by_period(weights))
        moved = self._replace(
            level=level,
            persistence=persistence,
            latest=latest.needed_from(made.ticks[-1] + 1 - horizon),
            quantiles=quantiles,
            n_periods=self.n_periods + time.n_periods,
        )
        return moved, np.column_stack([forecasts, lasting, passing]), counts

    def scored(
        self, parts: np.ndarray, y: np.ndarray, counts: np.ndarray, time: TimeAxis, tick: int
    ) -> "Correction":
        """With the losses of those forecasts and corrections in the stack."""
        stack = self.stack.scored(y, parts.cumsum(axis=1)[None], time, counts)
        stack = replace(stack, evidence=stack.total_weight / (2 * self.horizon**0.5))
        has_negatives = self.has_negatives or bool(y.min() < 0)
        return self._replace(stack=stack, last_tick=int(tick), has_negatives=has_negatives)

    def _passing(
        self, slopes: np.ndarray, known: np.ndarray, ages: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What errors of these ages foretell, and that as a fraction of what fresh ones would."""
        slopes, late = np.clip(slopes, -1.0, 1.0), np.maximum(ages / self.horizon - 1, 0.0)
        kept = np.clip(slopes, 0.0, 0.9) ** late
        return kept * slopes * known, kept


def _apply(coef: np.ndarray, forecasts: np.ndarray) -> np.ndarray:
    return coef[:, 0] + coef[:, 1] * forecasts


def _with_offsets(
    lasting: np.ndarray, passing: np.ndarray, kept: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From corrections toward the mean to corrections toward a quantile."""
    return lasting + offsets[:, 0], passing + kept * (offsets[:, 1] - offsets[:, 0])
