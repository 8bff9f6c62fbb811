"""Reach the regressor at the end of a Pipeline, for methods that a Pipeline does not pass on."""

from typing import Any

from sklearn.pipeline import Pipeline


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
