"""Loss functions: each maps targets and forecasts to one loss a row."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skbreaks._base.arguments import check_share
from skbreaks._base.state import Versioned

Loss = Callable[[Any, Any], Any]


def _error(y_true: ArrayLike, y_pred: ArrayLike) -> np.ndarray:
    return np.asarray(y_true, dtype=np.float64) - np.asarray(y_pred, dtype=np.float64)


def squared_error(y_true: ArrayLike, y_pred: ArrayLike) -> np.ndarray:
    return _error(y_true, y_pred) ** 2


def absolute_error(y_true: ArrayLike, y_pred: ArrayLike) -> np.ndarray:
    return np.abs(_error(y_true, y_pred))


@dataclass(frozen=True)
class Linex(Versioned):
    """The loss ``exp(a e) - a e - 1`` of the error ``e = y_true - y_pred``.

    Use it when a miss on one side costs far more than a miss on the other.

    Parameters
    ----------
    a : float
        Non-zero, in the inverse units of the target. Positive values punish forecasts that are too
        low exponentially, and those that are too high about linearly.

    Examples
    --------
    >>> from skbreaks.metrics import Linex
    >>> Linex(1.0)([1.0, -1.0], [0.0, 0.0]).round(3)
    array([0.718, 0.368])
    """

    a: float

    def __post_init__(self) -> None:
        if not isinstance(self.a, Real) or not math.isfinite(self.a) or self.a == 0:
            raise ValueError(f"a must be a finite number other than 0; got {self.a!r}.")

    def __call__(self, y_true: ArrayLike, y_pred: ArrayLike) -> np.ndarray:
        scaled = self.a * _error(y_true, y_pred)
        if scaled.size and scaled.max() > 700:
            raise ValueError(
                f"The Linex loss overflows: a={self.a} times an error is {scaled.max():.4g}. "
                "Choose a in the inverse units of the target."
            )
        return np.expm1(scaled) - scaled


@dataclass(frozen=True)
class Pinball(Versioned):
    """The loss that the ``q`` quantile minimises. Use it to judge quantile forecasts.

    Parameters
    ----------
    q : float
        The quantile, strictly between 0 and 1.

    Examples
    --------
    >>> from skbreaks.metrics import Pinball
    >>> Pinball(0.9)([1.0, -1.0], [0.0, 0.0])
    array([0.9, 0.1])
    """

    q: float

    def __post_init__(self) -> None:
        check_share("q", self.q)

    def __call__(self, y_true: ArrayLike, y_pred: ArrayLike) -> np.ndarray:
        error = _error(y_true, y_pred)
        return np.maximum(self.q * error, (self.q - 1) * error)


_NAMED = {"squared_error": squared_error, "absolute_error": absolute_error}


@dataclass(frozen=True)
class _Checked:
    """A user's loss. It sees two 1-D copies of one length, and what it returns is checked."""

    function: Loss

    def __call__(self, y_true: ArrayLike, y_pred: ArrayLike) -> np.ndarray:
        true, pred = np.broadcast_arrays(y_true, y_pred)
        losses = np.asarray(self.function(true.flatten(), pred.flatten()), dtype=np.float64)
        if losses.shape != (true.size,):
            raise ValueError(
                f"loss must return one loss a row, but for {true.size} rows it returned shape "
                f"{losses.shape}. A scikit-learn metric returns their mean, so it cannot serve."
            )
        if not np.isfinite(losses).all():
            raise ValueError("loss returned NaN or infinity.")
        return losses.reshape(true.shape)


def get_loss(loss: str | Loss) -> Loss:
    """The function behind a ``loss`` argument. It broadcasts, and returns a float array."""
    if isinstance(loss, str) and loss in _NAMED:
        return _NAMED[loss]
    if isinstance(loss, Linex | Pinball | _Checked) or any(loss is f for f in _NAMED.values()):
        return loss  # type: ignore[return-value]
    if callable(loss):
        return _Checked(loss)
    raise ValueError(
        "loss must be 'squared_error', 'absolute_error', Linex(a), Pinball(q) or a function "
        f"(y_true, y_pred) -> one loss a row; got {loss!r}."
    )
