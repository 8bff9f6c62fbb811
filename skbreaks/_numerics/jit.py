"""The decorators of the compiled loops. numba is slow to import, so that waits for a first call."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import copy_context
from functools import cached_property, wraps
from pkgutil import resolve_name
from threading import Thread, current_thread, main_thread
from typing import Any, TypeVar

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])
# A call whose arrays all have fewer numbers than this is short, or is a batch that is kept so.
_LARGE = 1_000_000
_INNER = {"cache": False, "no_cpython_wrapper": True, "_nrt": False}


def interruptible(function: Callable[..., Any], *args: Any) -> Any:
    """Call compiled code so that Ctrl-C is heard, which takes a thread if its arrays are large.

    After Ctrl-C that thread ends its call, so it must write to no array that outlives the caller.
    """
    if not _is_large(args) or current_thread() is not main_thread():
        return function(*args)
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(function(*args))
        except BaseException as error:
            outcome.set_exception(error)

    Thread(target=copy_context().run, args=(run,), daemon=True).start()
    while not wait([outcome], timeout=0.2).done:  # on Windows, an endless wait hears nothing
        pass
    return outcome.result()


def _is_large(values: tuple[Any, ...]) -> bool:
    for value in values:
        if isinstance(value, np.ndarray):
            if value.size >= _LARGE:
                return True
        elif isinstance(value, tuple) and _is_large(value):
            return True
    return False


class _Kernel:
    """Stands for a numba dispatcher, also where another kernel calls it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.__wrapped__, self.options = function, options

    @cached_property
    def dispatcher(self) -> Any:
        import numba

        import skbreaks._numerics.simd_llvm  # noqa: F401

        try:
            return numba.njit(**self.options)(self.__wrapped__)
        except RuntimeError:  # numba found no writable folder for its cache
            return numba.njit(**self.options | {"cache": False})(self.__wrapped__)

    def __call__(self, *args: Any) -> Any:
        return interruptible(self.dispatcher, *args)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.dispatcher, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return resolve_name, (f"{self.__wrapped__.__module__}:{self.__wrapped__.__name__}",)


def _compile(function: _Function, **options: Any) -> _Function:
    defaults = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    lazy: Any = _Kernel(function, defaults | options)
    return lazy


def kernel(function: _Function) -> _Function:
    """Compile on first call, release the GIL, and cache on disk where that is possible."""
    return _compile(function)


def inline_kernel(function: _Function) -> _Function:
    """``kernel`` for the body of a hot loop, where passing arrays would cost more than the work.

    It also saves compiling twice all that a function calls, if it does little else.
    """
    return _compile(function, inline="always")


def inner_kernel(function: _Function) -> _Function:
    """``kernel`` for a function that only kernels call, and that allocates no array.

    Without a wrapper for Python and without reference counts, it compiles in half the time and is
    cheap to call.
    """
    return _compile(function, **_INNER)


def summing_kernel(function: _Function) -> _Function:
    """``inner_kernel`` whose sums may be reordered: it runs faster, and compiles slower."""
    return _compile(function, fastmath={"reassoc", "contract"}, **_INNER)


def outer_kernel(function: _Function) -> _Function:
    """``kernel`` for a function that only Python calls, and that allocates and returns no array.

    Its caller keeps each call short.
    """
    lazy: Any = _compile(function, _nrt=False)
    outer: Any = wraps(function)(lambda *args: lazy.dispatcher(*args))
    return outer
