"""The null distributions of statistics of one-step PITs, and the choice among them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skbreaks._base.arguments import check_choice, check_int
from skbreaks._base.parallel import resample
from skbreaks._distributions.autocontour import DEFAULT_SEED, PitStatistics, exact_draws
from skbreaks._distributions.moving_window import (
    SimulatedDistribution,
    moving_chi2_distribution,
    moving_z_distribution,
)
from skbreaks._numerics.statistics.autocontours import AGGREGATES, Battery
from skbreaks.evaluation._calibration.bootstrap import DensityBootstrap, quick_bootstrap
from skbreaks.evaluation._calibration.location_scale import LocationScale
from skbreaks.evaluation._calibration.pits import Pits, check_pits

MAX_REFITS = 100_000
METHODS = ("exact", "bootstrap", "location_scale")

_BOOTSTRAP_DRAWS = 499
_EXACT_DRAWS, _LONG_SAMPLE, _LONG_SAMPLE_DRAWS = 9_999, 10_000, 1_999
# Forecasts per training row up to which estimation error is negligible (the paper's footnote 3).
_NEGLIGIBLE_RATIO = 0.1
# Pairs that a window should expect on either side of each contour, for the limit to hold.
_ENOUGH_PAIRS = 5

Simulator = Callable[[np.random.Generator], Any]


class Draws(NamedTuple):
    """The statistics' ``values`` on each simulated series, and the method that was used."""

    values: np.ndarray
    method: str
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Null:
    """The null distributions of a battery: ``draws`` of its values, or None for their limits."""

    battery: Battery
    n_pits: int
    draws: np.ndarray | None
    method: str
    notes: tuple[str, ...]

    def distribution(self, number: int, aggregate: str) -> SimulatedDistribution:
        if self.draws is not None:
            return SimulatedDistribution(self.draws[:, number, AGGREGATES.index(aggregate)])
        statistic, fraction = self.battery.statistics[number], self.battery.window / self.n_pits
        if statistic.kind == "z":
            return moving_z_distribution(fraction, aggregate=aggregate)
        return moving_chi2_distribution(fraction, len(statistic.squares), aggregate=aggregate)


def find_null(pits: Pits, battery: Battery, *, method: str, **options: Any) -> Null:
    """The null of an autocontour test; ``options`` are those of ``find_draws``."""
    check_choice("method", method, ("auto", *METHODS, "asymptotic"))
    if method != "asymptotic":
        return Null(battery, len(pits.series), *find_draws(pits, battery, method, **options))
    _check_no_model(options["simulator"], options["target_lags"])
    notes = pits.notes + _estimation_note(pits) + _short_window_note(battery)
    return Null(battery, len(pits.series), None, method, notes)


def find_draws(
    pits: Pits,
    statistics: PitStatistics,
    method: str,
    n_resamples: int | None,
    target_lags: Any,
    simulator: Simulator | None,
    max_refits: int | None,
    **running: Any,
) -> Draws:
    """Simulate the null by one of ``METHODS``, or "auto"; ``running`` goes to ``resample``."""
    count = None if n_resamples is None else check_int("n_resamples", n_resamples)
    limit = None if max_refits is None else check_int("max_refits", max_refits)
    n_pits, notes, bootstrap = len(pits.series), pits.notes, None
    if method == "auto":
        if running["random_state"] is None:
            running["random_state"] = DEFAULT_SEED
        if simulator is not None or target_lags is not None:
            method = "bootstrap"
        elif not _estimation_note(pits):
            method = "exact"
        else:
            bootstrap = quick_bootstrap(pits)
            method = "location_scale" if bootstrap is None else "bootstrap"
    if method != "bootstrap":
        _check_no_model(simulator, target_lags)
    if method == "exact":
        count = count or (_EXACT_DRAWS if n_pits <= _LONG_SAMPLE else _LONG_SAMPLE_DRAWS)
        values = exact_draws(statistics, n_pits, count, **running)
        return Draws(values, method, notes + _estimation_note(pits))

    count = count or _BOOTSTRAP_DRAWS
    if method == "location_scale":
        if pits.folds is None or pits.shortest_window < 2:
            raise ValueError(
                "method='location_scale' needs training windows of 2 rows or more, and no "
                "updates between refits. Pass the Backtest itself, and give scheme and train_size "
                "to Backtest.from_forecasts."
            )
        draw = partial(_values, LocationScale.of(pits.folds, pits.source), statistics)
        return Draws(np.array(resample(draw, count, **running)), method, notes)
    if simulator is None:
        bootstrap = bootstrap or DensityBootstrap(pits, target_lags)
        values = bootstrap.draws(statistics, count, limit, **running)
        return Draws(values, method, (*notes, bootstrap.describe()))
    if not callable(simulator):
        raise TypeError(f"simulator must be a function of a random generator; got {simulator!r}.")
    if target_lags is not None:
        raise ValueError("A simulator rebuilds its own lags: pass it or target_lags, not both.")
    draw = partial(_values, partial(_checked_pits, simulator, n_pits), statistics)
    values = np.array(resample(draw, count, **running))
    if count > 1 and np.ptp(values, axis=0).max() == 0 and _repeats(simulator):
        raise ValueError("The simulator gives the same PITs each time: draw from its generator.")
    return Draws(values, method, notes)


def _check_no_model(simulator: Any, target_lags: Any) -> None:
    if simulator is not None or target_lags is not None:
        raise ValueError("simulator and target_lags belong to method='bootstrap': pass it too.")


def _repeats(simulator: Simulator) -> bool:
    first, second = (check_pits(simulator(np.random.default_rng(seed))) for seed in (0, 1))
    return first.equals(second)


def _values(
    simulator: Simulator, statistics: PitStatistics, rng: np.random.Generator
) -> np.ndarray:
    return statistics.values(simulator(rng)[None])[0]


def _checked_pits(simulator: Simulator, n_pits: int, rng: np.random.Generator) -> np.ndarray:
    simulated = simulator(rng)
    try:
        pits = check_pits(simulated)
    except ValueError as error:
        raise ValueError(f"The simulator returned bad PITs. {error}") from error
    if len(pits) != n_pits:
        raise ValueError(f"The simulator returned {len(pits)} PITs, but the data have {n_pits}.")
    return pits.to_numpy()


def _estimation_note(pits: Pits) -> tuple[str, ...]:
    n_pits, trained = len(pits.series), pits.shortest_window
    if trained < 2 or n_pits <= _NEGLIGIBLE_RATIO * trained:
        return ()
    return (
        f"With {n_pits} forecasts after {trained} training rows, estimation error can move this "
        "p-value. method='auto' allows for it.",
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
