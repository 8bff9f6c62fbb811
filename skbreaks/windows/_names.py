"""The short names of the strategies."""

from typing import Any

from sklearn.base import clone

from skbreaks.windows._adaptive import Adaptive
from skbreaks.windows._base import WindowStrategy
from skbreaks.windows._combined import Combined
from skbreaks.windows._fixed import FullSample
from skbreaks.windows._optimal_rolling import OptimalRolling
from skbreaks.windows._optimal_weights import OptimalWeights
from skbreaks.windows._pooled import Pooled
from skbreaks.windows._post_break import PostBreak
from skbreaks.windows._pre_test import PreTest
from skbreaks.windows._robust_weights import RobustWeights
from skbreaks.windows._trade_off import TradeOff
from skbreaks.windows._validated import CrossValidated, InverseLoss

NAMED: dict[str, type[WindowStrategy]] = {
    "full": FullSample,
    "post_break": PostBreak,
    "tradeoff": TradeOff,
    "cv": CrossValidated,
    "weighted": InverseLoss,
    "pooled": Pooled,
    "pretest": PreTest,
    "combined": Combined,
    "robust_weights": RobustWeights,
    "optimal_weights": OptimalWeights,
    "optimal_rolling": OptimalRolling,
    "adaptive": Adaptive,
}


def get_strategy(window: Any, argument: str = "window") -> WindowStrategy:
    """A strategy of our own from a name, or from the user's object."""
    if isinstance(window, WindowStrategy):
        return clone(window)
    if isinstance(window, str) and window in NAMED:
        return NAMED[window]()
    raise ValueError(
        f"{argument} must be a strategy object, such as Rolling(60), or one of "
        f"{', '.join(map(repr, NAMED))}; got {window!r}."
    )
