"""Join and cut collections of fitted models, for rules whose fits differ in more than a window."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skbreaks._fitting.models import EstimatorModels, LinearModels, Models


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
