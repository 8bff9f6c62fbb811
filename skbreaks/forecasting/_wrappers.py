"""One protocol for what is inside an estimator, and for which rows its forecast uses.

A wrapper defines ``__skbreaks_inside__``, which returns an ``Inside``. Those of scikit-learn have
adapters here. Any other estimator is taken to use all the rows that it is given.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from skbreaks._base.absent import find_absent
from skbreaks._base.arguments import is_int
from skbreaks._base.sample import Sample
from skbreaks._base.shortcuts import overrides
from skbreaks._fitting.least_squares import LeastSquares, is_least_squares
from skbreaks._fitting.nesting import before_last_step, final_step, nested_estimators
from skbreaks._fitting.weights import check_weights, given_weights

_HOOK = "__skbreaks_inside__"


class UsedRows(NamedTuple):
    """The training rows that forecasts rest on.

    ``starts`` has their first period, for each forecast or for all. From ``regime_start`` on, they
    come after the last break and lie in most of the windows. ``row_weights`` has each training
    row's weight, in time order, where it is known.
    """

    starts: Any = 0
    regime_start: int = 0
    row_weights: np.ndarray | None = None


class Training(NamedTuple):
    """What an estimator was fitted with."""

    sample: Sample
    params: Mapping[str, Any]


@dataclass(frozen=True)
class Inside:
    """What a wrapper holds, and what it does with it."""

    # The regressors whose forecasts make the wrapper's: the fitted ones, if there are any.
    members: Sequence[Any]
    # An unfitted wrapper around other members, which uses all its rows and repeats what it learned.
    rebuild: Callable[[list[Any]], Any]
    # The members' weights, if they differ.
    weights: Any = None
    # X as the members see it.
    transform: Callable[[Any], Any] = lambda X: X
    # Whether its forecasts are its one member's.
    transparent: bool = False
    # Whether a clone of that member can stand in for ``rebuild``.
    removable: bool = False
    # Whether it learns from the rows, as a search does, so that ``rebuild`` needs a fitted one.
    learns: bool = False
    # For a wrapper that picks training rows: those behind the forecasts of X, once it is fitted.
    used_rows: Callable[[Any], UsedRows] | None = None
    # Whether, with its present parameters, it may leave some out.
    chooses_windows: bool = False
    # Its arguments of these names.
    horizon: int = 1
    time: Hashable = None
    exclude: Any = None
    training: Training | None = None


def inside(estimator: Any) -> Inside | None:
    """What the estimator holds; None if it is no wrapper that we know."""
    for kind in type(estimator).__mro__:
        describe = vars(kind).get(_HOOK) or _adapter(kind)
        if describe is not None:
            held = describe(estimator)
            if overrides(estimator, kind, ("fit", "predict")):
                return replace(held, transparent=False, removable=False)
            return held
    return None


def layers(fitted: Any, X: Any) -> Iterator[tuple[Any, Any]]:
    """The estimator, then each one inside it that makes the same forecasts, with its own X."""
    yield fitted, X
    held = inside(fitted)
    if held is not None and held.transparent:
        yield from layers(held.members[0], held.transform(X))


def parts(estimator: Any) -> list[Inside]:
    """What each wrapper holds, for the estimator and for all among its parameters."""
    if is_least_squares(estimator):
        return []
    return [held for held in map(inside, nested_estimators(final_step(estimator))) if held]


def own_horizon(estimator: Any) -> int:
    """The longest horizon of an estimator and of those inside it."""
    return max((held.horizon for held in parts(estimator) if is_int(held.horizon)), default=1)


def own_time(estimator: Any) -> Hashable:
    """The column of dates that an estimator, or one inside it, names."""
    return next((held.time for held in parts(estimator) if held.time is not None), None)


def absent_rows(estimator: Any, sample: Sample, params: Mapping[str, Any]) -> np.ndarray | None:
    """The rows that have weight 0, or that any part of the estimator excludes; or None."""
    weights = given_weights(estimator, dict(params)) if params else None
    weights = None if weights is None else check_weights(weights, sample)
    return absent_by_weights(estimator, sample, weights)


def absent_by_weights(estimator: Any, sample: Sample, weights: Any) -> np.ndarray | None:
    """``absent_rows``, for weights that have been checked, or None."""
    return find_absent(sample, weights, *(held.exclude for held in parts(estimator)))


def chooses_windows(estimator: Any) -> bool:
    """Whether the estimator, or one inside it, may leave out training rows."""
    searched = any("refit" in vars(part) for part in nested_estimators(estimator))
    return any(held.chooses_windows or (searched and held.used_rows) for held in parts(estimator))


def used_rows(fitted: Any, X: Any) -> UsedRows:
    """The training rows behind the forecasts of X.

    A combination starts at the weighted median of its members' starts: the later one in a tie.
    """
    if not chooses_windows(fitted) or (held := inside(fitted)) is None:
        return UsedRows()
    if held.used_rows is not None:
        return held.used_rows(X)
    X = held.transform(X)
    each = [used_rows(member, X) for member in held.members]
    if len(each) == 1:
        return each[0]
    weights = np.ones(len(each)) if held.weights is None else np.asarray(held.weights, dtype=float)
    starts, regimes, _ = zip(*each, strict=True)
    return UsedRows(_median(starts, weights), int(_median(regimes, weights)))


def has_no_single_window(fitted: Any) -> bool:
    """Whether a break-aware regressor is mixed with one that is not, or is out of reach."""
    if not chooses_windows(fitted):
        return False
    if (held := inside(fitted)) is None:
        return True
    if held.used_rows is not None:
        return False
    mixed = len({chooses_windows(member) for member in held.members}) > 1
    return mixed or any(map(has_no_single_window, held.members))


def point_forecaster(estimator: Any) -> Any:
    """An unfitted estimator without the wrappers that change no point forecast."""
    return _as_given(_stripped(estimator, keep_windows=True))


def without_windows(estimator: Any) -> Any:
    """``point_forecaster``, which also uses all the rows that it gets.

    If the estimator ``chooses_windows``, pass it fitted. Searches and weights are then not learned
    again, since a window may be too short for their splitters.
    """
    return _as_given(_stripped(estimator, keep_windows=False))


def vote(members: list[Any], weights: Any) -> Any:
    """An unfitted weighted mean of regressors."""
    from sklearn.ensemble import VotingRegressor  # slow to import, and seldom needed

    named = [(f"member{number}", member) for number, member in enumerate(members)]
    return VotingRegressor(named, weights=None if weights is None else list(weights))


def _stripped(estimator: Any, keep_windows: bool) -> Any:
    held = inside(estimator)
    if held is None:
        return None if estimator is None else clone(estimator)
    if keep_windows:
        if held.learns or held.used_rows is not None:
            return clone(estimator)
    elif held.learns and not chooses_windows(estimator):
        return clone(estimator)
    members = [_stripped(member, keep_windows) for member in held.members]
    return members[0] if held.removable else held.rebuild(members)


def _as_given(estimator: Any) -> Any:
    return None if type(estimator) is LeastSquares else estimator


def _median(values: Sequence[Any], weights: np.ndarray) -> np.ndarray:
    stacked = np.array(np.broadcast_arrays(*values))
    below = np.array([np.tensordot(weights, stacked <= value, 1) for value in stacked])
    return np.where(below > (0.5 + 1e-9) * weights.sum(), stacked, stacked.max()).min(axis=0)


def _with(estimator: Any, name: str, members: list[Any]) -> Any:
    return clone(estimator).set_params(**{name: members[0]})


def _pipeline(pipeline: Any) -> Inside:
    name, last = pipeline.steps[-1]
    return Inside(
        [last],
        partial(_with, pipeline, name),
        transform=partial(before_last_step, pipeline),
        transparent=True,
    )


def _search(search: Any) -> Inside:
    best = getattr(search, "best_estimator_", search.estimator)
    return Inside([best], lambda members: members[0], transparent=True, learns=True)


def _target_transformer(wrapper: Any) -> Inside:
    member = getattr(wrapper, "regressor_", wrapper.regressor)
    return Inside([member], partial(_with, wrapper, "regressor"))


def _voting(wrapper: Any) -> Inside:
    kept = [i for i, (_, member) in enumerate(wrapper.estimators) if member != "drop"]
    members = getattr(wrapper, "estimators_", [wrapper.estimators[i][1] for i in kept])
    weights = None if wrapper.weights is None else [wrapper.weights[i] for i in kept]
    names = [wrapper.estimators[i][0] for i in kept]

    def rebuild(others: list[Any]) -> Any:
        return clone(wrapper).set_params(**dict(zip(names, others, strict=True)))

    return Inside(members, rebuild, weights)


def _frozen(frozen: Any) -> Inside:
    return Inside([frozen.estimator], lambda _: frozen, transparent=True, learns=True)


def _adapter(kind: type) -> Callable[[Any], Inside] | None:
    """Classes go by name, so that none of scikit-learn's slow modules is imported for this."""
    if not kind.__module__.startswith("sklearn."):
        return None
    if kind.__name__.endswith("SearchCV"):
        return _search
    return {
        "FrozenEstimator": _frozen,
        "Pipeline": _pipeline,
        "TransformedTargetRegressor": _target_transformer,
        "VotingRegressor": _voting,
    }.get(kind.__name__)
