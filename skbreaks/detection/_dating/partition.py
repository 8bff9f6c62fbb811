"""Least squares with breaks at given dates, and the search for the best dates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skbreaks._base.limits import check_limit
from skbreaks._numerics.dating.common_breaks import common_partitions
from skbreaks._numerics.dating.mean_shifts import date_mean_shifts
from skbreaks._numerics.dating.partitions import best_partitions
from skbreaks._numerics.statistics.one_break import joined_columns, joined_factors
from skbreaks._numerics.windows import fit_rows, fit_windows
from skbreaks.detection._break_design import BreakDesign
from skbreaks.detection._dating.rows import Block, DatingRows

_SEARCH_LIMIT = 1e12  # some minutes
# Below this fraction of the total sum of squares, running sums have too few digits left for an SSR.
_SUMS_PRECISION = 1e-6


@dataclass(frozen=True)
class Grid:
    """The periods at which breaks may lie: multiples of ``step`` that leave each regime room."""

    n_periods: int
    min_size: int
    min_last_size: int
    step: int = 1

    @property
    def most_breaks(self) -> int:
        cells = (self.n_periods - self.min_last_size) // self.step
        return max(cells // -(-self.min_size // self.step), 0)

    def room(self, breaks: np.ndarray) -> np.ndarray:
        """The dates at which one more break fits."""
        dates = np.arange(0, self.n_periods - self.min_last_size + 1, self.step)
        gaps = np.abs(dates[:, None] - np.r_[0, breaks])
        return dates[gaps.min(axis=1) >= self.min_size]


class Partition(NamedTuple):
    """A fit with breaks at some periods, and the number of coefficients that it identifies.

    ``coef`` has shape (n_blocks, n_regimes, n_columns), and is NaN where a block has no rows.
    """

    breaks: np.ndarray
    coef: np.ndarray
    ssr: float
    rank: int

    def regime_of(self, periods: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.breaks, periods, side="right")


def residuals(rows: DatingRows, fit: Partition, regimes: np.ndarray | None = None) -> np.ndarray:
    """Each row's error in its block's units, under its period's regime or that in ``regimes``."""
    regimes = fit.regime_of(np.arange(rows.n_periods)) if regimes is None else regimes
    regimes, errors = rows.time.repeat(regimes), np.empty(len(rows.design))
    for block, coef in zip(rows.blocks, fit.coef, strict=True):
        data = block.design.data
        fitted = np.einsum("ti,ti->t", data[:, :-1], coef[regimes[block.rows]])
        errors[block.rows] = data[:, -1] - fitted
    return errors


def fit_partition(rows: DatingRows, breaks: np.ndarray) -> Partition:
    """Least squares in which the breaking coefficients are new at each break."""
    fits = (_fit_block(block.design, block.first_row(breaks)) for block in rows.blocks)
    coef, ssr, rank = zip(*fits, strict=True)
    return Partition(breaks, np.array(coef), sum(ssr), sum(rank))


def search_partitions(rows: DatingRows, max_breaks: int, grid: Grid) -> list[Partition]:
    """The best partition for each number of breaks up to ``max_breaks``, which must fit."""
    design = rows.design
    if max_breaks > 1:
        n, columns = len(design), len(design.breaking) + 1
        cells = grid.n_periods / grid.step
        searched = min(n, cells * columns * len(rows.blocks)) if rows.time.is_panel else n
        passes = 1 if design.all_break else 3 * max_breaks
        check_limit(
            f"Dating up to {max_breaks} breaks in {n:,} rows",
            searched * cells / 2 * (columns**2 + max_breaks / grid.step) * passes,
            _SEARCH_LIMIT,
            "Pass BaiPerron(step=k) to search only every k-th date, or max_breaks=1.",
        )
    if design.all_break and (max_breaks > 1 or not rows.time.is_panel):
        data = [block.design.data for block in rows.blocks]
        return [fit_partition(rows, b) for b in _exact_breaks(rows, data, max_breaks, grid)]
    found = [fit_partition(rows, np.empty(0, dtype=np.int64))]
    for _ in range(max_breaks):
        starts = {tuple(start.breaks): start for start in _starts(rows, found, grid)}
        refined = (_refine(rows, start, grid) for start in starts.values())
        found.append(min(refined, key=lambda partition: partition.ssr))
    return found


