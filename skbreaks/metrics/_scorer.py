"""What our scorers share: test weights, with metadata routing on or off."""

from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.utils.metadata_routing import MetadataRequest

from skbreaks._base.absent import drop_absent, find_absent
from skbreaks._base.sample import Sample, check_sample
from skbreaks._base.state import Versioned
from skbreaks._fitting.weights import check_weights
from skbreaks.forecasting._wrappers import own_time, parts


class Scorer(Versioned):
    """A callable ``(estimator, X, y, sample_weight=None)``. A row of weight 0 is absent."""

    _requests: Any = ()

    def set_score_request(self, *, sample_weight: bool | str | None) -> Self:
        """Ask for ``sample_weight``, under that name or an alias, as scikit-learn's scorers do."""
        if not get_config()["enable_metadata_routing"]:
            raise RuntimeError(
                "set_score_request needs metadata routing. Turn it on with "
                "sklearn.set_config(enable_metadata_routing=True)."
            )
        MetadataRequest(owner="").score.add_request(param="sample_weight", alias=sample_weight)
        object.__setattr__(self, "_requests", (sample_weight,))  # the scorers are frozen
        return self

    def get_metadata_routing(self) -> MetadataRequest:
        """What ``set_score_request`` asked for."""
        request = MetadataRequest(owner=type(self).__name__)
        for alias in self._requests:
            request.score.add_request(param="sample_weight", alias=alias)
        return request

    def _accept_sample_weight(self) -> bool:
        """A search with several scorers calls this on each, when it is given weights."""
        return True


def present_test_rows(
    estimator: Any, X: Any, y: Any, sample_weight: Any
) -> tuple[Sample, np.ndarray, np.ndarray]:
    """The test rows that are not absent, in time order; the user's positions; and their weights."""
    test = check_sample(X, y, numeric=False, time=own_time(estimator), panel=True)
    given = 1.0 if sample_weight is None else test.in_time_order("sample_weight", sample_weight)
    weights = check_weights(given, test)
    excludes = [held.exclude for held in parts(estimator)] if test.time.labels is not None else []
    present = drop_absent(test, {}, find_absent(test, weights, *excludes))
    rows = present.rows if test.time.order is None else test.time.order[present.rows]
    return present.sample, rows, weights[present.rows]
