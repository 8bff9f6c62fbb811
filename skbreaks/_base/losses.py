"""Loss functions: each maps targets and forecasts to one loss a row."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skbreaks._base.arguments import check_number
from skbreaks._base.frames import unmasked
from skbreaks._base.state import Versioned

Loss = Callable[[Any, Any], Any]


def _paired(y_true: ArrayLike, y_pred: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Both as floats. A column beside a vector is a vector too, and does not broadcast."""
    true, pred = (np.asarray(unmasked(values), dtype=np.float64) for values in (y_true, y_pred))
    vector, column = sorted((true, pred), key=np.ndim)
    if vector.ndim == 1 and column.shape[1:] == (1,) and len(vector) > 1:
        if len(column) not in (1, len(vector)):
            raise ValueError(f"y_true has {len(true)} rows, but y_pred has {len(pred)}.")
        return (true.ravel(), pred.ravel()) if len(column) > 1 else (true, pred)
    return true, pred


def _error(y_true: ArrayLike, y_pred: ArrayLike) -> np.ndarray:
    return np.subtract(*_paired(y_true, y_pred))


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

    See Also
    --------
    Pinball : A loss that is asymmetric and linear.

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

    See Also
    --------
    Linex : A loss that is asymmetric and smooth.
    crps : Judge the whole distribution.

    Examples
    --------
    >>> from skbreaks.metrics import Pinball
    >>> Pinball(0.9)([1.0, -1.0], [0.0, 0.0])
    array([0.9, 0.1])
    """

    q: float

    def __post_init__(self) -> None:
        check_number("q", self.q)

    def __call__(self, y_true: ArrayLike, y_pred: ArrayLike) -> np.ndarray:
        error = _error(y_true, y_pred)
        return np.maximum(self.q * error, (self.q - 1) * error)


_NAMED = {"squared_error": squared_error, "absolute_error": absolute_error}


@dataclass(frozen=True)
class _Checked:
    """A user's loss. It sees two 1-D copies of one length, and what it returns is checked."""

    function: Loss

    def __call__(self, y_true: ArrayLike, y_pred: ArrayLike) -> np.ndarray:
        true, pred = np.broadcast_arrays(*_paired(y_true, y_pred))
        losses = np.asarray(self.function(true.flatten(), pred.flatten()), dtype=np.float64)
        if losses.shape != (true.size,):
            raise ValueError(
                f"loss must return one loss a row, but for {true.size} rows it returned shape "
                f"{losses.shape}. A scikit-learn metric returns their mean, so it cannot serve."
            )
        if not np.isfinite(losses).all():
            at = np.argmin(np.isfinite(losses))
            position = at % np.atleast_1d(true).shape[-1]
            raise ValueError(
                f"loss returned NaN or infinity, first for y_true={true.flat[at]:g} and "
                f"y_pred={pred.flat[at]:g}, at position {position} of the "
                "forecasts. A percentage error is undefined where the target is 0."
            )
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
