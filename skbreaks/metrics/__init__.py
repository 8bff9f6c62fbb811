"""Losses, scores and scikit-learn scorers."""

from skbreaks._base.losses import Linex, Pinball

__all__ = ["Linex", "Pinball"]
