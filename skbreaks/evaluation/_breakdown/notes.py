"""The cases in which the asymptotic p-value of a breakdown test is too small."""

from typing import NamedTuple

import numpy as np

from skbreaks._base.sample import Sample
from skbreaks._fitting.nesting import nested_estimators
from skbreaks.evaluation._backtesting.result import Backtest, folds_behind, source_of
from skbreaks.evaluation._backtesting.windows import Windows
from skbreaks.evaluation._breakdown.in_sample import TOLERATED_SHIFT, Measured
from skbreaks.evaluation._breakdown.linear import leverages
from skbreaks.evaluation._breakdown.surprise import Surprises
from skbreaks.evaluation._common.linear import orthonormal
from skbreaks.evaluation._common.predictors import Predictors, is_persistent, standardised
from skbreaks.evaluation._common.seasons import Seasons
from skbreaks.forecasting._break_aware import BreakAwareRegressor
from skbreaks.windows._api.names import get_strategy
from skbreaks.windows._validated import CrossValidated

# Forecasts this near to their window, as a fraction of its length, share little estimation error.
_NEAR = 0.2
# A larger asymptotic p-value rejects at no usual level, so persistence alone costs no resamples.
_WORTH_CHECKING = 0.1


class Doubt(NamedTuple):
    """A few words for why the test resamples, and the note, if any, for when it does not."""

    reason: str
    note: str
    needs_residuals: bool = False


EXTRAPOLATION = Doubt(
    "the model extrapolates",
    "The p-value may be far too small: a persistent predictor leaves the range of the training "
    "rows, so even a stable model has a higher loss. Train on more rows, or refit.",
    needs_residuals=True,
)
# Resampling only the samples that extrapolate would add the false alarms of both methods together.
PERSISTENCE = Doubt("a predictor is persistent", "", needs_residuals=True)
MANY_COEFFICIENTS = Doubt(
    "many coefficients",
    "The p-value may be too small: the training window is short for so many coefficients.",
)
SELECTION = Doubt(
    "the window was picked for its loss",
    "The window was picked for its low loss, so a 5% test rejects about 10% of stable series.",
)
SEASONS = Doubt(
    "the losses are seasonal",
    "The p-value may be too small: the losses have a yearly cycle, and the training and test rows "
    "hold different seasons. Let each cover whole years.",
    needs_residuals=True,
)


def doubts_of(backtest: Backtest, measured: Measured, pvalue: float = 1.0) -> list[Doubt]:
    """The cases that apply, given the asymptotic p-value of a test that can resample."""
    source, folds = source_of(backtest), folds_behind(backtest)
    if source is None or folds is None:
        return []
    offered = Windows.of(folds)
    is_far = np.mean((offered.rows - offered.stops) / offered.lengths) > _NEAR
    extrapolates = bool(is_far) and _extrapolates(source.sample, offered)
    is_wide = measured.is_strained and not source.sample.time.is_panel
    may_wander = is_far and not extrapolates and pvalue <= _WORTH_CHECKING
    applies = {
        EXTRAPOLATION: extrapolates,
        PERSISTENCE: may_wander and _wanders(source.sample),
        MANY_COEFFICIENTS: is_far and is_wide and not extrapolates,
        SELECTION: any(
            isinstance(get_strategy(part.window), CrossValidated)
            for part in nested_estimators(source.estimator)
            if isinstance(part, BreakAwareRegressor)
        ),
        SEASONS: _is_seasonal(source.sample, measured.surprises),
    }
    return [doubt for doubt, holds in applies.items() if holds]


def _wanders(sample: Sample) -> bool:
    """Whether one series has a persistent predictor that is not a dummy."""
    if sample.time.is_panel:
        return False
    predictors = Predictors.of(sample)
    return any(len(np.unique(column)) > 2 for column in predictors.values.T[predictors.persistent])


def _extrapolates(sample: Sample, windows: Windows) -> bool:
    """Whether the persistent predictors leave the range of the training rows."""
    predictors, time = Predictors.of(sample), sample.time
    columns, persistent = predictors.values, predictors.persistent
    if time.is_panel:  # the series' differences give any other column its range
        firsts = columns[time.first_row(np.arange(time.n_periods))]
        columns = standardised(firsts[:, (time.repeat(firsts) == columns).all(axis=0)])
        persistent = is_persistent(columns)
    columns = columns[: windows.n_rows, persistent]
    if not columns.shape[1]:
        return False
    design = np.column_stack([np.ones(len(columns)), columns])
    basis = orthonormal(design)[0]
    if len(orthonormal(design[windows.starts[0] : windows.stops[0]])[1]) < basis.shape[1]:
        return True
    excess = np.sum(leverages(basis, windows) - basis.shape[1] / windows.lengths)
    return bool(excess > TOLERATED_SHIFT * np.sqrt(2 * windows.weights @ windows.weights))


def _is_seasonal(sample: Sample, surprises: Surprises) -> bool:
    """Whether a yearly cycle in the losses moves the statistic, as the seasons do not balance."""
    seasons, losses = Seasons.of(sample.time), surprises.row_losses
    if seasons is None or losses is None:
        return False
    known = np.flatnonzero(~np.isnan(losses))
    seasons = Seasons(seasons.years[known] - seasons.years[known[0]])
    scale = seasons.scale(np.sqrt(losses[known] - losses[known].min()))
    if scale is None:
        return False
    weights, cycle = surprises.windows.weights[known], scale**2
    return bool(abs(weights @ cycle) > TOLERATED_SHIFT * np.sqrt(2 * weights**2 @ cycle**2))
