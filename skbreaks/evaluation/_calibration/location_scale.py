"""PITs of a right model whose location and scale were estimated."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skbreaks._base.folds import Folds
from skbreaks._fitting.nesting import final_step
from skbreaks._numerics.givens import as_rows
from skbreaks.evaluation._backtesting.result import Source
from skbreaks.evaluation._common.predictors import Predictors
from skbreaks.forecasting._density_updates import least_squares_pits
from skbreaks.forecasting._error_distributions import DISTRIBUTIONS

_ROWS_PER_COEFFICIENT = 5
# Steps, of about a nanosecond each, that one least-squares backtest may take.
_STEP_BUDGET = 2e7
# Any distribution but the normal is fitted fold by fold, in Python.
_MOST_FOLDS = 5


def is_quick(folds: Folds, n_columns: int, distribution: str) -> bool:
    """Whether hundreds of least-squares density backtests take seconds at most."""
    steps = (n_columns + 1) ** 2 * (folds.test_stop[-1] + len(folds) * n_columns)
    return bool(steps <= _STEP_BUDGET) and (distribution == "normal" or len(folds) <= _MOST_FOLDS)


@dataclass(frozen=True, eq=False)
class LocationScale:
    """Called with a generator, it backtests least squares on normal noise, with the same folds.

    The regressors are the persistent predictors, whose slopes move the location over time.
    """

    columns: np.ndarray
    folds: Folds
    distribution: str

    @classmethod
    def of(cls, folds: Folds, source: Source | None) -> Self:
        columns, distribution = np.empty((folds.test_stop[-1], 0)), "normal"
        if source is not None:
            predictors = Predictors.of(source.sample)
            width, shortest = predictors.persistent.sum(), min(folds.train_stop - folds.train_start)
            if _ROWS_PER_COEFFICIENT * (width + 1) <= shortest and is_quick(folds, width, "normal"):
                columns = predictors.values[: len(columns), predictors.persistent]
            own: Any = getattr(final_step(source.estimator), "distribution", None)
            if isinstance(own, str) and own in DISTRIBUTIONS and is_quick(folds, 0, own):
                distribution = own
        return cls(columns, folds, distribution)

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        rows = as_rows(self.columns, rng.standard_normal(len(self.columns)), True)
        pits = least_squares_pits(rows, self.folds, self.distribution, None)
        assert pits is not None  # noise is never fitted exactly
        return pits
