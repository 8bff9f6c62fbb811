"""The adaptive rule's contest: candidates gain and lose weight by their out-of-sample errors.

Nothing here knows how a candidate is fitted. All sizes are squared errors, and only their ratios
matter, so the weights do not depend on the target's units.
"""

import numpy as np

from skbreaks._numerics.jit import kernel

# ``variance`` is the candidate's recent squared error. ``error`` is its squared error on the row
# being scored, or NaN if it made no forecast.
CANDIDATE = np.dtype(
    [("start", "i8"), ("weight", "f8"), ("variance", "f8"), ("error", "f8"), ("trust", "f8")]
)
# The combined forecast's squared errors: how many, their mean, their recent mean and the largest.
# Those below ``floor`` are rounding.
NOISE = np.dtype(
    [("count", "i8"), ("usual", "f8"), ("recent", "f8"), ("record", "f8"), ("floor", "f8")]
)

# Errors that only measure the noise, before any weight moves.
WARM_UP = 8
# At row t, a break enters with this over the square root of t as its weight.
ENTRY = 0.05
# The full sample gets back this much for each unit that enters, so that it can always recover.
RETURN = 0.4
# The share of a recent mean that the newest error takes.
_RATE = 0.15
# An error beyond this many standard deviations is an outlier.
_OUTLIER = 5.0


@kernel
def raise_floor(noise: np.ndarray, y: float, origin: float) -> float:
    """The squared error that rounding alone can leave, given one more target."""
    rounding = 1e-11 * abs(y - origin) + 1e-15 * abs(y)
    noise[0]["floor"] = max(noise[0]["floor"], rounding * rounding, 1e-290)
    return noise[0]["floor"]


@kernel
def outlier_bound(noise: np.ndarray) -> float:
    """The largest squared error that counts in full."""
    if noise[0]["count"] < WARM_UP:
        return np.inf
    return _OUTLIER**2 * max(noise[0]["usual"], noise[0]["recent"])


@kernel
def credence(error: float, bound: float) -> float:
    """How much a row counts. It falls fast enough that even a huge outlier pulls nothing."""
    return 1.0 if error <= bound else (bound / error) ** 2


@kernel
def record_error(noise: np.ndarray, error: float) -> None:
    """Count an error, as no larger than the largest before it: one outlier leaves no trace."""
    state = noise[0]
    capped = max(min(error, state["record"]), state["floor"])
    state["record"] = max(error, state["record"])
    state["count"] += 1
    state["usual"] += (capped - state["usual"]) / state["count"]
    state["recent"] += (capped - state["recent"]) * max(1 / state["count"], _RATE)


@kernel
def reweigh(candidates: np.ndarray, recent: float, counts: float, horizon: int) -> None:
    """Bayes' rule for one row, with Student's t (3 degrees) on each candidate's own scale.

    Those without a forecast keep their share. ``counts`` is the row's credence, which guards the
    scales. Errors ``horizon`` rows ahead overlap, so each carries that fraction of the evidence.
    """
    before = after = total = 0.0
    for i in range(len(candidates)):
        one = candidates[i]
        total += one["weight"]
        if np.isnan(one["error"]):
            continue
        if one["variance"] == 0.0:
            one["variance"] = recent
        variance = max(one["variance"], 1e-6 * recent)
        tail = 1 + one["error"] / (3 * variance)
        density = max(np.sqrt(recent / variance) / (tail * tail), 1e-100)
        before += one["weight"]
        one["weight"] *= density if horizon == 1 else density ** (1 / horizon)
        after += one["weight"]
        one["variance"] += counts * _RATE * (one["error"] - one["variance"])
    for i in range(len(candidates)):
        one = candidates[i]
        one["weight"] *= (1.0 if np.isnan(one["error"]) else before / after) / total


@kernel
def weigh_forecasts(
    forecasts: np.ndarray,
    y: np.ndarray,
    first: int,
    horizon: int,
    sensitivity: float,
    candidates: np.ndarray,
    noise: np.ndarray,
) -> int:
    """Run the contest on forecasts made elsewhere, and return the number of outliers.

    ``forecasts`` has a row for each row of ``y`` from ``first`` on, and a column for each
    candidate, the full sample first. NaN is no forecast; rows without the first are passed over.
    """
    outliers = 0
    for t in range(first, len(y)):
        made = forecasts[t - first]
        if np.isnan(made[0]):
            continue
        floor = raise_floor(noise, y[t], y[first])
        mixed = total = 0.0
        running = 0
        for i in range(len(made)):
            candidates[i]["error"] = np.nan
            if not np.isnan(made[i]):
                candidates[i]["error"] = max((y[t] - made[i]) ** 2, floor)
                mixed += candidates[i]["weight"] * made[i]
                total += candidates[i]["weight"]
                running += 1
        error = max((y[t] - mixed / total) ** 2, floor)
        if noise[0]["count"] >= WARM_UP and candidates[0]["error"] > floor:
            # Few windows stand for all dates, so the entering weight is spread over them.
            entry = sensitivity * ENTRY / (np.sqrt(t + 1) * horizon)
            candidates[0]["weight"] += RETURN * entry
            for i in range(1, len(made)):
                if not np.isnan(made[i]):
                    candidates[i]["weight"] += entry / (running - 1)
            counts = credence(error, outlier_bound(noise))
            outliers += counts < 1.0
            reweigh(candidates, noise[0]["recent"], counts, horizon)
        record_error(noise, error)
    return outliers
