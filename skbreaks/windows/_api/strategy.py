"""The base class of strategies, and what a strategy returns."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbreaks._base.shortcuts import overrides
from skbreaks._base.state import Versioned
from skbreaks.windows._api.choices import Choice, Mixture
from skbreaks.windows._api.history import History, check_nonnegative, check_row_weights


@dataclass(frozen=True, eq=False)
class Selection:
    """A strategy's choice: windows that run to the last row, and the weights of their forecasts.

    Parameters
    ----------
    starts : int or array-like of int
        The first period of each window. One series has one row a period.
    weights : array-like, optional
        One for each start, non-negative; they are scaled to sum to one. The default is equal.
    row_weights : array-like of shape (n_periods,) or (n_starts, n_periods), optional
        What the fits receive as ``sample_weight``: one vector for all, or one for each start. A
        start may be repeated, with other weights. In a panel, a period's rows share its weight.
    losses : array-like, optional
        One for each start: the scores behind the weights, for ``window_losses_``.
    breaks : array-like of int, optional
        The break dates that the strategy used, for ``breaks_``.
    evidence : dict, optional
        Name to value; each becomes a column of ``explain``.

    See Also
    --------
    WindowStrategy, History
    """

    starts: ArrayLike
    weights: ArrayLike | None = None
    _: KW_ONLY
    row_weights: ArrayLike | None = None
    losses: ArrayLike | None = None
    breaks: ArrayLike = ()
    evidence: Mapping[str, Any] = field(default_factory=dict)


class WindowStrategy(Versioned, BaseEstimator, ABC):
    """Base class of the strategies that choose which past rows to fit on.

    Subclass it to write your own. Store the arguments of ``__init__`` unchanged, as in any
    scikit-learn estimator, so that ``window__name`` can be searched, and define :meth:`select`.
    To allow panels, set ``supports_panels = True`` on the class, and count ``history.n_periods``.

    See Also
    --------
    History : What ``select`` receives.
    Selection : What it returns.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.windows import Selection, WindowStrategy
    >>> class AllAndRecent(WindowStrategy):
    ...     def __init__(self, size=2):
    ...         self.size = size
    ...
    ...     def select(self, history):
    ...         return Selection([0, history.n_rows - self.size])
    >>> BreakAwareRegressor(window=AllAndRecent()).fit(None, [0, 0, 4, 4]).predict(None)
    array([3.])
    """

    supports_panels: ClassVar[bool] = False

    @abstractmethod
    def select(self, history: History) -> Selection | Choice:
        """Choose windows from the training rows, and return them as a :class:`Selection`."""


def check_takes(strategy: WindowStrategy, history: History) -> None:
    """Raise for a panel, unless the class whose ``select`` runs, or a subclass, has opted in."""
    if not history.time.is_panel:
        return
    owner = next(kind for kind in type(strategy).__mro__ if "supports_panels" in vars(kind))
    if not strategy.supports_panels or overrides(strategy, owner, ["select"]):
        raise ValueError(
            f"{type(strategy).__name__} cannot be used on a panel: it takes the rows for one "
            "series, but those of one period share their shocks. Use a strategy such as "
            "'adaptive', 'pooled' or 'post_break'. One of your own opts in with "
            "supports_panels = True."
        )


def choose(strategy: WindowStrategy, history: History) -> Choice:
    """Let the strategy choose; nothing is fitted yet.

    A strategy that decides for each forecast row returns its own ``Choice``.
    """
    check_takes(strategy, history)
    chosen = strategy.select(history)
    if isinstance(chosen, Choice):
        return chosen
    if not isinstance(chosen, Selection):
        raise TypeError(
            f"{type(strategy).__name__}.select must return a Selection; got {chosen!r}."
        )
    return as_mixture(chosen, history)


def as_mixture(selection: Selection, history: History) -> Mixture:
    """Check a selection, and keep the windows that have weight."""
    n_periods = history.n_periods
    starts = np.atleast_1d(selection.starts)
    if (
        starts.dtype.kind not in "iu"
        or starts.ndim != 1
        or not 0 <= starts.min() <= starts.max() < n_periods
    ):
        raise ValueError(f"starts must be integers from 0 to {n_periods - 1}; got {starts}.")
    weights = np.ones(len(starts))
    if selection.weights is not None:
        weights = check_nonnegative("weights", selection.weights, starts.shape)
    row_weights = check_row_weights(selection.row_weights, len(starts), history)
    scored = None
    if selection.losses is not None:
        scored = starts, np.broadcast_to(selection.losses, starts.shape).astype(np.float64)
    kept = np.argsort(starts, kind="stable")
    kept = kept[weights[kept] > 0]
    starts, weights = starts[kept].astype(np.int64), weights[kept] / weights.sum()
    if row_weights is not None and row_weights.ndim == 2:
        row_weights = row_weights[kept]
    return Mixture(
        breaks=np.asarray(selection.breaks, dtype=np.int64),
        starts=starts,
        weights=weights,
        row_weights=row_weights,
        n_rows=n_periods,
        scored=scored,
        evidence=dict(selection.evidence),
    )
