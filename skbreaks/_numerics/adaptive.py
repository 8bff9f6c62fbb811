"""The adaptive rule for least squares and ridge, in one pass through the rows.

A candidate is a factor (see ``givens``). Slot 0 holds the full sample. A break at row t is a copy
of the full sample's factor at t whose diagonal is scaled down, so that the rows before t count
for little: in every coefficient, or in the intercept alone. Each kind has ``SLOTS`` slots.
"""

from typing import NamedTuple

import numpy as np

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
    LEVEL_TOLERANCE,
    SPREAD_TOLERANCE,
    add_row,
    copy_factor,
    rotate,
    solve,
)
from skbreaks._numerics.jit import kernel

SLOTS = 8
# All the rows before a break count as this much of one row: enough to identify every coefficient.
_OLD_ROWS = 0.03
# A shift in level enters with this share of the weight of a break in all coefficients.
_LEVEL_ENTRY = 0.5
# From new slopes, a forecast with leverage q is scored 1 / (1 + this * q) of the way from the
# combined forecast to its own.
_CAUTION = 0.3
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
    row, slots, due = np.empty(data.shape[1]), len(candidates), 0
    while stops[due] <= first:
        due += 1
    for t in range(first, stop):
        made, y = pending[t % horizon], data[t, -1]
        weight, bound = weights[t], np.inf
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
                _score(candidates, made, y, weight, floor)
                reweigh(candidates, noise[0]["recent"], counts, horizon)
                if tally[0] < 0:
                    tally[0] = t + 1
                # A perfect fit leaves no doubt, and without an intercept there is no level.
                for kind in range(1 - int(data[t, 0]), 2 if candidates[0]["error"] > floor else 0):
                    i = _free_slot(candidates, 1 + kind * SLOTS, t)
                    one = candidates[i]
                    one["start"], one["weight"], one["trust"] = t, entry, 0.0
                    one["weight"] *= 1.0 if kind else _LEVEL_ENTRY
                    one["variance"] = noise[0]["recent"]
                    old_shares[i] = min(_OLD_ROWS * horizon / t, 1.0)
                    _forget(factors[0], factors[i], old_shares[i], kind, penalty, anchor, row)
                    for step in range(len(pending)):
                        pending[step, i, 0] = np.nan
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
            _share(candidates, t + 1, shares)
            _forecast(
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
            _share(candidates, t + 1 - min_size, shares)
            for i in range(slots):
                if shares[i] > 0.0:
                    solve(factors[i], anchor, slot_coef[i])
                    for j in range(coef.shape[1]):
                        coef[due, j] += shares[i] * slot_coef[i, j]
            due += 1


@kernel
def _score(candidates: np.ndarray, made: np.ndarray, y: float, weight: float, floor: float) -> None:
    """Set each candidate's error and trust. One that had to extrapolate partly abstains."""
    mixed = made[len(candidates), 0]
    for i in range(len(candidates)):
        one, leverage = candidates[i], weight * made[i, 1]
        one["error"] = np.nan
        if not np.isnan(made[i, 0]):
            pull = 1 / (1 + _CAUTION * leverage) if i > SLOTS else 1.0
            one["error"] = max((y - mixed - pull * (made[i, 0] - mixed)) ** 2, floor)
            one["trust"] = 1 / (1 + leverage) ** 2


@kernel
def _share(candidates: np.ndarray, latest: int, shares: np.ndarray) -> None:
    """The weights in a forecast, among the full sample and the starts up to ``latest``."""
    total = 0.0
    for i in range(len(candidates)):
        one = candidates[i]
        shares[i] = one["weight"] * one["trust"] if i == 0 or one["start"] <= latest else 0.0
        total += shares[i]
    for i in range(len(candidates)):
        shares[i] /= total


@kernel
def _free_slot(candidates: np.ndarray, first: int, t: int) -> int:
    """An unused slot of one kind, or one freed by merging the two neighbours most alike.

    The cost of a merger is the lesser weight, times the gap between the starts against their age.
    """
    least, loser, winner = np.inf, first, first
    for i in range(first, first + SLOTS):
        start = candidates[i]["start"]
        if start < 0:
            return i
        later, following = t, -1
        for j in range(first, first + SLOTS):
            if start < candidates[j]["start"] < later:
                later, following = candidates[j]["start"], j
        if following < 0:
            continue
        old, new = candidates[i]["weight"], candidates[following]["weight"]
        cost = min(old, new) * (later - start) / (t + 1.001 - later)  # the 0.001 rules out ties
        if cost < least:
            least = cost
            loser, winner = (following, i) if old >= new * (1 - 1e-6) else (i, following)
    candidates[winner]["weight"] += candidates[loser]["weight"]
    return loser


@kernel
def _forget(
    source: np.ndarray,
    factor: np.ndarray,
    share: float,
    kind: int,
    penalty: float,
    anchor: np.ndarray,
    row: np.ndarray,
) -> None:
    """Copy a factor, and weigh its rows by ``share``: in the intercept, or (kind 1) throughout."""
    copy_factor(source, factor)
    m = factor.shape[1]
    for j in range(m if kind else 1):
        factor[j, j] *= share
    for j in range(1, m - 1 if kind and penalty > 0.0 else 0):  # ridge keeps its whole penalty
        for i in range(m):
            row[i] = i == j
        rotate(factor, row, penalty * (1 - share), anchor)


@kernel
def _forecast(
    factors: np.ndarray,
    candidates: np.ndarray,
    shares: np.ndarray,
    values: np.ndarray,
    weight: float,
    anchor: np.ndarray,
    made: np.ndarray,
    row: np.ndarray,
) -> None:
    """Write each candidate's forecast of a row with its leverage, and the combined forecast.

    That is NaN if the rows so far do not determine it, as when a dummy first turns on.
    """
    last, mixed = len(values) - 1, 0.0
    for i in range(len(candidates)):
        if candidates[i]["start"] < 0:
            continue
        for j in range(last):
            row[j] = values[j] - anchor[j]
        row[last] = leverage = 0.0
        for j in range(last):
            x = row[j]
            if factors[i, j, j] > 0.0:
                leverage += x * x / factors[i, j, j]
            elif i == 0:
                spread = factors[0, last + 1, j] + weight * (values[j] - anchor[j]) ** 2
                level = anchor[j] ** 2 * factors[0, 0, 0]
                if weight * x * x > SPREAD_TOLERANCE * spread + LEVEL_TOLERANCE * level:
                    mixed = np.nan
            for k in range(j + 1, last + 1):
                row[k] -= x * factors[i, j, k]
        made[i, 0], made[i, 1] = anchor[last] - row[last], leverage
        mixed += shares[i] * made[i, 0]
    made[len(candidates), 0] = mixed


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
