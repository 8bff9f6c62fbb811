"""What least-squares dating says about the linear tests' assumptions."""

from typing import Any, NamedTuple

import numpy as np

from skbreaks._base.sample import Sample
from skbreaks._numerics.givens import as_rows
from skbreaks.detection._bai_perron import BaiPerron, Dating, date_breaks
from skbreaks.detection._break_design import BreakDesign
from skbreaks.detection._dating.counts import robust_count
from skbreaks.detection._dating.doubts import dates_at_edge, late_break

_NOT_LINEAR = "The estimator is not least squares, and may already fit what changed."
_SEASONS = "Its breaks recur like seasons."
_ERRORS = "Its errors are serially correlated or change in variance, which passes for breaks."


class LinearChecks(NamedTuple):
    """Why a linear test's rejection cannot be trusted, and a break too recent for it to reach."""

    doubts: tuple[str, ...] = ()
    late_label: Any = None


def check_linear(
    X: np.ndarray, sample: Sample, detector: BaiPerron, horizon: int, *, is_linear: bool
) -> LinearChecks:
    design = BreakDesign(as_rows(X, sample.y), np.arange(X.shape[1] + 1))
    dating = date_breaks(detector, design, sample.time)
    doubts = [] if is_linear else [_NOT_LINEAR]
    if "seasons" in dating.doubts:
        return LinearChecks(tuple(doubts or [_SEASONS]))
    count = len(dating.chosen.breaks)
    if "errors" in dating.doubts:
        count = robust_count(dating.rows, dating.fits[: count + 1], dating.grid, detector.alpha)
        if not count and horizon == 1:  # the test allows for errors that overlap
            doubts = doubts or [_ERRORS]
    late = _late_date(dating, count)
    return LinearChecks(tuple(doubts), None if late is None else sample.labels(late))


def _late_date(dating: Dating, count: int) -> int | None:
    rows, fit, grid = dating.rows, dating.fits[count], dating.grid
    held = dates_at_edge(rows, fit, grid).get(count - 1)
    if held is not None and held.option == "min_last_size":
        return held.date
    return late_break(rows, fit, grid)
