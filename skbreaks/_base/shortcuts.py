"""When a quicker way may stand in for an object's public methods."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any


def shortcut(thing: Any, name: str, methods: Iterable[str]) -> Callable[..., Any] | None:
    """The method ``name``, if it is known to equal what ``methods`` would give.

    That holds only for the very class that defines it: a subclass may change any step, and a
    wrapper that forwards attributes is another estimator.
    """
    function = vars(type(thing)).get(name)
    if function is None or any(method in vars(thing) for method in methods):
        return None
    return partial(function, thing)


def overrides(thing: Any, owner: type, methods: Iterable[str]) -> bool:
    """Whether a subclass of ``owner``, or the object itself, replaces any of these methods."""
    classes = type(thing).__mro__
    spaces = [vars(thing), *map(vars, classes[: classes.index(owner)])]
    return any(method in space for method in methods for space in spaces)
