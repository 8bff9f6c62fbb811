"""The post-break fits behind a test whose date depends on the row to forecast."""

from functools import partial

import numpy as np

from skbreaks._base.parallel import parallel_map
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
    dates, most = test.possible_dates(), history._max_windows
    if isinstance(most, str):
        exact = history._fitter.is_cheap and (design.all_break or history.n_rows <= EXACT_ROWS)
        most = None if exact else FIT_BUDGET // 2
    if most is None or len(dates) < most:
        return dates
    verdicts = test.decide(history.X[-_STAND_IN_ROWS:])
    chosen, counts = np.unique(verdicts.dates[verdicts.rejected], return_counts=True)
    favourites = chosen[np.argsort(-counts, kind="stable")[: max(most // 2, 1)]]
    spare = max(most - 1 - len(favourites), 0 if len(favourites) else 1)
    return np.union1d(favourites, subsample_dates(dates, spare))


def fit_after_breaks(
    dates: np.ndarray, changes: Changes, design: BreakDesign, history: History
) -> Models:
    """The full-sample model, then the post-break model of each date.

    If only some coefficients break, that model still sees all the rows: the estimated change is
    added to the earlier targets.
    """
    fitter = history._fitter
    if design.all_break:
        return fitter.fit(np.r_[0, dates])
    later = parallel_map(
        partial(_fit_aligned, fitter, design, changes),
        np.searchsorted(changes.dates, dates).tolist(),
        n_jobs=None if fitter.is_cheap else fitter.n_jobs,
    )
    return join_models([fitter.fit(0), *later])


def _fit_aligned(fitter: Fitter, design: BreakDesign, changes: Changes, which: int) -> Models:
    aligned = fitter.sample.with_values(aligned_target(design, changes, which))
    return make_fitter(fitter.estimator, aligned, fit_params=fitter.fit_params).fit(0)
