"""Windows that do not depend on the data's values."""

from typing import Any

from skbreaks._base.folds import Folds
from skbreaks._base.losses import Loss
from skbreaks._base.sizes import resolve_size
from skbreaks._fitting import FoldForecasts
from skbreaks._fitting.base import Fitter
from skbreaks.windows._api.history import History
from skbreaks.windows._api.names import named
from skbreaks.windows._api.sizes import report_short_sample
from skbreaks.windows._api.strategy import Selection, WindowStrategy


@named("full")
class FullSample(WindowStrategy):
    """Fit on all rows: the best strategy if nothing broke, and the benchmark for the others.

    Its name is ``"full"``.

    See Also
    --------
    Adaptive : Leave the full sample when later starts forecast better.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> BreakAwareRegressor(window="full").fit(None, [0, 0, 4, 4]).predict(None)
    array([2.])
    """

    supports_panels = True

    def select(self, history: History) -> Selection:
        return Selection(0)

    def _walk_forward(
        self, history: History, fitter: Fitter, folds: Folds, loss: Loss | None
    ) -> FoldForecasts:
        return fitter.walk_forward(folds, loss)


class Rolling(WindowStrategy):
    """Fit on the last rows. Use it when change is gradual and you know how long data stay useful.

    Parameters
    ----------
    size : int, float or duration
        A number of periods (of rows, for one series), a fraction of them, or a duration such as
        ``"90D"``.

    See Also
    --------
    ExponentialWeights : Forget gradually.
    OptimalRolling : Choose the size from the data.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.windows import Rolling
    >>> BreakAwareRegressor(window=Rolling(2)).fit(None, [0, 0, 4, 4]).predict(None)
    array([4.])
    """

    supports_panels = True

    def __init__(self, size: Any) -> None:
        self.size = size

    def select(self, history: History) -> Selection:
        size = resolve_size("size", self.size, history.time)
        if size > history.n_periods:
            report_short_sample(self, f"size={size} rows", history, user_set=True)
        return Selection(history.n_periods - size)
