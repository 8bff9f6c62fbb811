"""The loss that an estimator minimises, read from its parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy
from sklearn.linear_model import (
    GammaRegressor,
    PoissonRegressor,
    QuantileRegressor,
    TweedieRegressor,
)

from skbreaks._base.losses import Loss, Pinball, absolute_error, get_loss, squared_error
from skbreaks._fitting.nesting import innermost

# The parameters that name an objective in scikit-learn, LightGBM (with its aliases) and XGBoost.
_OBJECTIVE_KEYS = (
    *("objective", "objective_type", "application", "app"),
    *("loss", "criterion", "strategy"),
)
_ABSOLUTE = {
    *("absolute_error", "median"),
    *("l1", "regression_l1", "mae", "mean_absolute_error"),
    "reg:absoluteerror",
}
_QUANTILE = {"quantile", "reg:quantileerror"}
_QUANTILE_KEYS = ("quantile", "quantile_alpha", "alpha")
_TWEEDIE = {"tweedie", "reg:tweedie"}
_POWERS = {"poisson": 1.0, "count:poisson": 1.0, "gamma": 2.0, "reg:gamma": 2.0}
# The libraries' own defaults, for parameters that `get_params` leaves out.
_DEFAULT_QUANTILE, _DEFAULT_POWER = 0.9, 1.5
_SMALLEST_MEAN = 1e-10


@dataclass(frozen=True)
class Deviance:
    """The Tweedie deviance: Poisson's at ``power=1``, and the gamma distribution's at 2.

    Like the squared error, it is least at the mean. Targets and forecasts are raised to just above
    zero, where it is defined.
    """

    power: float

    def __call__(self, y_true: ArrayLike, y_pred: ArrayLike) -> np.ndarray:
        y, mean = (np.maximum(values, _SMALLEST_MEAN) for values in (y_true, y_pred))
        if self.power == 1:
            half = xlogy(y, y / mean) - y + mean
        elif self.power == 2:
            half = np.log(mean / y) + y / mean - 1
        else:
            a, b = 1 - self.power, 2 - self.power
            half = y**b / (a * b) - y * mean**a / a + mean**b / b
        return 2 * np.maximum(half, 0.0)


def resolve_loss(loss: str | Loss, estimator: Any, y: np.ndarray | None = None) -> Loss:
    """The function behind a ``loss`` argument, of which ``"auto"`` is the estimator's own.

    An objective that is not recognised counts as squared error. So does a deviance if ``y`` has
    negative values, which a target transformer must then be removing.
    """
    if not (isinstance(loss, str) and loss == "auto"):
        return get_loss(loss)
    found = squared_error if estimator is None else _own_loss(innermost(estimator))
    if isinstance(found, Deviance) and y is not None and y.min() < 0:
        return squared_error
    return found


def quantile_of(loss: Loss) -> float | None:
    """The quantile that minimises a loss, if it is known to be one."""
    if isinstance(loss, Pinball):
        return loss.q
    return 0.5 if loss is absolute_error else None


def _own_loss(model: Any) -> Loss:
    params = model.get_params(deep=False) if hasattr(model, "get_params") else {}
    names = _names(params)
    if hasattr(wrapped := params.get("estimator"), "fit") and not names:
        return _own_loss(innermost(wrapped))  # frozen, bagged, or inside one of our wrappers
    if isinstance(model, QuantileRegressor) or names & _QUANTILE:
        given = (params[key] for key in _QUANTILE_KEYS if params.get(key) is not None)
        levels = np.ravel(next(given, _DEFAULT_QUANTILE))
        is_valid = levels.size == 1 and levels.dtype.kind == "f" and 0 < levels[0] < 1
        return Pinball(float(levels[0])) if is_valid else squared_error
    if names & _ABSOLUTE:
        return absolute_error
    power = _power(model, params, names)
    return Deviance(float(power)) if 1 <= power <= 2 else squared_error


def _names(params: dict[str, Any]) -> set[str]:
    """The names of objectives among an estimator's parameters."""
    values = (params.get(key) for key in _OBJECTIVE_KEYS)
    return {value.lower() for value in values if isinstance(value, str)}


def _power(model: Any, params: dict[str, Any], names: set[str]) -> float:
    """The Tweedie power of an estimator's objective; 0 is the squared error."""
    if isinstance(model, PoissonRegressor | GammaRegressor):
        return 1.0 if isinstance(model, PoissonRegressor) else 2.0
    if names & _TWEEDIE:
        return params.get("tweedie_variance_power") or _DEFAULT_POWER
    if isinstance(model, TweedieRegressor):
        return model.power
    return max((_POWERS.get(name, 0.0) for name in names), default=0.0)
