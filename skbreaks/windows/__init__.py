"""Strategies that choose which past rows to fit on."""

from skbreaks.windows._adaptive import Adaptive
from skbreaks.windows._base import Selection, WindowStrategy
from skbreaks.windows._combined import Combined
from skbreaks.windows._exponential_weights import ExponentialWeights
from skbreaks.windows._fixed import FullSample, Rolling
from skbreaks.windows._history import History
from skbreaks.windows._optimal_rolling import OptimalRolling
from skbreaks.windows._optimal_weights import OptimalWeights
from skbreaks.windows._pooled import Pooled
from skbreaks.windows._post_break import PostBreak
from skbreaks.windows._pre_test import PreTest
from skbreaks.windows._robust_weights import RobustWeights
from skbreaks.windows._trade_off import TradeOff
from skbreaks.windows._validated import CrossValidated, InverseLoss

__all__ = [
    "Adaptive",
    "Combined",
    "CrossValidated",
    "ExponentialWeights",
    "FullSample",
    "History",
    "InverseLoss",
    "OptimalRolling",
    "OptimalWeights",
    "Pooled",
    "PostBreak",
    "PreTest",
    "RobustWeights",
    "Rolling",
    "Selection",
    "TradeOff",
    "WindowStrategy",
]
