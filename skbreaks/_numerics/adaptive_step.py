"""One period of the adaptive strategy for least squares: score, learn, and forecast."""

from typing import Any, NamedTuple

import numpy as np

from skbreaks._numerics.averaging import (
    Constants,
    forecast_weights,
    free_slot,
    outlier_bound,
    outlier_weight,
    record_error,
    record_skew,
    reweigh,
    variance_of,
)
from skbreaks._numerics.candidates import (
    add_multiple,
    add_to_each,
    back_substitute,
    copy_scaled,
    count_identified,
    dot,
    forward_substitute,
    set_multiple,
    slope_squares,
    start_shift,
    two_dots,
    update_shift,
)
from skbreaks._numerics.jit import inner_kernel, outer_kernel

# The ages at which coefficients are tried again, evenly spread over their lifetime.
_AGES = 7


class Settings(NamedTuple):
    """What the user chose. ``penalty`` is ridge's."""

    horizon: int = 1
    sensitivity: float = 1.0
    robust: bool = True
    penalty: float = 0.0


class State(NamedTuple):
    """All that the strategy keeps of the periods so far. Its size does not depend on how many.

    ``factors`` holds the full sample's, each break's, and a template for ridge's next break.
    ``coef[t % horizon]`` has each candidate's coefficients after period t, and
    ``past[t % len(past)]`` the full sample's, the average's difference from them, and (first
    entry) that difference's forecast of ``centre``, the mean of the recent rows.
    """

    anchor: np.ndarray
    centre: np.ndarray
    noise: np.ndarray
    records: np.ndarray
    order: np.ndarray
    factors: np.ndarray
    shifts: np.ndarray
    directions: np.ndarray
    coef: np.ndarray
    past: np.ndarray


class Scratch(NamedTuple):
    """Each candidate's errors on a period, and the average's last; then room for working."""

    errors: np.ndarray
    each: np.ndarray
    factor: np.ndarray
    work: np.ndarray
    sums: np.ndarray
    vectors: np.ndarray


class Period(NamedTuple):
    """A period's rows, shifted by the anchor; their weights; and the period's weight."""

    rows: np.ndarray
    weights: np.ndarray
    total: float


@outer_kernel
def run_periods(
    periods: Any,
    stops: np.ndarray,
    place: tuple[int, int, int, int],
    settings: Settings,
    constants: Constants,
    state: State,
    scratch: Scratch,
    out: Any,
) -> tuple[int, int, bool]:
    """Take in some periods, and return how many periods and stops are done.

    It returns early, with True, from a stop at which some slope is not identified.
    """
    rows, weights, bounds, totals = periods
    first, resume, due, min_size = place
    coef, shares, candidate_coef, period_weights = out
    noise, records, horizon = state.noise[0], state.records, settings.horizon
    for at in range(resume - first, len(totals)):
        part = slice(bounds[at], bounds[at + 1])
        period, t = Period(rows[part], weights[part], totals[at]), noise["periods"]
        _raise_floor(period, state.anchor[-1], noise)
        if _identifies(period, state.factors[0], state.anchor, scratch):
            noise["identified"] = t
        # Only coefficients that identify the period's rows have a forecast of it.
        scored = t - horizon >= noise["identified"]
        running = scored and noise["count"] >= constants.recent
        then, average = state.past[(t - horizon) % len(state.past)], scratch.vectors[0]
        for j in range(len(average)):
            average[j] = then[0, j] + then[1, j]
        error = _mean_square(period, average, scratch.errors[-1])
        bound, calm = np.inf, 1.0
        if running and settings.robust:
            bound = outlier_bound(noise, constants)
            calm = np.sqrt(noise["usual"] / variance_of(noise))
        counts = outlier_weight(error, bound)
        if running and max(noise["first"], error) > noise["floor"]:  # else the fit is perfect
            _enter(counts, settings, constants, state, scratch)
        _measure(period, t, horizon, bound, calm, records, state.coef, scratch)
        _learn(period, state, scratch)
        error = max(error / (1 + records[0]["leverage"]), noise["floor"])
        if running:
            _score(period, counts, horizon, constants, noise, records, scratch)
            _try_older(period, bound, horizon, constants, noise, state.past)
            noise["last"] = error / variance_of(noise)
            noise["outliers"] += counts < 1.0
        if scored:
            record_error(noise, error, constants)
        _keep(period, counts, horizon, constants, state, scratch)
        noise["periods"] += 1
        noise["warm_up"] += noise["count"] <= constants.recent
        period_weights[at] = calm * counts
        if first + at + 1 == stops[due]:
            _forecast(min_size, settings, constants, state, shares, candidate_coef, coef[due])
            due += 1
            if count_identified(state.factors[0]) < period.rows[0, 0] + len(state.centre) - 1:
                return first + at + 1, due, True
    return first + len(totals), due, False


