"""The covariance of a change when forecast errors overlap.

Errors of forecasts h periods ahead are correlated up to lag h - 1. Newey and West's estimate must
learn that from the rows of the shorter regime, and a search over dates then rejects far too often.
Here the autocorrelations come from all the rows, and widen a covariance that ignores them.
"""

from dataclasses import replace

import numpy as np

from skbreaks._numerics.windows import fit_rows
from skbreaks.detection._break_design import BreakDesign
from skbreaks.detection._break_scan import Changes

_RANK_TOLERANCE = 1e-10


def allow_for_overlap(changes: Changes, design: BreakDesign, horizon: int) -> Changes:
    """``changes`` with each covariance widened, and never narrowed, in each direction."""
    columns = (design.data[:, changes.breaking] - changes.shift) / changes.spread
    left, singular, right = np.linalg.svd(columns, full_matrices=False)
    kept = singular > _RANK_TOLERANCE * singular[0]
    if not kept.any():
        return changes
    left, coordinates = left[:, kept], singular[kept, None] * right[kept] * changes.spread

    from scipy.signal import lfilter  # slow to import, and needed only here

    lagged = left.T @ lfilter(_autocorrelations(design, horizon), 1.0, left, axis=0)
    ratios, directions = np.linalg.eigh(lagged + lagged.T)
    widening = directions * (np.sqrt(1 + np.maximum(ratios, 0)) - 1) @ directions.T

    # The nearest rotation from a date's coordinates to these. It stretches what is identified by
    # at least 1, and the rest by 0.
    mapped = coordinates @ (changes.basis * changes.identified[:, None])
    outer, stretch, inner = np.linalg.svd(mapped, full_matrices=False)
    rotation = (outer * (stretch > 0.5)[:, None]) @ inner
    root = np.eye(len(changes.breaking)) + rotation.swapaxes(1, 2) @ widening @ rotation
    return replace(changes, covariance=root @ changes.covariance @ root)


def _autocorrelations(design: BreakDesign, horizon: int) -> np.ndarray:
    """Those of the residuals at lags 1 to ``horizon - 1``, after a 0 for lag 0.

    The model has no break: one fitted at the best date would absorb some of the correlation. A
    real break raises them, but not past 1, so a large break is still found.
    """
    n, shifted = len(design), design.data - design.layout.anchor
    errors = shifted[:, -1] - shifted[:, :-1] @ fit_rows(shifted)[0]
    products = [errors[lag:] @ errors[:-lag] for lag in range(1, min(horizon, n))]
    return np.r_[0.0, products] / max(errors @ errors, design.rounding_variance)
