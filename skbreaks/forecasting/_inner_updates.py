"""A wrapper's ``partial_fit`` on the models inside it: what they forecast, and what they learn."""

from collections.abc import Hashable, Sequence
from copy import copy, deepcopy
from typing import Any, NamedTuple

import numpy as np
from sklearn.pipeline import Pipeline

from skbreaks._base.features import describe_row
from skbreaks._base.sample import Sample
from skbreaks._fitting.models import EstimatorModels, Models
from skbreaks._fitting.refit import drops_absent_rows
from skbreaks._fitting.updating import can_learn, learn
from skbreaks.forecasting._updates import Batch, last_period, read_batch
from skbreaks.forecasting._wrappers import absent_by_weights


class Stream(NamedTuple):
    """Where a wrapper stands among the rows that ``partial_fit`` brings.

    A forecast is made ``horizon`` periods ahead, when the models have yet to see the
    ``horizon - 1`` periods before its own. So copies of them stay that far ``behind``, with those
    periods ``pending``, and make the forecasts that are scored.
    """

    horizon: int
    latest: Sample | None = None
    behind: Models | None = None
    pending: tuple[Batch, ...] = ()

    def read(
        self,
        wrapper: Any,
        data: tuple[Any, Any, Any],
        training: Sample,
        time: Hashable,
        numeric: bool,
    ) -> tuple[Batch, "Stream"]:
        """Check X, y and the weights. A row that any part of the wrapper excludes is absent."""
        seen = training if self.latest is None else self.latest
        sample, weights, _ = read_batch(wrapper, *data, seen=seen, time=time, numeric=numeric)
        sample = sample.rows(slice(None))
        absent = absent_by_weights(wrapper, sample, weights)
        return Batch(sample, weights, absent), self._replace(latest=last_period(sample, seen))

    def follow(self, models: Models, batch: Batch) -> tuple[np.ndarray, Models, "Stream"]:
        """Each row's error by each model, and the models after the batch. None is changed."""
        if not isinstance(models, EstimatorModels) or not any(map(can_learn, models.estimators)):
            return _errors(models, batch), models, self
        behind = self.behind if isinstance(self.behind, EstimatorModels) else models
        learners, pending, errors = _copies(behind), list(self.pending), []
        periods = _periods(batch)
        for period in periods:
            errors.append(_errors(learners, period))
            pending.append(period)
            if len(pending) == self.horizon:
                _teach(learners, [pending.pop(0)])
        if self.horizon == 1:
            return np.concatenate(errors), learners, self
        stream = self._replace(behind=learners, pending=tuple(pending))
        return np.concatenate(errors), _teach(_copies(models), periods), stream


def _errors(models: Models, batch: Batch) -> np.ndarray:
    sample = batch.sample
    errors = sample.y[:, None] - models.predict(sample)
    is_bad = ~np.isfinite(errors).all(axis=1)
    if (is_bad if batch.absent is None else is_bad & ~batch.absent).any():
        row = describe_row(int(np.argmax(is_bad)), sample.index)
        raise ValueError(f"The forecast of {row} is NaN or infinite, so nothing was learned.")
    return errors


def _periods(batch: Batch) -> list[Batch]:
    time = batch.sample.time
    if time.n_periods == 1:
        return [batch]
    return [
        Batch(
            batch.sample.rows(rows), *(None if each is None else each[rows] for each in batch[1:])
        )
        for rows in (time.rows_of(slice(at, at + 1)) for at in range(time.n_periods))
    ]


def _teach(models: EstimatorModels, periods: Sequence[Batch]) -> EstimatorModels:
    """One call a period, since gradient descent, for one, depends on how rows are batched."""
    for model in filter(can_learn, models.estimators):
        for sample, weights, _ in periods:
            if weights is not None and not weights.all() and not drops_absent_rows(model):
                if not weights.any():
                    continue
                sample, weights = sample.rows(np.flatnonzero(weights)), weights[weights > 0]
            learn(model, sample.for_estimator(), copy(sample.target), weights)
    return models


def _copies(models: EstimatorModels) -> EstimatorModels:
    return EstimatorModels(
        [updatable_copy(one) if can_learn(one) else one for one in models.estimators]
    )


def updatable_copy(model: Any) -> Any:
    """A model whose ``partial_fit`` leaves this one as it is, so that an error changes nothing.

    A class sets ``_updates_by_rebinding`` if its ``partial_fit`` gives attributes new values and
    changes none in place. Its copy then shares them, and takes no longer as rows pile up.
    """
    if isinstance(model, Pipeline):
        other, (name, last) = copy(model), model.steps[-1]
        other.steps = [*model.steps[:-1], (name, updatable_copy(last))]
        return other
    if not vars(type(model)).get("_updates_by_rebinding"):
        return deepcopy(model)
    other = object.__new__(type(model))
    vars(other).update(vars(model))
    return other
