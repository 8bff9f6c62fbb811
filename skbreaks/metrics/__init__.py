"""Losses, scores and scikit-learn scorers."""

from skbreaks._base.losses import Linex, Pinball
from skbreaks.metrics._relative import relative_msfe

__all__ = ["Linex", "Pinball", "relative_msfe"]
