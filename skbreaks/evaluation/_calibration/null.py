"""The three ways to the null distributions of autocontour statistics."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from skbreaks._base.arguments import check_choice, check_int
from skbreaks._base.parallel import resample
from skbreaks._distributions.autocontour import exact_draws
from skbreaks._distributions.moving_window import (
    SimulatedDistribution,
    moving_chi2_distribution,
    moving_z_distribution,
)
from skbreaks._numerics.autocontours import AGGREGATES, Battery
from skbreaks.evaluation._backtesting.result import Backtest, folds_behind
from skbreaks.evaluation._calibration.bootstrap import DensityBootstrap
from skbreaks.evaluation._calibration.pits import check_pits

MAX_REFITS = 100_000

_BOOTSTRAP_DRAWS = 499
_EXACT_DRAWS, _LONG_SAMPLE, _LONG_SAMPLE_DRAWS = 9_999, 10_000, 1_999
# Forecasts per training row up to which estimation error is negligible (the paper's footnote 3).
_NEGLIGIBLE_RATIO = 0.1
# Pairs that a window should expect on either side of each contour, for the limit to hold.
_ENOUGH_PAIRS = 5


@dataclass(frozen=True, eq=False)
class Null:
    """The null distributions of a battery: ``draws`` of its values, or None for their limits."""

    battery: Battery
    n_pits: int
    draws: np.ndarray | None
    notes: tuple[str, ...]

    def distribution(self, number: int, aggregate: str) -> SimulatedDistribution:
        if self.draws is not None:
            return SimulatedDistribution(self.draws[:, number, AGGREGATES.index(aggregate)])
        statistic, fraction = self.battery.statistics[number], self.battery.window / self.n_pits
        if statistic.kind == "z":
            return moving_z_distribution(fraction, aggregate=aggregate)
        return moving_chi2_distribution(fraction, len(statistic.squares), aggregate=aggregate)


def find_null(
    pit: Any,
    battery: Battery,
    n_pits: int,
    *,
    method: str,
    n_resamples: int | None,
    target_lags: Any,
    simulator: Callable[[np.random.Generator], Any] | None,
    max_refits: int | None,
    **running: Any,
) -> Null:
    """The null for ``pit`` as the user gave it; ``running`` goes to ``resample``."""
    check_choice("method", method, ("exact", "asymptotic", "bootstrap"))
    count = None if n_resamples is None else check_int("n_resamples", n_resamples)
    if method != "bootstrap":
        if simulator is not None or target_lags is not None:
            raise ValueError("simulator and target_lags belong to method='bootstrap': pass it too.")
        notes = _estimation_note(pit, n_pits)
        if method == "asymptotic":
            return Null(battery, n_pits, None, notes + _short_window_note(battery))
        count = count or (_EXACT_DRAWS if n_pits <= _LONG_SAMPLE else _LONG_SAMPLE_DRAWS)
        return Null(battery, n_pits, exact_draws(battery, n_pits, count, **running), notes)

    count = count or _BOOTSTRAP_DRAWS
    if simulator is None:
        limit = None if max_refits is None else check_int("max_refits", max_refits)
        bootstrap = DensityBootstrap(pit, target_lags)
        draws = bootstrap.draws(battery, count, limit, **running)
        return Null(battery, n_pits, draws, (bootstrap.describe(),))
    if not callable(simulator):
        raise TypeError(f"simulator must be a function of a random generator; got {simulator!r}.")
    if target_lags is not None:
        raise ValueError("A simulator rebuilds its own lags: pass it or target_lags, not both.")
    values = resample(partial(_simulated_values, simulator, battery, n_pits), count, **running)
    if count > 1 and np.ptp(values, axis=0).max() == 0 and _repeats(simulator):
        raise ValueError("The simulator gives the same PITs each time: draw from its generator.")
    return Null(battery, n_pits, np.array(values), ())


def _repeats(simulator: Callable[[np.random.Generator], Any]) -> bool:
    first, second = (check_pits(simulator(np.random.default_rng(seed))) for seed in (0, 1))
    return first.equals(second)


def _simulated_values(
    simulator: Callable[[np.random.Generator], Any],
    battery: Battery,
    n_pits: int,
    rng: np.random.Generator,
) -> np.ndarray:
    simulated = simulator(rng)
    try:
        pits = check_pits(simulated)
    except ValueError as error:
        raise ValueError(f"The simulator returned bad PITs. {error}") from error
    if len(pits) != n_pits:
        raise ValueError(f"The simulator returned {len(pits)} PITs, but the data have {n_pits}.")
    return battery.values(pits.to_numpy()[None])[0]


def _estimation_note(pit: Any, n_pits: int) -> tuple[str, ...]:
    if not isinstance(pit, Backtest) or (folds := folds_behind(pit)) is None:
        return ()
    trained = folds.train_stop[0] - folds.train_start[0]
    if n_pits <= _NEGLIGIBLE_RATIO * trained:
        return ()
    return (
        f"With {n_pits} forecasts after {trained} training rows, estimation error can move this "
        "p-value. method='bootstrap' allows for it.",
    )


def _short_window_note(battery: Battery) -> tuple[str, ...]:
    rarest = min(
        (battery.window - lag) * min(level, 1 - level)
        for statistic in battery.statistics
        for lag, level in statistic.squares
    )
    if rarest >= _ENOUGH_PAIRS:
        return ()
    return (
        f"A window expects only {rarest:.2g} pairs beyond the outermost contour, so the limit may "
        "reject too often. method='exact' does not.",
    )