@inner_kernel
def _raise_floor(period: Period, origin: float, noise: Any) -> None:
    """Raise the squared error that rounding alone can leave, given the period's targets."""
    floor = 1e-290 + 1e-30 * origin * origin
    for r in range(len(period.rows)):
        floor += 1e-22 * period.weights[r] / period.total * period.rows[r, -1] ** 2.0
    noise["floor"] = max(noise["floor"], floor)


@inner_kernel
def _measure(
    period: Period,
    t: int,
    horizon: int,
    bound: float,
    calm: float,
    records: np.ndarray,
    coef: np.ndarray,
    scratch: Scratch,
) -> None:
    """Set each candidate's error, and in ``scratch.each`` the weight that it gives the period.

    Each judges outliers by its own latest coefficients: the first rows of a break are none to it.
    """
    for i in range(len(records)):
        one, own = records[i], 0.0
        if 0 <= one["start"] < t:
            own = _mean_square(period, coef[(t - 1) % horizon, i], scratch.errors[i])
        spread = (1 + one["leverage"]) / (1 + records[0]["leverage"])
        scratch.each[i] = calm * outlier_weight(own, bound * spread)
        if horizon > 1:
            own = _mean_square(period, coef[t % horizon, i], scratch.errors[i])
        one["error"] = own if 0 <= one["start"] <= t - horizon else -1.0


@inner_kernel
def _mean_square(period: Period, coef: np.ndarray, errors: np.ndarray) -> float:
    """Write the errors of ``coef`` on the period's rows, and return their mean square."""
    rows, weights, total = period
    squares = 0.0
    for r in range(len(rows)):
        errors[r] = rows[r, -1] - dot(coef, rows[r])
        squares += weights[r] * errors[r] * errors[r]
    return squares / total


@inner_kernel
def _identifies(period: Period, full: np.ndarray, anchor: np.ndarray, scratch: Scratch) -> bool:
    """Whether the period identifies a column, as when a dummy first turns on."""
    rank = count_identified(full)
    if rank == len(anchor) - 1:
        return False
    copy_scaled(full, 1.0, scratch.factor[0])
    for r in range(len(period.rows)):
        scratch.sums[0, 0] = period.weights[r]
        add_to_each(scratch.factor, period.rows[r], anchor, scratch.work, scratch.sums)
    return count_identified(scratch.factor[0]) > rank


@inner_kernel
def _enter(
    counts: float,
    settings: Settings,
    constants: Constants,
    state: State,
    scratch: Scratch,
) -> None:
    """Start a break and a shift. The full sample gets weight too, so that it can recover."""
    records, slots, t = state.records, constants.slots, state.noise[0]["periods"]
    full, p = state.factors[0], len(state.centre)
    in_level = constants.old_periods / t
    in_slopes = min(in_level * count_identified(full) ** 2.0 / 5, 1.0)
    entry = settings.sensitivity * constants.entry / (np.sqrt(t + 1.0) * settings.horizon)
    records[0]["weight"] += entry / 2
    entry /= max(counts, 0.1)  # an outlier moves no weight, so its own candidates must outlast it
    for kind in range(2):
        i = free_slot(records, state.order[kind], t)
        one = records[i]
        one["start"], one["weight"], one["loss"] = t, entry * (kind + 1) / 2, records[0]["loss"]
        one["tested"], one["leverage"] = 0.0, 0.0
        if kind == 0:
            coef = state.coef[(t - 1) % settings.horizon, 0]
            start_shift(full, coef, 1 / in_level, state.shifts[i - 1], state.directions[i - 1])
            continue
        factor, template = state.factors[i - slots], state.factors[-1]
        if settings.penalty == 0.0:
            copy_scaled(full, in_slopes, factor)
        else:
            # Ridge keeps its whole penalty. It takes p rows, so it is added every p periods.
            if t % p == 0 or template[p, p] == 0.0:
                copy_scaled(full, in_slopes, template)
                for j in range(1, p):
                    row = scratch.factor[0, 0]
                    for k in range(p + 1):
                        row[k] = k == j
                    scratch.sums[0, 0] = settings.penalty * (1 - in_slopes)
                    add_to_each(state.factors[-1:], row, state.anchor, scratch.work, scratch.sums)
            copy_scaled(template, 1.0, factor)
        factor[0, 0] = full[0, 0] * in_level / (1 + in_level)


