"""The short names of the strategies."""

from collections.abc import Callable
from typing import Any, TypeVar

from sklearn.base import clone

from skbreaks.windows._api.strategy import WindowStrategy

_Class = TypeVar("_Class", bound=type[WindowStrategy])

NAMED: dict[str, type[WindowStrategy]] = {}


def named(name: str) -> Callable[[_Class], _Class]:
    """A class decorator, after which ``window=name`` means that class with its defaults."""

    def register(strategy: _Class) -> _Class:
        NAMED[name] = strategy
        return strategy

    return register


def get_strategy(window: Any, argument: str = "window") -> WindowStrategy:
    """A strategy of our own from a name, or from the user's object."""
    if isinstance(window, WindowStrategy):
        return clone(window)
    if isinstance(window, str) and window in NAMED:
        return NAMED[window]()
    raise ValueError(
        f"{argument} must be a strategy object, such as Rolling(60), or one of "
        f"{', '.join(map(repr, sorted(NAMED)))}; got {window!r}."
    )
