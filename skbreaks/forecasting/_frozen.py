"""Regressors that were fitted beforehand, on rows that we cannot know."""

from typing import Any

from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator

from skbreaks._fitting.nesting import nested_estimators
from skbreaks.forecasting._wrappers import inside


def holds_frozen(estimator: Any) -> bool:
    """Whether a frozen regressor makes, or helps to make, the forecasts."""
    return any(map(_is_frozen_regressor, nested_estimators(estimator)))


def is_frozen(estimator: Any) -> bool:
    """Whether a frozen regressor makes the forecasts alone."""
    if _is_frozen_regressor(estimator):
        return True
    held = inside(estimator)
    return held is not None and held.transparent and is_frozen(held.members[0])


def thawed(value: Any) -> Any:
    """An estimator, or one of its parameters, with unfitted clones for its frozen regressors."""
    if _is_frozen_regressor(value):
        return thawed(clone(value.estimator))
    if isinstance(value, list | tuple) and holds_frozen(value):
        return type(value)(map(thawed, value))
    if isinstance(value, BaseEstimator) and holds_frozen(value):
        params = value.get_params(deep=False)
        return clone(value).set_params(**{k: thawed(v) for k, v in params.items()})
    return value


def _is_frozen_regressor(value: Any) -> bool:
    return isinstance(value, FrozenEstimator) and hasattr(value, "predict")
