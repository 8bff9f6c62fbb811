"""Predictors that depend on the target's past, and so must move with it in a resample."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from skbreaks._numerics.feedback import propagate
from skbreaks.evaluation._common.predictors import MOST_LEVELS, standardised
from skbreaks.evaluation._common.target_lags import COMPARED_ROWS, best_lags, past_windows

_EXACT = 1e-4  # leaves room for columns that were rounded to float32
_FEWEST_ROWS = 12
_CLEAR_Z = 3
_MOST_GROWTH_A_ROW = 10


class Recursion(NamedTuple):
    """A column as its own value ``lags[0]`` rows back and y at the other two, times ``gains``.

    ``innovations`` is what that leaves out, under the row whose error came with it.
    """

    lags: tuple[int, int, int]
    gains: tuple[float, float, float]
    innovations: np.ndarray | None = None


def exact_recursions(columns: np.ndarray, y: np.ndarray, horizon: int) -> dict[int, Recursion]:
    """The columns that are lags of y, or its running sum, moving average or exponential average."""
    found, last = {}, min(COMPARED_ROWS, len(y) // 2)
    for column, back in best_lags(np.nan_to_num(columns), y).items():
        units = np.ptp(np.nan_to_num(columns[-last:, column])) / np.ptp(y[:-back][-last:])
        found[column] = Recursion((1, back, 1), (0.0, float(units), 0.0))
    if last < max(_FEWEST_ROWS, horizon):
        return found
    windows = past_windows(y)
    for column in np.setdiff1d(np.arange(columns.shape[1]), list(found)):
        values = columns[-last - horizon :, column]
        if np.isfinite(values).all() and len(np.unique(values)) > _FEWEST_ROWS // 2:
            for step in {1, horizon}:
                if recursion := _exact_recursion(values, windows, step, horizon):
                    found[int(column)] = recursion
    return found


def _exact_recursion(
    values: np.ndarray, windows: np.ndarray, step: int, horizon: int
) -> Recursion | None:
    n_rows = windows.shape[1]
    if horizon > len(windows):
        return None
    now, before = values[-n_rows:], values[-n_rows - step : -step]
    own = standardised(np.column_stack([now, before]))
    if np.linalg.norm(own[:, 0] - own[:, 1] * (own[:, 0] @ own[:, 1])) < 10 * _EXACT:
        return None  # a trend
    basis = np.linalg.qr(np.column_stack([np.ones(n_rows), own[:, 1], windows[horizon - 1]]))[0]
    left, backs = own[:, 0] - basis @ (basis.T @ own[:, 0]), [horizon]
    if np.linalg.norm(left) > _EXACT:  # a moving average also drops an old value
        others = standardised(windows[horizon:].T - basis @ (basis.T @ windows[horizon:].T))
        scores = np.abs(left @ others)
        if not len(scores) or left @ left - scores.max() ** 2 > _EXACT**2:
            return None
        backs.append(horizon + 1 + int(scores.argmax()))
    gains = slopes_of(np.column_stack([before, *windows[np.array(backs) - 1]]), now)
    return Recursion((step, horizon, backs[-1]), (gains[0], gains[1], gains[2:].sum()))


def responding_recursions(
    columns: np.ndarray, candidates: np.ndarray, residuals: np.ndarray, horizon: int
) -> dict[int, Recursion]:
    """An AR(1) for each candidate that moves with the last known error (Nelson and Kim, 1993)."""
    found = {}
    errors = standardised(residuals[:-horizon, None])[:, 0]
    for column in np.flatnonzero(candidates):
        values = columns[:, column]
        if np.isnan(values).any() or len(np.unique(values)) <= min(MOST_LEVELS, len(values) // 4):
            continue
        steps = standardised((values[horizon:] - values[:-horizon])[:, None])[:, 0]
        # Both overlap for a horizon, which widens the distribution of their correlation.
        if abs(errors @ steps) * np.sqrt(len(errors) / horizon) > _CLEAR_Z:
            root = float(np.clip(slopes_of(values[:-1, None], values[1:])[0], -1, 1))
            shocks = (values[1:] - root * values[:-1])[horizon - 1 :]
            innovations = np.r_[shocks - shocks.mean(), np.zeros(horizon)]
            found[int(column)] = Recursion((1, 1, 1), (root, 0.0, 0.0), innovations)
    return found


def slopes_of(columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The slopes of a regression with an intercept, whatever the columns' units."""
    scaled = standardised(columns)
    return np.linalg.lstsq(scaled, values - values.mean(), rcond=None)[0] * per_unit(
        scaled, columns
    )


def per_unit(scaled: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """How far each standardised column moves when the original moves by 1."""
    spans = np.nanmax(columns, axis=0) - np.nanmin(columns, axis=0)
    return np.ptp(scaled, axis=0) / np.where(spans > 0, spans, 1.0)


@dataclass(frozen=True, eq=False)
class Feedback:
    """The recursions of some numeric columns, and y's ``slopes`` on those columns."""

    recursions: dict[int, Recursion]
    slopes: np.ndarray
    horizon: int

    def unless_explosive(self, n_rows: int) -> Self | None:
        impulse = (np.arange(n_rows) == 0).astype(np.float64)
        response = self._propagate(impulse, np.zeros((n_rows, len(self.slopes))))[0]
        return self if (np.abs(response) <= _MOST_GROWTH_A_ROW * n_rows).all() else None

    def changes(self, errors: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The change in y and in the columns, given that in the errors and their new order."""
        shocks = np.zeros((len(errors), len(self.slopes)))
        for place, (_, _, innovations) in enumerate(self.recursions.values()):
            if innovations is not None:
                shocks[self.horizon :, place] = (innovations[order] - innovations)[: -self.horizon]
        return self._propagate(errors.copy(), shocks)

    def _propagate(self, target: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lags = np.array([each.lags for each in self.recursions.values()], dtype=np.int64)
        gains = np.array([each.gains for each in self.recursions.values()], dtype=np.float64)
        propagate(target, columns, self.slopes, lags, gains)
        return target, columns
