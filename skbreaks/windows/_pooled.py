"""Pesaran and Timmermann's equal-weighted pool of windows."""

from typing import Any

from skbreaks.windows._api.history import History
from skbreaks.windows._api.names import named
from skbreaks.windows._api.search import search_starts, starts_represented
from skbreaks.windows._api.sizes import minimum_size, report_short_sample
from skbreaks.windows._api.strategy import Selection, WindowStrategy


@named("pooled")
class Pooled(WindowStrategy):
    """Average the forecasts from all window starts. Use it for small breaks that are hard to date.

    Its name is ``"pooled"``.

    Parameters
    ----------
    breaks : detector or list, optional
        A detector, or known breaks as positions, fractions or labels: starts then go no later
        than the last break. None means that the date is unknown.
        Positions and fractions count in the training rows: in a rolling backtest, give labels.
    min_size : int, float or duration, optional
        Every window is longer than this. The default is a tenth of the rows, and at least three
        rows for each coefficient.
    lookback : {"all", "last_two"}, default="all"
        With breaks: whether starts go back to the first row, or only to the break before the last.

    See Also
    --------
    InverseLoss : Weigh the starts by their accuracy.

    Notes
    -----
    These are equations (29) and (30) of the paper.

    References
    ----------
    Pesaran and Timmermann (2005). Selection of estimation window in the presence of breaks. Working
    paper.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.datasets import load_nile
    >>> model = BreakAwareRegressor(window="pooled").fit(None, load_nile())
    >>> len(model.window_starts_), model.predict(None).round()
    (90, array([872.]))
    """

    supports_panels = True

    def __init__(
        self, breaks: Any = None, min_size: int | float | None = None, *, lookback: str = "all"
    ) -> None:
        self.breaks = breaks
        self.min_size = min_size
        self.lookback = lookback

    def select(self, history: History) -> Selection:
        min_size = minimum_size(self.min_size, history)
        latest = history.n_periods - min_size - 1
        if latest < 0:
            needs = f"more than min_size={min_size} rows"
            report_short_sample(self, needs, history, user_set=self.min_size is not None)
            return Selection(0, evidence={"n_windows": 1})
        starts, breaks = search_starts(self.breaks, self.lookback, latest, history)
        diagnostics = {"n_windows": len(starts)}
        return Selection(starts, starts_represented(starts), breaks=breaks, evidence=diagnostics)
