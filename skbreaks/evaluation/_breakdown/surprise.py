"""Surprise losses as plain arrays, and the variance of their sum (Giacomini and Rossi)."""

import math
from dataclasses import dataclass

import numpy as np

from skbreaks._numerics.long_run import long_run_deviation
from skbreaks.evaluation._backtesting.windows import Windows
from skbreaks.evaluation._common.guards import check_varies, is_constant

_ENOUGH_TRAINING_LOSSES = 30


@dataclass(frozen=True, eq=False)
class Surprises:
    """Each forecast's loss, its in-sample loss, and how far overfitting has lowered the latter.

    ``method`` says how in-sample losses were measured. ``row_losses`` is the L of Algorithm 1: a
    row's forecast loss, or else its loss in the first window that holds it, or else NaN.

    Algorithm 1 takes a row to have that loss in every window. Cross-fitted losses of a flexible
    learner differ from fit to fit, so ``row_totals`` then holds what each row really adds to the
    sum of surprises: its forecast loss, less its part in each in-sample loss. It also holds the
    row's part in a correction by leverages.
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

    @property
    def training_losses(self) -> np.ndarray:
        """The known losses of the rows before the first forecast."""
        early = np.empty(0) if self.row_losses is None else self.row_losses[: self.windows.rows[0]]
        return early[~np.isnan(early)]

    def training_error(self, lags: int) -> float | None:
        """The standard error of the mean, were all losses like those; None if they are few."""
        early = self.training_losses
        if len(early) < _ENOUGH_TRAINING_LOSSES or is_constant(early):
            return None
        deviation = max(long_run_deviation(early - early.mean(), lags), float(early.std()))
        return deviation * math.sqrt(self.windows.variance_factor / len(self.losses))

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
        fraction = self.windows.variance_factor / len(self.losses)
        error = long_run_deviation(self.losses - self.losses.mean(), lags) * np.sqrt(fraction)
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


def check_variance(variance: str, surprises: Surprises) -> None:
    """Check that the losses behind this kind of variance are known, and vary."""
    if variance != "stationary" and surprises.row_losses is not None:
        check_varies("losses", surprises.known_row_losses)
        return
    check_varies("losses", surprises.losses)
    if variance != "stationary":
        raise ValueError(
            f"variance={variance!r} needs the loss of each training row, which forecasts made "
            "elsewhere do not have. Pass variance='stationary'."
        )
