"""The fixed, rolling and expanding forecasting schemes, as scikit-learn splitters."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from skbreaks._base.arguments import check_int, is_int
from skbreaks._base.folds import Folds
from skbreaks._base.frames import is_frame, unmasked
from skbreaks._base.horizon import warn_if_shorter
from skbreaks._base.sizes import is_duration, resolve_end, resolve_size, unit_of
from skbreaks._base.time_column import move_time_to_index, warn_if_dates_unordered
from skbreaks._time.axis import TimeAxis
from skbreaks._time.durations import Ruler, as_duration
from skbreaks._time.index import index_of
from skbreaks._time.order import read_axis


def axis_to_split(cv: object, X: Any, y: Any, time: Hashable = None) -> TimeAxis:
    """The time axis of the data that a splitter was given."""
    given = [unmasked(data) for data in (X, y) if data is not None]
    if not given:
        raise ValueError(f"The folds of {type(cv).__name__} depend on the data: pass X.")
    X = X if is_frame(X) or index_of(X) is not None else None
    X, index, level = move_time_to_index(X, y, time)
    counts = [data.shape[0] if hasattr(data, "shape") else len(data) for data in given]
    if counts[0] != counts[-1]:
        raise ValueError(f"X has {counts[0]} rows and y has {counts[-1]}.")
    axis = read_axis(index, counts[0], time=level, panel=True)
    warn_if_dates_unordered(X, axis, level)
    return axis


def user_rows(time: TimeAxis, periods: np.ndarray) -> np.ndarray:
    """The increasing positions, in the user's data, of the rows of some periods."""
    rows = time.rows_of(periods)
    return rows if time.order is None else np.sort(time.order[rows])


def has_own_split(cv: Any) -> bool:
    """Whether ``cv`` is one of our splitters, with ``split`` overridden nowhere."""
    is_ours = isinstance(cv, _SchemeSplit)
    return is_ours and type(cv).split is _SchemeSplit.split and "split" not in vars(cv)


def period_folds(cv: "_SchemeSplit", time: TimeAxis) -> Folds:
    """The folds of one of our splitters, in periods."""
    return cv._folds(time)  # noqa: SLF001 - for backtests, but no part of the public splitter


