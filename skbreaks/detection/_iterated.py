"""Forecasts of an autoregression that is iterated, and their derivatives in its coefficients."""

from dataclasses import dataclass

import numpy as np

from skbreaks._numerics.windows import fit_rows
from skbreaks.detection._break_design import BreakDesign

_FURTHEST_LAG = 400
# A lag need not match y on every row: rows may have been left out.
_LEAST_MATCH = 0.7


@dataclass(frozen=True, eq=False)
class Iteration:
    """A one-step model, run on for ``steps`` periods from the row ``[1 or 0, x]`` after ``past``.

    ``lags`` has the lag of y in each entry of that row; an entry with 0 keeps its value.
    """

    steps: int
    row: np.ndarray
    lags: np.ndarray
    past: np.ndarray

    @classmethod
    def of(cls, design: BreakDesign, steps: int, x_next: np.ndarray | None = None) -> "Iteration":
        """From the sample's end. Without ``x_next``, other columns keep their last value."""
        data = design.data
        past = data[:, -1].copy()
        lags = np.array([0, *(_lag_of(column, past) for column in data[:, 1:-1].T)])
        if not lags.any():
            raise ValueError(
                f"steps={steps} iterates an autoregression, but no column of X is a lag of y in "
                "y's own units. Build X with make_lagged, and do not scale it."
            )
        row, is_lag = data[-1, :-1].copy(), lags > 0
        if x_next is not None:
            row[1:] = x_next
            past[-lags[is_lag]] = row[is_lag]
        return cls(steps, row, lags, past)

    def run(self, coef: np.ndarray) -> tuple[float, np.ndarray]:
        """The last step's forecast, and its gradient in ``[intercept, slopes]``."""
        is_lag, row, reach = self.lags > 0, self.row.copy(), self.lags.max()
        path = np.r_[self.past[-reach:], np.empty(self.steps)]
        gradients = np.zeros((len(path), len(coef)))
        for t in range(reach, len(path)):
            earlier = t - self.lags[is_lag]
            row[is_lag] = path[earlier]
            path[t], gradients[t] = row @ coef, row + coef[is_lag] @ gradients[earlier]
        return float(path[-1]), gradients[-1]

    def gradient(self, design: BreakDesign) -> np.ndarray:
        """At the full-sample coefficients, which both regimes' approach under a local break."""
        return self.run(fit_rows(design.data)[0])[1]


def check_one_step(steps: int, horizon: int) -> None:
    if steps > 1 and horizon > 1:
        raise ValueError(
            f"steps={steps} iterates a one-step model, but horizon={horizon} is a direct forecast. "
            "Pass only one of them."
        )


def _lag_of(column: np.ndarray, y: np.ndarray) -> int:
    """How many rows back this column reads y; 0 if it does not."""
    backs = np.arange(1, min(len(y) // 2, _FURTHEST_LAG) + 1)
    if not np.ptp(column) or not len(backs):
        return 0
    close = 1e-6 * np.ptp(y)  # float32 columns are rounded
    backs = backs[np.abs(y[-1 - backs] - column[-1]) <= close]
    matches = [np.mean(np.abs(column[k:] - y[:-k]) <= close) for k in backs]
    # A series that is mostly one value matches a dummy by chance.
    chance = np.mean(np.abs(column - np.median(y)) <= close)
    found = len(backs) and max(matches) >= _LEAST_MATCH + (1 - _LEAST_MATCH) * chance
    return int(backs[np.argmax(matches)]) if found else 0
