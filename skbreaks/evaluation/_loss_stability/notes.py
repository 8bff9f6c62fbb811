"""The cases in which simulation shows that a loss stability test rejects too often."""

from skbreaks.evaluation._common.null_model import NullModel
from skbreaks.evaluation._common.predictors import Predictors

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


def _extrapolation(predictors: Predictors) -> str:
    return (
        "The p-value may be far too small: early fits must extrapolate a persistent predictor "
        f"({predictors.describe(predictors.persistent)})."
    )
