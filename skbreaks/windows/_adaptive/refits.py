"""The adaptive rule for any estimator: the same contest, among a dozen windows."""

from dataclasses import dataclass
from functools import partial
from itertools import compress, pairwise
from typing import Any

import numpy as np

from skbreaks._fitting.base import Fitter
from skbreaks._fitting.models import join_models
from skbreaks._numerics.contest import CANDIDATE, NOISE, WARM_UP, weigh_forecasts
from skbreaks.exceptions import ShortSampleWarning, WindowFitError, warn
from skbreaks.windows._api.choices import Mixture
from skbreaks.windows._api.history import History

# Twelve starts take at most 78 fits to score, and 12 to forecast with.
_STARTS = 12
_MIN_ROWS = 10
_LAST_BLOCK = 5
_LEAST_RATIO = 1.2
# A window with less weight than this is not worth a fit, nor a call of predict.
_NEGLIGIBLE = 0.005


def weigh_refits(history: History, sensitivity: float, min_size: int) -> Mixture | None:
    """Score windows on blocks of later rows, and keep those with weight. None if rows are few."""
    n_rows, horizon = history.n_rows, history.horizon
    starts, edges = _grid(history, min_size or _MIN_ROWS)
    if n_rows - edges[0] <= WARM_UP:
        return None
    failures: list[WindowFitError] = []
    forecasts = np.full((n_rows - edges[0], len(starts)), np.nan)
    for count, (first, stop) in enumerate(pairwise(edges), 1):
        made = history.walk_forward(starts[:count], first, stop, on_error=failures.append)
        forecasts[first - edges[0] : stop - edges[0], :count] = np.transpose(made)
    if history.sample_weight is not None:
        forecasts[history.sample_weight[edges[0] :] == 0] = np.nan

    candidates, noise = np.zeros(len(starts), CANDIDATE), np.zeros(1, NOISE)
    candidates["weight"][0] = 1.0
    contest = int(edges[0]), horizon, sensitivity, candidates, noise
    n_outliers = weigh_forecasts(forecasts, np.array(history.y), *contest)

    kept = np.r_[0, 1 + np.flatnonzero(candidates["weight"][1:] >= _NEGLIGIBLE)]
    weights = candidates["weight"][kept] / candidates["weight"][kept].sum()
    return OptionalWindows(
        breaks=np.empty(0, dtype=np.int64),
        starts=starts[kept],
        weights=weights,
        row_weights=None,
        n_rows=n_rows,
        evidence=evidence(float(weights[0]), 0.0, n_outliers),
        failures=failures,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class OptionalWindows(Mixture):
    """A mixture whose first window must be fitted. Any other is left out if the estimator fails."""

    failures: list[WindowFitError]

    def fitted(self, fitter: Fitter) -> Mixture:
        # First, so that any complaint about the data themselves is raised.
        fits = [fitter.fit(0), *fitter.map(partial(_final_fit, fitter), self.starts[1:].tolist())]
        failed = np.array([isinstance(fit, WindowFitError) for fit in fits])
        if failures := [*self.failures, *compress(fits, failed)]:
            warn(
                f"Adaptive left out {len(failures)} fits on part of the rows that the estimator "
                f"could not make or use; a larger min_size may avoid them. The first: "
                f"{failures[0]}",
                ShortSampleWarning,
            )
        weights = self.weights[~failed] / self.weights[~failed].sum()
        return Mixture(
            breaks=self.breaks,
            models=join_models(list(compress(fits, ~failed))),
            starts=self.starts[~failed],
            weights=weights,
            row_weights=None,
            n_rows=self.n_rows,
            evidence=self.evidence | {"full_sample_weight": float(weights[0])},
        )


def _final_fit(fitter: Any, start: int) -> Any:
    """The fit from ``start`` on, or its error. It must cope with old rows: categories return."""
    try:
        models = fitter.fit(start)
        fitter.forecast(models.estimators[0], slice(0, start))
    except WindowFitError as error:
        return error
    return models


def evidence(full_sample: float, level_shift: float, n_outliers: int) -> dict[str, float]:
    """The adaptive rule's columns of ``explain``."""
    return {
        "full_sample_weight": full_sample,
        "level_shift_weight": level_shift,
        "n_outliers": n_outliers,
    }


def _grid(history: History, min_size: int) -> tuple[np.ndarray, np.ndarray]:
    """Starts whose windows' lengths are geometric, and the edges of the blocks that score them.

    Window i is first scored on block i, which leaves it ``min_size`` rows at least.
    """
    n_rows, lead = history.n_rows, min_size + history.horizon - 1
    shortest = lead + _LAST_BLOCK
    if n_rows < shortest:
        return np.zeros(1, dtype=np.int64), np.array([n_rows])
    most = history.max_windows if isinstance(history.max_windows, int) else _STARTS
    count = min(most, 1 + int(np.log(n_rows / shortest) / np.log(_LEAST_RATIO)))
    starts = np.unique(n_rows - np.geomspace(n_rows, shortest, count).round().astype(np.int64))
    # Half the way to the next start, a window has enough rows to be worth scoring.
    waits = np.maximum(np.diff(np.r_[starts, starts[-1]]) // 2, min_size) + history.horizon - 1
    return starts, np.r_[starts + waits, n_rows]
