"""The default strategy."""

from skbreaks.windows._adaptive.strategy import Adaptive, SoftMixture

__all__ = ["Adaptive", "SoftMixture"]  # older pickles look for them here
