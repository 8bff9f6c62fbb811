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
    BREAKS,
    LEVEL,
    N_CANDIDATES,
    SCALE,
    SHIFTS,
    add_to_breaks,
    add_to_factor,
    copy_scaled,
    count_identified,
    slope_squares,
    solve_breaks,
    solve_factor,
    start_break,
    start_shift,
    two_dots,
    update_shifts,
)
from skbreaks._numerics.jit import inline_kernel, inner_kernel, outer_kernel
from skbreaks._numerics.simd import add_up, if_positive, load, spread, store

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

    ``factors`` holds the full sample's, and a template for ridge's next break. ``coef[t %
    horizon]`` has a column for each candidate's coefficients after period t, and
    ``past[t % len(past)]`` the full sample's, the average's difference from them, and (first
    entry) that difference's forecast of ``centre``, the mean of the recent rows.
    """

    anchor: np.ndarray
    centre: np.ndarray
    noise: np.ndarray
    records: np.ndarray
    order: np.ndarray
    factors: np.ndarray
    breaks: np.ndarray
    shifts: np.ndarray
    directions: np.ndarray
    coef: np.ndarray
    past: np.ndarray


class Scratch(NamedTuple):
    """Each candidate's error on each row of a period, and the average's; then room for working."""

    errors: np.ndarray
    average: np.ndarray
    each: np.ndarray
    factor: np.ndarray
    work: np.ndarray
    rows: np.ndarray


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
        if _identifies(period, state.factors[0], state.anchor, scratch.factor, scratch.work):
            noise["identified"] = t
        # Only coefficients that identify the period's rows have a forecast of it.
        scored = t - horizon >= noise["identified"]
        running = scored and noise["count"] >= constants.recent
        then, error = state.past[(t - horizon) % len(state.past)], 0.0
        for r in range(len(period.rows)):
            forecast, correction = two_dots(then[0], then[1], period.rows[r])
            scratch.average[r] = period.rows[r, -1] - forecast - correction
            error += period.weights[r] * scratch.average[r] ** 2.0 / period.total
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
    """Set each candidate's error, and in ``scratch.each[1]`` the weight that it gives the period.

    Each judges outliers by its own latest coefficients: the first rows of a break are none to it.
    """
    errors, each = scratch.errors, scratch.each
    _mean_squares(period, coef[(t - 1) % horizon], errors, each[0])
    for i in range(len(records)):
        one = records[i]
        own = each[0, i] if 0 <= one["start"] < t else 0.0
        wider = (1 + one["leverage"]) / (1 + records[0]["leverage"])
        each[1, i] = calm * outlier_weight(own, bound * wider) if one["start"] >= 0 else 0.0
    if horizon > 1:
        _mean_squares(period, coef[t % horizon], errors, each[0])
    for i in range(len(records)):
        records[i]["error"] = each[0, i] if 0 <= records[i]["start"] <= t - horizon else -1.0


@inner_kernel
def _mean_squares(period: Period, coef: np.ndarray, errors: np.ndarray, out: np.ndarray) -> None:
    """Write each candidate's errors on the period's rows, and their mean square."""
    rows, weights, total = period
    for first in (0, SHIFTS, BREAKS):  # the first vector is for the full sample's sake
        squares = spread(0.0)
        for r in range(len(rows)):
            forecast = spread(0.0)
            for j in range(len(coef)):
                forecast = forecast + rows[r, j] * load(coef, j, first)
            error = rows[r, -1] - forecast
            store(error, errors, r, first)
            squares = squares + weights[r] * error * error
        store(squares / total, out, first)


@inline_kernel
def _identifies(
    period: Period, full: np.ndarray, anchor: np.ndarray, factor: np.ndarray, work: np.ndarray
) -> bool:
    """Whether the period identifies a column, as when a dummy first turns on."""
    if count_identified(full) == len(anchor) - 1:
        return False
    copy_scaled(full, 1.0, factor)
    for r in range(len(period.rows)):
        if add_to_factor(factor, period.rows[r], period.weights[r], anchor, work) == np.inf:
            return True
    return False


@inline_kernel
def _enter(
    counts: float,
    settings: Settings,
    constants: Constants,
    state: State,
    scratch: Scratch,
) -> None:
    """Start a break and a shift. The full sample gets weight too, so that it can recover."""
    records, t = state.records, state.noise[0]["periods"]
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
            coef = state.past[(t - 1) % len(state.past), 0]
            start_shift(full, coef, 1 / in_level, state.shifts, state.directions, i - SHIFTS)
            continue
        source, fraction = full, in_slopes
        if settings.penalty > 0.0:
            # Ridge keeps its whole penalty. It takes p rows, so it is added every p periods.
            source, fraction = state.factors[1], 1.0
            if t % p == 0 or source[p, p] == 0.0:
                copy_scaled(full, in_slopes, source)
                row, penalty = scratch.factor[0], settings.penalty * (1 - in_slopes)
                for j in range(1, p):
                    for k in range(p + 1):
                        row[k] = k == j
                    add_to_factor(source, row, penalty, state.anchor, scratch.work)
        start_break(source, fraction, state.breaks, i - BREAKS)
        state.breaks[0, 0, i - BREAKS] = full[0, 0] * in_level / (1 + in_level)


@inline_kernel
def _learn(period: Period, state: State, scratch: Scratch) -> None:
    """Add the period to each candidate with its weight in ``scratch.each[1]``, and set leverages.

    The full sample's coefficients are left in ``scratch.work[0]``.
    """
    full, each, work = state.factors[0], scratch.each, scratch.work
    of_full, of_shifts, of_breaks = 0.0, spread(0.0), spread(0.0)
    for r in range(len(period.rows)):
        row, weight = period.rows[r], period.weights[r]
        leverage = add_to_factor(full, row, weight * each[1, 0], state.anchor, work)
        error = work[0, -1]
        solve_factor(full, work)
        noise = 1.0 / (weight * load(each, 1, SHIFTS)) + leverage  # if infinite, nothing is learned
        added = update_shifts(state.shifts, state.directions, row, error, noise, work[1])
        if leverage < np.inf:
            of_full, of_shifts = (
                of_full + weight * leverage,
                of_shifts + weight * (leverage + added),
            )
        weights = weight * load(each, 1, BREAKS)
        leverages = add_to_breaks(state.breaks, row, weights, state.anchor, scratch.rows)
        of_breaks = of_breaks + if_positive(np.inf - leverages, weight * leverages, 0.0)
    each[0, 0] = of_full
    store(of_shifts, each, 0, SHIFTS)
    store(of_breaks, each, 0, BREAKS)
    for i in range(N_CANDIDATES):
        state.records[i]["leverage"] = each[0, i]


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
    average, full_loss = scratch.average, counts * records[0]["error"]
    for i in range(len(records)):
        one = records[i]
        if one["error"] < 0.0:
            one["loss"] += full_loss
            continue
        one["loss"] += counts * one["error"]
        one["tested"] = min(one["tested"] + counts, 1.0)
        pull = 1 / (1 + constants.caution * one["leverage"]) if i >= BREAKS else 1.0
        one["error"] = noise["floor"]
        for r in range(len(period.rows)):
            error = average[r] + pull * (scratch.errors[r, i] - average[r])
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
    t, records, along = state.noise[0]["periods"], state.records, state.directions
    coef, kept = state.coef[t % horizon], state.past[t % len(state.past)]
    forecast_weights(records, t, scratch.each[0])
    solve_breaks(state.breaks, coef)
    level, scale = load(state.shifts, LEVEL, 0), load(state.shifts, SCALE, 0)
    of_shifts, of_breaks = load(scratch.each, 0, SHIFTS), load(scratch.each, 0, BREAKS)
    for j in range(len(coef)):
        full = coef[j, 0] = kept[0, j] = scratch.work[0, j]
        moved = level * load(along, LEVEL, j, 0) + scale * load(along, SCALE, j, 0)
        store(full + moved, coef, j, SHIFTS)
        kept[1, j] = add_up(of_shifts * moved + of_breaks * (load(coef, j, BREAKS) - full))
    # With an intercept, the first row here is the period's mean.
    rate = period.rows[0, 0] * counts / (1 + records[0]["leverage"])
    rate /= min(t + 1, constants.lifetime)
    kept[2, 0] = 0.0
    for j in range(len(state.centre)):
        state.centre[j] += rate * (period.rows[0, j] - state.centre[j])
        kept[2, 0] += kept[1, j] * state.centre[j]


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
    for i in range(N_CANDIDATES):
        weights[i] *= gain
    weights[0] += 1 - gain
    of_shifts, of_breaks = load(weights, SHIFTS), load(weights, BREAKS)
    for j in range(len(mixed)):
        shifts, breaks = load(coef, j, SHIFTS) - coef[j, 0], load(coef, j, BREAKS) - coef[j, 0]
        mixed[j] = add_up(of_shifts * shifts + of_breaks * breaks)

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
    for first in (0, SHIFTS, BREAKS):
        intercept = load(coef, 0, first) + anchor[-1]
        for j in range(1, len(mixed)):
            change = held * (load(coef, j, first) - coef[j, 0])
            slope = load(coef, j, first) - change
            intercept = intercept + (change * state.centre[j] - slope * anchor[j])
            store(slope, each, j, first)
        store(intercept, each, 0, first)
    for j in range(len(mixed)):
        others = of_shifts * load(each, j, SHIFTS) + of_breaks * load(each, j, BREAKS)
        mixed[j] = weights[0] * each[j, 0] + add_up(others)
