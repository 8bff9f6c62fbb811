"""Strategies that choose which past rows to fit on."""

from skbreaks.windows._adaptive.strategy import Adaptive
from skbreaks.windows._api.history import History
from skbreaks.windows._api.strategy import Selection, WindowStrategy
from skbreaks.windows._exponential_weights import ExponentialWeights
from skbreaks.windows._fixed import FullSample, Rolling
from skbreaks.windows._laplace import LaplaceCV
from skbreaks.windows._optimal_rolling import OptimalRolling
from skbreaks.windows._optimal_weights import OptimalWeights
from skbreaks.windows._pooled import Pooled
from skbreaks.windows._post_break import PostBreak
from skbreaks.windows._pre_test.combined import Combined
from skbreaks.windows._pre_test.strategy import PreTest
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
    "LaplaceCV",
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
