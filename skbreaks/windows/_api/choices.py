"""Fitted strategies: the state that a regressor keeps, and forecasts from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from skbreaks._base.features import Features
from skbreaks._fitting import Models


@dataclass(frozen=True, eq=False, kw_only=True)
class Choice(ABC):
    """Forecasts each row as the next one, and never changes. ``breaks`` are the dates it used."""

    breaks: np.ndarray

    @abstractmethod
    def predict(self, rows: Features) -> np.ndarray:
        """One forecast a row."""

    @abstractmethod
    def explain(self, rows: Features) -> dict[str, Any]:
        """``start``, ``n_effective`` and the evidence: each a scalar, or one value a row.

        A key that is ``start`` or ends in ``_index`` holds positions, with -1 for none. For pandas
        data the regressor adds their labels (``start_label``; ``break_label`` for ``break_index``).
        """


@dataclass(frozen=True, eq=False, kw_only=True)
class Mixture(Choice):
    """Fixed weights on windows that run to the last row. ``starts`` increase.

    ``scored`` holds every start that the strategy scored, with or without weight, and its loss.
    """

    models: Models
    starts: np.ndarray
    weights: np.ndarray
    row_weights: np.ndarray | None
    n_rows: int
    scored: tuple[np.ndarray, np.ndarray] | None = None
    evidence: dict[str, Any]

    def predict(self, rows: Features) -> np.ndarray:
        return self.models.predict_mixed(rows, self.weights)

    def explain(self, rows: Features) -> dict[str, Any]:
        heaviest = np.argmax(self.weights >= self.weights.max() * (1 - 1e-9))
        n_effective = 1 / np.sum(self.row_shares() ** 2)
        return {"start": self.starts[heaviest], "n_effective": n_effective, **self.evidence}

    def row_shares(self) -> np.ndarray:
        """The weight that the forecast puts on each training row, if the model were a mean."""
        row_weights = np.ones(self.n_rows) if self.row_weights is None else self.row_weights
        totals = np.cumsum(row_weights[::-1])[::-1][self.starts]
        return row_weights * np.cumsum(np.bincount(self.starts, self.weights / totals, self.n_rows))
