"""Boot and Pick's combination of the post-break and the full-sample forecast."""

from typing import Any

import numpy as np

from skbreaks._distributions.equal_accuracy import EstimatedDateDistribution
from skbreaks.detection._forecast_scan import tabulated_trim
from skbreaks.windows._api.choices import Choice
from skbreaks.windows._api.history import History
from skbreaks.windows._api.names import named
from skbreaks.windows._api.strategy import Selection, WindowStrategy
from skbreaks.windows._pre_test.choice import follow_test, no_diagnostics
from skbreaks.windows._pre_test.decisions import ForecastTest, scan_history

_SHOWN = ("post_break_weight",)


@named("combined")
class Combined(WindowStrategy):
    """Mix the post-break and full-sample forecasts by the evidence that the break matters.

    Use it when you believe that there was a break: it is nearly always more accurate than the
    post-break forecast alone. If there may have been none, use ``PreTest(then="combined")``. Its
    name is ``"combined"``. The post-break forecast has weight W / (1 + W), where W and the date are
    those of :func:`~skbreaks.detection.forecast_break_test` for the row to forecast.

    ``explain`` shows W as ``statistic``, its ``pvalue``, the date and ``post_break_weight``.

    Parameters
    ----------
    trim, breaking, cov, steps, max_dates
        As in :class:`PreTest`.

    See Also
    --------
    PreTest : Leave the full sample only if a test rejects.

    Notes
    -----
    This is equation (29) of the paper.

    References
    ----------
    Boot and Pick (2019). Does modeling a structural break improve forecast accuracy? Working paper.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.datasets import load_nile
    >>> model = BreakAwareRegressor(window="combined").fit(None, load_nile())
    >>> model.window_starts_, model.window_weights_.round(2)
    (array([ 0, 28]), array([0.01, 0.99]))
    """

    # What the first release did not store.
    steps = 1
    max_dates: int | None = None

    def __init__(
        self,
        trim: float = 0.15,
        breaking: Any = "all",
        cov: str = "hc3",
        *,
        steps: int = 1,
        max_dates: int | None = None,
    ) -> None:
        self.trim = trim
        self.breaking = breaking
        self.cov = cov
        self.steps = steps
        self.max_dates = max_dates

    def select(self, history: History) -> Selection | Choice:
        scan = scan_history(self, history, self.trim, self.breaking, self.cov, self.max_dates)
        if scan is None:
            return Selection(0, evidence=no_diagnostics(_SHOWN))
        design, changes = scan
        null = EstimatedDateDistribution(
            "wald", "combined", tabulated_trim(design, changes.dates, self.trim)
        )
        test = ForecastTest(changes, null, np.zeros(len(changes.dates)), history.n_rows)
        test = test.iterated(design, self.steps, history.horizon)
        return follow_test(test, "combined", design, history, _SHOWN)
