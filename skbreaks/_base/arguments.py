"""Checks of scalar arguments."""

from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

_T = TypeVar("_T")


def is_int(value: object) -> bool:
    """Whether ``value`` is an integer, and not a bool."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def as_list(value: Any) -> list[Any]:
    """The items of a collection, or one value (a string too) as a list of one."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def check_choice(name: str, value: _T, choices: Collection[Any]) -> _T:
    """Return ``value`` if it is one of ``choices``."""
    if not (value is None or np.isscalar(value)) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")
    return value


def check_int(name: str, value: Any, minimum: int = 1) -> int:
    """Return ``value`` as an int, if it is a whole number of at least ``minimum``."""
    if not is_int(value) or value < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}; got {value!r}.")
    return int(value)


def check_number(
    name: str, value: Any, low: float = 0.0, high: float = 1.0, *, closed: bool = False
) -> float:
    """Return ``value`` as a float, if it lies between the bounds (or on them, if ``closed``)."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and (low <= value <= high if closed else low < value < high)):
        span = f"from {low:g} to {high:g}" if closed else f"strictly between {low:g} and {high:g}"
        raise ValueError(f"{name} must be a number {span}; got {value!r}.")
    return float(value)
