"""The adaptive strategy for least squares and ridge: a pass that can stop and resume."""

from typing import NamedTuple

import numpy as np

from skbreaks._base.limits import check_columns_limit
from skbreaks._numerics.adaptive_step import Scratch, Settings, State, run_periods
from skbreaks._numerics.averaging import CANDIDATE, NOISE, Constants
from skbreaks._numerics.candidates import BREAKS, N_CANDIDATES, SHIFTS
from skbreaks._numerics.direct import WIDE, shortest_solution
from skbreaks._numerics.givens import add_row, shorten
from skbreaks._numerics.jit import kernel
from skbreaks._numerics.simd import WIDTH, aligned

# A call of compiled code takes about a tenth of a second, after which Python can see Ctrl-C.
_STEPS_PER_CALL = 1e8


class Result(NamedTuple):
    """The forecast after each stop, and its parts after the last one.

    ``coef`` has a row ``[intercept, slopes]`` for each stop. ``weights`` and ``candidate_coef``
    have one for each candidate. ``period_weights`` are what ``robust`` gave to each new period.
    """

    state: State
    coef: np.ndarray
    weights: np.ndarray
    candidate_coef: np.ndarray
    period_weights: np.ndarray


def initial_state(first_row: np.ndarray, settings: Settings, constants: Constants) -> State:
    """The state before any period, for rows ``[1 or 0, x, y]``."""
    m, slots = len(first_row), np.arange(min(constants.slots, WIDTH))
    check_columns_limit(m - 2)
    anchor = first_row * first_row[0]
    anchor[0] = 0.0
    records, factors = np.zeros(N_CANDIDATES, CANDIDATE), np.zeros((2, m + 1, m))
    records["start"] = -1
    records[0] = 0, 1.0, 0.0, 1.0, 0.0, 0.0
    factors[0].flat[m + 1 : m * m - 1 : m + 1] = settings.penalty
    return State(
        anchor=anchor,
        centre=np.zeros(m - 1),
        noise=np.zeros(1, NOISE),
        records=records,
        order=np.array([SHIFTS + slots, BREAKS + slots]),
        factors=factors,
        breaks=np.zeros((m + 1, m, WIDTH)),
        shifts=np.zeros((5, WIDTH)),
        directions=np.zeros((2, m - 1, WIDTH)),
        coef=np.zeros((settings.horizon, m - 1, N_CANDIDATES)),
        past=np.zeros((settings.horizon + constants.lifetime, 3, m - 1)),
    )


def advance(
    state: State,
    data: np.ndarray,
    weights: np.ndarray | None,
    bounds: np.ndarray | None,
    settings: Settings,
    constants: Constants,
    *,
    stops: np.ndarray | None = None,
    min_size: int = 0,
) -> Result:
    """Take in the periods that follow those of ``state``, which is left as it was.

    ``weights`` are positive. ``bounds`` has each period's first row and then the number of rows,
    or is None for one row a period. ``stops`` are strictly increasing numbers of new periods; the
    default is all of them. A candidate enters a forecast once it has ``min_size`` periods.
    """
    (n_rows, m), k = data.shape, len(state.records)
    n_periods = n_rows if bounds is None else len(bounds) - 1
    weights = np.ones(n_rows) if weights is None else np.array(weights, dtype=np.float64)
    stops = np.array([n_periods] if stops is None else stops, dtype=np.int64)
    copies = (aligned(part) if part is state.breaks else part.copy() for part in state)
    state, end = State(*copies), int(stops[-1])
    coef, each = np.zeros((len(stops), m - 1)), np.zeros((m - 1, k))
    result = Result(state, coef, np.zeros(k), each.T, np.ones(end))
    scratch = Scratch(
        errors=np.zeros((m, k)),
        average=np.zeros(m),
        each=np.zeros((2, k)),
        factor=np.zeros((m + 1, m)),
        work=np.zeros((2, m)),
        rows=aligned(np.zeros((m, WIDTH))),
    )
    size = int(_STEPS_PER_CALL * n_periods / (n_rows * WIDTH * (m + 20) ** 2)) + 1
    due = 0
    for first in range(0, end, size):
        stop = min(first + size, end)
        if bounds is None:
            totals = weights[first:stop]
            periods = data[first:stop] - state.anchor, totals, np.arange(len(totals) + 1), totals
        else:
            periods = _reduce(data, weights, np.array(bounds[first : stop + 1]), state.anchor)
        out = coef, result.weights, each, result.period_weights[first:stop]
        at = first
        while at < stop:
            place = first, at, due, min_size
            at, due, deficient = run_periods(
                periods, stops, place, settings, constants, state, scratch, out
            )
            if deficient:
                _shorten(state.factors[0], state.anchor, coef[due - 1 : due])
                _shorten(state.factors[0], state.anchor, result.candidate_coef[: k * (at == end)])
    return result


def _shorten(factor: np.ndarray, anchor: np.ndarray, coef: np.ndarray) -> None:
    """Remove from each row's slopes what the data do not identify, and keep the fitted values."""
    means = factor[0, 1:-1] + anchor[1:-1]
    levels = coef[:, 0] + coef[:, 1:] @ means
    if len(anchor) < WIDE:
        for at in range(len(coef)):
            shorten(factor, row := coef[at].copy())
            coef[at] = row
    elif len(coef):
        slopes = factor[1:-2, 1:-1]
        rows = (np.triu(slopes, 1) + np.eye(len(slopes)))[slopes.diagonal() > 0]
        coef[:, 1:] = shortest_solution(rows, rows @ coef[:, 1:].T).T if len(rows) else 0.0
    coef[:, 0] = levels - coef[:, 1:] @ means


@kernel
def _reduce(
    data: np.ndarray, weights: np.ndarray, bounds: np.ndarray, anchor: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Replace each period's rows by those of their factor, of which there are at most m.

    They have the same sum of squared errors under any coefficients. With an intercept, the first
    is the period's mean. Returns the rows, their weights and bounds, and each period's weight.
    """
    m, n_periods = len(anchor), len(bounds) - 1
    most = min(n_periods * m, bounds[-1] - bounds[0] + n_periods)
    rows, reduced, totals = np.zeros((most, m)), np.zeros(most), np.zeros(n_periods)
    edges, row, n = np.zeros(n_periods + 1, np.int64), np.empty(m), 0
    for period in range(n_periods):
        factor = np.zeros((m + 1, m))
        for t in range(bounds[period], bounds[period + 1]):
            add_row(factor, data, t, weights[t], anchor, row)
            totals[period] += weights[t]
        for j in range(m):
            if j == 0 or factor[j, j] > 0.0:
                for i in range(j + 1, m):
                    rows[n, i] = factor[j, i]
                rows[n, j], reduced[n] = factor[j, j] > 0.0, factor[j, j]
                n += 1
        edges[period + 1] = n
    return rows, reduced, edges, totals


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
