"""Resamples of the data under the null that nothing changed.

Blocks are drawn without replacement, so that no learner is tested on copies of its training rows.
They hold whole periods, or only the residuals where a predictor is persistent or y is seasonal.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import config_context

from skbreaks._base.sample import Sample
from skbreaks._base.sizes import resolve_size
from skbreaks._time.axis import TimeAxis
from skbreaks.evaluation._common.null_model import NullModel
from skbreaks.evaluation._common.predictors import Predictors
from skbreaks.evaluation._common.seasons import Seasons
from skbreaks.exceptions import InsufficientDataError, WindowFitError

# Set by simulation: with ARCH errors, blocks must be about twice as long to hold the size.
_GROWTH_WITH_CORRELATION = 8
_FEWEST_AUTO_BLOCKS, _FEWEST_BLOCKS = 8, 4
_ROWS_PER_COEFFICIENT = 2


def check_block_size(size: Any, time: TimeAxis) -> int | None:
    """The rows in a block, or None for "auto"."""
    if isinstance(size, str) and size == "auto":
        return None
    rows, n_rows = resolve_size("block_size", size, time), time.n_periods
    if rows * _FEWEST_BLOCKS > n_rows:
        raise ValueError(
            f"block_size is {rows} rows, but the {n_rows} rows must hold {_FEWEST_BLOCKS} blocks."
        )
    return rows


def auto_block_size(regimes: list[np.ndarray], n_rows: int, horizon: int) -> int:
    """The cube root of the rows, and more if the losses are serially correlated.

    That correlation is of ranks within ``regimes``, so neither a shift nor an outlier inflates it.
    """
    ranks = np.concatenate([(pd.Series(part).rank() - 0.5) / len(part) - 0.5 for part in regimes])
    correlation = max(ranks[1:] @ ranks[:-1] / (ranks @ ranks), 0.0) if ranks.any() else 0.0
    size = round(n_rows ** (1 / 3) * (1 + _GROWTH_WITH_CORRELATION * correlation))
    return max(min(size + horizon - 1, n_rows // _FEWEST_AUTO_BLOCKS), 1)


def shuffled_blocks(n_rows: int, block_size: int, rng: np.random.Generator) -> np.ndarray:
    """Every row once: the circle of rows, cut into blocks from a random row on, and shuffled."""
    starts = rng.permutation(np.arange(0, n_rows, block_size))
    rows = (starts[:, None] + np.arange(block_size)).ravel()
    return (rows[rows < n_rows] + rng.integers(n_rows)) % n_rows


def null_model(
    sample: Sample, predictors: Predictors, horizon: int, bootstrap: str = "auto"
) -> NullModel | None:
    """The model whose residuals are to be shuffled; None if whole rows are."""
    is_needed = bootstrap == "residuals" or predictors.persistent.any()
    if bootstrap == "rows" or not (is_needed or Seasons.of(sample.time)):
        return None
    model = NullModel.of(sample, predictors, horizon)
    if _ROWS_PER_COEFFICIENT * model.rank <= len(sample):
        return model if is_needed or model.is_seasonal else None
    if bootstrap == "auto":
        return None
    raise InsufficientDataError(
        f"bootstrap='residuals' needs {_ROWS_PER_COEFFICIENT} rows a coefficient, but there are "
        f"{len(sample)} rows for {model.rank}."
    )


@dataclass(frozen=True, eq=False)
class BlockResampler:
    """Called with a generator, it gives the statistic of one resample, refits included.

    ``statistic`` takes the resample, and the order in which it holds the original rows.
    """

    statistic: Callable[[Sample, np.ndarray], float]
    sample: Sample
    block_size: int
    model: NullModel | None

    def on_arrays(self) -> Self:
        """For least squares, which has no use for labels: arrays are quicker to resample."""
        bare = Sample(self.sample.numeric, None, self.sample.y, self.sample.y)
        return type(self)(self.statistic, bare, self.block_size, self.model)

    @property
    def kind(self) -> str:
        return "rows" if self.model is None else "residuals"

    def __call__(self, rng: np.random.Generator) -> float:
        drawn = self._draw(shuffled_blocks(self.sample.time.n_periods, self.block_size, rng))
        try:
            with config_context(skip_parameter_validation=True):  # the first fits checked them
                return self.statistic(*drawn)
        except ValueError as error:
            advice = (
                "A resample's training rows may lack a rare category or value: let the estimator "
                "accept that, or pass method='asymptotic'."
                if self.model is None
                else "Shuffled residuals may give values of y that the estimator or the loss "
                "rejects, such as negative ones: transform y beforehand, or pass bootstrap='rows'."
            )
            kind = WindowFitError if isinstance(error, WindowFitError) else ValueError
            raise kind(f"{advice} The error on one resample: {error}") from error.__cause__

    def _draw(self, order: np.ndarray) -> tuple[Sample, np.ndarray]:
        if self.model is not None:
            return self.model.simulate(self.sample, order), np.arange(len(order))
        time = self.sample.time
        rows = time.rows_of(order)
        drawn = self.sample.rows(rows)
        axis = replace(drawn.time, labels=time.labels, dates=time.dates)
        index = _redated(self.sample, drawn) if time.is_panel else self.sample.index
        X, target = (_relabelled(data, index) for data in (drawn.X, drawn.target))
        return replace(drawn, X=X, index=index, target=target, time=axis), rows


def _redated(panel: Sample, drawn: Sample) -> Any:
    """The index of shuffled periods, with each under the date of its new place."""
    index, labels = panel.index, panel.time.labels
    assert index is not None
    assert drawn.index is not None
    assert labels is not None
    own = labels.repeat(panel.time.counts)
    places = panel.time.first_row(drawn.time.period_of(np.arange(len(drawn))))
    if index.nlevels == 1:
        return index[places]
    dated = [own.get_level_values(level) for level in range(own.nlevels)]
    levels = []
    for number in range(index.nlevels):
        level = index.get_level_values(number)
        is_time = any(level.equals(each) for each in dated)
        levels.append(level[places] if is_time else drawn.index.get_level_values(number))
    return pd.MultiIndex.from_arrays(levels)


def _relabelled(data: Any, index: pd.Index | None) -> Any:
    """Resampled rows under the original labels, which are in time order."""
    return data.set_axis(index) if isinstance(data, pd.DataFrame | pd.Series) else data
