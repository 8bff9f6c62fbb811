"""Hirano and Wright's Laplace cross-validation."""

from typing import Any

import numpy as np

from skbreaks._base.sample import rounding_error
from skbreaks._base.sizes import resolve_size
from skbreaks.windows._api.history import History
from skbreaks.windows._api.names import named
from skbreaks.windows._api.search import search_starts, starts_represented
from skbreaks.windows._api.sizes import periods_holding, report_short_sample
from skbreaks.windows._api.strategy import Selection, WindowStrategy

_FIRST_VALIDATED, _LAST_START = 0.9, 0.85


@named("laplace")
class LaplaceCV(WindowStrategy):
    """Fit once, from the mean of all starts, each weighted by how well it forecast the last rows.

    Use it for breaks that are too small to date, where the best start of :class:`CrossValidated`
    is mostly noise. Its name is ``"laplace"``. With no break the weights are nearly flat, so it
    drops about 40% of the rows for nothing.

    Parameters
    ----------
    breaks : detector or list, optional
        As in :class:`CrossValidated`: starts then go no later than the last break.
    validation_size : int, float or duration, optional
        How many of the last periods are forecast. The default is a tenth.
    min_size : int, float or duration, optional
        The shortest fit. The default is one period more than a twentieth of them, and more rows
        than there are coefficients.

    See Also
    --------
    InverseLoss : Average the forecasts of all starts.

    Notes
    -----
    A start whose squared errors sum to C has weight ``exp(-C / (2 * variance))``. For least
    squares, ``variance`` is the mean squared residual of the fit on all rows. Other estimators fit
    their training rows too well, so for them it is the longest window's validation loss. It is
    multiplied by the horizon, since neighbouring errors overlap.

    References
    ----------
    Hirano and Wright (2022). Analyzing cross-validation for forecasting with structural
    instability. *Journal of Econometrics* 226.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks import BreakAwareRegressor
    >>> y = np.random.default_rng(0).normal(size=200) + 5 * (np.arange(200) >= 140)
    >>> BreakAwareRegressor(window="laplace").fit(None, y).window_starts_
    array([150])
    """

    supports_panels = True

    def __init__(
        self, breaks: Any = None, *, validation_size: Any = None, min_size: Any = None
    ) -> None:
        self.breaks = breaks
        self.validation_size = validation_size
        self.min_size = min_size

    def select(self, history: History) -> Selection:
        n, (held, shortest) = history.n_periods, self._sizes(history)
        latest = n - held - history.horizon + 1 - shortest
        if latest < 0:
            user_set = self.min_size is not None or self.validation_size is not None
            report_short_sample(self, f"{n - latest} rows", history, user_set=user_set)
            return Selection(0, evidence={"n_windows": 1})
        starts, breaks = search_starts(self.breaks, "all", latest, history, validated=True)
        losses = history.validation_losses(starts, held)
        variance = losses[0] if history.least_squares is None else _residual_variance(history)
        variance = max(variance, rounding_error(history.y) ** 2, 1e-300) * history.horizon
        weights = starts_represented(starts) * np.exp((losses.min() - losses) * held / 2 / variance)
        start = round(float(weights @ starts / weights.sum()))
        return Selection(start, breaks=breaks, evidence={"n_windows": len(starts)})

    def _sizes(self, history: History) -> tuple[int, int]:
        """The periods that are forecast, and those of the shortest fit."""
        n, first = history.n_periods, round(_FIRST_VALIDATED * history.n_periods)
        held = max(n - first, 1)
        shortest = first - round(_LAST_START * n) + 1
        shortest = max(shortest, periods_holding(history.n_identified + 1, history))
        if self.validation_size is not None:
            held = resolve_size("validation_size", self.validation_size, history.time)
        if self.min_size is not None:
            shortest = resolve_size("min_size", self.min_size, history.time)
        return held, shortest


def _residual_variance(history: History) -> float:
    assert history.least_squares is not None
    data, weights = history.least_squares.data, history.sample_weight
    roots = np.sqrt(np.ones(len(data)) if weights is None else weights / weights.mean())
    shifted = np.c_[data[:, 0], data[:, 1:] - data[0, 0] * data[-1, 1:]] * roots[:, None]
    X, y = shifted[:, :-1] / (np.abs(shifted[:, :-1]).max(axis=0) + 1e-300), shifted[:, -1]
    return float(np.mean((y - X @ np.linalg.lstsq(X, y, rcond=1e-10)[0]) ** 2))