@inner_kernel
def _learn(period: Period, state: State, scratch: Scratch) -> None:
    """Add the period to each candidate with its weight in ``scratch.each``, and set leverages."""
    records, slots, full = state.records, len(state.shifts), state.factors[0]
    gain, each, sums = scratch.vectors[0], scratch.each, scratch.sums
    for i in range(len(records)):
        records[i]["leverage"] = 0.0
    for r in range(len(period.rows)):
        row, weight = period.rows[r], period.weights[r]
        for k in range(1 + slots):
            i = k + slots if k else 0
            sums[k, 0] = weight * each[i] if records[i]["start"] >= 0 else 0.0
        add_to_each(state.factors[:-1], row, state.anchor, scratch.work, sums)
        set_multiple(gain, -weight * each[0], row)
        forward_substitute(full, gain)
        back_substitute(state.factors, scratch.vectors[:1])
        for i in range(len(records)):
            leverage = sums[i - slots if i > slots else 0, 1]
            if 0 < i <= slots:
                along = state.directions[i - 1]
                a, b = two_dots(along[0], along[1], row)
                if leverage < np.inf:
                    noise = 1 / (weight * each[i]) + leverage
                    leverage += update_shift(state.shifts[i - 1], a, b, scratch.work[0, -1], noise)
                # What the full sample learns of a direction is no longer the shift's to add.
                for j in range(len(gain)):
                    along[0, j] += a * gain[j]
                    along[1, j] += b * gain[j]
            records[i]["leverage"] += weight * leverage if leverage < np.inf else 0.0


@inner_kernel
def _score(
    period: Period,
    counts: float,
    horizon: int,
    constants: Constants,
    noise: Any,
    records: np.ndarray,
    scratch: Scratch,
) -> None:
    """Move the weights by the period's errors. Errors that overlap each count for less."""
    average, full_loss = scratch.errors[-1], counts * records[0]["error"]
    for i in range(len(records)):
        one = records[i]
        if one["error"] < 0.0:
            one["loss"] += full_loss
            continue
        one["loss"] += counts * one["error"]
        one["tested"] = min(one["tested"] + counts, 1.0)
        pull = 1 / (1 + constants.caution * one["leverage"]) if i > constants.slots else 1.0
        one["error"] = noise["floor"]
        for r in range(len(period.rows)):
            error = average[r] + pull * (scratch.errors[i, r] - average[r])
            error -= noise["skew"] * period.rows[r, 0]
            one["error"] += period.weights[r] / period.total * error * error
    reweigh(records, variance_of(noise), counts / horizon, constants.tails)
    record_skew(noise, average[0] * period.rows[0, 0], counts, constants)


@inner_kernel
def _try_older(
    period: Period,
    bound: float,
    horizon: int,
    constants: Constants,
    noise: Any,
    past: np.ndarray,
) -> None:
    """Record how earlier periods' corrections, the average less the full sample, would do now.

    One from before a column was identified says nothing about this row, except by its level. It
    is set against the error of the full sample's latest forecast.
    """
    t = noise["periods"] - horizon
    noise["products"] *= 1 - 1 / constants.memory
    noise["squares"] *= 1 - 1 / constants.memory
    for step in range(1, _AGES + 1):
        age = step * constants.lifetime // _AGES
        if 10 * age > t:
            return
        then, identified = past[(t - age) % len(past)], t - age >= noise["identified"]
        full = then[0] if identified else past[t % len(past), 0]
        products = squares = size = 0.0
        for r in range(len(period.rows)):
            row, weight = period.rows[r], period.weights[r] / period.total
            forecast, correction = two_dots(full, then[1], row)
            error, correction = (
                row[-1] - forecast,
                correction if identified else then[2, 0] * row[0],
            )
            products += weight * error * correction
            squares += weight * correction * correction
            size += weight * (error * error + correction * correction)
        weight = (1.0 if size <= bound else bound / size) / (_AGES * noise["usual"])
        noise["products"] += weight * products
        noise["squares"] += weight * squares


