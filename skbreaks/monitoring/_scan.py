"""The scan of one series of errors: filter it, rank it against its history, sum the scores."""

from functools import cache
from typing import NamedTuple, Self

import numpy as np

from skbreaks.monitoring._error_model import (
    CLIP,
    fit_error_model,
    rank_scores,
    simulate_thresholds,
)

LONGEST_WINDOW = 128
_WINDOWS = np.array([2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, LONGEST_WINDOW])
_MAX_REFERENCE = 1000


class Scan(NamedTuple):
    """A scan's whole state, which has a fixed size. ``advance`` returns a new one.

    ``lags`` holds the latest clipped errors. ``sums`` holds the latest running totals of the
    location score and of the size score, and ``limits`` their thresholds at each of ``windows``.
    """

    center: float
    scale: float
    offset: float
    coef: np.ndarray
    reference: np.ndarray
    windows: np.ndarray
    limits: np.ndarray
    rises_only: bool
    lags: np.ndarray
    sums: np.ndarray

    @classmethod
    def learn(
        cls,
        errors: np.ndarray,
        horizon: int,
        n_periods: int,
        alpha: float,
        rng: np.random.Generator,
        rises_only: bool = False,
    ) -> Self:
        """Watch the errors' location and size, or only for a rise in their location."""
        center = float(np.median(errors))
        deviations = np.abs(errors - center)
        scale = float(np.quantile(deviations, 0.9) / 1.645)
        if scale <= 1e-9 * deviations.max():  # nearly all the errors are equal
            scale = float(deviations.max() / CLIP)
        standard = (errors - center) / scale
        offset = float(standard.clip(-CLIP, CLIP).mean())
        clipped = standard.clip(-CLIP, CLIP) - offset
        model = fit_error_model(standard, clipped, horizon)
        reference = np.sort(model.innovations)
        if len(reference) > _MAX_REFERENCE:
            ranks = np.arange(1, _MAX_REFERENCE + 1) * len(reference) // (_MAX_REFERENCE + 1)
            reference = reference[ranks]
        windows = _WINDOWS[: np.searchsorted(_WINDOWS, min(n_periods, len(errors))) + 1]
        level, n_scores = (2 * alpha, 1) if rises_only else (alpha, 2)
        limits = simulate_thresholds(
            model, len(reference), windows, n_periods, level, n_scores, rng
        )
        lags, sums = clipped[len(errors) - len(model.coef) :], np.zeros((2, windows[-1] + 1))
        return cls(
            center, scale, offset, model.coef, reference, windows, limits, rises_only, lags, sums
        )

    def advance(self, errors: np.ndarray) -> tuple[Self, np.ndarray]:
        """The state after these errors, and by score and period the highest sum over its limit."""
        n, kept = len(errors), self.sums.shape[1]
        innovations, lags = (errors - self.center) / self.scale, self.lags
        if len(lags):
            clipped = np.minimum(np.maximum(innovations, -CLIP), CLIP) - self.offset
            lags = np.concatenate([lags, clipped])
            innovations = innovations - np.convolve(lags[:-1], self.coef, "valid")
        # An error that ties with some of the history gets the mean score of those ranks.
        low = self.reference.searchsorted(innovations)
        high = self.reference.searchsorted(innovations, "right") + 1
        totals = _score_totals(len(self.reference))
        scores = (totals.take(high, 1) - totals.take(low, 1)) / (high - low)
        scores[:, 0] += self.sums[:, -1]
        now = scores.cumsum(axis=1)
        sums = np.concatenate([self.sums, now], axis=1)
        moving = now[:, :, None] - sums.take(np.arange(kept, kept + n)[:, None] - self.windows, 1)
        if not self.rises_only:
            np.abs(moving[0], out=moving[0])
        ratios = (moving / self.limits[:, None]).max(axis=2)
        return self._replace(lags=lags[n:], sums=sums[:, n:].copy()), ratios

    def periods_since_change(self, score: int, n_watched: int) -> int:
        """The length of the latest stretch in which this score stands out most."""
        sums = self.sums[score, -1] - self.sums[score, -2::-1][:n_watched]
        sums = np.abs(sums) if score == 0 and not self.rises_only else sums
        return int(np.argmax(sums / np.sqrt(np.arange(1, len(sums) + 1)))) + 1


@cache
def _score_totals(n_reference: int) -> np.ndarray:
    return np.c_[np.zeros(2), rank_scores(n_reference).cumsum(axis=1)]
