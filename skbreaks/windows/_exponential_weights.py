"""Discounted rows."""

from numbers import Real

import numpy as np

from skbreaks.windows._api.history import History
from skbreaks.windows._api.strategy import Selection, WindowStrategy

# Weights stop falling at 2 to this power, far below rounding: their products must not underflow.
_MOST_HALVINGS = 100


class ExponentialWeights(WindowStrategy):
    """Fit on all rows, with weights that halve with age. Use it when change is gradual.

    The last row has weight 1. The estimator's ``fit`` must take ``sample_weight``; in a Pipeline,
    that of its last step.

    Parameters
    ----------
    halflife : int or float
        The age at which a row has weight one half: a number of rows or, if below 1, a share of
        them. A discount factor d is the half-life ``log(0.5) / log(d)``.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.windows import ExponentialWeights
    >>> BreakAwareRegressor(window=ExponentialWeights(1)).fit(None, [0, 0, 7]).predict(None)
    array([4.])
    """

    def __init__(self, halflife: int | float) -> None:
        self.halflife = halflife

    def select(self, history: History) -> Selection:
        given = self.halflife
        if isinstance(given, bool) or not isinstance(given, Real) or not float(given) > 0:
            raise ValueError(
                f"halflife must be a positive number of rows, or a share of them; got {given!r}."
            )
        halflife = float(given) * (history.n_rows if given < 1 else 1)
        halvings = np.minimum(np.arange(history.n_rows)[::-1] / halflife, _MOST_HALVINGS)
        return Selection(0, row_weights=0.5**halvings)
