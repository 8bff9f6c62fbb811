"""Three ways from the mean surprise loss to a p-value. Each gives fields of the result."""

from typing import Any

import numpy as np
from scipy import special

from skbreaks._distributions.moving_window import SimulatedDistribution
from skbreaks._distributions.sequential import resample_until
from skbreaks._distributions.table import LEVELS
from skbreaks.evaluation._breakdown.bootstrap import Statistic
from skbreaks.evaluation._breakdown.surprise import Surprises

# Cantelli's bound decides only where it is this small, since the variance in it is an estimate.
_DECISIVE, _SUGGESTIVE, _USUAL_LEVEL = 0.001, 0.02, 0.05


def asymptotic(statistic: float, alternative: str) -> dict[str, Any]:
    sides, sign = (2 if alternative == "two-sided" else 1), (-1 if alternative == "less" else 1)
    return {
        "pvalue": float(
            sides * special.ndtr(-(abs(statistic) if sides == 2 else sign * statistic))
        ),
        "critical_values": {a: float(-sign * special.ndtri(a / sides)) for a in LEVELS},
        "method": "asymptotic",
    }


def resampled(
    value: float, statistic: Statistic, surprises: Surprises, bootstrap: str, **running: Any
) -> dict[str, Any]:
    resampler, signed = statistic.resampler(surprises, bootstrap), statistic.signed(value)
    null = SimulatedDistribution(resample_until(resampler, signed, **running))
    sign = -1 if statistic.alternative == "less" else 1
    return {
        "pvalue": null.pvalue(signed),
        "critical_values": {a: sign * each for a, each in null.critical_values().items()},
        "null_distribution": sign * null.draws,
        "method": "bootstrap",
        "bootstrap": resampler.kind,
    }


def bounded(
    surprises: Surprises, lags: int, pvalue: float, *, may_decide: bool
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """What replaces a p-value, or is noted of it, when a few losses inflate their own variance.

    A week of enormous errors raises the standard error as much as the mean, so the usual statistic
    stays small. Against the variance of the training rows' losses it does not, and Cantelli's
    inequality bounds the p-value of that ratio for any distribution of the losses.
    """
    mean, error = surprises.values.mean(), surprises.training_error(lags)
    if mean <= 0 or not error:
        return {}, ()
    bound = float(1 / np.hypot(1, mean / error)) ** 2
    excess = np.sort(np.maximum(surprises.values, 0.0))[::-1].cumsum()
    few = int(np.searchsorted(excess, 0.9 * excess[-1])) + 1
    if 5 * few > len(excess):
        return {}, ()
    where = f"{few} of the {len(excess)} forecasts made 90% of the excess loss"
    if may_decide and bound <= _DECISIVE < pvalue:
        fields = {
            "statistic": float(mean / error),
            "standard_error": error,
            "pvalue": max(bound, np.finfo(float).tiny),
            "pvalue_is_bound": True,
            "critical_values": {level: float(np.sqrt(1 / level - 1)) for level in LEVELS},
            "method": "bound",
        }
        return fields, (f"{where}. Check their outcomes for errors in the data.",)
    if bound <= _SUGGESTIVE and pvalue > _USUAL_LEVEL:
        return {}, (
            f"The p-value may be far too large: {where}, and they inflate its standard error. "
            "Look at the surprise losses, and try loss='absolute_error'.",
        )
    return {}, ()
