"""What our regressors share."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags, get_tags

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
