"""Boot and Pick's search over dates, as their test and the strategies built on it share it."""

from typing import Any

import numpy as np

from skbreaks._base.arguments import check_number
from skbreaks._base.limits import check_limit
from skbreaks._distributions.equal_accuracy import MAX_TRIM, MIN_TRIM
from skbreaks.detection._break_design import BreakDesign, subsample_dates, trimmed_dates
from skbreaks.detection._break_scan import Changes, best_break, scan_changes
from skbreaks.detection._overlap import allow_for_overlap

# In a shorter regime, a robust variance is so noisy that the limit is no guide.
_MIN_REGIME_ROWS = 5
_ROWS_PER_CHANGE = 2
_MAX_STORED = 5e7


def shortest_regime(design: BreakDesign) -> int:
    """The fewest rows that the search leaves on each side of a date, whatever the trimming."""
    return max(_MIN_REGIME_ROWS, _ROWS_PER_CHANGE * (design.min_regime - 1))


def rows_needed(design: BreakDesign) -> int:
    """The fewest rows that leave a date to search."""
    return max(2 * shortest_regime(design), design.unbroken[1] + design.min_regime)


def searched_dates(design: BreakDesign, trim: Any) -> np.ndarray:
    """The dates to search; none if the rows are too few."""
    dates = trimmed_dates(design, check_number("trim", trim, MIN_TRIM, MAX_TRIM, closed=True))
    return dates[np.minimum(dates, len(design) - dates) >= shortest_regime(design)]


def tabulated_trim(design: BreakDesign, dates: np.ndarray, trim: float) -> float:
    """The trimming in force. Past the table's largest, that one stands in: it is conservative."""
    return float(min(max(trim, dates[0] / len(design)), MAX_TRIM))


def scan_forecasts(
    design: BreakDesign, dates: np.ndarray, cov: str, horizon: int, most: int | None, remedy: str
) -> Changes:
    """The change at each date, or at about ``most`` of them; ``remedy`` says how to ask for that.

    A subsampled search keeps the date of best fit, so that a sharp break is still dated to the row.
    """
    if most is None:
        work = f"Keeping {len(design.breaking)} changes at each of {len(dates):,} dates"
        check_limit(work, len(dates) * len(design.breaking) ** 2, _MAX_STORED, remedy)
    elif len(dates) > most:
        dates = np.union1d(subsample_dates(dates, most), best_break(design, dates))
    changes = scan_changes(design, dates, cov, horizon=horizon, remedy=None if most else remedy)
    if horizon == 1 or cov == "hac":
        return changes
    return allow_for_overlap(changes, design, horizon)


def largest_wald(changes: Changes, gradients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each gradient, which of the dates has the largest W, and that W; 0 if none has any."""
    which, wald = [np.empty(0, dtype=np.int64)], [np.empty(0)]
    for block in changes.forecast_wald(gradients):
        block[np.isnan(block)] = 0.0
        which.append(block.argmax(axis=1))
        wald.append(block.max(axis=1))
    return np.concatenate(which), np.concatenate(wald)


def aligned_target(design: BreakDesign, changes: Changes, which: int) -> np.ndarray:
    """y with the change at one date added to the rows before it, as if all were in the new regime.

    Least squares on it gives the post-break coefficients of the model with the break: those that
    do not break are still estimated on all the rows.
    """
    date, y = changes.dates[which], design.data[:, -1].copy()
    earlier = design.data[:date, changes.breaking] - changes.shift
    y[:date] += earlier @ (changes.basis[which] @ changes.change[which])
    return y
