"""The cases in which simulation shows that a loss stability test rejects too often."""

import numpy as np

from skbreaks._base.sample import Sample
from skbreaks.evaluation._common.null_model import NullModel, persistent_columns

_MOST_NAMED = 3
# The rows times one minus the lags' coefficients: about 8 for an AR(1) with 0.98 on 200 rows.
_NEAR_UNIT_ROOT = 15


def asymptotic_notes(sample: Sample) -> tuple[str, ...]:
    if persistent_columns(sample).any():
        return (_ignored(sample, "the asymptotic distribution"),)
    return ("The asymptotic p-value is too small with a few hundred rows.",)


def bootstrap_notes(sample: Sample, model: NullModel | None, horizon: int) -> tuple[str, ...]:
    if model is None:
        return (_ignored(sample, "shuffling rows"),) if persistent_columns(sample).any() else ()
    notes = []
    if (responding := model.responding_columns(sample, horizon)).any():
        notes.append(
            "The p-value may be too small: the resamples hold fixed a persistent predictor that "
            f"moves with past errors ({_named(sample, responding)})."
        )
    if (curved := model.curved_columns(sample)).any():
        notes.append(
            "The p-value may be too small: the resamples are linear, but y looks curved in a "
            f"persistent predictor ({_named(sample, curved)})."
        )
    if model.lags and len(sample) * model.polynomial.sum() < _NEAR_UNIT_ROOT:
        notes.append("y is near a unit root, where a 5% test rejects about 10% of stable series.")
    return tuple(notes)


def _ignored(sample: Sample, method: str) -> str:
    return (
        "The p-value may be far too small: early fits must extrapolate a persistent predictor "
        f"({_named(sample, persistent_columns(sample))}), which {method} ignores."
    )


def _named(sample: Sample, chosen: np.ndarray) -> str:
    names = [f"column {sample.names[position]!r}" for position in sample.numeric_columns[chosen]]
    return ", ".join(names[:_MOST_NAMED] + ["..."] * (len(names) > _MOST_NAMED))
