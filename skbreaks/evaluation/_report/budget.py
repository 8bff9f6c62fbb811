"""How much work ``diagnose`` gives each of its parts."""

import math
from dataclasses import dataclass
from typing import Any

from skbreaks._base.sample import Sample
from skbreaks.detection._bai_perron import BaiPerron
from skbreaks.windows._api.names import get_strategy
from skbreaks.windows._api.strategy import WindowStrategy
from skbreaks.windows._post_break import PostBreak
from skbreaks.windows._pre_test.strategy import PreTest

DEFAULT_RESAMPLES = 199
# Least squares costs about rows x columns squared steps. Up to this many, nothing is cut.
_SMALL = 2e4
_MOST_REFITS, _FEWEST_REFITS, _OTHER_REFITS = 250, 10, 5
_MOST_DATES, _FEWEST_DATES, _DATING_GRID = 1000, 10, 100
_LINEAR_WINDOWS, _OTHER_WINDOWS = 48, 3
# The loss stability test, the breakdown test and the comparison; see ``Diagnosis.tests``.
_TESTS_WITHOUT_LINEAR = 3


@dataclass(frozen=True)
class Budget:
    """Least squares on small data gets exact searches. Otherwise grids and refits are coarser."""

    is_linear: bool
    n_periods: int
    size: float
    n_resamples: int
    alpha: float

    @classmethod
    def of(cls, sample: Sample, is_linear: bool, n_resamples: int, alpha: float) -> "Budget":
        size = len(sample) * (len(sample.numeric_columns) + 2) ** 2 / _SMALL
        return cls(is_linear, sample.time.n_periods, size, n_resamples, alpha)

    @property
    def refits(self) -> int:
        return self._cut(_MOST_REFITS, _FEWEST_REFITS) if self.is_linear else _OTHER_REFITS

    @property
    def max_dates(self) -> int:
        """For a scan with a robust covariance."""
        return self._cut(_MOST_DATES, _FEWEST_DATES)

    @property
    def detector(self) -> BaiPerron:
        return BaiPerron(step=max(self.n_periods // self._cut(_MOST_DATES, _DATING_GRID), 1))

    def strategy(self, name: str) -> WindowStrategy:
        """One of the default strategies."""
        if name == "post_break":
            return PostBreak(self.detector)
        return PreTest(max_dates=self.max_dates) if name == "pretest" else get_strategy(name)

    def max_windows(self, strategy: WindowStrategy) -> int | str:
        if type(strategy).__name__ == "Adaptive" or self._is_exact:
            return "auto"
        return _LINEAR_WINDOWS if self.is_linear else _OTHER_WINDOWS

    def loss_stability(self) -> dict[str, Any]:
        options: dict[str, Any] = {"n_resamples": self._resamples(), "stop_above": self.alpha}
        if self._is_exact:
            return options
        return options | ({"max_splits": 4} if self.is_linear else {"max_splits": 2, "n_folds": 2})

    def breakdown(self) -> dict[str, Any]:
        options = {"n_resamples": self._resamples(), "stop_above": self.alpha}
        return options if self.is_linear else options | {"n_folds": 3}

    def coefficient_break(self) -> dict[str, Any]:
        """This test describes a change that others found, so it need only reach ``alpha``."""
        count = self.n_resamples
        if not self._is_exact and count == DEFAULT_RESAMPLES:
            count = min(math.ceil(2 / self.alpha) - 1, count)
        dates = max(self.max_dates // 4, _FEWEST_DATES) if self.size > 1 else self.max_dates
        return {"n_resamples": count, "stop_above": self.alpha, "max_dates": dates}

    @property
    def _is_exact(self) -> bool:
        return self.is_linear and self.size <= 1

    def _resamples(self) -> int:
        """Unless the user chose a number, costly resamples are just enough for the shared level."""
        if self._is_exact or self.n_resamples != DEFAULT_RESAMPLES:
            return self.n_resamples
        tests = _TESTS_WITHOUT_LINEAR + self.is_linear
        return min(math.ceil(tests / self.alpha - 1e-9) - 1, self.n_resamples)

    def _cut(self, most: int, fewest: int) -> int:
        return max(round(most / max(self.size, 1)), fewest)
