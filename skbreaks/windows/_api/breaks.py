"""The ``breaks`` and ``lookback`` arguments of the strategies."""

from collections.abc import Hashable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from skbreaks._base.arguments import as_list, check_choice, is_int
from skbreaks._base.doubts import report_doubts
from skbreaks._base.sizes import resolve_breaks, unit_of
from skbreaks._numerics.givens import as_rows
from skbreaks._time.index import label_bounds
from skbreaks.detection._bai_perron import BaiPerron, date_breaks
from skbreaks.detection._break_design import BreakDesign, breaking_columns
from skbreaks.exceptions import ShortSampleWarning, warn
from skbreaks.windows._api.history import EXACT_ROWS, GRID_DATES, History


def find_breaks(breaks: Any, history: History) -> np.ndarray:
    """New regimes' first periods, from a detector or known dates; None is the default detector."""
    time = history.time
    if breaks is None:
        subsample = time.n_periods > EXACT_ROWS and history.max_windows is not None
        breaks = BaiPerron(step=time.n_periods // GRID_DATES if subsample else 1)
    if type(breaks) is BaiPerron:  # the rows have been checked already
        columns = breaking_columns(
            _NumericColumns.of(history), breaks.breaking, breaks.fit_intercept
        )
        design = BreakDesign(as_rows(history.X, history.y, breaks.fit_intercept), columns)
        dating = date_breaks(breaks, design, time)
        report_doubts([dating.doubts])
        return dating.chosen.breaks
    if not hasattr(breaks, "fit"):
        inside = [
            _among_present(at, history) for at in as_list(breaks) if not _is_outside(at, history)
        ]
        return resolve_breaks("breaks", inside, time)
    X: Any = history.X if history.X.shape[1] else None
    y: Any = history.y
    if X is not None and history.names != list(range(len(history.names))):
        X = pd.DataFrame(X, columns=_NumericColumns.of(history).names)  # it may name columns
    if time.is_panel:
        y = pd.Series(y, history.index)
        X = None if X is None else pd.DataFrame(X).set_axis(y.index)
    return time.period_of(np.asarray(clone(breaks).fit(X, y).breaks_, dtype=np.int64))


def fittable_breaks(breaks: Any, history: History) -> np.ndarray:
    """``find_breaks``, less those so recent that the rows since cannot identify a model."""
    found, time = find_breaks(breaks, history), history.time
    usable = history.n_rows - time.first_row(found) >= history.n_identified
    if not usable.all():
        warn(
            f"The break at {unit_of(time)} {found[~usable][0]} is followed by fewer rows than the "
            f"{history.n_identified} coefficients, so it is ignored.",
            ShortSampleWarning,
        )
    return found[usable]


def start_range(breaks: np.ndarray, lookback: str) -> tuple[int, int]:
    """The earliest and the latest start that these breaks allow (Pesaran-Timmermann, 3.6)."""
    check_choice("lookback", lookback, ("all", "last_two"))
    previous, last = np.r_[0, 0, breaks][-2:]
    return int(previous) if lookback == "last_two" else 0, int(last)


class _NumericColumns(NamedTuple):
    """The columns of ``history.X``, which are all that a detector sees."""

    names: list[Hashable]
    numeric_columns: np.ndarray

    @classmethod
    def of(cls, history: History) -> "_NumericColumns":
        names = history.names
        numeric = [names[j] for j in history.numeric_columns]
        return cls(numeric, np.arange(len(numeric)))


def _among_present(at: Any, history: History) -> Any:
    """A position counts excluded periods too, which the history does not hold."""
    return int(np.searchsorted(history.positions, at)) if is_int(at) and at > 0 else at


def _is_outside(at: Any, history: History) -> bool:
    """Whether a known break lies outside the training rows, as it does in a backtest's folds."""
    labels, positions = history.time.labels, history.positions
    if is_int(at) and 0 < at <= positions[0]:  # every period before it is excluded
        return True
    if is_int(at) and at > positions[-1]:
        hint = f" For the label {at}, pass '{at}'." if labels is not None and at in labels else ""
        warn(
            f"The break at position {at} lies after the training rows, so it is ignored.{hint}",
            ShortSampleWarning,
        )
        return True
    if isinstance(at, Real) or labels is None:
        return False
    # A label that is no date at all is for resolve_breaks to report.
    return label_bounds(at, labels, history.time.dates)[0] in (0, len(labels))
