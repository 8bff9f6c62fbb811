"""Least squares, or ridge, on many windows of one set of rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skbreaks._base.limits import MAX_COLUMNS, check_columns_limit
from skbreaks._numerics.direct import WIDE, fit_directly
from skbreaks._numerics.givens import (
    LEVEL_TOLERANCE,
    SPREAD_TOLERANCE,
    add_row,
    copy_factor,
    merge,
    set_anchor,
    solve,
)
from skbreaks._numerics.jit import inline_kernel, interruptible, kernel

# About a second of compiled work: Python regains control that often, so Ctrl-C is heard.
_STEPS_PER_CALL = 1e9
# Numbers in the stack of factors behind rolling windows: 32 MB.
_STACK_SIZE = 2**22
LANES = 64
# With fewer starts, most lanes would be idle.
_FEWEST_FOR_LANES = 16
# On a wide table, LAPACK fits this many windows in less time than one pass of updates.
_FEW = 2
# It alone fits a table past the limit on columns, and only on this many windows at once.
_MOST_PAST_LIMIT = 12


class WindowFits(NamedTuple):
    """For each window: ``[intercept, slopes]``, the weighted SSR, and identified coefficients."""

    coef: np.ndarray
    ssr: np.ndarray
    rank: np.ndarray


def fit_windows(
    data: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    weights: np.ndarray | None = None,
    penalty: float = 0.0,
) -> WindowFits:
    """Fit each non-empty window ``[starts[i], stops[i])`` of ``data`` (see ``givens.as_rows``).

    Any windows give the right answer. The cost is linear in rows and windows when neither bound
    ever decreases (expanding, rolling), or when all windows share their stop. ``penalty`` is
    ridge's ``alpha``.
    """
    starts, stops = (np.array(b, dtype=np.int64) for b in np.broadcast_arrays(starts, stops))
    weights = _row_weights(data, weights)
    count, width = len(starts), data.shape[1]
    fits = WindowFits(np.empty((count, width - 1)), np.empty(count), np.empty(count, np.int64))
    if count > _MOST_PAST_LIMIT:
        check_columns_limit(width - 2)
    direct = _are_quicker_alone(stops - starts, width)
    if direct.any():
        for i in np.flatnonzero(direct):
            rows = slice(starts[i], stops[i])
            fits.coef[i], fits.ssr[i], fits.rank[i] = interruptible(
                fit_directly, data[rows], weights[rows], penalty
            )
        rest = fit_windows(data, starts[~direct], stops[~direct], weights, penalty)
        for whole, others in zip(fits, rest, strict=True):
            whole[~direct] = others
    elif count and (stops == stops[0]).all():
        order = np.argsort(-starts, kind="stable")
        _fit_suffixes(data, weights, float(penalty), starts, stops[0], order, *fits)
    else:
        for part in _batches(count, width**3, max(_STACK_SIZE // width**2, 1)):
            bounds = starts[part], stops[part]
            _fit_moving(data, weights, float(penalty), *bounds, *(out[part] for out in fits))
    return fits


def _are_quicker_alone(lengths: np.ndarray, width: int) -> np.ndarray:
    """Which windows to fit one by one: on a wide table, a few long ones, and any very short one.

    Past the limit on columns, that is all of them.
    """
    if width < WIDE:
        return np.zeros(len(lengths), dtype=bool)
    is_short = (2 * lengths < width) | (width - 2 > MAX_COLUMNS)
    return is_short | (np.count_nonzero(~is_short) <= _FEW)


def fit_rows(
    data: np.ndarray, weights: np.ndarray | None = None, penalty: float = 0.0
) -> tuple[np.ndarray, float, int]:
    """The coefficients, the SSR and the rank of one fit on all the rows."""
    fits = fit_windows(data, np.array([0]), np.array([len(data)]), weights, penalty)
    return fits.coef[0], float(fits.ssr[0]), int(fits.rank[0])


def count_identified(data: np.ndarray) -> int:
    """How many coefficients the rows identify."""
    return fit_rows(data)[2]


def forecast_grid(
    data: np.ndarray,
    starts: np.ndarray,
    first: int,
    stop: int,
    horizon: int,
    weights: np.ndarray | None = None,
    penalty: float = 0.0,
) -> np.ndarray:
    """Forecast each row t in ``[first, stop)`` from rows ``[start, t - horizon]``, for each start.

    ``starts`` increase, up to ``first - horizon`` at most. The result has one row a start.
    """
    check_columns_limit(data.shape[1] - 2)
    starts = np.array(starts, dtype=np.int64)
    weights = _row_weights(data, weights)
    out = np.empty((len(starts), stop - first))
    steps_each = min((stop - first) * data.shape[1] ** 2, _STEPS_PER_CALL / LANES)
    for part in _batches(len(starts), steps_each):
        bounds = starts[part], int(first), int(horizon)
        run = _forecast_grid if len(starts) < _FEWEST_FOR_LANES else _forecast_lanes
        run(data, weights, float(penalty), *bounds, out[part])
    return out


def _row_weights(data: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    return np.ones(len(data)) if weights is None else np.array(weights, dtype=np.float64)


def _batches(count: int, steps_each: float, most: int | None = None) -> Iterator[slice]:
    size = max(1, min(int(_STEPS_PER_CALL / steps_each), most or count))
    return (slice(first, first + size) for first in range(0, count, size))


@kernel
def _reset(factor: np.ndarray, penalty: float) -> None:
    """Empty a factor. Ridge is least squares that starts with ``penalty`` on the slopes."""
    m = factor.shape[1]
    for j in range(m + 1):
        for i in range(m):
            factor[j, i] = penalty if 0 < i == j < m - 1 else 0.0


@kernel
def _extend(
    factor: np.ndarray,
    data: np.ndarray,
    weights: np.ndarray,
    start: int,
    stop: int,
    anchor: np.ndarray,
    row: np.ndarray,
) -> None:
    for t in range(start, stop):
        add_row(factor, data, t, weights[t], anchor, row)


@inline_kernel
def _unpenalised_ssr(factor: np.ndarray, penalty: float, coef: np.ndarray) -> float:
    last = factor.shape[1] - 1
    ssr = factor[last, last]
    for j in range(1, last):
        ssr -= penalty * coef[j] * coef[j]
    return max(ssr, 0.0)


@kernel
def _fit_suffixes(
    data: np.ndarray,
    weights: np.ndarray,
    penalty: float,
    starts: np.ndarray,
    stop: int,
    order: np.ndarray,
    coef: np.ndarray,
    ssr: np.ndarray,
    rank: np.ndarray,
) -> None:
    m = data.shape[1]
    factor, anchor, row = np.empty((m + 1, m)), np.empty(m), np.empty(m)
    _reset(factor, penalty)
    set_anchor(anchor, data, stop - 1)
    for i in order:
        _extend(factor, data, weights, starts[i], stop, anchor, row)
        stop = starts[i]
        rank[i] = solve(factor, anchor, coef[i])
        ssr[i] = _unpenalised_ssr(factor, penalty, coef[i])


@kernel
def _fit_moving(
    data: np.ndarray,
    weights: np.ndarray,
    penalty: float,
    starts: np.ndarray,
    stops: np.ndarray,
    coef: np.ndarray,
    ssr: np.ndarray,
    rank: np.ndarray,
) -> None:
    """Fit windows that move forward, without ever subtracting a row.

    A run of windows that all hold one row, the pivot, is split there. The parts before the pivot
    are built backwards and stacked, the part from it on grows forwards, and each window merges two.
    """
    m, count = data.shape[1], len(starts)
    front, joined = np.empty((m + 1, m)), np.empty((m + 1, m))
    anchor, row = np.empty(m), np.empty(m)
    first = 0
    while first < count:
        end = first + 1
        while (
            end < count
            and starts[end - 1] <= starts[end] < stops[first]
            and stops[end - 1] <= stops[end]
        ):
            end += 1
        pivot = starts[end - 1]
        set_anchor(anchor, data, pivot)

        stacked = first
        while starts[stacked] < pivot:
            stacked += 1
        stack = np.empty((stacked - first, m + 1, m))
        _reset(joined, 0.0)
        for i in range(stacked - 1, first - 1, -1):
            _extend(joined, data, weights, starts[i], starts[i + 1], anchor, row)
            copy_factor(joined, stack[i - first])

        _reset(front, penalty)
        reached = pivot
        for i in range(first, end):
            _extend(front, data, weights, reached, stops[i], anchor, row)
            reached = stops[i]
            copy_factor(front, joined)
            if i < stacked:
                merge(joined, stack[i - first], anchor, row)
            rank[i] = solve(joined, anchor, coef[i])
            ssr[i] = _unpenalised_ssr(joined, penalty, coef[i])
        first = end


@kernel
def _forecast_grid(
    data: np.ndarray,
    weights: np.ndarray,
    penalty: float,
    starts: np.ndarray,
    first: int,
    horizon: int,
    out: np.ndarray,
) -> None:
    m = data.shape[1]
    base, factor = np.empty((m + 1, m)), np.empty((m + 1, m))
    anchor, row, coef = np.empty(m), np.empty(m), np.empty(m - 1)
    reached = first - horizon
    _reset(base, penalty)
    set_anchor(anchor, data, reached)
    for i in range(len(starts) - 1, -1, -1):
        _extend(base, data, weights, starts[i], reached, anchor, row)
        reached = starts[i]
        copy_factor(base, factor)
        for t in range(first, first + out.shape[1]):
            add_row(factor, data, t - horizon, weights[t - horizon], anchor, row)
            out[i, t - first] = _solved_forecast(factor, anchor, data[t], coef)


@kernel
def _solved_forecast(
    factor: np.ndarray, anchor: np.ndarray, row: np.ndarray, coef: np.ndarray
) -> float:
    solve(factor, anchor, coef)
    value = coef[0]
    for j in range(1, len(coef)):
        value += coef[j] * row[j]
    return value


@inline_kernel
def rotate_lanes(
    factor: np.ndarray, row: np.ndarray, anchor: np.ndarray, scratch: np.ndarray
) -> None:
    """``givens.rotate`` for ``LANES`` factors at once, in loops of vector instructions.

    Each array has a last axis for the lanes. ``scratch`` holds the weights, cosines and sines.
    """
    last = factor.shape[1] - 1
    for lane in range(LANES):
        scratch[0, lane] = 1.0
    for j in range(last):
        for lane in range(LANES):
            level = anchor[j, lane] * anchor[j, lane] * factor[0, 0, lane]
            scratch[1, lane] = (
                SPREAD_TOLERANCE * factor[last + 1, j, lane] + LEVEL_TOLERANCE * level
            )
        for lane in range(LANES):
            x, weight, before = row[j, lane], scratch[0, lane], factor[j, j, lane]
            gain = weight * x * x
            counts = (before > 0.0) | (gain > scratch[1, lane])
            inverse = 1.0 / (before + gain)
            cosine = before * inverse if counts else 1.0
            factor[j, j, lane] = before + gain if counts else 0.0
            scratch[0, lane] = weight * cosine
            scratch[1, lane] = cosine
            scratch[2, lane] = weight * x * inverse if counts else 0.0
        for i in range(j + 1, last + 1):
            for lane in range(LANES):
                value, upper = row[i, lane], factor[j, i, lane]
                row[i, lane] = value - row[j, lane] * upper
                factor[j, i, lane] = scratch[1, lane] * upper + scratch[2, lane] * value
    for lane in range(LANES):
        factor[last, last, lane] += scratch[0, lane] * row[last, lane] * row[last, lane]


@kernel
def _forecast_lanes(
    data: np.ndarray,
    weights: np.ndarray,
    penalty: float,
    starts: np.ndarray,
    first: int,
    horizon: int,
    out: np.ndarray,
) -> None:
    """``_forecast_grid`` with one start a lane, and without solving for coefficients."""
    m = data.shape[1]
    base, single, factor = np.empty((m + 1, m)), np.empty((m + 1, m)), np.empty((m + 1, m, LANES))
    anchor, spare, coef = np.empty(m), np.empty(m), np.empty(m - 1)
    anchors, row, scratch = np.empty((m, LANES)), np.empty((m, LANES)), np.empty((3, LANES))
    reached = first - horizon
    _reset(base, penalty)
    set_anchor(anchor, data, reached)
    for top in range(len(starts) - 1, -1, -LANES):
        for lane in range(LANES):
            start = starts[max(top - lane, 0)]
            _extend(base, data, weights, start, reached, anchor, spare)
            reached = start
            for i in range(m):
                anchors[i, lane] = anchor[i]
                for j in range(m + 1):
                    factor[j, i, lane] = base[j, i]
        for t in range(first, first + out.shape[1]):
            for j in range(m):
                value = (data[t - horizon, j] - anchor[j]) * np.sqrt(weights[t - horizon])
                for lane in range(LANES):
                    row[j, lane] = value
                    factor[m, j, lane] += value * value
            rotate_lanes(factor, row, anchors, scratch)
            _substitute(factor, data[t], anchor, row, scratch[0])
            for lane in range(min(LANES, top + 1)):
                value = anchor[m - 1] - row[m - 1, lane]
                if scratch[0, lane]:  # the forecast depends on which of the solutions is taken
                    for j in range(m + 1):
                        for i in range(m):
                            single[j, i] = factor[j, i, lane]
                    value = _solved_forecast(single, anchor, data[t], coef)
                out[top - lane, t - first] = value


@kernel
def _substitute(
    factor: np.ndarray, values: np.ndarray, anchor: np.ndarray, row: np.ndarray, new: np.ndarray
) -> None:
    """Leave minus each lane's shifted forecast in ``row[-1]``; ``new`` if it is unidentified."""
    last = len(values) - 1
    for j in range(last + 1):
        value = values[j] - anchor[j] if j < last else 0.0
        for lane in range(LANES):
            row[j, lane], new[lane] = value, 0.0
    for j in range(last):
        level = LEVEL_TOLERANCE * anchor[j] * anchor[j]
        for lane in range(LANES):
            rounding = SPREAD_TOLERANCE * factor[last + 1, j, lane] + level * factor[0, 0, lane]
            new[lane] += (factor[j, j, lane] == 0.0) & (row[j, lane] * row[j, lane] > rounding)
        for i in range(j + 1, last + 1):
            for lane in range(LANES):
                row[i, lane] -= row[j, lane] * factor[j, i, lane]
