"""The regressor to which a Pipeline, a search or a target transformer hands its rows."""

from collections.abc import Iterator, Mapping
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

# These libraries' estimators treat each row on its own, but for the ones named.
_LIBRARIES = {"sklearn", "lightgbm", "xgboost", "skbreaks"}
_BATCH_WISE = {"FunctionTransformer", "ForecastCorrector", "RegimeEncoder"}


def final_step(estimator: Any) -> Any:
    """The last step of a Pipeline, however nested; any other estimator itself."""
    while isinstance(estimator, Pipeline):
        estimator = estimator[-1]
    return estimator


def before_last_step(pipeline: Pipeline, X: Any) -> Any:
    """X as the last step of a fitted Pipeline sees it."""
    for _, step in pipeline.steps[:-1]:
        if step is not None and step != "passthrough":
            X = step.transform(X)
    return X


def density_step(fitted: Any, X: Any) -> tuple[Any, Any]:
    """The estimator that would give ``predict_cdf``, inside Pipelines and searches, and its X."""
    while not hasattr(fitted, "predict_cdf"):
        if isinstance(fitted, Pipeline):
            fitted, X = fitted[-1], before_last_step(fitted, X)
        elif isinstance(fitted, FrozenEstimator):
            fitted = fitted.estimator
        elif hasattr(fitted, "best_estimator_"):
            fitted = fitted.best_estimator_
        else:
            break
    return fitted, X


def receivers(estimator: Any) -> list[tuple[str, Any]]:
    """The regressors to which ``fit`` hands its keywords, each with the prefix that they need."""
    if isinstance(estimator, Pipeline):
        name, step = estimator.steps[-1]
        return [(f"{name}__", step)]
    if not any(hasattr(estimator, name) for name in ("estimator", "regressor", "estimators")):
        return []  # quicker than reading a signature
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
    """An estimator and all those among its parameters, a search's candidates included.

    A frozen estimator is not entered: nothing in it is fitted again.
    """
    if isinstance(value, BaseEstimator):
        yield value
        value = {} if isinstance(value, FrozenEstimator) else value.get_params(deep=False)
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from nested_estimators(item)


def gives_density(estimator: Any) -> bool:
    """Whether ``density_step`` will find a ``predict_cdf``, once the estimator is fitted."""
    if hasattr(estimator, "predict_cdf"):
        return True
    if isinstance(estimator, Pipeline):
        return gives_density(estimator[-1])
    passes_on = isinstance(estimator, FrozenEstimator) or hasattr(estimator, "refit")
    return passes_on and gives_density(getattr(estimator, "estimator", None))


def is_row_wise(estimator: Any) -> bool:
    """Whether each row's forecast is known not to depend on the rows that come with it."""
    for part in nested_estimators(estimator):
        kind = type(part)
        if kind is FrozenEstimator and not is_row_wise(part.estimator):
            return False
        if kind.__name__ in _BATCH_WISE or kind.__module__.partition(".")[0] not in _LIBRARIES:
            return False
        # nested_estimators does not see into an estimator that is no BaseEstimator.
        values = part.get_params(deep=kind is not FrozenEstimator).values()
        if any(hasattr(v, "fit") and not isinstance(v, BaseEstimator) for v in values):
            return False
    return estimator is None or isinstance(estimator, BaseEstimator)
