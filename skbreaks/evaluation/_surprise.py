"""Surprise losses as plain arrays, and the variance of their sum (Giacomini and Rossi)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from skbreaks._base.folds import Folds
from skbreaks._numerics.long_run import long_run_variance


@dataclass(frozen=True, eq=False)
class Windows:
    """Forecast i is of ``rows[i]``, and rests on the rows ``[starts[i], stops[i])``."""

    rows: np.ndarray
    starts: np.ndarray
    stops: np.ndarray

    @classmethod
    def of(cls, folds: Folds) -> Self:
        bounds = (np.repeat(b, folds.test_sizes) for b in (folds.train_start, folds.train_stop))
        return cls(folds.test_rows, *bounds)

    def __getitem__(self, forecasts: slice) -> "Windows":
        return Windows(self.rows[forecasts], self.starts[forecasts], self.stops[forecasts])

    @property
    def n_rows(self) -> int:
        return int(self.rows[-1]) + 1

    @property
    def lengths(self) -> np.ndarray:
        return self.stops - self.starts

    def spread(self, amounts: np.ndarray) -> np.ndarray:
        """For each row, the sum of ``amounts`` over the forecasts whose window holds it."""
        opened, closed = (np.bincount(b, amounts, self.n_rows) for b in (self.starts, self.stops))
        return np.cumsum(opened - closed)

    @cached_property
    def weights(self) -> np.ndarray:
        """Each row's weight in the sum of surprise losses: Algorithm 1, for any scheme."""
        weights = -self.spread(1 / self.lengths)
        weights[self.rows] += 1
        return weights

    @property
    def variance_factor(self) -> float:
        """The lambda of Corollary 4, before its limit is taken."""
        return float(self.weights @ self.weights / len(self.rows))

    @property
    def covariance_factor(self) -> float:
        """The Lambda of Proposition 7, before its limit is taken."""
        return float(self.weights[self.rows].mean())

    @cached_property
    def distinct(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distinct windows' starts and stops, by stop, and which each forecast has."""
        keys, which = np.unique(self.stops * self.n_rows + self.starts, return_inverse=True)
        return keys % self.n_rows, keys // self.n_rows, which

    def rows_by_window(self) -> list[np.ndarray]:
        """The rows that each distinct window forecasts."""
        which = self.distinct[2]
        return np.split(self.rows[np.argsort(which, kind="stable")], np.bincount(which).cumsum())[
            :-1
        ]

    def first_holders(self, *, with_forecast_rows: bool = False) -> dict[int, np.ndarray]:
        """Distinct window to the rows that no earlier window holds, if it has any."""
        pending = self.spread(np.ones(len(self.rows))) > 0.5
        if not with_forecast_rows:
            pending[self.rows] = False
        held, left = {}, np.count_nonzero(pending)
        for number, (start, stop) in enumerate(zip(*self.distinct[:2], strict=True)):
            if not left:
                break
            rows = start + np.flatnonzero(pending[start:stop])
            if len(rows):
                held[number], pending[rows], left = rows, False, left - len(rows)
        return held


@dataclass(frozen=True, eq=False)
class Surprises:
    """Each forecast's loss, its in-sample loss, and how far overfitting has lowered the latter.

    ``method`` says how in-sample losses were measured. ``row_losses`` is the L of Algorithm 1: a
    row's forecast loss, or else its loss in the first window that holds it, or else NaN.

    Algorithm 1 takes a row to have that loss in every window. Cross-fitted losses of a flexible
    learner differ from fit to fit, so ``row_totals`` then holds what each row really adds to the
    sum of surprises: its forecast loss, less its part in each in-sample loss.
    """

    windows: Windows
    losses: np.ndarray
    in_sample: np.ndarray
    overfit: np.ndarray
    method: str
    row_losses: np.ndarray | None = None
    row_totals: np.ndarray | None = None
    notes: tuple[str, ...] = ()

    @property
    def values(self) -> np.ndarray:
        return self.losses - self.in_sample - self.overfit

    @property
    def known_row_losses(self) -> np.ndarray:
        assert self.row_losses is not None
        return self.row_losses[~np.isnan(self.row_losses)]

    def terms(self, first: int = 0) -> np.ndarray:
        """What each row adds, less its mean, to the sum of the surprises from the ``first`` on."""
        if not first:
            return self._terms(self.row_totals)
        refitting = self._terms(self.row_totals) - self._terms(None)
        return self.windows[first:].weights * self._centred + refitting

    def general_error(self, lags: int, estimation: np.ndarray | float = 0.0) -> float:
        """The standard error of the mean by Corollary 3; by Theorem 2(b) given each row's w^h h."""
        return self._error_of(self.terms() + estimation, lags)

    def stationary_error(self, lags: int) -> float:
        """The standard error of the mean by Corollary 4."""
        share = self.windows.variance_factor / len(self.losses)
        error = long_run_deviation(self.losses - self.losses.mean(), lags) * np.sqrt(share)
        return float(np.hypot(error, self.refitting_error(lags)))

    def refitting_error(self, lags: int) -> float:
        """What differences between fits add, in quadrature, to the paper's standard errors."""
        if self.row_totals is None:
            return 0.0
        real, assumed = self.general_error(lags), self._error_of(self._terms(None), lags)
        return float(np.sqrt(max(real - assumed, 0.0)) * np.sqrt(real + assumed))

    @property
    def _centred(self) -> np.ndarray:
        return np.nan_to_num(self.row_losses - self.known_row_losses.mean())

    def _terms(self, totals: np.ndarray | None) -> np.ndarray:
        if totals is None:
            return self.windows.weights * self._centred
        return totals - self.windows.weights * self.known_row_losses.mean()

    def _error_of(self, terms: np.ndarray, lags: int) -> float:
        return long_run_deviation(terms, lags) * math.sqrt(len(terms)) / len(self.losses)


def long_run_deviation(centred: np.ndarray, lags: int) -> float:
    """The root of the Newey-West variance of values whose mean was removed."""
    scale = np.abs(centred).max() or 1.0  # the square of a Linex loss can overflow
    return float(scale * np.sqrt(long_run_variance(centred / scale, lags=lags, demean=False)))
