"""Place rows among other dated rows."""

from typing import Any

import numpy as np
import pandas as pd


def as_years(index: pd.Index | None) -> pd.Index | None:
    """The labels, if they are whole numbers that can be years, and so not mere positions."""
    if index is None or isinstance(index, pd.MultiIndex) or index.dtype.kind not in "iu":
        return None
    return index if len(index) and index.min() >= 1000 and index.max() < 3000 else None


def last_not_after(known: Any, dates: Any) -> np.ndarray:
    """For each of the ``dates``, the last of the increasing ``known`` that does not follow it."""
    if dates.hasnans:
        raise ValueError(f"The date of row {np.argmax(dates.isna())} is missing.")
    if known.dtype != dates.dtype and known.dtype.kind not in "iuf":
        known, dates = _as_moments(known, "start"), _as_moments(dates, "end")
        if (known.tz is None) != (dates.tz is None):
            raise ValueError(
                f"The dates had the time zone {known.tz} in fit, and now have {dates.tz}. Give "
                "both a time zone, or neither."
            )
    return known.searchsorted(dates, side="right") - 1


def _as_moments(dates: Any, end: str) -> pd.DatetimeIndex:
    moments = dates.to_timestamp(how=end) if isinstance(dates, pd.PeriodIndex) else dates
    return moments.as_unit("us")
