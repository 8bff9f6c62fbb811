"""The adaptive rule's candidates for least squares: how they enter, forecast and leave.

A candidate is a factor (see ``givens``). Slot 0 holds the full sample. A break at row t is a copy
of the full sample's factor at t whose diagonal is scaled down, so that the rows before t count
for little: in every coefficient, or in the intercept alone. Each kind has ``SLOTS`` slots.
"""

import numpy as np

from skbreaks._numerics.givens import LEVEL_TOLERANCE, SPREAD_TOLERANCE, copy_factor, rotate
from skbreaks._numerics.jit import kernel

SLOTS = 8
# All the rows before a break count as this much of one row: enough to identify every coefficient.
OLD_ROWS = 0.03
# A shift in level enters with this share of the weight of a break in all coefficients.
_LEVEL_ENTRY = 0.5
# From new slopes, a forecast with leverage q is scored 1 / (1 + this * q) of the way from the
# combined forecast to its own.
_CAUTION = 0.3


@kernel
def score(candidates: np.ndarray, made: np.ndarray, y: float, weight: float, floor: float) -> None:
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
def forecast_shares(candidates: np.ndarray, latest: int, shares: np.ndarray) -> None:
    """The weights in a forecast, among the full sample and the starts up to ``latest``."""
    total = 0.0
    for i in range(len(candidates)):
        one = candidates[i]
        shares[i] = one["weight"] * one["trust"] if i == 0 or one["start"] <= latest else 0.0
        total += shares[i]
    for i in range(len(candidates)):
        shares[i] /= total


@kernel
def enter_breaks(
    t: int,
    prior: tuple[float, float, float, float],
    candidates: np.ndarray,
    factors: np.ndarray,
    old_shares: np.ndarray,
    pending: np.ndarray,
    anchor: np.ndarray,
    row: np.ndarray,
) -> None:
    """Start a candidate of each kind at row t. Without an intercept there is no level to shift."""
    entry, variance, old_share, penalty = prior
    for kind in range(0 if factors[0, 0, 0] > 0.0 else 1, 2):
        i = _free_slot(candidates, 1 + kind * SLOTS, t)
        one = candidates[i]
        one["start"], one["variance"], one["trust"] = t, variance, 0.0
        one["weight"] = entry if kind else entry * _LEVEL_ENTRY
        old_shares[i] = old_share
        _forget(factors[0], factors[i], old_share, kind, penalty, anchor, row)
        for step in range(len(pending)):
            pending[step, i, 0] = np.nan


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
def forecast_row(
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
