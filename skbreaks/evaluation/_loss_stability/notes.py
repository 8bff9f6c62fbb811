"""Reasons to doubt the p-value or the dates of a loss stability test."""

import numpy as np

from skbreaks.evaluation._common.null_model import NullModel
from skbreaks.evaluation._common.predictors import Predictors
from skbreaks.evaluation._loss_stability.scan import Peak, Scan

_USUAL_LEVEL = 0.05

FROZEN = (
    "The model is frozen, so its losses are taken as they are. If it was fitted on some of these "
    "rows, they rise where those end: pass only later rows."
)


def asymptotic_notes(predictors: Predictors) -> tuple[str, ...]:
    if predictors.persistent.any():
        return (f"{_extrapolation(predictors)} The asymptotic distribution ignores that.",)
    return ("The asymptotic p-value is too small with a few hundred rows.",)


def bootstrap_notes(predictors: Predictors, model: NullModel | None) -> tuple[str, ...]:
    if model is None and predictors.persistent.any():
        return (f"{_extrapolation(predictors)} Shuffling rows ignores that.",)
    if model is not None and model.curved.any():
        return (
            "The p-value may be too small: y looks curved in a persistent predictor "
            f"({predictors.describe(model.curved)}), and the resamples leave that curve out.",
        )
    return ()


def edge_notes(scan: Scan, peak: Peak, pvalue: float) -> tuple[str, ...]:
    """A note for a significant change that is dated at an end of the search."""
    if scan.statistic == "sgr" or pvalue > _USUAL_LEVEL:
        return ()
    sizes = np.diff(peak.edges)
    shortest = int(scan.trim * sizes.sum() + 1e-9) + -(-sizes.sum() // scan.max_dates)
    ends = {("first", "earlier"): sizes[0], ("last", "later"): sizes[-1]}
    return tuple(
        f"The {end} regime is as short as the search allows, so that change may have come {when}."
        for (end, when), size in ends.items()
        if size < shortest + (scan.max_dates < sizes.sum())
    )


def _extrapolation(predictors: Predictors) -> str:
    return (
        "The p-value may be far too small: early fits must extrapolate a persistent predictor "
        f"({predictors.describe(predictors.persistent)})."
    )
