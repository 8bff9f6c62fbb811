"""The ``breaks`` and ``lookback`` arguments of the strategies."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skbreaks._base.arguments import as_list, check_choice, is_int
from skbreaks._base.sizes import resolve_breaks
from skbreaks._time.index import label_bounds
from skbreaks.detection._bai_perron import BaiPerron
from skbreaks.exceptions import ShortSampleWarning, warn
from skbreaks.windows._api.history import EXACT_ROWS, GRID_DATES, History


def find_breaks(breaks: Any, history: History) -> np.ndarray:
    """Sorted positions from a detector or from known dates; None is the default detector."""
    X: Any = history.X if history.X.shape[1] else None
    if breaks is None:
        thin = history.n_rows > EXACT_ROWS and history.max_windows is not None
        detector = BaiPerron(step=history.n_rows // GRID_DATES if thin else 1)
    elif hasattr(breaks, "fit"):
        detector, names = clone(breaks), history.names
        if X is not None and names != list(range(len(names))):  # the detector may name columns
            X = pd.DataFrame(X, columns=[names[j] for j in history.numeric_columns])
    else:
        inside = [at for at in as_list(breaks) if not _is_outside(at, history)]
        return resolve_breaks("breaks", inside, history.n_rows, history.index)
    return np.asarray(detector.fit(X, history.y).breaks_, dtype=np.int64)


def fittable_breaks(breaks: Any, history: History) -> np.ndarray:
    """``find_breaks``, less those so recent that the rows since cannot identify a model."""
    found = find_breaks(breaks, history)
    usable = history.n_rows - found >= history.n_identified
    if not usable.all():
        warn(
            f"The break at row {found[~usable][0]} is followed by fewer rows than the "
            f"{history.n_identified} coefficients, so it is ignored.",
            ShortSampleWarning,
        )
    return found[usable]


def start_range(breaks: np.ndarray, lookback: str) -> tuple[int, int]:
    """The earliest and the latest start that these breaks allow (Pesaran-Timmermann, 3.6)."""
    check_choice("lookback", lookback, ("all", "last_two"))
    previous, last = np.r_[0, 0, breaks][-2:]
    return int(previous) if lookback == "last_two" else 0, int(last)


def _is_outside(at: Any, history: History) -> bool:
    """Whether a known break lies outside the training rows, as it does in a backtest's folds."""
    index = history.index
    if is_int(at) and at >= history.n_rows:
        hint = f" For the label {at}, pass '{at}'." if index is not None and at in index else ""
        warn(
            f"The break at position {at} lies after the training rows, so it is ignored.{hint}",
            ShortSampleWarning,
        )
        return True
    if isinstance(at, Real) or index is None:
        return False
    # A label that is no date at all is for resolve_breaks to report.
    return label_bounds(at, index)[0] in (0, len(index))
