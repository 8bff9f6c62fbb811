"""The numeric columns, as dating and pre-tests see them."""

from dataclasses import dataclass

import numpy as np

from skbreaks._base.features import Features
from skbreaks._base.rounding import Repeat, without_rounding
from skbreaks._base.sample import Sample


@dataclass(frozen=True, eq=False)
class LinearView:
    """Picks the training rows' numeric columns, and sets NaN to their training means."""

    columns: np.ndarray
    means: np.ndarray
    repeats: tuple[Repeat, ...] = ()

    @classmethod
    def of(cls, training: Sample) -> "LinearView":
        values = training.numeric
        counts = np.maximum((~np.isnan(values)).sum(axis=0), 1)
        return cls(training.numeric_columns, np.nansum(values, axis=0) / counts, training.repeats)

    def __call__(self, rows: Features) -> np.ndarray:
        values = rows.numeric
        if not np.array_equal(rows.numeric_columns, self.columns):
            if len(lost := np.setdiff1d(self.columns, rows.numeric_columns)):
                raise ValueError(
                    f"Column {rows.names[lost[0]]!r} was numeric in fit, and is not now."
                )
            values = values[:, np.searchsorted(rows.numeric_columns, self.columns)]
        return without_rounding(np.where(np.isnan(values), self.means, values), self.repeats)
