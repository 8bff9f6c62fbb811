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


def inner_kernel(function: _Function) -> _Function:
    """``kernel`` for a function that only kernels call, and that allocates no array.

    Without a wrapper for Python and without reference counts, it compiles in half the time and is
    cheap to call. Its sums may be reordered, which lets them use vector instructions.
    """
    return numba.njit(
        error_model="numpy",
        fastmath={"reassoc", "contract"},
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        _nrt=False,
    )(function)


def outer_kernel(function: _Function) -> _Function:
    """``kernel`` for a function that only Python calls, and that allocates and returns no array."""
    return _compile(function, no_cfunc_wrapper=True, _nrt=False)
