"""Fitted models, one for each window. They are plain data, and are pickled with estimators."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

from skbreaks._base.features import Features


@dataclass(frozen=True, eq=False)
class LinearModels:
    """``coef`` has one row ``[intercept, slopes]`` for each model."""

    coef: np.ndarray

    def __len__(self) -> int:
        return len(self.coef)

    def predict(self, rows: Features) -> np.ndarray:
        """Each model's forecast of each row, shaped (rows, models)."""
        return rows.numeric @ self.coef[:, 1:].T + self.coef[:, 0]

    def predict_mixed(self, rows: Features, weights: np.ndarray) -> np.ndarray:
        """The weighted sum of the models' forecasts."""
        coef = weights @ self.coef
        return rows.numeric @ coef[1:] + coef[0]

    def predict_chosen(self, rows: Features, chosen: np.ndarray) -> np.ndarray:
        """The forecast of each row by the model whose position is in ``chosen``."""
        coef = self.coef[chosen]
        return (rows.numeric * coef[:, 1:]).sum(axis=1) + coef[:, 0]

    def coefficients(self) -> np.ndarray | None:
        """``[intercept, slopes]`` of each model, if they are linear in the columns of X."""
        return self.coef

    def as_estimators(self, template: Any, owner: Any) -> list[Any]:
        """Fitted scikit-learn estimators like ``template``, on the columns that ``owner`` saw."""
        seen = {
            k: v for k, v in vars(owner).items() if k in ("n_features_in_", "feature_names_in_")
        }
        estimators = [
            LinearRegression() if template is None else clone(template) for _ in self.coef
        ]
        for estimator, coef in zip(estimators, self.coef, strict=True):
            vars(estimator).update(seen, intercept_=coef[0], coef_=coef[1:].copy())
        return estimators


@dataclass(frozen=True, eq=False)
class EstimatorModels:
    """Fitted clones of the user's estimator, with the methods of ``LinearModels``."""

    estimators: list[Any]

    def __len__(self) -> int:
        return len(self.estimators)

    def predict(self, rows: Features) -> np.ndarray:
        return np.column_stack([predict_rows(model, rows) for model in self.estimators])

    def predict_mixed(self, rows: Features, weights: np.ndarray) -> np.ndarray:
        mixed = np.zeros(len(rows))
        for position in np.flatnonzero(weights):
            mixed += weights[position] * predict_rows(self.estimators[position], rows)
        return mixed

    def predict_chosen(self, rows: Features, chosen: np.ndarray) -> np.ndarray:
        forecasts = np.empty(len(rows))
        for position in np.unique(chosen):
            which = np.flatnonzero(chosen == position)
            forecasts[which] = predict_rows(self.estimators[position], rows, which)
        return forecasts

    def coefficients(self) -> np.ndarray | None:
        try:
            return np.array([np.r_[m.intercept_, np.ravel(m.coef_)] for m in self.estimators])
        except AttributeError:
            return None

    def as_estimators(self, template: Any, owner: Any) -> list[Any]:
        return list(self.estimators)


Models = LinearModels | EstimatorModels
NO_MODELS = EstimatorModels([])


def predict_rows(model: Any, features: Features, rows: Any = slice(None)) -> np.ndarray:
    """A fitted estimator's forecasts of some rows, as a float vector."""
    return np.asarray(model.predict(features.for_estimator(rows)), dtype=np.float64).reshape(-1)


def join_models(parts: Sequence[Any]) -> Models:
    """All the models of collections that come from one estimator, in order."""
    if isinstance(parts[0], LinearModels):
        return LinearModels(np.concatenate([part.coef for part in parts]))
    return EstimatorModels([model for part in parts for model in part.estimators])


def take_models(models: Models, positions: np.ndarray) -> Models:
    """The models at some positions."""
    if isinstance(models, LinearModels):
        return LinearModels(models.coef[positions])
    return EstimatorModels([models.estimators[position] for position in positions])
