"""Discounted rows."""

from numbers import Real
from typing import Any

import numpy as np

from skbreaks._time.calendar import first_gap
from skbreaks._time.durations import Ruler, as_duration
from skbreaks.windows._api.history import History
from skbreaks.windows._api.strategy import Selection, WindowStrategy

# Weights stop falling at 2 to this power, far below rounding: their products must not underflow.
_MOST_HALVINGS = 100


def halved(halvings: np.ndarray) -> np.ndarray:
    """The weights after so many half-lives."""
    return 0.5 ** np.minimum(halvings, _MOST_HALVINGS)


class ExponentialWeights(WindowStrategy):
    """Fit on all rows, with weights that halve with age. Use it when change is gradual.

    The last row has weight 1. The estimator's ``fit`` must take ``sample_weight``; in a Pipeline,
    that of its last step.

    Parameters
    ----------
    halflife : int, float or duration
        The age at which a row has weight one half: a number of periods, a fraction of them if it is
        below 1, or a duration such as ``"90D"``. So 1.0 is one period. A discount factor d is the
        half-life ``log(0.5) / log(d)``.

    See Also
    --------
    Rolling : For an estimator that takes no weights.
    Adaptive : Let the data choose how fast to forget.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.windows import ExponentialWeights
    >>> BreakAwareRegressor(window=ExponentialWeights(1)).fit(None, [0, 0, 7]).predict(None)
    array([4.])
    """

    supports_panels = True

    def __init__(self, halflife: Any) -> None:
        self.halflife = halflife

    def select(self, history: History) -> Selection:
        return Selection(0, row_weights=halved(self._halvings(history)))

    def _halvings(self, history: History) -> np.ndarray:
        given, ages = self.halflife, np.arange(history.n_periods)[::-1]
        if as_duration(given) is not None:
            ruler = Ruler("halflife", given, history.time)
            if first_gap(history.time.labels) is None and ruler.count() < history.n_periods:
                return ages / ruler.count()
            last = ruler.moments[-1]
            return np.asarray((last - ruler.moments) / (last - (last - ruler.duration)))
        if isinstance(given, bool) or not isinstance(given, Real) or not float(given) > 0:
            raise ValueError(
                "halflife must be a positive number of periods, a fraction of them or a duration "
                f"such as '90D'; got {given!r}."
            )
        return ages / (float(given) * (history.n_periods if given < 1 else 1))
