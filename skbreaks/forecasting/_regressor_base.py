"""What our regressors share."""

from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from skbreaks._base.state import Versioned
from skbreaks._fitting import is_least_squares


class Regressor(Versioned, RegressorMixin, BaseEstimator):
    """A scikit-learn regressor whose pickles carry a version, and whose score is never NaN."""

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R² of the forecasts. It is undefined for one row, which raises an error."""
        if np.asarray(y).size < 2:
            raise ValueError(
                "The default score, R², is undefined for one test row. Pass "
                "scoring='neg_mean_squared_error' to the search or the cross-validation."
            )
        return super().score(X, y, sample_weight)


class Wrapper(Regressor):
    """A regressor around one ``estimator``, from which it takes its tags. None is least squares."""

    estimator: Any

    def get_metadata_routing(self) -> Any:
        """Route the metadata of ``fit`` to the estimator; least squares takes weights itself."""
        if self.estimator is None:
            return super().get_metadata_routing()
        mapping = MethodMapping().add(caller="fit", callee="fit")
        router = MetadataRouter(owner=type(self).__name__)
        return router.add(estimator=self.estimator, method_mapping=mapping)

    def __sklearn_tags__(self) -> Tags:
        return inherit_input_tags(super().__sklearn_tags__(), self.estimator)

    def _routed(self, sample_weight: Any, params: dict[str, Any]) -> dict[str, Any]:
        """The keywords for the estimator's ``fit``."""
        if sample_weight is not None:
            params = {**params, "sample_weight": sample_weight}
        if self.estimator is not None and get_config()["enable_metadata_routing"]:
            return dict(process_routing(self, "fit", **params)["estimator"]["fit"])
        return params


def inherit_input_tags(tags: Tags, *estimators: Any) -> Tags:
    """Accept the input that all the inner estimators accept. None is least squares."""
    inner = [
        get_tags(estimator)
        for estimator in estimators
        if not is_least_squares(estimator) and hasattr(estimator, "__sklearn_tags__")
    ]
    if inner and len(inner) == len(estimators):
        for name in ("allow_nan", "sparse", "categorical", "string"):
            setattr(tags.input_tags, name, all(getattr(each.input_tags, name) for each in inner))
    tags.input_tags.positive_only = any(each.input_tags.positive_only for each in inner)
    tags.target_tags.positive_only = any(each.target_tags.positive_only for each in inner)
    tags.non_deterministic = any(each.non_deterministic for each in inner)
    return tags
