"""The regressor to which a Pipeline, a search or a target transformer hands its rows."""

from collections.abc import Iterator, Mapping
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter


def final_step(estimator: Any) -> Any:
    """The last step of a Pipeline, however nested; any other estimator itself."""
    while isinstance(estimator, Pipeline):
        estimator = estimator[-1]
    return estimator


def through_transformers(fitted: Any, X: Any) -> tuple[Any, Any]:
    """A fitted estimator's last step, and X as that step sees it."""
    while isinstance(fitted, Pipeline):
        for _, step in fitted.steps[:-1]:
            if step is not None and step != "passthrough":
                X = step.transform(X)
        fitted = fitted[-1]
    return fitted, X


def receivers(estimator: Any) -> list[tuple[str, Any]]:
    """The regressors to which ``fit`` hands its keywords, each with the prefix that they need."""
    if isinstance(estimator, Pipeline):
        name, step = estimator.steps[-1]
        return [(f"{name}__", step)]
    if not any(has_fit_parameter(estimator, name) for name in ("params", "fit_params")):
        return []
    inner = [getattr(estimator, name, None) for name in ("estimator", "regressor")]
    if isinstance(members := getattr(estimator, "estimators", None), list | tuple):
        inner += [member for _, member in members]
    return [("", one) for one in inner if hasattr(one, "fit")]


def innermost(estimator: Any) -> Any:
    """The one regressor that does the fitting; a combination of several stands for itself."""
    while len(inner := receivers(estimator)) == 1:
        estimator = inner[0][1]
    return estimator


def nested_estimators(value: Any) -> Iterator[Any]:
    """An estimator and all those among its parameters, a search's candidates included."""
    if isinstance(value, BaseEstimator):
        yield value
        value = value.get_params(deep=False)
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from nested_estimators(item)
