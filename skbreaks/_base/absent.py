"""Rows that are absent: those of weight 0, and those in an excluded episode."""

from typing import Any, NamedTuple

import numpy as np

from skbreaks._base.frames import Rows, has_rows, take_rows
from skbreaks._base.sample import Sample
from skbreaks._time.episodes import excluded_rows
from skbreaks.exceptions import InsufficientDataError


class Present(NamedTuple):
    """The other rows and their fit parameters, and their places among all the rows and periods."""

    sample: Sample
    params: dict[str, Any]
    rows: np.ndarray
    periods: np.ndarray


def find_absent(sample: Sample, weights: Any, *excludes: Any) -> np.ndarray | None:
    """Whether each row is absent; None if none is."""
    absent = np.zeros(len(sample), dtype=bool) if weights is None else np.asarray(weights) == 0
    for exclude in excludes:
        if exclude is not None:
            absent = absent | excluded_rows(exclude, sample.time)
    return absent if absent.any() else None


def drop_absent(sample: Sample, params: dict[str, Any], absent: np.ndarray | None) -> Present:
    """The sample as if the absent rows had never been in it."""
    if absent is None:
        return Present(sample, params, np.arange(len(sample)), np.arange(sample.time.n_periods))
    rows = np.flatnonzero(~absent)
    if not len(rows):
        raise InsufficientDataError(f"All {len(sample)} rows are excluded or have weight zero.")
    periods = np.unique(sample.time.period_of(rows))
    return Present(sample.rows(rows), params_of_rows(params, rows, len(sample)), rows, periods)


def params_of_rows(params: dict[str, Any], rows: Rows, n_rows: int) -> dict[str, Any]:
    """The fit parameters for some rows: cut if they have one entry a row, and otherwise whole."""
    return {key: take_rows(v, rows) if has_rows(v, n_rows) else v for key, v in params.items()}
