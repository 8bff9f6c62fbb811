"""The parametric bootstrap of a density backtest (González-Rivera and Sun, Appendix B)."""

from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.frames import take_rows, with_columns
from skbreaks._base.limits import check_limit
from skbreaks._base.parallel import get_generator, parallel_map
from skbreaks._distributions.autocontour import PitStatistics
from skbreaks._fitting import is_least_squares, make_fitter
from skbreaks._fitting.nesting import density_step, final_step
from skbreaks._fitting.refit import fit_clone
from skbreaks._numerics.givens import as_rows
from skbreaks.evaluation._backtesting.result import Source
from skbreaks.evaluation._calibration.location_scale import is_quick
from skbreaks.evaluation._calibration.pits import Pits
from skbreaks.evaluation._common.target_lags import exact_lags, resolve_target_lags
from skbreaks.forecasting._density import DensityRegressor
from skbreaks.forecasting._density_updates import least_squares_pits
from skbreaks.forecasting._expected_errors import is_unpenalised

_NUMBERS_PER_BLOCK = 2**23
# A simulated series this many times wider than the real one has exploded.
_EXPLOSION = 1e6


class DensityBootstrap:
    """Simulate y from the fitted model, and repeat the backtest on it.

    The model that simulates is fitted on all the rows, which the null says are alike. Columns other
    than lags of y keep their observed values, and so do lags that reach before the first row.
    """

    def __init__(self, pits: Pits, target_lags: Any) -> None:
        source, folds = pits.source, pits.folds
        if not (source and folds and isinstance(final_step(source.estimator), DensityRegressor)):
            raise ValueError(
                "method='bootstrap' refits the model, so it needs the Backtest that backtest() "
                "returned for a DensityRegressor, without updates. Otherwise, pass simulator=."
            )
        self.estimator, self.sample, self.folds = source.estimator, source.sample, folds
        self.params = dict(source.params)
        self.lags = resolve_target_lags(self.sample, target_lags)
        self.columns = [self.sample.names.index(name) for name in self.lags]
        self.updates = _is_least_squares(source)

    def describe(self) -> str:
        """What is rebuilt and what is held fixed, in words."""
        fixed = [name for name in self.sample.names if name not in self.lags]
        return f"Rebuilt from the simulated y: {_listed(self.lags)}. Held fixed: {_listed(fixed)}."

    def draws(
        self,
        battery: PitStatistics,
        n_resamples: int,
        max_refits: int | None,
        *,
        random_state: Any,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> np.ndarray:
        """``battery.values`` on the PITs of each simulated backtest."""
        if max_refits is not None and not self.updates:
            check_limit(
                f"Refitting {len(self.folds):,} folds for each of {n_resamples:,} resamples",
                len(self.folds) * n_resamples,
                max_refits,
                "Refit less often (test_size), lower n_resamples, or pass max_refits=None.",
            )
        model = fit_clone(self.estimator, self.sample, fit_params=self.params)
        density, row = density_step(model, self.sample.for_estimator(slice(-1, None)))
        rng, values = get_generator(random_state), []
        block = max(1, _NUMBERS_PER_BLOCK // len(self.sample))
        for first in range(0, n_resamples, block):
            shape = min(block, n_resamples - first), len(self.sample)
            errors = density.sample(row, shape[0] * shape[1], rng) - density.predict(row)
            series = self.simulate(model, errors.reshape(shape))
            pits = parallel_map(self.pits, list(series), n_jobs=n_jobs, progress=progress)
            values.append(battery.values(np.array(pits)))
        return np.concatenate(values)

    def simulate(self, model: Any, errors: np.ndarray) -> np.ndarray:
        """The series that the fitted ``model`` makes from each row of ``errors``."""
        sample = self.sample
        if not self.lags:
            return model.predict(sample.for_estimator()) + errors
        if type(model) is DensityRegressor and is_least_squares(model.estimator):
            from scipy.signal import lfilter  # slow to import, and needed only here

            # The gap between a simulated series and the real one follows the autoregression.
            slopes = model.estimator_.coef_[self.columns]
            recursion = np.bincount([0, *self.lags.values()], [1, *-slopes])
            shocks = errors - (sample.y - model.train_predictions_)
            series = sample.y + lfilter([1.0], recursion, shocks)
            self._check_bounded(series)
            return series
        series = np.empty_like(errors)
        for t in range(len(sample)):
            rows = take_rows(sample.X, np.full(len(errors), t))
            if isinstance(rows, pd.DataFrame):
                rows = rows.reset_index(drop=True)
            lagged = {j: series[:, t - k] for j, k in self._pairs() if k <= t}
            series[:, t] = model.predict(with_columns(rows, lagged)) + errors[:, t]
            self._check_bounded(series[:, t])
        return series

    def pits(self, y: np.ndarray) -> np.ndarray:
        """The PITs of the backtest, repeated with ``y`` as the target."""
        sample = self.sample
        numeric = np.searchsorted(sample.numeric_columns, self.columns)
        lagged = {
            j: np.concatenate([sample.numeric[:k, place], y[:-k]])
            for (j, k), place in zip(self._pairs(), numeric, strict=True)
        }
        if self.updates:
            model = self.estimator
            has_intercept = getattr(model.estimator, "fit_intercept", True)
            rows = as_rows(with_columns(sample.numeric, lagged), y, has_intercept)
            pit = least_squares_pits(rows, self.folds, model.distribution, model.df)
            if pit is not None:
                return pit
        fitter = make_fitter(self.estimator, sample.with_values(y, lagged), fit_params=self.params)
        return np.asarray(fitter.walk_forward(self.folds, pit=True).pit)

    def _pairs(self) -> list[tuple[int, int]]:
        return list(zip(self.columns, self.lags.values(), strict=True))

    def _check_bounded(self, simulated: np.ndarray) -> None:
        y = self.sample.y
        if not np.abs(simulated - y.mean()).max() <= _EXPLOSION * (np.ptp(y) or np.inf):
            raise ValueError(
                "The fitted model is explosive: the series that it simulates grow without bound. "
                "Model the changes in y, or use method='exact'."
            )


def quick_bootstrap(pits: Pits) -> DensityBootstrap | None:
    """The bootstrap of a least-squares backtest, if it can be done, and within seconds."""
    source, folds = pits.source, pits.folds
    if source is None or folds is None or not _is_least_squares(source):
        return None
    sample = source.sample
    lags = exact_lags(sample)
    if lags is None or not is_quick(folds, sample.n_features, source.estimator.distribution):
        return None
    bootstrap = DensityBootstrap(pits, lags)
    model = fit_clone(source.estimator, sample)
    try:
        bootstrap.simulate(model, (sample.y - model.train_predictions_)[None, ::-1])
    except ValueError:  # it is explosive
        return None
    return bootstrap


def _is_least_squares(source: Source) -> bool:
    """Whether updates give the backtest's PITs."""
    model = source.estimator
    is_static = getattr(model, "calibration", None) != "online" and not source.params
    return type(model) is DensityRegressor and is_static and is_unpenalised(model.estimator)


def _listed(names: Any, most: int = 8) -> str:
    names = [str(name) for name in names]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return (", ".join(names[:most]) or "none") + more
