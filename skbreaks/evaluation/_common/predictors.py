"""The predictors as a null model sees them: standardised, with categories as dummies."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from skbreaks._base.frames import column_of
from skbreaks._base.sample import Sample

# Set by simulation. On 200 rows, about half of all AR(1) series with 0.8 count as persistent.
_STRETCHES, _BETWEEN_STRETCHES, _BETWEEN_BLOCKS = 8, 0.25, 0.6
_TIME_LIKE = 0.95
MOST_LEVELS = 60
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Predictors:
    """``values`` holds the numeric columns, then the dummies, each with mean 0 and length 1.

    ``names`` has the column of X behind each.
    """

    values: np.ndarray
    names: list[Hashable]
    persistent: np.ndarray

    @classmethod
    def of(cls, sample: Sample) -> Self:
        names = sample.names
        parts, labels = [sample.numeric], [names[j] for j in sample.numeric_columns]
        if not sparse.issparse(sample.X):
            for position in np.setdiff1d(np.arange(sample.n_features), sample.numeric_columns):
                parts.append(dummies(column_of(sample.X, int(position)).to_numpy()))
                labels += [names[position]] * parts[-1].shape[1]
        values = standardised(np.hstack(parts))
        return cls(values, labels, is_persistent(values))

    @property
    def trending(self) -> np.ndarray:
        """Which columns follow time so closely that a curve in them could pass for a break."""
        time = standardised(np.arange(len(self.values))[:, None])[:, 0]
        return np.abs(time @ self.values) >= _TIME_LIKE

    def describe(self, chosen: np.ndarray) -> str:
        """The first few of the columns that a mask picks, for a note."""
        names = dict.fromkeys(f"column {self.names[j]!r}" for j in np.flatnonzero(chosen))
        return ", ".join(list(names)[:_MOST_NAMED] + ["..."] * (len(names) > _MOST_NAMED))

    def rows_to_see_all_levels(self, most: int) -> int:
        """The leading rows, up to ``most``, in which every persistent dummy takes both values."""
        columns = self.values[:, self.persistent]
        is_dummy = ((columns == columns.min(axis=0)) | (columns == columns.max(axis=0))).all(axis=0)
        changes = (columns != columns[0]).argmax(axis=0)[is_dummy] + 1
        return int(changes[changes <= most].max(initial=0))


def is_persistent(columns: np.ndarray) -> np.ndarray:
    """Which standardised columns move so slowly that shuffling blocks of rows would change them.

    They have a quarter of their variance between eighths of the rows, or, as a month's dummy does
    in daily data, most of it between blocks of 1.5 times the cube root of the rows.
    """
    n_rows = len(columns)
    blocks = max(int(n_rows ** (2 / 3) / 1.5), 1)
    return (_between(columns, min(_STRETCHES, n_rows)) > _BETWEEN_STRETCHES) | (
        _between(columns, blocks) > _BETWEEN_BLOCKS
    )


def _between(columns: np.ndarray, n_parts: int) -> np.ndarray:
    edges = np.arange(n_parts + 1) * len(columns) // n_parts
    return (1 / np.diff(edges)) @ np.add.reduceat(columns, edges[:-1]) ** 2


def dummies(values: np.ndarray) -> np.ndarray:
    """One column a level; none if there are too many."""
    try:
        codes, levels = pd.factorize(values)
    except TypeError:  # cells that are lists or the like
        return np.empty((len(values), 0))
    return codes[:, None] == np.arange(len(levels) * (len(levels) <= MOST_LEVELS))


def standardised(columns: np.ndarray) -> np.ndarray:
    """Columns of mean zero and length one. Missing values and constant columns become zeros."""
    columns = np.asarray(columns, dtype=np.float64)
    known = ~np.isnan(columns)
    highest = columns.max(axis=0, where=known, initial=-np.inf)
    spans = highest - columns.min(axis=0, where=known, initial=np.inf)
    scaled = np.divide(columns - highest, spans, out=np.zeros(columns.shape), where=spans > 0)
    means = scaled.sum(axis=0, where=known) / np.maximum(known.sum(axis=0), 1)
    centred = np.where(known, scaled - means, 0.0)
    return centred / np.where(spans > 0, np.linalg.norm(centred, axis=0), 1.0)
