"""The adaptive strategy's online model averaging: weights that follow out-of-sample errors.

Nothing here knows how a candidate is fitted. Only ratios of squared errors matter, so the weights
do not depend on the target's units.
"""

from typing import Any, NamedTuple

import numpy as np

from skbreaks._numerics.jit import inner_kernel


class Constants(NamedTuple):
    """Every constant of the strategy. The manual shows what halving and doubling each one does."""

    # Candidates kept of each kind: at most eight, which move as one vector.
    slots: int = 8
    # In period t a break enters with this weight, over the square root of t.
    entry: float = 0.04
    # After a break, all the earlier periods count as this many in the level, and as this many
    # times a fifth of the squared number of coefficients in the slopes.
    old_periods: float = 0.05
    # Errors that only measure the noise, before any weight moves; also the memory of the recent
    # mean squared error.
    recent: int = 8
    # The degrees of freedom of the Student-t density that scores errors.
    tails: float = 3.0
    # An error beyond this many standard deviations is an outlier.
    outlier: float = 5.0
    # After an error beyond this many, small changes of the slopes are held back for one period.
    surprise: float = 3.0
    # So they are while the recent mean squared error is over this many times the usual one.
    turbulence: float = 2.0
    # New slopes with leverage q are scored 1 / (1 + this * q) of the way from the average
    # forecast to their own.
    caution: float = 0.3
    # Coefficients should do no harm if they stay in use for this many periods.
    lifetime: int = 28
    # The correction is this many times the multiple that would have been best over that lifetime.
    # At 2 it would just have broken even.
    boldness: float = 1.5
    # The periods over which that multiple is learned.
    memory: float = 1000.0
    # A correction beyond this many standard deviations is no passing spell, and is made in full.
    large: float = 2.0


# ``leverage`` and the squared ``error`` are those of the last period. ``tested`` rises to 1 with
# the first forecast of an ordinary period. ``loss`` sums the squared errors, with the full sample's
# before the start. An unused slot starts at -1.
CANDIDATE = np.dtype(
    [
        ("start", "i8"),
        *((name, "f8") for name in ("weight", "leverage", "tested", "loss", "error")),
    ]
)
NOISE = np.dtype(
    [
        # Periods seen; those before any weight moved; those with an error; outliers among them;
        # and the last period that identified a column.
        *((name, "i8") for name in ("periods", "warm_up", "count", "outliers", "identified")),
        # The average forecast's squared errors: their mean, their recent mean, the two largest,
        # the last one in units of the variance, and the size of rounding.
        *((name, "f8") for name in ("usual", "recent", "first", "second", "last")),
        ("floor", "f8"),
        # Sums for their mean and for their Student-t centre, and the difference of the two.
        *((name, "f8") for name in ("sum", "total", "t_sum", "t_total", "skew")),
        # Sums for the regression of later errors on the correction.
        *((name, "f8") for name in ("products", "squares")),
    ]
)


@inner_kernel
def variance_of(noise: Any) -> float:
    """The variance by which errors are scored."""
    return (noise["usual"] + noise["recent"]) / 2


@inner_kernel
def outlier_bound(noise: Any, constants: Constants) -> float:
    """The largest squared error that counts in full. Spikes that come twice raise it."""
    return max(constants.outlier**2.0 * max(noise["usual"], noise["recent"]), 4 * noise["second"])


@inner_kernel
def outlier_weight(error: float, bound: float) -> float:
    """How much a period counts. It falls fast enough that even a huge outlier pulls nothing."""
    return 1.0 if error <= bound else max((bound / error) ** 2.0, 1e-100)


@inner_kernel
def record_error(noise: Any, error: float, constants: Constants) -> None:
    """Count a squared error, capped at the largest before it: one outlier leaves no trace."""
    capped = max(min(error, noise["first"]), noise["floor"])
    noise["second"] = max(noise["second"], min(error, noise["first"]))
    noise["first"] = max(noise["first"], error)
    noise["count"] += 1
    noise["usual"] += (capped - noise["usual"]) / noise["count"]
    noise["recent"] += (capped - noise["recent"]) / min(noise["count"], constants.recent)


@inner_kernel
def record_skew(noise: Any, error: float, counts: float, constants: Constants) -> None:
    """Follow how far the errors' Student-t centre lies from their mean.

    Without this offset, the heavy tails would reward forecasts of the median, which is zero for
    intermittent demand.
    """
    variance = variance_of(noise)
    weight = 1 / (constants.tails + (error - noise["skew"]) ** 2.0 / variance)
    noise["t_sum"] += weight * error
    noise["t_total"] += weight
    noise["sum"] += counts * error
    noise["total"] += counts
    gap = noise["t_sum"] / noise["t_total"] - noise["sum"] / noise["total"]
    noise["skew"] = gap * noise["total"] / (noise["total"] + constants.lifetime)


@inner_kernel
def reweigh(records: np.ndarray, variance: float, power: float, tails: float) -> None:
    """Bayes' rule with each candidate's squared ``error``, and the density raised to ``power``.

    Those with a negative ``error`` made no forecast, and keep their weight.
    """
    before = after = total = 0.0
    exponent = power * (tails + 1) / 2
    for one in records:
        total += one["weight"]
        if one["error"] >= 0.0:
            before += one["weight"]
            tail = min(1 + one["error"] / (tails * variance), 1e30)
            one["weight"] /= tail * tail if exponent == 2.0 else np.exp(exponent * np.log(tail))
            after += one["weight"]
    for one in records:
        one["weight"] *= (before / after if one["error"] >= 0.0 else 1.0) / total


@inner_kernel
def forecast_weights(records: np.ndarray, latest: int, weights: np.ndarray) -> None:
    """The weights in a forecast, among the full sample and the starts up to ``latest``.

    A candidate that had to extrapolate in the last period is discounted.
    """
    total = 0.0
    for i in range(len(records)):
        one = records[i]
        weights[i] = 0.0
        if i == 0 or one["start"] <= latest:
            weights[i] = one["weight"] * one["tested"] / (1 + one["leverage"]) ** 2.0
        total += weights[i]
    for i in range(len(records)):
        weights[i] /= total


@inner_kernel
def free_slot(records: np.ndarray, order: np.ndarray, t: int) -> int:
    """An unused slot, or one freed by merging the two neighbours most alike.

    ``order`` lists the slots of one kind by their starts, and the freed one moves to its end. The
    cost of a merger is the lesser weight, times the gap between the starts against their age.
    """
    least, loser, winner = np.inf, 0, 0
    for at in range(1, len(order) if records[order[0]]["start"] >= 0 else 0):
        old, new = records[order[at - 1]], records[order[at]]
        keeps_old = old["weight"] >= new["weight"] * (1 - 1e-6)
        cost = (new["weight"] if keeps_old else old["weight"]) * (new["start"] - old["start"])
        cost /= t + 1.001 - new["start"]  # the 0.001 rules out ties
        if cost < least:
            least, loser, winner = cost, at - 1 + keeps_old, at - keeps_old
    slot = order[loser]
    records[order[winner]]["weight"] += records[slot]["weight"]
    for at in range(loser + 1, len(order)):
        order[at - 1] = order[at]
    order[-1] = slot
    return slot
