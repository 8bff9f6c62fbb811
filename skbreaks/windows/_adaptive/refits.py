"""The adaptive strategy for any estimator: a few fits, stacked by their latest errors.

The candidates are the full sample, the full sample with its targets moved to the latest level, and
two fits with discounted rows (or two windows). One fit of each, but none of the second, forecasts
the last block of periods, and those forecasts give the weights.
"""

from functools import partial
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from skbreaks._base.losses import Loss, squared_error
from skbreaks._base.sample import rounding_error
from skbreaks.exceptions import WindowFitError
from skbreaks.windows._adaptive.levels import Level, outlier_bounds, recurring_size
from skbreaks.windows._adaptive.losses import Deviance
from skbreaks.windows._adaptive.refit_mixture import RefitMixture, evidence
from skbreaks.windows._adaptive.refit_plan import CONSTANTS, FEWEST_PERIODS, Candidate, Plan
from skbreaks.windows._adaptive.stacking import Stack, independent_count, prior_grid
from skbreaks.windows._api.history import History

# A forecaster of a series runs ever further ahead in a block, so it is refitted this many times.
_FORECASTER_REFITS = 4
# Fewer periods of high losses than this are too few to learn from, and then to score on.
_YOUNGEST_SURGE = 4
# A surge says more in a panel. But series share shocks, so they count as this many at most.
_MOST_SERIES = 4


class _Baseline(NamedTuple):
    """What the full sample's fit before the block says about all the rows."""

    forecasts: np.ndarray
    outcomes: np.ndarray
    outlier_bound: float = np.inf
    bias: float = 0.0
    usual_loss: float = 0.0


def weigh_refits(
    history: History, *, loss: Loss, sensitivity: float, robust: bool, min_size: int
) -> RefitMixture | None:
    """Score the candidates, and keep those with weight. None if the periods are too few."""
    plan = Plan.of(history.n_periods, history.horizon, loss)
    if plan.n_periods - plan.block - history.horizon < FEWEST_PERIODS:
        return None
    return _Validation(history, plan, loss).run(sensitivity, robust, min_size)


