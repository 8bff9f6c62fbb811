"""What a strategy chose: the state that a regressor keeps, and forecasts from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from skbreaks._base.features import Features
from skbreaks._fitting import Models
from skbreaks._fitting.base import Fitter
from skbreaks._fitting.models import NO_MODELS
from skbreaks.windows._api.linear_view import LinearView


@dataclass(frozen=True, eq=False, kw_only=True)
class Choice(ABC):
    """Forecasts each row as the next one, once fitted. ``breaks`` are the dates it used.

    All positions, sizes and weights count periods; so does ``n_rows``, as pickles name it.
    """

    breaks: np.ndarray
    models: Models = NO_MODELS

    @abstractmethod
    def fitted(self, fitter: Fitter) -> "Choice":
        """The same choice, with its models."""

    @abstractmethod
    def windows(self, row: Features) -> tuple[np.ndarray, np.ndarray] | None:
        """The starts and weights of the windows whose mean forecast is that of one row.

        None if it takes more than plain windows, such as weights on rows. It needs no models.
        """

    @abstractmethod
    def predict(self, rows: Features) -> np.ndarray:
        """One forecast a row."""

    @abstractmethod
    def explain(self, rows: Features) -> dict[str, Any]:
        """``start``, ``n_effective`` and the diagnostics: each a scalar, or one value a row.

        A key that is ``start`` or ends in ``_index`` holds positions, with -1 for none. For pandas
        data the regressor adds their labels (``start_label``; ``break_label`` for ``break_index``).
        """


@dataclass(frozen=True, eq=False, kw_only=True)
class Mixture(Choice):
    """Fixed weights on windows that run to the last row. ``starts`` never decrease.

    ``row_weights`` serves all windows, or has a row for each.
    ``scored`` holds every start that the strategy scored, with or without weight, and its loss.
    """

    starts: np.ndarray
    weights: np.ndarray
    row_weights: np.ndarray | None
    n_rows: int
    scored: tuple[np.ndarray, np.ndarray] | None = None
    evidence: dict[str, Any]

    def fitted(self, fitter: Fitter) -> Choice:
        if len(self.models):
            return self
        return replace(self, models=fitter.fit(self.starts, row_weights=self.row_weights))

    def windows(self, row: Features) -> tuple[np.ndarray, np.ndarray] | None:
        return (self.starts, self.weights) if self.row_weights is None else None

    def predict(self, rows: Features) -> np.ndarray:
        return self.models.predict_mixed(rows, self.weights)

    def explain(self, rows: Features) -> dict[str, Any]:
        heaviest = np.argmax(self.weights >= self.weights.max() * (1 - 1e-9))
        n_effective = 1 / np.sum(self.effective_row_weights() ** 2)
        return {"start": self.starts[heaviest], "n_effective": n_effective, **self.evidence}

    def effective_row_weights(self) -> np.ndarray:
        """The weight that the forecast puts on each training period, if the model were a mean."""
        row_weights = np.ones(self.n_rows) if self.row_weights is None else self.row_weights
        if row_weights.ndim == 2:
            inside = row_weights * (np.arange(self.n_rows) >= self.starts[:, None])
            return (self.weights / inside.sum(axis=1)) @ inside
        totals = np.cumsum(row_weights[::-1])[::-1][self.starts]
        return row_weights * np.cumsum(np.bincount(self.starts, self.weights / totals, self.n_rows))


@dataclass(frozen=True, eq=False, kw_only=True)
class WindowPerRow(Choice):
    """One of the windows from ``starts``, picked by the numeric columns of the row to forecast."""

    starts: np.ndarray
    n_rows: int
    view: LinearView

    @abstractmethod
    def _choose(self, X: np.ndarray) -> np.ndarray:
        """For each row, a position in ``starts``."""

    def fitted(self, fitter: Fitter) -> Self:
        return replace(self, models=fitter.fit(self.starts))

    def windows(self, row: Features) -> tuple[np.ndarray, np.ndarray]:
        return self.starts[self._choose(self.view(row))], np.ones(1)

    def predict(self, rows: Features) -> np.ndarray:
        return self.models.predict_chosen(rows, self._choose(self.view(rows)))

    def explain(self, rows: Features) -> dict[str, Any]:
        start = self.starts[self._choose(self.view(rows))]
        return {"start": start, "n_effective": self.n_rows - start}