def ssr_with_break(rows: DatingRows, breaks: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """The SSR with these breaks and one more, at each of the increasing ``dates``."""
    first, last = np.searchsorted(breaks, dates[[0, -1]])
    scan = _split_regime if rows.design.all_break and first == last else _join_changes
    parts = (scan(b.design, b.first_row(breaks), b.first_row(dates)) for b in rows.blocks)
    return sum(parts, np.zeros(1))


def _fit_block(design: BreakDesign, breaks: np.ndarray) -> tuple[np.ndarray, float, int]:
    edges = np.concatenate([[0], breaks, [len(design)]])
    present = edges[1:] > edges[:-1]
    if design.all_break:
        fits = fit_windows(design.data, edges[:-1][present], edges[1:][present])
        coef = np.full((len(present), fits.coef.shape[1]), np.nan)
        coef[present] = fits.coef
        return coef, float(fits.ssr.sum()), int(fits.rank.sum())
    _, anchor, breaking, offset = design.layout
    joined, ssr, rank = fit_rows(_with_changes(design, breaks))
    base, changes = np.split(joined, [len(anchor) - 1])
    changes = changes.reshape(len(breaks), len(breaking)).cumsum(axis=0)
    coef = np.tile(base, (len(breaks) + 1, 1))
    coef[1:, breaking] += changes
    coef[1:, 0] += changes @ (offset - anchor[breaking])
    coef[~present] = np.nan
    return coef, ssr, rank


def _split_regime(design: BreakDesign, breaks: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """If all coefficients break and the dates lie in one regime, no other fit changes."""

    def ssr(starts: Any, stops: Any) -> np.ndarray:
        starts, stops = np.broadcast_arrays(starts, stops)
        found, present = np.zeros(len(starts)), stops > starts
        found[present] = fit_windows(design.data, starts[present], stops[present]).ssr
        return found

    edges = np.concatenate([[0], breaks, [len(design)]])
    split = int(np.searchsorted(breaks, dates[-1]))
    if design.data.shape[1] == 2 and design.data[0, 0]:
        total, gains = _gains_of_a_mean(design.data[:, 1], edges, split, dates)
        if total - gains.max() > _SUMS_PRECISION * total:
            return total - gains
    others = np.delete(ssr(edges[:-1], edges[1:]), split).sum()
    return others + ssr(edges[split], dates) + ssr(dates, edges[split + 1])


def _gains_of_a_mean(
    y: np.ndarray, edges: np.ndarray, split: int, dates: np.ndarray
) -> tuple[float, np.ndarray]:
    """The SSR about the regimes' means, and its fall if one regime is split at each date."""
    parts = [part - part[:1] for part in np.split(y, edges[1:-1])]
    parts = [part - part.sum() / max(len(part), 1) for part in parts]
    before, size = dates - edges[split], len(parts[split])
    sums = np.concatenate([[0.0], parts[split].cumsum()])[before]
    gains = sums**2 * size / np.maximum(before * (size - before), 1)
    return sum(float(part @ part) for part in parts), gains


def _join_changes(design: BreakDesign, breaks: np.ndarray, dates: np.ndarray) -> np.ndarray:
    layout = BreakDesign(_with_changes(design, breaks), design.breaking).layout
    batches = [joined[:, -2, -1].copy() for _, joined in joined_factors(layout, dates)]
    return np.concatenate(batches[::-1])


def _exact_breaks(
    rows: DatingRows, data: list[np.ndarray], max_breaks: int, grid: Grid
) -> list[np.ndarray]:
    """The best breaks in all the coefficients of ``data``, which has the rows of each block."""
    size, last_size, step = grid.min_size, grid.min_last_size, grid.step
    if rows.blocks[0].bounds is not None:
        cells = np.r_[np.arange(0, grid.n_periods, step), grid.n_periods]
        regressions = [(d, b.first_row(cells)) for d, b in zip(data, rows.blocks, strict=True)]
        limits = -(-size // step), (grid.n_periods - last_size) // step
        return [step * breaks for breaks in common_partitions(regressions, max_breaks, *limits)]
    if max_breaks and data[0].shape[1] == 2:
        ssr, breaks = date_mean_shifts(data[0][:, 1], size, max_breaks, last_size, step)
        if ssr.min() > _SUMS_PRECISION * ssr[0]:
            return [breaks[count, :count] for count in range(max_breaks + 1)]
    return best_partitions(data[0], max_breaks, size, last_size, step)


def _with_changes(design: BreakDesign, breaks: np.ndarray) -> np.ndarray:
    """The design's rows, with a copy of the breaking columns that sets in at each break."""
    data = design.data
    changes = joined_columns(design.layout)[data.shape[1] - 1 : -1].T
    rows = np.arange(len(data))[:, None]
    blocks = [data[:, :-1], *(changes * (rows >= at) for at in breaks), data[:, -1:]]
    return np.ascontiguousarray(np.hstack(blocks))


def _starts(rows: DatingRows, found: list[Partition], grid: Grid) -> Iterator[Partition]:
    """First guesses at a partial change with one more break. With one break, it is the optimum."""
    if added := _add_break(rows, found[-1].breaks, grid):
        yield added
    if len(found) > 1:
        yield from (_redate(rows, guess, len(found), grid) for guess in (found[0], found[-1]))


def _refine(rows: DatingRows, best: Partition, grid: Grid) -> Partition:
    """Move the breaks, singly or all together, until the SSR stops falling."""
    count = len(best.breaks)
    while count > 1:
        moves = [_add_break(rows, np.delete(best.breaks, i), grid) for i in range(count)]
        moves.append(_redate(rows, best, count, grid))
        moved = min(filter(None, moves), key=lambda partition: partition.ssr)
        if moved.ssr >= best.ssr * (1 - 1e-12):
            break
        best = moved
    return best


def _redate(rows: DatingRows, guess: Partition, count: int, grid: Grid) -> Partition:
    """The best ``count`` dates if the coefficients that do not break were those of ``guess``."""
    data = list(map(_without_fixed, rows.blocks, guess.coef))
    return fit_partition(rows, _exact_breaks(rows, data, count, grid)[-1])


def _without_fixed(block: Block, coef: np.ndarray) -> np.ndarray:
    """Rows of the breaking columns, with a target that the other columns' part was taken from."""
    data, anchor, breaking, _ = block.design.layout
    fixed = np.setdiff1d(np.arange(data.shape[1] - 1), breaking)
    intercept_breaks = breaking[0] == 0
    shifted = data - anchor * intercept_breaks
    target = shifted[:, -1] - shifted[:, fixed] @ coef[~np.isnan(coef[:, 0])][0, fixed]
    constant = np.full(len(data), float(intercept_breaks))
    return np.ascontiguousarray(np.c_[constant, data[:, breaking[breaking > 0]], target])


def _add_break(rows: DatingRows, breaks: np.ndarray, grid: Grid) -> Partition | None:
    """The best fit with these breaks and one more, if there is room for it."""
    dates = grid.room(breaks)
    if not len(dates):
        return None
    date = dates[ssr_with_break(rows, breaks, dates).argmin()]
    return fit_partition(rows, np.sort(np.r_[breaks, date]))
