"""See through Pipelines, searches, combiners and other wrappers to break-aware regressors."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline

from skbreaks._fitting.nesting import final_step, nested_estimators, through_transformers
from skbreaks.forecasting._break_aware import BreakAwareRegressor
from skbreaks.forecasting._combiner import ForecastCombiner
from skbreaks.forecasting._regressor_base import Wrapper
from skbreaks.windows._api.names import get_strategy
from skbreaks.windows._fixed import FullSample


def chooses_windows(estimator: Any) -> bool:
    """Whether the estimator, or one inside it, may leave out training rows."""
    last = final_step(estimator)
    if isinstance(last, BreakAwareRegressor):
        return type(get_strategy(last.window)) is not FullSample
    inside = list(nested_estimators(last))
    searched = any(hasattr(part, "refit") for part in inside)  # a search may set the window
    return any(
        isinstance(part, BreakAwareRegressor) and (searched or chooses_windows(part))
        for part in inside
    )


def wraps_windows(estimator: Any) -> bool:
    """Whether windows are chosen inside something other than a Pipeline."""
    is_bare = isinstance(final_step(estimator), BreakAwareRegressor)
    return not is_bare and chooses_windows(estimator)


def first_rows(fitted: Any, X: Any, start_of: Callable[[BreakAwareRegressor, Any], Any]) -> Any:
    """The first training row that forecasts rest on, given that of each break-aware regressor.

    ``start_of`` gets the regressor and X as it sees it. Any other regressor starts at row 0, and a
    combination at the weighted median of its members' starts: the later one in a tie.
    """
    if not chooses_windows(fitted):
        return 0
    model, X = through_transformers(fitted, X)
    if isinstance(model, BreakAwareRegressor):
        return start_of(model, X)
    members, weights = _members(model)
    if not members:
        return 0
    starts = np.array(np.broadcast_arrays(*(first_rows(one, X, start_of) for one in members)))
    shares = np.array([np.tensordot(weights, starts <= start, 1) for start in starts])
    return np.where(shares > (0.5 + 1e-9) * weights.sum(), starts, starts.max()).min(axis=0)


def on_one_window(fitted: Any) -> Any:
    """An unfitted estimator that uses all the rows it gets, with the choices ``fitted`` made.

    Searches and weights are not learned again: a window may be too short for their splitters.
    """
    if isinstance(fitted, BreakAwareRegressor):
        if fitted.estimator is None:
            return BreakAwareRegressor(window="full", horizon=fitted.horizon)
        return clone(fitted.estimator)
    if isinstance(fitted, Pipeline):
        *steps, (name, _) = clone(fitted).steps
        return Pipeline([*steps, (name, on_one_window(fitted[-1]))])
    members, weights = _members(fitted)
    if not members or not chooses_windows(fitted):
        return clone(fitted)
    plain = [(f"member{number}", on_one_window(one)) for number, one in enumerate(members)]
    if isinstance(fitted, TransformedTargetRegressor):
        return clone(fitted).set_params(regressor=plain[0][1])
    if len(plain) == 1:
        return plain[0][1]
    if isinstance(fitted, ForecastCombiner) and not hasattr(fitted, "weights_"):
        return clone(fitted).set_params(estimators=plain)
    from sklearn.ensemble import VotingRegressor  # slow to import, and seldom needed

    return VotingRegressor(plain, weights=weights)


def has_no_single_window(fitted: Any) -> bool:
    """Whether a break-aware regressor is mixed with one that is not, or is out of reach."""
    model = final_step(fitted)
    if not wraps_windows(model):
        return False
    members = _members(model)[0]
    mixed = len({chooses_windows(one) for one in members}) != 1
    return mixed or any(map(has_no_single_window, members))


def _members(fitted: Any) -> tuple[list[Any], np.ndarray]:
    """The fitted regressors that make a wrapper's forecasts from its own X, and their weights."""
    from sklearn.ensemble import VotingRegressor  # slow to import, and seldom needed

    members, weights = [], None
    if isinstance(fitted, ForecastCombiner):
        members, weights = fitted.estimators_, getattr(fitted, "weights_", None)
    elif isinstance(fitted, VotingRegressor):
        members = fitted.estimators_
        if fitted.weights is not None:
            pairs = zip(fitted.estimators, fitted.weights, strict=True)
            weights = [weight for (_, one), weight in pairs if one != "drop"]
    elif isinstance(fitted, TransformedTargetRegressor):
        members = [fitted.regressor_]
    elif isinstance(fitted, Wrapper) and hasattr(fitted, "estimator_"):
        members = [fitted.estimator_]
    elif hasattr(fitted, "best_estimator_"):
        members = [fitted.best_estimator_]
    return members, np.ones(len(members)) if weights is None else np.asarray(weights, dtype=float)
