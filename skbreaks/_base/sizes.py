"""Sizes and positions given as rows, as shares or as labels."""

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import as_list, check_int, check_share, is_int
from skbreaks._time.index import locate


def share_of(share: float, n_rows: int) -> int:
    """A share of the rows, rounded down: 0.29 of 100 is 29, whatever floating point says."""
    return math.floor(share * n_rows + 1e-9)


def resolve_size(name: str, size: Any, n_rows: int) -> int:
    """Rows in a size given as an int (rows) or a float (a share of ``n_rows``); at least one."""
    if is_int(size):
        return check_int(name, size)
    if not isinstance(size, Real) or not 0 < float(size) < 1:
        raise ValueError(
            f"{name} must be a number of rows (an int) or a share of them (a float between 0 "
            f"and 1); got {size!r}."
        )
    rows = share_of(float(size), n_rows)
    if rows < 1:
        raise ValueError(f"{name}={size} is less than one row when n_samples={n_rows}.")
    return rows


def resolve_end(name: str, size: Any, n_rows: int, index: pd.Index | None) -> int:
    """Rows in a leading block, given as a size or as the label of its last row."""
    if size is None or isinstance(size, Real):
        return resolve_size(name, size, n_rows)
    return locate(name, size, index)[1]


def resolve_break(name: str, at: Any, n_rows: int, index: pd.Index | None) -> int:
    """The position of a new regime's first row, given as a position, a share or a label."""
    if is_int(at):
        position = int(at)
    elif isinstance(at, Real):
        position = share_of(check_share(name, at), n_rows)
    else:
        position = locate(name, at, index)[0]
    if not 0 < position < n_rows:
        hint = ""
        if is_int(at) and index is not None and at in index:
            hint = f" An int is a position: for the label {at}, pass '{at}'."
        raise ValueError(
            f"{name}={at!r} leaves a regime empty: with {n_rows} rows, a break lies at a position "
            f"from 1 to {n_rows - 1}.{hint}"
        )
    return position


def resolve_breaks(name: str, breaks: Any, n_rows: int, index: pd.Index | None) -> np.ndarray:
    """Sorted positions of one known break or several."""
    positions = [resolve_break(name, at, n_rows, index) for at in as_list(breaks)]
    return np.unique(np.array(positions, dtype=np.int64))
