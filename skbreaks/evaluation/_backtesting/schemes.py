"""The forecasting schemes by name."""

from skbreaks._base.folds import Folds
from skbreaks._time.axis import TimeAxis
from skbreaks.model_selection._split import FixedSplit, RecursiveSplit, RollingSplit, period_folds

SCHEMES = {"fixed": FixedSplit, "rolling": RollingSplit, "recursive": RecursiveSplit}


def scheme_folds(scheme: str, train_size: int, n_forecasts: int, horizon: int) -> Folds:
    """The folds with which a named scheme makes so many consecutive forecasts."""
    n_rows = train_size + horizon - 1 + n_forecasts
    return period_folds(SCHEMES[scheme](train_size, horizon=horizon), TimeAxis(n_rows)).merged()
