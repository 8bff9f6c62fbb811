"""The adaptive strategy for least squares and ridge: from the kernel's state to a choice."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skbreaks._base.features import Features
from skbreaks._base.sample import Sample
from skbreaks._fitting.base import LeastSquaresRows
from skbreaks._fitting.models import LinearModels
from skbreaks._numerics.adaptive import Result, advance, initial_state
from skbreaks._numerics.adaptive_step import Settings, State
from skbreaks._numerics.averaging import Constants
from skbreaks._numerics.candidates import BREAKS, SHIFTS
from skbreaks._numerics.givens import as_rows
from skbreaks.windows._adaptive.refit_mixture import evidence
from skbreaks.windows._api.choices import Mixture

CONSTANTS = Constants()
# Periods' weights are kept in blocks of this many, so that an update copies only the last.
_BLOCK = 4096


@dataclass(frozen=True, eq=False, kw_only=True)
class SoftMixture(Mixture):
    """A mixture in whose windows earlier periods still count, by each start's ``old_shares``."""

    old_shares: np.ndarray

    def windows(self, row: Features) -> None:
        return None

    def effective_row_weights(self) -> np.ndarray:
        rows = self._period_weights()
        after = np.cumsum(rows[::-1])[::-1][self.starts]
        before = np.r_[0.0, np.cumsum(rows)][self.starts]
        each = self.weights / (after + self.old_shares * before)
        steps = np.bincount(self.starts, each * (1 - self.old_shares), self.n_rows)
        return rows * (each @ self.old_shares + np.cumsum(steps))

    def _period_weights(self) -> np.ndarray:
        return np.ones(self.n_rows) if self.row_weights is None else self.row_weights


@dataclass(frozen=True, eq=False, kw_only=True)
class OnlineMixture(SoftMixture):
    """The choice after some periods, with the kernel's state, from which it can go on."""

    state: State
    settings: Settings
    constants: Constants
    min_size: int
    fit_intercept: bool
    blocks: tuple[np.ndarray, ...]

    @property
    def is_warming_up(self) -> bool:
        """Whether the errors so far have only measured the noise."""
        return bool(self.state.noise[0]["warm_up"] == self.n_rows)

    def updated(self, rows: Sample, weights: np.ndarray | None) -> "OnlineMixture":
        """The choice after these further periods, as a fit on all of them would make it."""
        data = as_rows(rows.numeric, rows.y, self.fit_intercept)
        result = advance(
            self.state,
            data,
            weights,
            rows.time.bounds,
            self.settings,
            self.constants,
            min_size=self.min_size,
        )
        kept = {name: getattr(self, name) for name in ("settings", "min_size", "fit_intercept")}
        return _as_mixture(result, self.constants, self.blocks, **kept)

    def _period_weights(self) -> np.ndarray:
        return np.concatenate(self.blocks)


def weigh_updates(
    rows: LeastSquaresRows, bounds: np.ndarray | None, settings: Settings, min_size: int
) -> OnlineMixture:
    """Run the strategy on all the rows. ``bounds`` are those of a panel's periods."""
    result = run(rows, bounds, settings, min_size)
    kept = {"settings": settings, "min_size": min_size, "fit_intercept": bool(rows.data[0, 0])}
    return _as_mixture(result, CONSTANTS, (np.empty(0),), **kept)


def run(
    rows: LeastSquaresRows,
    bounds: np.ndarray | None,
    settings: Settings,
    min_size: int,
    stops: np.ndarray | None = None,
) -> Result:
    """One pass from the first row, with a forecast after each of ``stops`` periods."""
    state = initial_state(rows.data[0], settings, CONSTANTS)
    return advance(
        state, rows.data, rows.weights, bounds, settings, CONSTANTS, stops=stops, min_size=min_size
    )


def _as_mixture(
    result: Result, constants: Constants, blocks: tuple[np.ndarray, ...], **kept: Any
) -> OnlineMixture:
    records, noise = result.state.records, result.state.noise[0]
    # A shift and a break can have the same start: they then make one window.
    starts = np.array(sorted(set(records["start"].tolist()) - {-1}))
    matches = starts[:, None] == records["start"]
    losses = np.where(matches, records["loss"], np.inf).min(axis=1) / max(noise["total"], 1.0)
    parts = matches * result.weights
    weights = parts.sum(axis=1)
    used = weights > 0
    in_use, tail = starts[used], np.concatenate([blocks[-1], result.period_weights])
    return OnlineMixture(
        breaks=np.empty(0, dtype=np.int64),
        models=LinearModels(parts[used] / weights[used, None] @ result.candidate_coef),
        starts=in_use,
        weights=weights[used],
        row_weights=None,
        n_rows=int(noise["periods"]),
        scored=(starts, losses) if noise["total"] else None,
        evidence=evidence(
            float(result.weights[0]),
            float(result.weights[SHIFTS:BREAKS].sum()),
            int(noise["outliers"]),
        ),
        old_shares=constants.old_periods / (in_use + constants.old_periods),
        state=result.state,
        constants=constants,
        blocks=(*blocks[:-1], *(tail[at : at + _BLOCK] for at in range(0, len(tail), _BLOCK))),
        **kept,
    )
