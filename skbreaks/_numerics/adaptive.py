"""The adaptive rule for least squares and ridge, in one pass through the rows."""

from typing import NamedTuple

import numpy as np

from skbreaks._numerics.candidates import (
    OLD_ROWS,
    SLOTS,
    enter_breaks,
    forecast_row,
    forecast_shares,
    score,
)
from skbreaks._numerics.contest import (
    CANDIDATE,
    ENTRY,
    NOISE,
    RETURN,
    WARM_UP,
    credence,
    outlier_bound,
    raise_floor,
    record_error,
    reweigh,
)
from skbreaks._numerics.givens import (
    add_row,
    solve,
)
from skbreaks._numerics.jit import kernel

_STEPS_PER_CALL = 5e8


class Settings(NamedTuple):
    """``min_size`` is the fewest rows since its break with which a candidate enters a forecast."""

    horizon: int
    sensitivity: float
    robust: bool
    min_size: int
    penalty: float


class Passed(NamedTuple):
    """The combined coefficients at each stop, and the state at the last one.

    ``ready`` is the first stop at which the contest had begun, or -1. The next four fields have
    one entry a slot; ``old_shares`` is the weight of a row before the start against one after it.
    """

    coef: np.ndarray
    ready: int
    starts: np.ndarray
    weights: np.ndarray
    slot_coef: np.ndarray
    old_shares: np.ndarray
    row_weights: np.ndarray
    n_outliers: int


def adaptive_pass(
    data: np.ndarray, weights: np.ndarray | None, stops: np.ndarray, settings: Settings
) -> Passed:
    """Run the rule on rows ``[0, stop)`` for each of the strictly increasing ``stops``."""
    data, stops = data[: stops[-1]], np.array(stops, dtype=np.int64)
    (n, m), slots, horizon = data.shape, 1 + 2 * SLOTS, settings.horizon
    weights = np.ones(n) if weights is None else np.array(weights[:n], dtype=np.float64)
    first = data[np.argmax(weights > 0)]
    anchor = first * first[0]
    anchor[0] = 0.0
    candidates, noise = np.zeros(slots, CANDIDATE), np.zeros(1, NOISE)
    candidates["start"] = -1
    candidates[0] = 0, 1.0, 0.0, 0.0, 1.0
    factors = np.zeros((slots, m + 1, m))
    factors[0].flat[m + 1 : m * m - 1 : m + 1] = settings.penalty
    # Forecasts that wait for their target: for each slot a value and a leverage, and at the end
    # the combined forecast and the row's weight.
    pending = np.full((min(horizon, n), slots + 1, 2), np.nan)
    old_shares, shares, slot_coef = np.ones(slots), np.zeros(slots), np.zeros((slots, m - 1))
    # The tally holds ``ready`` and the number of outliers.
    coef, row_weights, tally = np.zeros((len(stops), m - 1)), np.ones(n), np.array([-1, 0])

    state = candidates, noise, factors, pending, old_shares, row_weights, tally
    out = shares, slot_coef, coef
    size = max(int(_STEPS_PER_CALL / (slots * m * m)), 1)
    for at in range(0, n, size):
        _advance(data, weights, anchor, at, min(at + size, n), stops, *settings, *state, *out)
    starts = candidates["start"].copy()
    ready, n_outliers = tally.tolist()
    return Passed(coef, ready, starts, shares, slot_coef, old_shares, row_weights, n_outliers)


