"""Pesaran, Pick and Pranovich's weights for a break of unknown date and size."""

from typing import Any

import numpy as np

from skbreaks._base.arguments import check_number
from skbreaks.windows._api.history import History
from skbreaks.windows._api.names import named
from skbreaks.windows._api.sizes import periods_holding, report_short_sample
from skbreaks.windows._api.strategy import Selection, WindowStrategy


@named("robust_weights")
class RobustWeights(WindowStrategy):
    """Weigh rows for one break that is equally likely at any date.

    Use it when a break is likely but too small to date: it estimates nothing, so it adds little
    noise. Its name is ``"robust_weights"``. The t-th of T rows has a weight proportional to
    ``-log(1 - t / T)``, and the last that of the row before it. The weights average 1. The
    estimator's ``fit`` must take ``sample_weight``; in a Pipeline, that of its last step.

    Parameters
    ----------
    break_range : pair of float, optional
        The fractions of the rows between which the break lies. Earlier rows are left out, and later
        ones all have the largest weight.

    See Also
    --------
    OptimalWeights : For a break whose date is known.
    Pooled : For an estimator that takes no weights.

    References
    ----------
    Pesaran, Pick and Pranovich (2013). Optimal forecasts in the presence of structural breaks.
    *Journal of Econometrics* 177.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> model = BreakAwareRegressor(window="robust_weights").fit(None, [0, 0, 4, 4])
    >>> model.row_weights_.round(2)
    array([0.08, 0.18, 0.37, 0.37])
    """

    supports_panels = True

    def __init__(self, break_range: tuple[float, float] | None = None) -> None:
        self.break_range = break_range

    def select(self, history: History) -> Selection:
        n, (first, last) = history.n_periods, _check_range(self.break_range)
        fractions = np.minimum(np.arange(1, n + 1) / n, min(last, 1 - 1 / n))
        weights = np.log((1 - first) / (1 - fractions))
        weights[weights < 1e-12] = 0.0
        start = n - np.count_nonzero(weights)
        if n - start < max(periods_holding(history.n_coefficients, history), 1):
            needs = f"{max(history.n_coefficients, 2)} rows after the fraction {first:g} of them"
            report_short_sample(self, needs, history, user_set=first > 0)
            return Selection(0, row_weights=np.ones(n))
        return Selection(start, row_weights=weights / weights[start:].mean())


def _check_range(break_range: Any) -> tuple[float, float]:
    if break_range is None:
        return 0.0, 1.0
    if np.shape(break_range) == (2,):
        first, last = (check_number("Each end of break_range", b, closed=True) for b in break_range)
        if first < last:
            return first, last
    raise ValueError(
        f"break_range must be two increasing fractions of the rows, such as (0.5, 0.9); got "
        f"{break_range!r}."
    )