class _SchemeSplit(BaseCrossValidator):
    """Test blocks that move forward in time. A subclass says which known rows each is fitted on."""

    time: Hashable = None  # for splitters that the first release pickled

    def __init__(
        self,
        train_size: Any,
        *,
        horizon: int = 1,
        test_size: Any = 1,
        step: Any = None,
        time: Hashable = None,
    ) -> None:
        self.train_size = train_size
        self.horizon = horizon
        self.test_size = test_size
        self.step = step
        self.time = time

    def split(
        self, X: Any, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Check the data and the sizes, then iterate over the folds.

        Parameters
        ----------
        X, y : array-like or None
            One series in time order, or a panel in any order. Only the number of rows and their
            dates are used.
        groups : None
            Ignored.

        Returns
        -------
        iterator of (ndarray, ndarray)
            The positions of each fold's training rows and test rows. A period is never split.
        """
        time = axis_to_split(self, X, y, self.time)
        folds = self._folds(time)
        warn_if_shorter(self.horizon, type(self).__name__, X, y)
        bounds = zip(
            folds.train_start, folds.train_stop, folds.test_start, folds.test_stop, strict=True
        )
        return (
            (user_rows(time, np.arange(a, b)), user_rows(time, np.arange(c, d)))
            for a, b, c, d in bounds
        )

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Count the folds. That depends on the data, so X or y is required."""
        return len(self._folds(axis_to_split(self, X, y, self.time)))

    def _folds(self, time: TimeAxis) -> Folds:
        horizon = check_int("horizon", self.horizon)
        name, size = self._first_window()
        first, units = resolve_end(name, size, time), f"{unit_of(time)}s"
        if first + horizon > time.n_periods:
            is_label = is_int(size) and time.labels is not None and size in time.labels
            raise ValueError(
                f"{name}={size!r} leaves no fold: {first} training {units} and horizon={horizon} "
                f"need at least {first + horizon} {units}, and there are {time.n_periods}."
                + (f" An int counts {units}: for the label {size}, pass '{size}'." * is_label)
            )
        test_start, test_stop = self._test_bounds(first + horizon - 1, time)
        return Folds(*self._train_bounds(test_start - horizon + 1, time), test_start, test_stop)

    def _test_bounds(self, first: int, time: TimeAxis) -> tuple[np.ndarray, np.ndarray]:
        """Each test block's start and stop. A duration follows the calendar from block to block."""
        step = self.test_size if self.step is None else self.step
        size, stride = (
            resolve_size(name, value, time)
            if as_duration(value) is None
            else Ruler(name, value, time)
            for name, value in (("test_size", self.test_size), ("step", step))
        )
        if isinstance(stride, Ruler) and isinstance(size, Ruler):
            return size.blocks(first, stride)
        if isinstance(stride, Ruler):
            starts = stride.blocks(first, stride)[0]
        else:
            starts = np.arange(first, time.n_periods, stride, dtype=np.int64)
        stops = size.after(starts) if isinstance(size, Ruler) else starts + size
        return starts, np.minimum(stops, time.n_periods)

    def _first_window(self) -> tuple[str, Any]:
        """The name and value of the argument that sizes the first training window."""
        return "train_size", self.train_size

    @abstractmethod
    def _train_bounds(self, known: np.ndarray, time: TimeAxis) -> tuple[np.ndarray, np.ndarray]:
        """Each fold's training start and stop, given how many periods are ``known`` by then."""


class FixedSplit(_SchemeSplit):
    """Train on the same first rows in every fold, and test on the rows that follow.

    Use it to ask whether a model that was fitted once still works.

    Parameters
    ----------
    train_size : int, float, duration or label
        The training window: a number of periods, a fraction of them, a duration such as ``"2Y"``,
        or the label of its last period. One series has one row a period.
    horizon : int, default=1
        How many periods ahead each forecast is. The ``horizon - 1`` periods before a test block
        are not trained on, since their targets are not yet known.
    test_size : int, float or duration, default=1
        The length of a test block; the last block may be shorter. A duration follows the calendar:
        with ``"1M"`` on daily rows, each block is one month long.
    step : int, float or duration, optional
        The time from one test block's start to the next; by default ``test_size``.
    time : str, optional
        The column of X that holds the dates; by default they are in the index. If dates repeat,
        the rows are a panel, and may come in any order.

    See Also
    --------
    ExpandingSplit, RollingSplit

    Examples
    --------
    >>> from skbreaks.model_selection import FixedSplit
    >>> for train, test in FixedSplit(3, test_size=2).split(range(6)):
    ...     print(train, test)
    [0 1 2] [3 4]
    [0 1 2] [5]
    """

    def _train_bounds(self, known: np.ndarray, time: TimeAxis) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros_like(known), np.full_like(known, known[0])


class RecursiveSplit(_SchemeSplit):
    """Train on all the rows known so far: an expanding window.

    It is :class:`ExpandingSplit` under its name in the literature on forecast evaluation.

    Parameters
    ----------
    train_size : int, float, duration or label
        The first training window, given as in :class:`FixedSplit`.
    horizon, test_size, step, time
        As in :class:`FixedSplit`.

    See Also
    --------
    ExpandingSplit, RollingSplit, FixedSplit

    Examples
    --------
    >>> from skbreaks.model_selection import RecursiveSplit
    >>> for train, test in RecursiveSplit(3, horizon=2).split(range(6)):
    ...     print(train, test)
    [0 1 2] [4]
    [0 1 2 3] [5]
    """

    def _train_bounds(self, known: np.ndarray, time: TimeAxis) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros_like(known), known


class ExpandingSplit(RecursiveSplit):
    """Train on all the rows known so far: an expanding window.

    Use it to compare window strategies, since it lets each choose from the whole past.

    Parameters
    ----------
    train_size : int, float, duration or label
        The first training window, given as in :class:`FixedSplit`.
    horizon, test_size, step, time
        As in :class:`FixedSplit`.

    See Also
    --------
    RecursiveSplit : The same splitter, under its name in the literature on forecast evaluation.

    Examples
    --------
    >>> import pandas as pd
    >>> from skbreaks.model_selection import ExpandingSplit
    >>> months = ["2024-01", "2024-02", "2024-03"]
    >>> panel = pd.DataFrame({"city": list("aaabbb"), "month": 2 * months})
    >>> for train, test in ExpandingSplit("2024-01", time="month").split(panel):
    ...     print(train, test)
    [0 3] [1 4]
    [0 1 3 4] [2 5]
    """


class RollingSplit(_SchemeSplit):
    """Train on a fixed number of the latest rows known: a rolling window.

    Use it to judge a model that is always refitted on recent data.

    Parameters
    ----------
    train_size : int, float, duration or label
        The window's length: a number of periods, a fraction of them, a duration such as ``"2Y"``,
        or the label of the period at which the first full window ends.
    horizon, test_size, step, time
        As in :class:`FixedSplit`.
    min_train_size : int, float, duration or label, optional
        Begin with this shorter window, and let it grow to ``train_size`` before it rolls.

    See Also
    --------
    ExpandingSplit, FixedSplit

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
        test_size: Any = 1,
        step: Any = None,
        min_train_size: Any = None,
        time: Hashable = None,
    ) -> None:
        super().__init__(train_size, horizon=horizon, test_size=test_size, step=step, time=time)
        self.min_train_size = min_train_size

    def _first_window(self) -> tuple[str, Any]:
        if self.min_train_size is None:
            return super()._first_window()
        return "min_train_size", self.min_train_size

    def _train_bounds(self, known: np.ndarray, time: TimeAxis) -> tuple[np.ndarray, np.ndarray]:
        length, units = resolve_end("train_size", self.train_size, time), f"{unit_of(time)}s"
        if known[0] > length:
            raise ValueError(
                f"min_train_size ({known[0]} {units}) must not exceed train_size ({length} "
                f"{units})."
            )
        if is_duration(self.train_size, time):
            return Ruler("train_size", self.train_size, time).before(known), known
        return np.maximum(known - length, 0), known
