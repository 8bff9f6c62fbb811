"""Fits of a Pipeline that differ only in the last step's parameters share their transformers."""

from copy import deepcopy
from typing import Any

from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skbreaks._base.frames import Rows, take_rows
from skbreaks._base.sample import Sample


class SharedTransformers:
    """Keeps the latest fit of one Pipeline's transformers, and their output."""

    _latest: tuple[Sample, slice, Pipeline, Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {}  # another process has its own

    def fit(self, estimator: Any, sample: Sample, rows: Rows, params: dict[str, Any]) -> Any:
        """What a fit of a clone would give; None unless that is known to hold."""
        if not (isinstance(rows, slice) and _is_plain_pipeline(estimator)):
            return None
        name, last = estimator.steps[-1]
        if not all(key.startswith(f"{name}__") for key in params):
            return None
        latest = self._latest
        if latest is None or latest[0] is not sample or latest[1] != rows:
            head = clone(estimator[:-1])
            output = head.fit_transform(sample.for_estimator(rows), take_rows(sample.target, rows))
            latest = self._latest = sample, rows, head, output
        last, own = clone(last), {key[len(name) + 2 :]: value for key, value in params.items()}
        last.fit(deepcopy(latest[3]), take_rows(sample.target, rows), **own)
        return Pipeline([*latest[2].steps, (name, last)])


def _is_plain_pipeline(estimator: Any) -> bool:
    if type(estimator) is not Pipeline or get_config()["enable_metadata_routing"]:
        return False
    options = (value for name, value in vars(estimator).items() if name != "steps")
    return len(estimator.steps) > 1 and not any(options)
