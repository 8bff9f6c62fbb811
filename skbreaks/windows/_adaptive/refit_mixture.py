"""The adaptive strategy's fitted state for estimators that must be refitted."""

from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from typing import Any, Self

import numpy as np

from skbreaks._base.features import Features
from skbreaks._base.sample import Sample
from skbreaks._fitting.base import Fitter
from skbreaks._fitting.models import Models, join_models
from skbreaks.exceptions import ShortSampleWarning, WindowFitError, warn
from skbreaks.windows._adaptive.refit_plan import Candidate
from skbreaks.windows._adaptive.stacking import Stack
from skbreaks.windows._api.choices import Mixture


def evidence(full_sample: float, level_shift: float, n_outliers: int) -> dict[str, float]:
    """The adaptive strategy's columns of ``explain``."""
    return {
        "full_sample_weight": full_sample,
        "level_shift_weight": level_shift,
        "n_outliers": n_outliers,
    }


@dataclass(frozen=True, eq=False, kw_only=True)
class RefitMixture(Mixture):
    """Stacked candidates, of which the first is the full sample.

    A start is that of the window with as many effective periods as the candidate, and
    ``row_weights`` has a row for each. ``targets`` and ``failures`` are dropped by the fit.
    """

    candidates: tuple[Candidate, ...]
    stack: Stack
    outlier_bound: float
    targets: np.ndarray | None = None
    failures: list[WindowFitError] = field(default_factory=list)

    def fitted(self, fitter: Fitter) -> Self:
        """Fit the candidates. Any but the full sample is left out if the estimator fails on it."""
        fits = fitter.map(partial(self._fit, fitter), range(len(self.candidates)))
        kept = np.array([not isinstance(fit, WindowFitError) for fit in fits])
        if failures := [*self.failures, *compress(fits, ~kept)]:
            warn(
                f"Adaptive left out {len(failures)} fits that the estimator could not make or "
                f"use; a larger min_size may avoid them. The first: {failures[0]}",
                ShortSampleWarning,
            )
        models = join_models(list(compress(fits, kept)))
        return replace(self.among(kept), models=models, targets=None, failures=[])

    def updated(self, rows: Sample, weights: np.ndarray | None = None) -> Self:
        """The same models, reweighted by their forecasts of the periods that came next."""
        forecasts = self.models.predict(rows)
        low, high = forecasts.min(axis=1), forecasts.max(axis=1)
        y = np.clip(rows.y, low - self.outlier_bound, high + self.outlier_bound)
        weights = np.ones(len(y)) if weights is None else weights
        return self.weighted_by(self.stack.scored(y, forecasts[None], rows.time, weights))

    def among(self, kept: np.ndarray) -> Self:
        """Without the candidates outside a mask, before the fit."""
        fewer = replace(
            self,
            candidates=tuple(compress(self.candidates, kept)),
            starts=self.starts[kept],
            row_weights=self._row_weights[kept],
        )
        return fewer.weighted_by(self.stack.among(kept))

    def windows(self, row: Features) -> tuple[np.ndarray, np.ndarray] | None:
        are_plain = all(one.kind in ("full", "window") for one in self.candidates)
        return (self.starts, self.weights) if are_plain else None

    def effective_row_weights(self) -> np.ndarray:
        return (self.weights / self._row_weights.sum(axis=1)) @ self._row_weights

    @property
    def _row_weights(self) -> np.ndarray:
        assert self.row_weights is not None
        return self.row_weights

    def weighted_by(self, stack: Stack) -> Self:
        weights = stack.weights
        level = weights @ [one.kind == "level" for one in self.candidates]
        shown = evidence(float(weights[0]), float(level), self.evidence["n_outliers"])
        return replace(self, stack=stack, weights=weights, evidence=shown)

    def _fit(self, fitter: Any, position: int) -> Models | WindowFitError:
        kind, start = self.candidates[position].kind, self.starts[position]
        if kind == "full":
            return fitter.fit(0)
        try:
            if kind == "discounted":
                return fitter.fit(0, row_weights=self._row_weights[position])
            if kind == "level":
                shifted = copy(fitter)
                shifted.sample = fitter.sample.with_values(self.targets)
                return shifted.fit(0)
            models = fitter.fit(start)
            if fitter.is_tabular:  # it must cope with old rows too, since categories return
                fitter.forecast(models.estimators[0], slice(0, fitter.sample.time.first_row(start)))
        except WindowFitError as error:
            return error
        return models