@kernel
def _advance(
    data: np.ndarray,
    weights: np.ndarray,
    anchor: np.ndarray,
    first: int,
    stop: int,
    stops: np.ndarray,
    horizon: int,
    sensitivity: float,
    robust: bool,
    min_size: int,
    penalty: float,
    candidates: np.ndarray,
    noise: np.ndarray,
    factors: np.ndarray,
    pending: np.ndarray,
    old_shares: np.ndarray,
    row_weights: np.ndarray,
    tally: np.ndarray,
    shares: np.ndarray,
    slot_coef: np.ndarray,
    coef: np.ndarray,
) -> None:
    """Take in rows ``[first, stop)``: score each, learn from it, and forecast ``horizon`` ahead."""
    row, slots, due = np.empty(data.shape[1]), len(candidates), 0
    while stops[due] <= first:
        due += 1
    for t in range(first, stop):
        made, y = pending[t % horizon], data[t, -1]
        weight, bound = weights[t], np.inf
        # Rows count for less after a turbulent spell; the weight was fixed at the row's origin.
        if robust and not np.isnan(made[slots, 1]):
            row_weights[t] = made[slots, 1]
            weight *= made[slots, 1]

        if weight > 0.0 and not np.isnan(made[slots, 0]):
            floor = raise_floor(noise, y, anchor[-1])
            error = max((y - made[slots, 0]) ** 2, floor)
            if noise[0]["count"] >= WARM_UP:
                bound = outlier_bound(noise) if robust else np.inf
                counts = credence(error, bound)
                row_weights[t] *= counts
                tally[1] += counts < 1.0
                entry = sensitivity * ENTRY / (np.sqrt(t + 1) * horizon)
                candidates[0]["weight"] += RETURN * entry
                score(candidates, made, y, weight, floor)
                reweigh(candidates, noise[0]["recent"], counts, horizon)
                if tally[0] < 0:
                    tally[0] = t + 1
                if candidates[0]["error"] > floor:  # a perfect fit leaves no doubt
                    prior = entry, noise[0]["recent"], min(OLD_ROWS * horizon / t, 1.0), penalty
                    enter_breaks(t, prior, candidates, factors, old_shares, pending, anchor, row)
            record_error(noise, error / (1 + weight * made[0, 1]))

        for i in range(slots):
            if candidates[i]["start"] < 0:
                continue
            # Each judges outliers by its own forecast: the first rows of a break are none to it.
            own = 1.0
            if not np.isnan(made[i, 0]):
                spread = (1 + weight * made[i, 1]) / (1 + weight * made[0, 1])
                own = credence((y - made[i, 0]) ** 2, bound * spread)
            add_row(factors[i], data, t, weight * own, anchor, row)

        if t + horizon < len(data):
            forecast_shares(candidates, t + 1, shares)
            forecast_row(
                factors,
                candidates,
                shares,
                data[t + horizon],
                weights[t + horizon],
                anchor,
                made,
                row,
            )
            usual, recent = noise[0]["usual"], noise[0]["recent"]
            made[slots, 1] = 2 * usual / (usual + recent) if noise[0]["count"] >= WARM_UP else 1.0

        if t + 1 == stops[due]:
            forecast_shares(candidates, t + 1 - min_size, shares)
            for i in range(slots):
                if shares[i] > 0.0:
                    solve(factors[i], anchor, slot_coef[i])
                    for j in range(coef.shape[1]):
                        coef[due, j] += shares[i] * slot_coef[i, j]
            due += 1


@kernel
def leading_ssr(data: np.ndarray, stops: np.ndarray, coef: np.ndarray) -> np.ndarray:
    """The sum of squared errors of ``coef[i]`` on rows ``[0, stops[i])``; ``stops`` increase."""
    m = data.shape[1]
    factor, anchor, row = np.zeros((m + 1, m)), np.zeros(m), np.empty(m)
    for j in range(1, m):
        anchor[j] = data[0, j] * data[0, 0]
    ssr, reached = np.empty(len(stops)), 0
    for i in range(len(stops)):
        for t in range(reached, stops[i]):
            add_row(factor, data, t, 1.0, anchor, row)
        reached = stops[i]
        row[0] = coef[i, 0] - anchor[m - 1]
        for j in range(1, m - 1):
            row[0] += coef[i, j] * anchor[j]
        ssr[i] = factor[m - 1, m - 1]
        for j in range(m - 1):
            gap = (coef[i, j] if j else row[0]) - factor[j, m - 1]
            for k in range(j + 1, m - 1):
                gap += factor[j, k] * coef[i, k]
            ssr[i] += factor[j, j] * gap * gap
    return ssr
