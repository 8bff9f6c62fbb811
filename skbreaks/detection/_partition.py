"""Least squares with breaks at given dates, and the search for the best dates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skbreaks._base.limits import check_limit
from skbreaks._numerics.mean_shifts import date_mean_shifts
from skbreaks._numerics.one_break import joined_columns, joined_factors
from skbreaks._numerics.partitions import best_partitions
from skbreaks._numerics.windows import fit_rows, fit_windows
from skbreaks.detection._break_design import BreakDesign

_SEARCH_LIMIT = 1e12  # some minutes
# Below this fraction of the total sum of squares, running sums have too few digits left for an SSR.
_SUMS_PRECISION = 1e-6


@dataclass(frozen=True)
class Grid:
    """Where breaks may lie: on multiples of ``step``, and leaving each regime its least size."""

    n_rows: int
    min_size: int
    min_last_size: int
    step: int = 1

    @property
    def most_breaks(self) -> int:
        cells = (self.n_rows - self.min_last_size) // self.step
        return max(cells // -(-self.min_size // self.step), 0)

    def room(self, breaks: np.ndarray) -> np.ndarray:
        """The dates at which one more break fits."""
        dates = np.arange(0, self.n_rows - self.min_last_size + 1, self.step)
        gaps = np.abs(dates[:, None] - np.r_[0, breaks])
        return dates[gaps.min(axis=1) >= self.min_size]


class Partition(NamedTuple):
    """A fit with breaks: ``[intercept, slopes]`` a regime, and its identified coefficients."""

    breaks: np.ndarray
    coef: np.ndarray
    ssr: float
    rank: int

    def regimes(self, n_rows: int) -> list[slice]:
        return list(map(slice, np.r_[0, self.breaks], np.r_[self.breaks, n_rows]))

    def fitted_values(self, data: np.ndarray) -> np.ndarray:
        pairs = zip(self.regimes(len(data)), self.coef, strict=True)
        return np.concatenate([data[rows, :-1] @ coef for rows, coef in pairs])


def fit_partition(design: BreakDesign, breaks: np.ndarray) -> Partition:
    """Least squares in which the breaking coefficients are new at each break."""
    if design.all_break:
        edges = np.concatenate([[0], breaks, [len(design)]])
        fits = fit_windows(design.data, edges[:-1], edges[1:])
        return Partition(breaks, fits.coef, float(fits.ssr.sum()), int(fits.rank.sum()))
    _, anchor, breaking, offset = design.layout
    joined, ssr, rank = fit_rows(_with_changes(design, breaks))
    base, changes = np.split(joined, [len(anchor) - 1])
    changes = changes.reshape(len(breaks), len(breaking)).cumsum(axis=0)
    coef = np.tile(base, (len(breaks) + 1, 1))
    coef[1:, breaking] += changes
    coef[1:, 0] += changes @ (offset - anchor[breaking])
    return Partition(breaks, coef, ssr, rank)


def search_partitions(design: BreakDesign, max_breaks: int, grid: Grid) -> list[Partition]:
    """The best partition for each number of breaks up to ``max_breaks``, which must fit."""
    if max_breaks > 1:
        n = len(design)
        width = (len(design.breaking) + 1) ** 2 + max_breaks / grid.step
        passes = 1 if design.all_break else 3 * max_breaks
        check_limit(
            f"Dating up to {max_breaks} breaks in {n:,} rows",
            n * n / grid.step / 2 * width * passes,
            _SEARCH_LIMIT,
            "Pass BaiPerron(step=k) to search only every k-th date, or max_breaks=1.",
        )
    if design.all_break:
        return [fit_partition(design, b) for b in _exact_breaks(design.data, max_breaks, grid)]
    found = [fit_partition(design, np.empty(0, dtype=np.int64))]
    for _ in range(max_breaks):
        starts = {tuple(start.breaks): start for start in _starts(design, found, grid)}
        refined = (_refine(design, start, grid) for start in starts.values())
        found.append(min(refined, key=lambda partition: partition.ssr))
    return found


def _exact_breaks(data: np.ndarray, max_breaks: int, grid: Grid) -> list[np.ndarray]:
    sizes = grid.min_size, grid.min_last_size, grid.step
    if max_breaks and data.shape[1] == 2:
        ssr, breaks = date_mean_shifts(data[:, 1], sizes[0], max_breaks, *sizes[1:])
        if ssr.min() > _SUMS_PRECISION * ssr[0]:
            return [breaks[count, :count] for count in range(max_breaks + 1)]
    return best_partitions(data, max_breaks, *sizes)


def _with_changes(design: BreakDesign, breaks: np.ndarray) -> np.ndarray:
    """The design's rows, with a copy of the breaking columns that sets in at each break."""
    data = design.data
    changes = joined_columns(design.layout)[data.shape[1] - 1 : -1].T
    rows = np.arange(len(data))[:, None]
    blocks = [data[:, :-1], *(changes * (rows >= at) for at in breaks), data[:, -1:]]
    return np.ascontiguousarray(np.hstack(blocks))


def _starts(design: BreakDesign, found: list[Partition], grid: Grid) -> Iterator[Partition]:
    """First guesses at a partial change with one more break. With one break, it is the optimum."""
    if added := _add_break(design, found[-1].breaks, grid):
        yield added
    if len(found) > 1:
        yield from (_redate(design, guess, len(found), grid) for guess in (found[0], found[-1]))


def _refine(design: BreakDesign, best: Partition, grid: Grid) -> Partition:
    """Move the breaks, singly or all together, until the SSR stops falling."""
    count = len(best.breaks)
    while count > 1:
        moves = [_add_break(design, np.delete(best.breaks, i), grid) for i in range(count)]
        moves.append(_redate(design, best, count, grid))
        moved = min(filter(None, moves), key=lambda partition: partition.ssr)
        if moved.ssr >= best.ssr * (1 - 1e-12):
            break
        best = moved
    return best


def _redate(design: BreakDesign, guess: Partition, count: int, grid: Grid) -> Partition:
    """The best ``count`` dates if the coefficients that do not break were those of ``guess``."""
    data, anchor, breaking, _ = design.layout
    fixed = np.setdiff1d(np.arange(data.shape[1] - 1), breaking)
    intercept_breaks = breaking[0] == 0
    shifted = data - anchor * intercept_breaks
    target = shifted[:, -1] - shifted[:, fixed] @ guess.coef[0, fixed]
    rows = np.c_[
        np.full(len(data), float(intercept_breaks)), data[:, breaking[breaking > 0]], target
    ]
    return fit_partition(design, _exact_breaks(np.ascontiguousarray(rows), count, grid)[-1])


def _add_break(design: BreakDesign, breaks: np.ndarray, grid: Grid) -> Partition | None:
    """The best fit with these breaks and one more, if there is room for it."""
    dates = grid.room(breaks)
    if not len(dates):
        return None
    layout = BreakDesign(_with_changes(design, breaks), design.breaking).layout
    ssr = np.concatenate(
        [joined[:, -2, -1].copy() for _, joined in joined_factors(layout, dates)][::-1]
    )
    return fit_partition(design, np.sort(np.r_[breaks, dates[ssr.argmin()]]))