class _Validation:
    """Out-of-sample forecasts of the last block, and the mixture that they support."""

    def __init__(self, history: History, plan: Plan, loss: Loss) -> None:
        self.history, self.plan, self.loss = history, plan, loss
        self.time, self.y = history.time, history.y
        given = history.sample_weight
        self.weights = np.ones(len(self.y)) if given is None else given
        self.failures: list[WindowFitError] = []

    def run(self, sensitivity: float, robust: bool, min_size: int) -> RefitMixture:
        history, plan, time = self.history, self.plan, self.time
        first = plan.n_periods - plan.block
        base = self._baseline(first, robust)
        candidates = plan.candidates(
            min_size, weighted=history.takes_weights, level=history.is_tabular
        )
        if isinstance(history.max_windows, int):
            candidates = candidates[: history.max_windows]
        errors = (self.y - base.forecasts)[time.first_row(first) :]
        if not np.abs(errors).max() > rounding_error(self.y):
            candidates = candidates[:1]  # it failed, or nothing can do better
        candidates.sort(key=lambda one: -one.size)

        informative: float = plan.block
        if len(candidates) > 1 and (age := self._age_of_surge(base, first)):
            # Half of the periods since the change teach the candidates, and half score them.
            first = plan.n_periods - (age - history.horizon + 1) // 2
            informative = age * min(history.n_rows / plan.n_periods, _MOST_SERIES)
        level = self._level(base, candidates)
        forecasts = self._forecasts(candidates, base, level, first)
        usable = ~np.isnan(forecasts[0, 0])
        usable[0] = True
        candidates = list(compress(candidates, usable))
        odds = sensitivity * CONSTANTS.change_odds
        mixtures, log_prior = prior_grid(len(candidates), odds, CONSTANTS.shrinkage)
        rows, power = slice(time.first_row(first), None), informative**0.5 / history.horizon**0.25
        if self.loss is squared_error and len(candidates) > 1:
            # Where errors are like independent normal ones, their likelihood can be believed.
            errors = (base.outcomes - base.forecasts)[rows]
            errors = time.take(rows).mean_by_period(errors, self.weights[rows])
            power = max(power, independent_count(errors) / 2)
        stack = Stack(
            mixtures=mixtures,
            log_prior=log_prior,
            loss_sums=np.zeros(len(mixtures)),
            loss=self.loss,
            halflife=plan.block / 2,
            evidence=CONSTANTS.evidence * power,
            usual_loss=base.usual_loss,
        )
        made = np.nan_to_num(forecasts[..., usable])
        stack = stack.scored(base.outcomes[rows], made, time.take(rows), self.weights[rows])
        return self._mixture(candidates, stack, base, level)

    def _baseline(self, first: int, robust: bool) -> _Baseline:
        history, y, row = self.history, self.y, self.time.first_row(first)
        forecasts = np.full(len(y), np.nan)
        if not history.is_tabular:
            forecasts[row:] = self._refit([Candidate("full", self.plan.n_periods)], first)[0]
            return _Baseline(forecasts, y)
        try:
            forecasts = history.fitted_values(first - history.horizon + 1)
        except WindowFitError as error:
            self.failures.append(error)
            return _Baseline(forecasts, y)
        errors, outcomes, common = y - forecasts, y, np.inf
        if robust:
            bounds, common = outlier_bounds(errors, self.time, first, CONSTANTS.outlier)
            bounds = np.maximum(bounds, rounding_error(y))
            outcomes = np.clip(y, forecasts - bounds, forecasts + bounds)
        mean = partial(np.average, weights=self.weights[:row])
        losses = self.loss(outcomes[:row], forecasts[:row])
        usual_loss = mean(np.minimum(losses, recurring_size(losses)))
        return _Baseline(
            forecasts, outcomes, common, mean((outcomes - forecasts)[:row]), usual_loss
        )

    def _age_of_surge(self, base: _Baseline, first: int) -> int | None:
        """How many periods ago the losses rose inside the block, if they did and are still high.

        The date is that of the likeliest change in the errors' variance.
        """
        rows, block = slice(self.time.first_row(first), None), self.plan.block
        ages = np.arange(_YOUNGEST_SURGE + self.history.horizon - 1, block - block // 4)
        if not len(ages):
            return None
        losses = self.loss(base.outcomes[rows], base.forecasts[rows])
        losses = self.time.take(rows).mean_by_period(losses, self.weights[rows])
        floor = max(base.usual_loss, np.finfo(np.float64).tiny)
        before = np.maximum(np.cumsum(losses)[block - ages - 1] / (block - ages), floor)
        after = np.maximum(np.cumsum(losses[::-1])[ages - 1] / ages, floor)
        best = np.argmin((block - ages) * np.log(before) + ages * np.log(after))
        still = min(after[best], losses[-(ages[best] // 2) :].mean())
        return int(ages[best]) if still / CONSTANTS.surge > before[best] else None

    def _level(self, base: _Baseline, candidates: list[Candidate]) -> Level | None:
        for one in candidates:
            if one.kind == "level":
                known = self.y, base.outcomes, base.forecasts, base.bias, self.time, self.weights
                return Level(*known, one.halflife, isinstance(self.loss, Deviance))
        return None

    def _forecasts(
        self, candidates: list[Candidate], base: _Baseline, level: Level | None, first: int
    ) -> np.ndarray:
        """Shaped (leads of the level, rows from ``first`` on, candidates); NaN after a failure."""
        full = base.forecasts[self.time.first_row(first) :]
        refitted = [one for one in candidates if one.kind in ("discounted", "window")]
        made = dict(zip(refitted, self._refit(refitted, first), strict=True))
        made[candidates[0]] = full
        if first > self.plan.n_periods - self.plan.block:
            later = self._refit(candidates[:1], first)[0]
            made[candidates[0]] = np.where(np.isnan(later), full, later)
        corrected = full[None]
        if level is not None:
            corrected = level.corrected_forecasts(
                first, self.plan.leads(first) + self.history.horizon - 1
            )
        columns = [made.get(one, corrected) for one in candidates]
        return np.stack(np.broadcast_arrays(corrected, *columns)[1:], axis=-1)

    def _refit(self, candidates: list[Candidate], first: int) -> np.ndarray:
        """Each candidate's forecasts from the period ``first`` on, as it would have been then."""
        history, n_periods = self.history, self.plan.n_periods
        n_blocks = 1 if history.is_tabular else _FORECASTER_REFITS
        edges = np.unique(np.linspace(first, n_periods, n_blocks + 1).astype(np.int64))
        blocks = [np.empty((0, 0))] * (not candidates)
        for begin, end in pairwise(edges if candidates else ()):
            known = begin - history.horizon + 1
            starts = [max(known - one.size, 0) * (one.kind == "window") for one in candidates]
            weights = None
            if candidates[0].kind == "discounted":
                each = np.array([one.period_weights(known) for one in candidates])
                weights = np.pad(each, [(0, 0), (0, n_periods - known)])
            forecasts = history.walk_forward(
                starts, begin, end, row_weights=weights, on_error=self.failures.append
            )
            blocks.append(np.array(forecasts))
        made = np.hstack(blocks)
        made[np.isnan(made).any(axis=1)] = np.nan
        return made

    def _mixture(
        self, candidates: list[Candidate], stack: Stack, base: _Baseline, level: Level | None
    ) -> RefitMixture:
        time, n_periods = self.time, self.plan.n_periods
        starts = n_periods - np.array([one.size for one in candidates])
        row_weights = np.array([one.period_weights(n_periods) for one in candidates])
        outliers = base.outcomes != self.y
        wild = time.mean_by_period(outliers) > 0.5
        for one, weights in zip(candidates, row_weights, strict=True):
            if one.kind != "window":  # an outlier counts as it does in the full sample
                weights[wild] = np.minimum(weights[wild], weights.mean())
        is_scored = not np.isnan(base.forecasts[-1])
        mixture = RefitMixture(
            breaks=np.empty(0, dtype=np.int64),
            starts=starts,
            weights=stack.weights,
            row_weights=row_weights,
            n_rows=n_periods,
            scored=(starts, stack.model_losses) if is_scored else None,
            evidence=evidence(1.0, 0.0, int(outliers.sum())),
            candidates=tuple(candidates),
            stack=stack,
            outlier_bound=base.outlier_bound,
            targets=None if level is None else level.shifted_targets(),
            failures=self.failures,
        )
        return mixture.among(np.r_[True, mixture.weights[1:] >= CONSTANTS.negligible])