@inner_kernel
def _keep(
    period: Period,
    counts: float,
    horizon: int,
    constants: Constants,
    state: State,
    scratch: Scratch,
) -> None:
    """Solve every candidate, and keep their coefficients and their average for later periods."""
    t, slots, records = state.noise[0]["periods"], constants.slots, state.records
    coef, kept = state.coef[t % horizon], state.past[t % len(state.past)]
    forecast_weights(records, t, scratch.each)
    solved = scratch.vectors[: 1 + slots]
    for k in range(1 + slots):
        for j in range(solved.shape[1]):
            solved[k, j] = state.factors[k, j, -1]
    back_substitute(state.factors, solved)
    for j in range(solved.shape[1]):
        full = coef[0, j] = solved[0, j]
        change = 0.0
        for k in range(slots):
            shift, along = state.shifts[k], state.directions
            moved = shift["level"] * along[k, 0, j] + shift["scale"] * along[k, 1, j]
            coef[1 + k, j], coef[1 + slots + k, j] = full + moved, solved[1 + k, j]
            change += scratch.each[1 + k] * moved
            change += scratch.each[1 + slots + k] * (solved[1 + k, j] - full)
        kept[0, j], kept[1, j] = full, change
    # With an intercept, the first row here is the period's mean.
    rate = period.rows[0, 0] * counts / (1 + records[0]["leverage"])
    rate /= min(t + 1, constants.lifetime)
    for j in range(len(state.centre)):
        state.centre[j] += rate * (period.rows[0, j] - state.centre[j])
    kept[2, 0] = dot(kept[1], state.centre)


@inner_kernel
def _forecast(
    min_size: int,
    settings: Settings,
    constants: Constants,
    state: State,
    weights: np.ndarray,
    each: np.ndarray,
    mixed: np.ndarray,
) -> None:
    """Write the final weights, the candidates' coefficients and their mean, in the data's units."""
    noise, anchor = state.noise[0], state.anchor
    t = noise["periods"]
    coef = state.coef[(t - 1) % settings.horizon]
    forecast_weights(state.records, t - min_size, weights)
    prior = constants.lifetime
    gain = (constants.boldness * noise["products"] + prior) / (noise["squares"] + prior)
    gain = max(min(gain, 1.0), 0.0)
    level = state.past[(t - 1) % len(state.past), 2, 0]
    gain += (1 - gain) * (1 - outlier_weight(level * level, constants.large**2.0 * noise["usual"]))
    set_multiple(mixed, -gain, coef[0])
    for i in range(len(weights)):
        weights[i] *= gain
        add_multiple(mixed, weights[i], coef[i])
    weights[0] += 1 - gain

    # A surprise is often among the next row's lags, where new slopes would extrapolate from it.
    # So is a turbulent spell. Holding them back costs at most the noise's variance on an ordinary
    # row.
    held, excess = 0.0, noise["last"] / constants.surprise**2.0
    if noise["recent"] > 0.0:
        excess = max(excess, noise["recent"] / (constants.turbulence * noise["usual"]))
    if settings.robust and excess > 1.0:
        full = state.factors[0]
        residual = full[len(mixed), len(mixed)]
        held = 1 - 1 / excess
        held *= min(1.0, np.sqrt(residual / (slope_squares(full, mixed) + 1e-300)))
    for j in range(len(mixed)):
        mixed[j] = 0.0
    for i in range(len(weights)):
        each[i, 0] = coef[i, 0] + anchor[-1]
        for j in range(1, len(mixed)):
            change = held * (coef[i, j] - coef[0, j])
            each[i, j] = coef[i, j] - change
            each[i, 0] += change * state.centre[j] - each[i, j] * anchor[j]
        add_multiple(mixed, weights[i], each[i])
