"""Learning between refits: the rows that ``partial_fit`` gets, and a choice that follows them."""

from collections.abc import Hashable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from skbreaks._base.absent import drop_absent, find_absent
from skbreaks._base.arguments import is_int
from skbreaks._base.sample import Sample, check_columns, check_sample
from skbreaks._base.updates import join_samples, require_joinable
from skbreaks._fitting import is_least_squares
from skbreaks._fitting.base import Fitter
from skbreaks._fitting.weights import check_weights
from skbreaks.windows import Adaptive, ExponentialWeights, FullSample
from skbreaks.windows._api.choices import Choice
from skbreaks.windows._api.names import get_strategy
from skbreaks.windows._discounted import RunningFit

# So many small batches are joined into one, which bounds what their containers cost.
_MOST_BATCHES = 256


class Batch(NamedTuple):
    """Checked rows; their weights, or None; and whether each is absent, or None if none is."""

    sample: Sample
    weights: np.ndarray | None
    absent: np.ndarray | None

    def present(self) -> tuple[Sample, np.ndarray | None] | None:
        """The rows that are not absent, and their weights; None if there are none."""
        if self.absent is None:
            return self.sample, self.weights
        if self.absent.all():
            return None
        sample = drop_absent(self.sample, {}, self.absent).sample
        return sample, None if self.weights is None else self.weights[~self.absent]


def check_batch(
    regressor: Any, X: Any, y: Any, sample_weight: Any, *, seen: Sample, time: Hashable
) -> Batch:
    """The arguments of a fitted wrapper's ``partial_fit``. ``seen`` ends with its last row."""
    numeric = is_least_squares(regressor.estimator)
    batch = read_batch(regressor, X, y, sample_weight, seen=seen, time=time, numeric=numeric)
    return batch._replace(sample=_kept(batch.sample))


def read_batch(
    regressor: Any,
    X: Any,
    y: Any,
    sample_weight: Any,
    *,
    seen: Sample,
    time: Hashable,
    numeric: bool,
) -> Batch:
    """``check_batch`` with no copy: the rows are still in the user's containers."""
    sample = check_sample(X, y, numeric=numeric, time=time, panel=True)
    check_columns(regressor, sample.X)
    require_joinable(seen, sample)
    if sample.time.is_panel and not seen.time.is_panel and seen.time.series is None:
        repeated = sample.time.describe(int(np.argmax(sample.time.counts > 1)))
        raise ValueError(f"The date {repeated} is repeated, but the rows so far were one series.")
    weights = sample.in_time_order("sample_weight", sample_weight)
    if weights is not None:
        is_all_zero = np.shape(weights) in ((), (len(sample),)) and not np.any(weights)
        weights = np.zeros(len(sample)) if is_all_zero else check_weights(weights, sample)
    absent = find_absent(sample, weights, getattr(regressor, "exclude", None))
    return Batch(sample, weights, absent)


def _kept(sample: Sample) -> Sample:
    """A copy that the user's later edits cannot reach. The numeric view is ours already."""
    kept = sample.to_keep()
    vars(kept).update(
        {name: value for name, value in vars(sample).items() if name not in vars(kept)}
    )
    return kept


def last_period(sample: Sample, seen: Sample | None = None) -> Sample:
    """Enough of a sample to check the next batch against. A panel's stays one."""
    first = sample.time.first_row(sample.time.n_periods - 1)
    if sample.time.is_panel:
        first = sample.time.first_row(np.flatnonzero(sample.time.counts > 1)[-1])
    elif seen is not None and seen.time.is_panel and sample.time.series is None:
        return join_samples([seen.periods(slice(0, 1)), sample.rows(slice(first, None))])
    return sample.rows(slice(first, None)) if first else sample


def join_batches(batches: tuple[Batch, ...]) -> Batch:
    """Consecutive batches as one."""

    def join(parts: Any, fill: Any) -> np.ndarray | None:
        if all(part is None for part in parts):
            return None
        pairs = zip(parts, samples, strict=True)
        return np.concatenate([np.full(len(s), fill) if p is None else p for p, s in pairs])

    samples, weights, absent = zip(*batches, strict=True)
    return Batch(join_samples(samples).to_keep(), join(weights, 1.0), join(absent, False))


class Backlog(NamedTuple):
    """Batches that a regressor has learned from, and not yet joined to its training rows.

    Joining them at each update would take time in proportion to the rows seen.
    """

    older: tuple[Batch, ...] = ()
    recent: tuple[Batch, ...] = ()

    def plus(self, batch: Batch) -> "Backlog":
        """With one more."""
        if len(self.recent) < _MOST_BATCHES:
            return Backlog(self.older, (*self.recent, batch))
        return Backlog((*self.older, join_batches(self.recent)), (batch,))


class AfterBacklog:
    """An attribute that is read only once its owner has joined its backlog."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None or "_training" not in vars(instance):
            raise AttributeError(self.name)
        instance._join_backlog()  # noqa: SLF001 - a descriptor is part of its owner
        return vars(instance).get(self.name)

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self.name] = value


def can_update(regressor: Any) -> bool:
    """Whether a break-aware regressor has ``partial_fit``; an ``AttributeError`` says why not."""
    kind = type(get_strategy(regressor.window))
    is_linear = is_least_squares(regressor.estimator)
    if kind is Adaptive or (is_linear and kind in (FullSample, ExponentialWeights)):
        return True
    raise AttributeError(
        'partial_fit needs window="adaptive"; or, for least squares and ridge, "full" or '
        "ExponentialWeights. ForecastCorrector updates any regressor."
    )


def is_resumable(strategy: Any) -> bool:
    """False if the strategy has a size that is a fraction or a duration, which new rows change."""
    if type(strategy) is ExponentialWeights:
        return isinstance(strategy.halflife, Real) and float(strategy.halflife) >= 1
    min_size = getattr(strategy, "min_size", None)
    return min_size is None or is_int(min_size)


def running_fit(strategy: Any, fitter: Fitter) -> Choice | None:
    """The fit of ``"full"`` or ``ExponentialWeights`` on least squares, ready for more rows."""
    if type(strategy) is Adaptive or fitter.least_squares is None:
        return None
    halflife = float(getattr(strategy, "halflife", np.inf))
    return RunningFit.of(fitter.least_squares, fitter.sample.time, halflife)
