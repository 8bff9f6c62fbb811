"""The rows to date: one series or a panel, perhaps weighted, as plain least-squares problems."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from skbreaks._numerics.windows import fit_rows
from skbreaks._time.axis import TimeAxis
from skbreaks.detection._break_design import BreakDesign


class Block(NamedTuple):
    """Rows that share coefficients, scaled so that their plain SSR is the cost.

    ``rows`` are their positions in the sample, and ``bounds`` has the block's first row of each
    period and then its length, or None for one row a period. A weighted row is
    ``[0, 1, x - centre, y - centre]`` times the root of its weight.
    """

    design: BreakDesign
    rows: Any = slice(None)
    bounds: np.ndarray | None = None
    centre: np.ndarray | None = None

    def first_row(self, periods: Any) -> Any:
        return periods if self.bounds is None else self.bounds[periods]

    def sum_by_period(self, values: np.ndarray, start: int, stop: int) -> np.ndarray:
        """Add up ``values``, which has a row for each row of the periods ``[start, stop)``."""
        if self.bounds is None:
            return values
        bounds = self.bounds[start : stop + 1] - self.bounds[start]
        present = np.diff(bounds) > 0
        sums = np.zeros((stop - start, *values.shape[1:]))
        sums[present] = np.add.reduceat(values, bounds[:-1][present])
        return sums

    def in_data_units(self, coef: np.ndarray) -> np.ndarray:
        """``[intercept, slopes]`` in each row, from coefficients of ``design``."""
        if self.centre is None:
            return coef
        slopes = coef[:, 2:]
        return np.c_[coef[:, 1] + self.centre[-1] - slopes @ self.centre[1:-1], slopes]


@dataclass(frozen=True, eq=False)
class DatingRows:
    """A design in time order with positive ``weights``. Unless ``pooled``, a block is a series."""

    design: BreakDesign
    time: TimeAxis
    weights: np.ndarray | None = None
    pooled: bool = True

    @classmethod
    def of_series(cls, design: BreakDesign) -> "DatingRows":
        return cls(design, TimeAxis(len(design)))

    @property
    def n_periods(self) -> int:
        return self.time.n_periods

    @cached_property
    def blocks(self) -> list[Block]:
        if self.pooled or self.time.series is None:
            return [_weighted(Block(self.design, bounds=self.time.bounds), self.weights)]
        order = np.argsort(self.time.series, kind="stable")
        splits = np.flatnonzero(np.diff(self.time.series[order])) + 1
        return [self._series_block(rows) for rows in np.split(order, splits)]

    @cached_property
    def rounding_variance(self) -> float:
        """An error variance of the blocks so small that it is rounding, and not noise."""
        floor = max(block.design.rounding_variance for block in self.blocks)
        return max(floor, self.design.rounding_variance) if len(self.blocks) == 1 else floor

    @property
    def series_labels(self) -> Any:
        """The series of each block; None if they are pooled."""
        labels, codes = self.time.series_labels, self.time.series
        return None if self.pooled or labels is None or codes is None else labels[np.unique(codes)]

    def in_data_units(self, coef: np.ndarray) -> np.ndarray:
        """``Block.in_data_units`` for each block along the first axis."""
        return np.array(list(map(Block.in_data_units, self.blocks, coef)))

    def periods_to_hold(self, n_rows: int) -> int:
        """The periods in which a block typically has so many rows."""
        if not self.time.is_panel or len(self.blocks) > 1:
            return n_rows
        return max(-(-n_rows // int(np.median(self.time.counts))), 2)

    def _series_block(self, rows: np.ndarray) -> Block:
        """One series, in units of its noise, or else the largest series would set the dates."""
        design = BreakDesign(self.design.data[rows], self.design.breaking)
        weights = np.ones(len(rows)) if self.weights is None else self.weights[rows]
        shifted = design.data - design.layout.anchor
        errors = shifted[:, -1] - shifted[:, :-1] @ fit_rows(shifted, weights)[0]
        # Differences, since a break would inflate the residuals' own variance.
        variance = np.sum(np.diff(errors) ** 2) / (2 * len(rows))
        if variance <= design.rounding_variance:
            variance = max(design.rounding_variance, 1e-100) * 1e16
        bounds = np.searchsorted(self.time.period_of(rows), np.arange(self.n_periods + 1))
        return _weighted(Block(design, rows, bounds), weights / variance)


def _weighted(block: Block, weights: np.ndarray | None) -> Block:
    if weights is None:
        return block
    data, anchor, breaking, _ = block.design.layout
    # A column's level is part of what its change means, unless the intercept changes too.
    centre = anchor.copy()
    centre[breaking] *= breaking[0] == 0
    scaled = np.c_[np.zeros(len(data)), (data - centre) * np.sqrt(weights)[:, None]]
    return block._replace(design=BreakDesign(scaled, breaking + 1), centre=centre)
