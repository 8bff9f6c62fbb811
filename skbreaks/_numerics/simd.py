"""Vectors of eight numbers for compiled loops, whose trips are too few for LLVM to vectorise.

In Python they are arrays. In a kernel, ``simd_llvm`` makes each step one vector instruction. They
take ``+``, ``-``, ``*`` and ``/``, also with a float.
"""

from typing import Any

import numpy as np

WIDTH = 8


def load(array: np.ndarray, *index: int) -> Any:
    """The entries from this one on, along the last axis of a C-ordered float64 array."""
    return array[index[:-1]][index[-1] : index[-1] + WIDTH].copy()


def store(vector: Any, array: np.ndarray, *index: int) -> None:
    """The inverse of ``load``."""
    array[index[:-1]][index[-1] : index[-1] + WIDTH] = vector


def spread(value: float) -> Any:
    """A vector of one value."""
    return np.full(WIDTH, value)


def if_positive(test: Any, then: Any, otherwise: Any) -> Any:
    """Choose entry by entry. Either choice may be a float."""
    return np.where(test > 0, then, otherwise)


def add_up(vector: Any) -> float:
    """The sum of the entries."""
    return float(vector.sum())


def aligned(array: np.ndarray) -> np.ndarray:
    """A copy of a float64 array whose vectors do not straddle cache lines."""
    room = np.empty(array.size + WIDTH)
    first = -room.__array_interface__["data"][0] // room.itemsize % WIDTH
    copy = room[first : first + array.size].reshape(array.shape)
    copy[...] = array
    return copy
