"""What our regressors share."""

from copy import deepcopy
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import (
    MetadataRequest,
    MetadataRouter,
    MethodMapping,
    process_routing,
)

from skbreaks._base.sample import Sample
from skbreaks._base.state import Versioned
from skbreaks._fitting import is_least_squares
from skbreaks._fitting.least_squares import LeastSquares
from skbreaks.forecasting._wrappers import Inside, Training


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

    def _keep(self, sample: Sample, params: dict[str, Any]) -> None:
        self._training, self._fit_params = sample.to_keep(), deepcopy(params)

    def _kept(self) -> Training | None:
        if not hasattr(self, "_training"):
            return None
        return Training(self._training, getattr(self, "_fit_params", {}))

    def _router(self, **inner: Any) -> MetadataRouter:
        """Sends the metadata of ``fit`` to these estimators, and that of ``score`` to this one."""
        router = MetadataRouter(owner=type(self).__name__)
        own = MetadataRequest(owner=type(self).__name__)
        for name, alias in super().get_metadata_routing().score.requests.items():
            if alias is not None:
                own.score.add_request(param=name, alias=alias)
        router.add_self_request(own)
        mapping = MethodMapping().add(caller="fit", callee="fit")
        return router.add(method_mapping=mapping, **inner)


class Wrapper(Regressor):
    """A regressor around one ``estimator``, from which it takes its tags. None is least squares."""

    estimator: Any

    def get_metadata_routing(self) -> Any:
        """Route the metadata of ``fit`` to the estimator; least squares takes weights itself."""
        if self.estimator is None:
            return super().get_metadata_routing()
        return self._router(estimator=self.estimator)

    def __skbreaks_inside__(self) -> Inside:
        member = LeastSquares() if self.estimator is None else self.estimator
        if not is_least_squares(member):
            member = getattr(self, "estimator_", member)
        return Inside(
            [member],
            lambda members: clone(self).set_params(estimator=members[0]),
            horizon=getattr(self, "horizon", 1),
            training=self._kept(),
        )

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
