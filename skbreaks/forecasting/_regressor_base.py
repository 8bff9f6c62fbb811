"""What our regressors share."""

from collections.abc import Hashable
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

from skbreaks._base.features import Features
from skbreaks._base.frames import is_frame
from skbreaks._base.sample import Sample, check_fit_input, check_predict_input
from skbreaks._base.state import Versioned
from skbreaks._fitting import is_least_squares
from skbreaks._fitting.least_squares import LeastSquares
from skbreaks.forecasting._wrappers import Inside, Training, own_time


class Regressor(Versioned, RegressorMixin, BaseEstimator):
    """A scikit-learn regressor whose pickles carry a version, and whose score is never NaN."""

    time: Hashable = None  # for regressors that the first release pickled
    _time: Hashable = None

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R² of the forecasts. It is undefined for one row, which raises an error."""
        if np.asarray(y).size < 2:
            raise ValueError(
                "The default score, R², is undefined for one test row. Pass "
                "scoring='neg_mean_squared_error' to the search or the cross-validation."
            )
        return super().score(X, y, sample_weight)

    def _check_training(self, X: Any, y: Any, *, numeric: bool) -> Sample:
        """One series or a panel. The column of dates may be named by an estimator inside."""
        self._time = self.time if self.time is not None or not is_frame(X) else own_time(self)
        return check_fit_input(self, X, y, numeric=numeric, time=self._time, panel=True)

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
            time=self.time,
            exclude=getattr(self, "exclude", None),
            training=self._kept(),
        )

    def __sklearn_tags__(self) -> Tags:
        return inherit_input_tags(super().__sklearn_tags__(), self.estimator)

    def _check_rows(self, X: Any) -> Features:
        numeric = is_least_squares(self.estimator)
        return check_predict_input(self, X, numeric=numeric, time=self._time)

    def _check_fit(
        self, X: Any, y: Any, sample_weight: Any, params: dict[str, Any]
    ) -> tuple[Sample, dict[str, Any]]:
        """The sample, and the keywords for the estimator's ``fit`` in the order of its rows."""
        params = self._routed(sample_weight, params)
        sample = self._check_training(X, y, numeric=is_least_squares(self.estimator))
        return sample, sample.params_in_time_order(params)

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
