"""The default strategy."""

from skbreaks.windows._adaptive.least_squares import SoftMixture
from skbreaks.windows._adaptive.strategy import Adaptive

__all__ = ["Adaptive", "SoftMixture"]  # older pickles look for them here
