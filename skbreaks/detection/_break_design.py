"""A linear model in which some coefficients may change once, and the dates at which they may."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from skbreaks._base.arguments import as_list, check_choice, check_number, is_int
from skbreaks._base.limits import check_columns_limit
from skbreaks._base.sample import Sample
from skbreaks._base.sizes import fraction_of
from skbreaks._numerics.givens import as_rows
from skbreaks._numerics.statistics.one_break import Layout
from skbreaks._numerics.windows import fit_rows
from skbreaks.exceptions import InsufficientDataError


@dataclass(frozen=True, eq=False)
class BreakDesign:
    """Rows ``[1 or 0, x, y]``, and the positions in them of the columns that break."""

    data: np.ndarray
    breaking: np.ndarray

    def __post_init__(self) -> None:
        check_columns_limit(self.data.shape[1] - 2)

    def __len__(self) -> int:
        return len(self.data)

    @property
    def all_break(self) -> bool:
        return len(self.breaking) == self.data.shape[1] - 2 + self.data[0, 0]

    @cached_property
    def layout(self) -> Layout:
        anchor = self.data[-1] * self.data[-1, 0]
        anchor[0] = 0.0
        # Unless the intercept breaks too, a column's level is part of what its change means.
        offset = anchor[self.breaking] * (self.breaking[0] != 0)
        return Layout(self.data, anchor, self.breaking, offset)

    @cached_property
    def rounding_variance(self) -> float:
        """An error variance so small that it is the rounding of y, and not noise."""
        y, level = self.data[:, -1], self.layout.anchor[-1]
        return float(max(1e-22 * (y - level) @ (y - level) / len(y), 1e-30 * level**2, 1e-290))

    @cached_property
    def unbroken(self) -> tuple[float, int]:
        """The SSR and the number of identified coefficients of the model with no break."""
        return fit_rows(self.data)[1:]

    @property
    def min_regime(self) -> int:
        """The fewest rows in which a regime's own coefficients leave a residual."""
        return min(len(self.breaking), self.unbroken[1]) + 1


def break_design(sample: Sample, breaking: Any = "all", fit_intercept: bool = True) -> BreakDesign:
    """The model of ``sample.y`` on the sample's numeric columns."""
    positions = breaking_columns(sample, breaking, fit_intercept)
    return BreakDesign(as_rows(sample.numeric, sample.y, fit_intercept), positions)


class Columns(Protocol):
    """What a sample and a strategy's history both know of their columns."""

    @property
    def names(self) -> list[Hashable]: ...

    @property
    def numeric_columns(self) -> np.ndarray: ...


def breaking_columns(features: Columns, breaking: Any, fit_intercept: bool = True) -> np.ndarray:
    """Sorted positions in ``[1, numeric columns]`` of the coefficients that may change.

    ``breaking`` is "all", "intercept", a column, or a list of columns that may hold "intercept".
    A column is a name or, if no column has that name, a position.
    """
    check_choice("fit_intercept", fit_intercept, (True, False))
    if isinstance(breaking, str) and breaking == "all":
        chosen = list(range(not fit_intercept, len(features.numeric_columns) + 1))
    else:
        chosen = sorted(
            {_position(features, column, fit_intercept) for column in as_list(breaking)}
        )
    if not chosen:
        raise ValueError(f"breaking={breaking!r} leaves no coefficient that could change.")
    return np.array(chosen, dtype=np.int64)


def _position(features: Columns, column: Any, fit_intercept: bool) -> int:
    names = features.names
    if isinstance(column, str) and column == "intercept" and fit_intercept:
        return 0
    if not isinstance(column, bool | np.bool_) and column in names:
        position = names.index(column)
    elif is_int(column) and 0 <= column < len(names):
        position = column
    elif isinstance(column, str) and column == "intercept":
        raise ValueError("breaking='intercept' needs fit_intercept=True.")
    else:
        raise ValueError(
            f"breaking must be 'all', 'intercept' or columns of X, but {column!r} is not among "
            f"{names}."
        )
    if position not in features.numeric_columns:
        raise ValueError(f"breaking names the column {column!r}, which is not numeric.")
    return int(np.searchsorted(features.numeric_columns, position)) + 1


def trimmed_dates(design: BreakDesign, trim: float) -> np.ndarray:
    """Dates that leave each regime the fraction ``trim``, and enough rows to fit; perhaps none."""
    n = len(design)
    edge = max(fraction_of(check_number("trim", trim, 0.0, 0.5), n), design.min_regime)
    if n < design.unbroken[1] + design.min_regime:
        return np.empty(0, dtype=np.int64)
    return np.arange(edge, n - edge + 1)


def candidate_dates(design: BreakDesign, trim: float) -> np.ndarray:
    """``trimmed_dates``, or an error if there is none."""
    dates = trimmed_dates(design, trim)
    if not len(dates):
        needed = design.min_regime + max(design.min_regime, design.unbroken[1])
        raise InsufficientDataError(
            f"A break in {len(design.breaking)} coefficient(s) cannot be tested on {len(design)} "
            f"row(s): it takes at least {needed}. Pass more rows, or let fewer coefficients break."
        )
    return dates


def subsample_dates(dates: np.ndarray, most: int | None) -> np.ndarray:
    """At most so many of the dates, evenly spread, with the first and the last."""
    if most is None or len(dates) <= most:
        return dates
    return dates[np.round(np.linspace(0, len(dates) - 1, most)).astype(np.int64)]
