"""What our scorers share: test weights, with metadata routing on or off."""

from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.utils.metadata_routing import MetadataRequest

from skbreaks._base.sample import Sample
from skbreaks._base.state import Versioned
from skbreaks._fitting.weights import check_weights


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


def row_weights(sample_weight: Any, test: Sample) -> np.ndarray:
    """One weight for each test row."""
    return check_weights(1.0 if sample_weight is None else sample_weight, test)
