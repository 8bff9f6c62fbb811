"""The decorators of the compiled loops."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compile(function: _Function, **options: Any) -> _Function:
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # numba found no writable folder for its cache
        return numba.njit(**options)(function)


def kernel(function: _Function) -> _Function:
    """Compile on first call, release the GIL, and cache on disk where that is possible."""
    return _compile(function)


def inline_kernel(function: _Function) -> _Function:
    """``kernel`` for the body of a hot loop, where passing arrays would cost more than the work."""
    return _compile(function, inline="always")
