"""The breakdown statistic on resamples in which nothing changes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from skbreaks._base.absent import params_of_rows
from skbreaks._base.folds import Folds
from skbreaks._base.losses import Loss
from skbreaks._base.sample import Sample
from skbreaks._fitting import is_least_squares, make_fitter
from skbreaks._fitting.weights import params_for
from skbreaks.evaluation._backtesting.result import Source
from skbreaks.evaluation._breakdown.in_sample import InSample, Measured
from skbreaks.evaluation._breakdown.notes import Doubt
from skbreaks.evaluation._breakdown.surprise import Surprises
from skbreaks.evaluation._breakdown.variance import standard_error
from skbreaks.evaluation._common.guards import is_constant
from skbreaks.evaluation._common.predictors import Predictors
from skbreaks.evaluation._common.resampling import BlockResampler, auto_block_size, null_model
from skbreaks.forecasting._wrappers import chooses_windows, point_forecaster

# What one resample may cost for method="auto" to resample: fits in Python, the rows that they
# take, and the steps of least squares. A whole test then takes a minute or so at most.
_MOST_FITS, _MOST_FITTED_ROWS, _MOST_STEPS = 25, 5e4, 2e7


@dataclass(frozen=True, eq=False)
class Statistic:
    """The whole backtest and its statistic, with the choices that were made on the data."""

    source: Source
    folds: Folds
    horizon: int
    loss: Loss
    options: InSample
    variance: str
    lags: int
    alternative: str

    def signed(self, statistic: float) -> float:
        """The statistic, turned so that large values reject."""
        if self.alternative == "two-sided":
            return abs(statistic)
        return -statistic if self.alternative == "less" else statistic

    @cached_property
    def estimator(self) -> Any:
        """What makes the forecasts; None for plain least squares, which spares the clones."""
        estimator = point_forecaster(self.source.estimator)
        is_plain = is_least_squares(estimator) and not getattr(estimator, "alpha", 0)
        return None if is_plain and getattr(estimator, "fit_intercept", True) else estimator

    def __call__(self, sample: Sample, order: np.ndarray) -> float:
        estimator = self.estimator
        params = params_for(estimator, self.source.estimator, dict(self.source.params))
        params = params_of_rows(params, order, len(self.source.sample))
        made = make_fitter(estimator, sample, fit_params=params).walk_forward(self.folds)
        rows = self.folds.in_rows(sample.time).test_rows
        losses = self.loss(sample.y[rows], made.predictions)
        if sample.time.is_panel:
            losses = sample.time.take(rows).mean_by_period(losses)
        if is_constant(losses):
            return 0.0
        source = Source(estimator, sample, params)
        found = self.options.measure(source, self.folds, self.horizon, self.loss, losses, self.lags)
        error = standard_error(found, self.variance, self.lags, self.loss)
        return self.signed(float(found.surprises.values.mean() / error))

    def is_worth_it(self, doubts: list[Doubt], measured: Measured) -> bool:
        """Whether resamples would remove one of the doubts, at a bearable cost."""
        sample, estimator = self.source.sample, self.estimator
        if all(doubt.needs_residuals and sample.time.is_panel for doubt in doubts):
            return False
        per_fold = self.options.n_folds * (measured.surprises.method == "cross_fit")
        if is_least_squares(estimator):
            width, passes = sample.n_features + 1, 1 + per_fold * len(self.folds)
            steps = width**2 * (len(sample) * passes + len(self.folds) * width)
            return steps <= _MOST_STEPS and passes <= 10 * _MOST_FITS
        fits = len(self.folds) * (1 + per_fold + 2 * chooses_windows(estimator))
        return fits <= _MOST_FITS and fits * len(sample) <= _MOST_FITTED_ROWS

    def resampler(self, surprises: Surprises, bootstrap: str) -> BlockResampler:
        sample, n_rows = self.source.sample, self.source.sample.time.n_periods
        regimes = [part for part in (surprises.training_losses, surprises.losses) if len(part)]
        block = auto_block_size(regimes, n_rows, self.horizon)
        if sample.time.is_panel:
            if bootstrap == "residuals":
                raise ValueError("A panel's resamples hold whole periods: leave bootstrap='auto'.")
            return BlockResampler(self, sample, block, None)
        model = null_model(sample, Predictors.of(sample), self.horizon, bootstrap)
        resampler = BlockResampler(self, sample, block, model)
        is_bare = is_least_squares(self.source.estimator) and not self.source.params
        return resampler.on_arrays() if is_bare else resampler
