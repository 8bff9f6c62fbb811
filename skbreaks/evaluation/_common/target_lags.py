"""Which columns of X hold the target's own past, so that a simulation can rebuild them."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from skbreaks._base.arguments import check_int
from skbreaks._base.features import describe_row
from skbreaks._base.horizon import recorded_target_lags
from skbreaks._base.sample import Sample
from skbreaks.evaluation._common.predictors import standardised
from skbreaks.exceptions import SkbreaksWarning, warn

# The search for unnamed lags goes this far back, on this many rows.
_FURTHEST, COMPARED_ROWS = 400, 50
_SAME = 1 - 1e-9


def resolve_target_lags(sample: Sample, given: Any) -> dict[Hashable, int]:
    """Column to rows back: as given, or as ``make_lagged`` recorded, checked on the data."""
    found = apparent_lags(sample)
    lags = _recorded(sample, found) if given is None else given
    if not isinstance(lags, Mapping):
        raise TypeError(
            "target_lags must map each column that holds a lag of y to how many rows back it "
            f"reads, such as {{'y_lag1': 1}}; got {given!r}."
        )
    lags = {name: check_int(f"target_lags[{name!r}]", back) for name, back in lags.items()}
    for name, back in lags.items():
        _check_lag(sample, name, back)
    if missed := {name: back for name, back in found.items() if name not in lags}:
        warn(
            f"The bootstrap holds fixed some columns that look like lags of y: {missed}. Name them "
            "in target_lags to rebuild them from the simulated y.",
            SkbreaksWarning,
        )
    return lags


def exact_lags(sample: Sample) -> dict[Hashable, int] | None:
    """The apparent lags of y; None if one of them is rescaled, or reaches across a gap."""
    lags = apparent_lags(sample)
    try:
        for name, back in lags.items():
            _check_lag(sample, name, back)
    except ValueError:
        return None
    return lags


def _recorded(sample: Sample, found: dict[Hashable, int]) -> dict[Hashable, int]:
    recorded = recorded_target_lags(sample.X, sample.target)
    kept = {name: back for name, back in (recorded or {}).items() if name in sample.names}
    if kept or recorded == {} or not sample.n_features:
        return kept
    raise ValueError(
        "The bootstrap rebuilds lags of y from the simulated y, so it must know which columns of X "
        "they are. Build X with make_lagged, or pass target_lags={column: rows back}; {} says that "
        "there are none." + (f" These look like lags: {found}." if found else "")
    )


def _check_lag(sample: Sample, name: Hashable, back: int) -> None:
    numeric = [sample.names[position] for position in sample.numeric_columns]
    if name not in numeric:
        raise ValueError(f"target_lags names {name!r}, but X's numeric columns are {numeric}.")
    column, past = sample.numeric[back:, numeric.index(name)], sample.y[:-back]
    for row in np.flatnonzero(~np.isclose(column, past, 1e-6, 1e-6 * sample.y.std()))[:1]:
        raise ValueError(
            f"Column {name!r} is not y from {back} row(s) back, first at "
            f"{describe_row(row + back, sample.index)}, so the bootstrap cannot rebuild it. Use "
            "consecutive rows, and scale or transform the lags inside a Pipeline."
        )


def apparent_lags(sample: Sample) -> dict[Hashable, int]:
    """The columns whose last rows are y from some rows back, up to units and offset."""
    found = best_lags(sample.numeric, sample.y)
    return {sample.names[sample.numeric_columns[column]]: back for column, back in found.items()}


def best_lags(columns: np.ndarray, y: np.ndarray) -> dict[int, int]:
    """``apparent_lags``, by position among the columns of an array."""
    windows = past_windows(y)
    correlations = standardised(columns[-windows.shape[1] :]).T @ standardised(windows.T)
    return {j: int(row.argmax()) + 1 for j, row in enumerate(correlations) if row.max() > _SAME}


def past_windows(y: np.ndarray) -> np.ndarray:
    """Row k holds the last few values of y, lagged by k + 1."""
    n_rows = min(COMPARED_ROWS, len(y) // 2)
    return np.lib.stride_tricks.sliding_window_view(y[:-1], n_rows)[::-1][:_FURTHEST]
