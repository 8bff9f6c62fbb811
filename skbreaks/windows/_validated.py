"""Pesaran and Timmermann's strategies that score each start on the last rows."""

from abc import abstractmethod
from typing import Any

import numpy as np

from skbreaks._base.losses import Loss, get_loss
from skbreaks._base.sample import rounding_error
from skbreaks.windows._api.history import History
from skbreaks.windows._api.names import named
from skbreaks.windows._api.search import search_starts, starts_represented
from skbreaks.windows._api.sizes import minimum_size, report_short_sample, validation_length
from skbreaks.windows._api.strategy import Selection, WindowStrategy


class _Validated(WindowStrategy):
    supports_panels = True

    def __init__(
        self,
        breaks: Any = None,
        min_size: int | float | None = None,
        validation_size: int | float | None = None,
        loss: str | Loss = "squared_error",
        *,
        lookback: str = "all",
    ) -> None:
        self.breaks = breaks
        self.min_size = min_size
        self.validation_size = validation_size
        self.loss = loss
        self.lookback = lookback

    @abstractmethod
    def _weigh(self, starts: np.ndarray, losses: np.ndarray, rounding: float) -> np.ndarray:
        """The weight of each start. Losses closer than ``rounding`` are equal."""

    def select(self, history: History) -> Selection:
        loss = get_loss(self.loss)
        min_size = minimum_size(self.min_size, history)
        held = validation_length(self.validation_size, history)
        latest = history.n_periods - min_size - held - history.horizon
        if latest < 0:
            needs = (
                f"{history.n_periods - latest} rows (min_size={min_size} + validation_size={held} "
                f"+ horizon={history.horizon})"
            )
            user_set = self.min_size is not None or self.validation_size is not None
            report_short_sample(self, needs, history, user_set=user_set)
            return Selection(0, evidence={"n_windows": 1})
        starts, breaks = search_starts(self.breaks, self.lookback, latest, history, validated=True)
        losses = history.validation_losses(starts, held, loss)
        weights = self._weigh(
            starts,
            losses,
            _rounding(history.y, history.time.first_row(history.n_periods - held), loss),
        )
        diagnostics = {
            "n_windows": len(starts),
            "validation_loss": weights @ losses / weights.sum(),
            "longest_window_loss": losses[0],
        }
        return Selection(starts, weights, losses=losses, breaks=breaks, evidence=diagnostics)


def _rounding(y: np.ndarray, first: int, loss: Loss) -> float:
    """The loss that errors of the size of rounding add, which is all that a perfect fit leaves."""
    error, recent = rounding_error(y), y[first:]
    added = [loss(recent, recent + sign * error) - loss(recent, recent) for sign in (1, -1)]
    return float(np.abs(added).max())


@named("cv")
class CrossValidated(_Validated):
    """Fit on the one window whose start forecast the last rows best.

    Use it for a large break that lies before those rows; it cannot see a later one. Its name is
    ``"cv"``. Ties go to the longer window.

    Parameters
    ----------
    breaks : detector or list, optional
        A detector, or known breaks as positions, fractions or labels: starts then go no later
        than the last break. None means that the date is unknown.
        Positions and fractions count in the training rows: in a rolling backtest, give labels.
    min_size : int, float or duration, optional
        Every fit has more rows than this. The default is a tenth of the rows, and at least three
        rows for each coefficient.
    validation_size : int, float or duration, optional
        How many of the last rows are forecast, each from the rows known at its origin. The default
        is a quarter.
    loss : str or callable, default="squared_error"
        Also ``"absolute_error"``, a ``Linex`` or ``Pinball``, or ``f(y_true, y_pred)`` that returns
        one loss a row.
    lookback : {"all", "last_two"}, default="all"
        With breaks: whether starts go back to the first row, or only to the break before the last.

    See Also
    --------
    InverseLoss, LaplaceCV : Lower the noise by averaging over the starts.

    Notes
    -----
    These are equations (25) and (26) of the paper.

    References
    ----------
    Pesaran and Timmermann (2005). Selection of estimation window in the presence of breaks. Working
    paper.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.datasets import load_nile
    >>> BreakAwareRegressor(window="cv").fit(None, load_nile()).window_starts_
    array([17])
    """

    def _weigh(self, starts: np.ndarray, losses: np.ndarray, rounding: float) -> np.ndarray:
        best = losses.min()
        return 1.0 * (starts == starts[np.argmax(losses <= best + 1e-12 * abs(best) + rounding)])


@named("weighted")
class InverseLoss(_Validated):
    """Average over window starts, each weighted by one over its loss on the last rows.

    Use it where :class:`CrossValidated`, whose arguments it takes, is too noisy. Its name is
    ``"weighted"``.

    See Also
    --------
    CrossValidated : Take the best start alone.
    Pooled : Weigh all starts alike.

    Notes
    -----
    Equations (27) and (28) of the paper print weights proportional to the loss. This follows its
    text, which says the inverse.

    References
    ----------
    Pesaran and Timmermann (2005). Selection of estimation window in the presence of breaks. Working
    paper.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.datasets import load_nile
    >>> BreakAwareRegressor(window="weighted").fit(None, load_nile()).predict(None).round()
    array([871.])
    """

    def _weigh(self, starts: np.ndarray, losses: np.ndarray, rounding: float) -> np.ndarray:
        if losses.min() < 0:
            raise ValueError(
                f"InverseLoss needs a loss that is never negative; one mean is {losses.min():g}."
            )
        losses = np.maximum(losses, max(rounding, np.finfo(float).tiny))
        return starts_represented(starts) * (losses.min() / losses)
