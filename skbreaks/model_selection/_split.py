"""The fixed, rolling and recursive forecasting schemes, as scikit-learn splitters."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from skbreaks._base.arguments import check_int, is_int
from skbreaks._base.folds import Folds
from skbreaks._base.horizon import warn_if_shorter
from skbreaks._base.sizes import resolve_end, resolve_size
from skbreaks._time.index import shared_index


def check_rows(cv: object, X: Any, y: Any) -> tuple[int, pd.Index | None]:
    """The number of rows that a splitter was given, and their index."""
    counts = [np.shape(data)[0] for data in (X, y) if data is not None]
    if not counts:
        raise ValueError(f"The folds of {type(cv).__name__} depend on the data: pass X.")
    index = shared_index(X, y)
    if counts[0] != counts[-1]:
        raise ValueError(f"X has {counts[0]} rows and y has {counts[-1]}.")
    return counts[0], index


class _SchemeSplit(BaseCrossValidator):
    """Test blocks that move forward in time. A subclass says which known rows each is fitted on."""

    def __init__(
        self,
        train_size: Any,
        *,
        horizon: int = 1,
        test_size: int | float = 1,
        step: int | float | None = None,
    ) -> None:
        self.train_size = train_size
        self.horizon = horizon
        self.test_size = test_size
        self.step = step

    def split(
        self, X: Any, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Check the data and the sizes, then iterate over the folds.

        Parameters
        ----------
        X, y : array-like or None
            Rows in time order. Only their number and their index are used.
        groups : None
            Ignored.

        Returns
        -------
        iterator of (ndarray, ndarray)
            The positions of each fold's training rows and test rows.
        """
        folds = self._folds(*check_rows(self, X, y))
        warn_if_shorter(self.horizon, type(self).__name__, X, y)
        bounds = zip(
            folds.train_start, folds.train_stop, folds.test_start, folds.test_stop, strict=True
        )
        return ((np.arange(a, b), np.arange(c, d)) for a, b, c, d in bounds)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Count the folds. That depends on the data, so X or y is required."""
        return len(self._folds(*check_rows(self, X, y)))

    def _folds(self, n_rows: int, index: pd.Index | None) -> Folds:
        horizon = check_int("horizon", self.horizon)
        test_size = resolve_size("test_size", self.test_size, n_rows)
        step = test_size if self.step is None else resolve_size("step", self.step, n_rows)
        name, size = self._first_window()
        first = resolve_end(name, size, n_rows, index)
        if first + horizon > n_rows:
            is_label = is_int(size) and index is not None and size in index
            raise ValueError(
                f"{name}={size!r} leaves no fold: {first} training rows and horizon={horizon} "
                f"need at least {first + horizon} rows, and there are {n_rows}."
                + (f" An int counts rows: for the label {size}, pass '{size}'." if is_label else "")
            )
        known = np.arange(first, n_rows - horizon + 1, step, dtype=np.int64)
        test_start = known + horizon - 1
        test_stop = np.minimum(test_start + test_size, n_rows)
        return Folds(*self._train_bounds(known, n_rows, index), test_start, test_stop)

    def _first_window(self) -> tuple[str, Any]:
        """The name and value of the argument that sizes the first training window."""
        return "train_size", self.train_size

    @abstractmethod
    def _train_bounds(
        self, known: np.ndarray, n_rows: int, index: pd.Index | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each fold's training start and stop, given how many targets are ``known`` by then."""


class FixedSplit(_SchemeSplit):
    """Train on the same first rows in every fold, and test on the rows that follow.

    Use it to ask whether a model that was fitted once still works.

    Parameters
    ----------
    train_size : int, float or label
        The training window: a number of rows, a share of them, or the label of its last row.
    horizon : int, default=1
        How many periods ahead each forecast is. The ``horizon - 1`` rows before a test block are
        not trained on, since their targets are not yet known.
    test_size : int or float, default=1
        Rows in a test block. The last block may be shorter.
    step : int or float, optional
        Rows from one test block's start to the next; by default ``test_size``.

    Examples
    --------
    >>> from skbreaks.model_selection import FixedSplit
    >>> for train, test in FixedSplit(3, test_size=2).split(range(6)):
    ...     print(train, test)
    [0 1 2] [3 4]
    [0 1 2] [5]
    """

    def _train_bounds(
        self, known: np.ndarray, n_rows: int, index: pd.Index | None
    ) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros_like(known), np.full_like(known, known[0])


class RecursiveSplit(_SchemeSplit):
    """Train on all the rows known so far: an expanding window.

    Use it to compare window strategies, since it lets each choose from the whole past.

    Parameters
    ----------
    train_size : int, float or label
        The first training window: a number of rows, a share of them, or the label of its last row.
    horizon, test_size, step
        As in :class:`FixedSplit`.

    Examples
    --------
    >>> from skbreaks.model_selection import RecursiveSplit
    >>> for train, test in RecursiveSplit(3, horizon=2).split(range(6)):
    ...     print(train, test)
    [0 1 2] [4]
    [0 1 2 3] [5]
    """

    def _train_bounds(
        self, known: np.ndarray, n_rows: int, index: pd.Index | None
    ) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros_like(known), known


class RollingSplit(_SchemeSplit):
    """Train on a fixed number of the latest rows known: a rolling window.

    Use it to judge a model that is always refitted on recent data.

    Parameters
    ----------
    train_size : int, float or label
        The window's length: a number of rows, a share of them, or the label of the row at which
        the first full window ends.
    horizon, test_size, step
        As in :class:`FixedSplit`.
    min_train_size : int, float or label, optional
        Begin with this shorter window, and let it grow to ``train_size`` before it rolls.

    Examples
    --------
    >>> from skbreaks.model_selection import RollingSplit
    >>> for train, test in RollingSplit(3, min_train_size=2).split(range(5)):
    ...     print(train, test)
    [0 1] [2]
    [0 1 2] [3]
    [1 2 3] [4]
    """

    def __init__(
        self,
        train_size: Any,
        *,
        horizon: int = 1,
        test_size: int | float = 1,
        step: int | float | None = None,
        min_train_size: Any = None,
    ) -> None:
        super().__init__(train_size, horizon=horizon, test_size=test_size, step=step)
        self.min_train_size = min_train_size

    def _first_window(self) -> tuple[str, Any]:
        if self.min_train_size is None:
            return super()._first_window()
        return "min_train_size", self.min_train_size

    def _train_bounds(
        self, known: np.ndarray, n_rows: int, index: pd.Index | None
    ) -> tuple[np.ndarray, np.ndarray]:
        length = resolve_end("train_size", self.train_size, n_rows, index)
        if known[0] > length:
            raise ValueError(
                f"min_train_size ({known[0]} rows) must not exceed train_size ({length} rows)."
            )
        return np.maximum(known - length, 0), known
