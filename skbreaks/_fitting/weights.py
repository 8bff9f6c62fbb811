"""Row weights and other fit parameters, on their way through wrappers to the regressor."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import clone
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object, process_routing
from sklearn.utils.validation import has_fit_parameter

from skbreaks._base.sample import Sample, check_vector
from skbreaks._base.state import Versioned
from skbreaks._fitting.nesting import nested_estimators, receivers
from skbreaks._time.index import require_same_index

# With metadata routing on, the name under which a regressor that asked for no weights gets ours.
_ALIAS = "skbreaks_row_weight"
_WEIGHT_KEYWORDS = ("sample_weight", "fit_params")


def check_weights(weights: Any, sample: Sample) -> np.ndarray:
    """``sample_weight`` as one non-negative float a row."""
    n_rows = len(sample)
    if sample.index is not None and isinstance(weights, pd.Series):
        require_same_index(sample.index, weights.index, ("y", "sample_weight"))
    values = check_vector(
        "sample_weight", np.full(n_rows, weights) if np.isscalar(weights) else weights
    )
    if len(values) != n_rows:
        raise ValueError(f"sample_weight has {len(values)} entries, but there are {n_rows} rows.")
    if values.min() < 0:
        raise ValueError(f"sample_weight must not be negative; it holds {values.min():g}.")
    if not values.any():
        raise ValueError("sample_weight must hold at least one non-zero weight; all are zero.")
    return values


def takes_weights(estimator: Any) -> bool:
    """Whether row weights can reach the regressor, through whatever is around it."""
    return estimator is None or _obstacle(estimator) is None


def weight_keys(estimator: Any) -> list[str]:
    """The keywords of ``fit`` under which the user's weights reach the regressor."""
    if not receivers(estimator):
        return ["sample_weight"]
    if not _routing():
        return [_prefix(estimator) + "sample_weight"]
    asked = [_request(regressor) for regressor in _regressors(estimator)]
    return list(dict.fromkeys("sample_weight" if key is True else key for key in asked if key))


def given_weights(estimator: Any, params: dict[str, Any]) -> Any:
    """The weights that these fit parameters give the regressor, or None."""
    keys = weight_keys(estimator) + ["sample_weight"] * (not _routing())
    return next((params[key] for key in keys if params.get(key) is not None), None)


def addressed(estimator: Any, params: dict[str, Any]) -> dict[str, Any]:
    """The fit parameters, with a bare ``sample_weight`` named as a Pipeline needs it."""
    params = dict(params)
    if not _routing() and (weights := params.pop("sample_weight", None)) is not None:
        _require_weights(estimator)
        key = weight_keys(estimator)[0]
        if params.get(key) is not None:
            raise ValueError(f"Pass the weights as sample_weight or as {key}, not as both.")
        params[key] = weights
    return params


def with_row_weights(
    estimator: Any, params: dict[str, Any], row_weights: np.ndarray
) -> tuple[Any, dict[str, Any]]:
    """An estimator and fit parameters by which ``row_weights`` multiply the user's weights."""
    _require_weights(estimator)
    keys = weight_keys(estimator)
    if _routing() and receivers(estimator):
        # Every step that asks for sample_weight gets it, unless another would object.
        shared = ["sample_weight"] * _routes_weights(estimator)
        keys, estimator = [key for key in keys if key != "sample_weight"] + shared, clone(estimator)
        for regressor in _regressors(estimator):
            if not (asked := _request(regressor)) or (asked is True and not shared):
                regressor.set_fit_request(sample_weight=_ALIAS)
                keys.append(_ALIAS)
    given = {key: 1.0 if params.get(key) is None else np.asarray(params[key]) for key in keys}
    return estimator, params | {key: row_weights * given[key] for key in keys}


def params_for(inner: Any, outer: Any, params: dict[str, Any]) -> dict[str, Any]:
    """The fit parameters of ``outer``, for ``inner``: the same without some of its wrappers."""
    if not params:
        return {}
    if _routing() and receivers(inner):
        used = get_routing_for_object(inner).consumes("fit", list(params))
        return {key: params[key] for key in used}
    gone = {"sample_weight", *weight_keys(outer)}
    kept = {key: value for key, value in params.items() if key not in gone}
    if not receivers(inner):  # the rest may be meant for a wrapper, as a search's groups are
        kept = {key: kept[key] for key in kept if has_fit_parameter(inner, key)}
    elif not any(hasattr(part, "cv") for part in nested_estimators(inner)):
        kept.pop("groups", None)
    weights = given_weights(outer, params)
    return kept if weights is None else kept | {"sample_weight": weights}


def _routing() -> bool:
    return get_config()["enable_metadata_routing"]


def _regressors(estimator: Any) -> list[Any]:
    inner = [part for _, one in receivers(estimator) for part in _regressors(one)]
    return inner or [estimator]


def _prefix(estimator: Any) -> str:
    inner = receivers(estimator)
    if len(inner) != 1 or isinstance(estimator, Versioned):  # ours find the regressor themselves
        return ""
    return inner[0][0] + _prefix(inner[0][1])


def _obstacle(estimator: Any) -> str | None:
    """Why row weights cannot reach the regressor, in words; None if they can."""
    name, inner = type(estimator).__name__, [one for _, one in receivers(estimator)]
    # A target transformer with no regressor of its own makes a linear one.
    if not inner and not any(has_fit_parameter(estimator, key) for key in _WEIGHT_KEYWORDS):
        return f"{name}.fit takes no sample_weight"
    if hasattr(estimator, "estimators") and not isinstance(estimator, Versioned):
        if not _routing() and any(map(_prefix, inner)):
            return f"{name} hands none to a Pipeline unless metadata routing is on"
        if _routing() and hasattr(estimator, "final_estimator") and not _routes_weights(estimator):
            return f"{name} routes none unless all its estimators request sample_weight"
    return next(filter(None, map(_obstacle, inner)), None)


def _require_weights(estimator: Any) -> None:
    if obstacle := _obstacle(estimator):
        raise ValueError(
            f"This needs weights on rows, but {obstacle}. Use an estimator that takes them, or a "
            "strategy without weights."
        )


def _request(regressor: Any) -> bool | str | None:
    requests = getattr(get_routing_for_object(regressor), "fit", None)
    return True if requests is None else requests.requests.get("sample_weight")


def _routes_weights(estimator: Any) -> bool:
    """Whether some step asks for ``sample_weight``, and none has left its request unset."""
    for part in nested_estimators(estimator):
        try:
            if isinstance(get_routing_for_object(part), MetadataRouter):
                process_routing(part, "fit", sample_weight=np.ones(1))
        except UnsetMetadataPassedError:
            return False
        except TypeError:  # nothing in this part asks
            continue
    return bool(get_routing_for_object(estimator).consumes("fit", ["sample_weight"]))
