"""Columns of low precision, such as float32, that repeat others but for their rounding.

In float64 that rounding looks like a real column, and gets an enormous coefficient.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skbreaks._base.frames import column_of, is_frame

# A remainder of up to this many units in the last place is rounding.
_ULPS = 4
# No precision that we meet leaves a larger remainder, relative to the column; float64 leaves less.
_COARSEST, _FINEST = 1e-2, 1e-13


def precision_of(X: Any, columns: np.ndarray) -> np.ndarray:
    """The relative rounding error of these columns of X, or 0 where it is float64's or less."""
    if not is_frame(X):
        return np.full(len(columns), _precision(X.dtype))
    if isinstance(X, pd.DataFrame):
        return np.array([_precision(dtype) for dtype in X.dtypes])[columns]
    return np.array([_precision(column_of(X, int(at)).dtype) for at in columns])


class Repeat(NamedTuple):
    """A column that is ``coef`` times ``[1, columns]``, to within ``tolerance``."""

    column: int
    coef: np.ndarray
    tolerance: float


def find_repeats(values: np.ndarray, precision: np.ndarray) -> tuple[Repeat, ...]:
    """The columns that differ from a combination of earlier ones by rounding alone."""
    if not precision.any():
        return ()
    values = values[~np.isnan(values).any(axis=1)]
    design, precision = np.c_[np.ones(len(values)), values], np.r_[0.0, precision]
    if len(design) <= design.shape[1]:
        return ()
    norms = np.linalg.norm(design, axis=0)
    norms[norms == 0] = 1.0
    triangle, kept, repeats = np.asarray(np.linalg.qr(design / norms, mode="r")), [0], []
    for j in range(1, design.shape[1]):
        if abs(triangle[j, j]) < _COARSEST:
            coef = np.zeros(len(norms))
            coef[kept] = np.linalg.lstsq(triangle[:, kept], triangle[:, j], rcond=None)[0]
            remainder = np.linalg.norm(triangle[:, j] - triangle @ coef)
            if remainder <= _FINEST:
                continue
            if remainder <= _ULPS * np.linalg.norm(np.r_[coef * precision, precision[j]]):
                coef *= norms[j] / norms
                largest = np.abs(design[:, j] - design @ coef).max()
                repeats.append(Repeat(j - 1, coef, _ULPS * float(largest)))
                continue
        kept.append(j)
    return tuple(repeats)


def without_rounding(values: np.ndarray, repeats: tuple[Repeat, ...]) -> np.ndarray:
    """The rows, with each repeat made exact where it holds."""
    values = values.copy() if repeats else values
    for column, coef, tolerance in repeats:
        exact = coef[0] + np.nan_to_num(values) @ coef[1:]
        holds = np.abs(values[:, column] - exact) <= tolerance
        values[holds, column] = exact[holds]
    return values


def _precision(dtype: Any) -> float:
    dtype = getattr(dtype, "numpy_dtype", dtype)
    is_coarse = isinstance(dtype, np.dtype) and dtype.kind == "f" and dtype.itemsize < 8
    return float(np.finfo(dtype).eps) / 2 if is_coarse else 0.0
