"""Losses, scores and scikit-learn scorers."""

from skbreaks._base.losses import Linex, Pinball
from skbreaks.metrics._breakdown_scorers import make_breakdown_scorer, make_surprise_scorer
from skbreaks.metrics._density import crps, make_autocontour_scorer, make_crps_scorer
from skbreaks.metrics._recorder import LossRecorder
from skbreaks.metrics._relative import relative_msfe
from skbreaks.metrics._select_stable import select_stable

__all__ = [
    "Linex",
    "LossRecorder",
    "Pinball",
    "crps",
    "make_autocontour_scorer",
    "make_breakdown_scorer",
    "make_crps_scorer",
    "make_surprise_scorer",
    "relative_msfe",
    "select_stable",
]
