"""The post-break fits behind a test whose date depends on the row to forecast."""

from functools import partial

import numpy as np

from skbreaks._fitting import Fitter, Models, make_fitter
from skbreaks._fitting.models import join_models
from skbreaks.detection._break_design import BreakDesign, subsample_dates
from skbreaks.detection._break_scan import Changes
from skbreaks.detection._forecast_scan import aligned_target
from skbreaks.windows._api.history import EXACT_ROWS, FIT_BUDGET, History
from skbreaks.windows._pre_test.decisions import FittedTest

# The latest training rows stand in for those to come, to show which dates are worth a fit.
_STAND_IN_ROWS = 500


def starts_to_fit(test: FittedTest, design: BreakDesign, history: History) -> np.ndarray:
    """Every date that the test may choose, if ``max_windows`` allows so many fits.

    Otherwise up to half the fits go to the dates that recent rows choose most, and the rest are
    evenly spread.
    """
    dates, most = test.possible_dates(), history.max_windows
    if isinstance(most, str):
        exact = history.least_squares is not None and (
            design.all_break or history.n_rows <= EXACT_ROWS
        )
        most = None if exact else FIT_BUDGET // 2
    if most is None or len(dates) < most:
        return dates
    decisions = test.decide(history.X[-_STAND_IN_ROWS:])
    chosen, counts = np.unique(decisions.dates[decisions.rejected], return_counts=True)
    favourites = chosen[np.argsort(-counts, kind="stable")[: max(most // 2, 1)]]
    spare = max(most - 1 - len(favourites), 0 if len(favourites) else 1)
    return np.union1d(favourites, subsample_dates(dates, spare))


def fit_after_breaks(
    dates: np.ndarray, changes: Changes, design: BreakDesign | None, fitter: Fitter
) -> Models:
    """The model of each date: a full-sample one for 0, and otherwise a post-break one.

    With a ``design``, in which only some coefficients break, that model still sees all the rows:
    the estimated change is added to the earlier targets.
    """
    if design is None:
        return fitter.fit(dates)
    return join_models(fitter.map(partial(_fit_aligned, fitter, design, changes), dates.tolist()))


def _fit_aligned(fitter: Fitter, design: BreakDesign, changes: Changes, date: int) -> Models:
    if date == 0:
        return fitter.fit(0)
    which = int(np.searchsorted(changes.dates, date))
    aligned = fitter.sample.with_values(aligned_target(design, changes, which))
    return make_fitter(fitter.estimator, aligned, fit_params=fitter.fit_params).fit(0)
