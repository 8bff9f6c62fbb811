"""Pesaran and Timmermann's post-break window."""

from typing import Any

from skbreaks.windows._api.breaks import fittable_breaks, start_range
from skbreaks.windows._api.history import History
from skbreaks.windows._api.names import named
from skbreaks.windows._api.strategy import Selection, WindowStrategy


@named("post_break")
class PostBreak(WindowStrategy):
    """Fit on the rows since the last break. Use it when breaks are large and easy to date.

    Its name is ``"post_break"``.

    Parameters
    ----------
    breaks : detector or list, optional
        A detector, or known breaks as positions, fractions or labels. None is ``BaiPerron()``.
        Positions and fractions count in the training rows: in a rolling backtest, give labels.
    lookback : {"all", "last_two"}, default="all"
        As in the other strategies that take ``breaks``. This window never reaches before the last
        break, so both choices give the same.

    See Also
    --------
    skbreaks.detection.BaiPerron : Dates the breaks.
    TradeOff : Keep some earlier rows too.

    Notes
    -----
    This is section 3.1 of the paper.

    References
    ----------
    Pesaran and Timmermann (2005). Selection of estimation window in the presence of breaks. Working
    paper.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.datasets import load_nile
    >>> model = BreakAwareRegressor(window="post_break").fit(None, load_nile())
    >>> model.breaks_, model.predict(None).round()
    (array([28]), array([850.]))
    """

    supports_panels = True

    def __init__(self, breaks: Any = None, *, lookback: str = "all") -> None:
        self.breaks = breaks
        self.lookback = lookback

    def select(self, history: History) -> Selection:
        breaks = fittable_breaks(self.breaks, history)
        last = start_range(breaks, self.lookback)[1]
        return Selection(last, breaks=breaks, evidence={"break_index": last or -1})
