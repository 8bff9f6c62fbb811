"""The bootstrap of the loss stability tests.

Blocks are drawn without replacement, so that no learner is tested on copies of its training rows.
They hold whole rows, or only the residuals where a predictor is persistent.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import config_context

from skbreaks._base.sample import Sample
from skbreaks._base.sizes import resolve_size
from skbreaks._fitting import Fitter, make_fitter
from skbreaks.evaluation._common.null_model import NullModel, persistent_columns
from skbreaks.evaluation._loss_stability.scan import Peak, Scan
from skbreaks.exceptions import InsufficientDataError, WindowFitError

# Set by simulation: with ARCH errors, blocks must be about twice as long to hold the size.
_GROWTH_WITH_CORRELATION = 8
_FEWEST_AUTO_BLOCKS, _FEWEST_BLOCKS = 8, 4
_ROWS_PER_COEFFICIENT = 2


def check_block_size(size: Any, n_rows: int) -> int | None:
    """The rows in a block, or None for "auto"."""
    if isinstance(size, str) and size == "auto":
        return None
    rows = resolve_size("block_size", size, n_rows)
    if rows * _FEWEST_BLOCKS > n_rows:
        raise ValueError(
            f"block_size is {rows} rows, but the {n_rows} rows must hold {_FEWEST_BLOCKS} blocks."
        )
    return rows


def auto_block_size(scan: Scan, peak: Peak) -> int:
    """The cube root of the rows, and more if the losses are serially correlated.

    That correlation is of ranks within regimes, so neither a shift nor an outlier inflates it.
    """
    regimes = np.split(peak.losses, peak.edges[:-1])[1:]
    ranks = np.concatenate([(pd.Series(part).rank() - 0.5) / len(part) - 0.5 for part in regimes])
    correlation = max(ranks[1:] @ ranks[:-1] / (ranks @ ranks), 0.0) if ranks.any() else 0.0
    n_rows = scan.splits.n_rows
    size = round(n_rows ** (1 / 3) * (1 + _GROWTH_WITH_CORRELATION * correlation))
    return max(min(size + scan.splits.horizon - 1, n_rows // _FEWEST_AUTO_BLOCKS), 1)


def shuffled_blocks(n_rows: int, block_size: int, rng: np.random.Generator) -> np.ndarray:
    """Every row once: the circle of rows, cut into blocks from a random row on, and shuffled."""
    starts = rng.permutation(np.arange(0, n_rows, block_size))
    rows = (starts[:, None] + np.arange(block_size)).ravel()
    return (rows[rows < n_rows] + rng.integers(n_rows)) % n_rows


def null_model(sample: Sample, bootstrap: str) -> NullModel | None:
    """The model whose residuals are to be shuffled; None if whole rows are."""
    if bootstrap == "rows" or (bootstrap == "auto" and not persistent_columns(sample).any()):
        return None
    model = NullModel.of(sample)
    if _ROWS_PER_COEFFICIENT * model.rank <= len(sample):
        return model
    if bootstrap == "auto":
        return None
    raise InsufficientDataError(
        f"bootstrap='residuals' needs {_ROWS_PER_COEFFICIENT} rows a coefficient, but there are "
        f"{len(sample)} rows for {model.rank}."
    )


@dataclass(frozen=True, eq=False)
class BlockResampler:
    """Called with a generator, it gives the whole statistic, refits included, of one resample."""

    scan: Scan
    estimator: Any
    sample: Sample
    block_size: int
    model: NullModel | None

    @classmethod
    def of(cls, scan: Scan, fitter: Fitter, block_size: int, bootstrap: str = "auto") -> Self:
        sample = fitter.sample
        if fitter.is_cheap:  # it has no use for labels, and arrays are quicker to resample
            sample = Sample(sample.numeric, None, sample.y, sample.y)
        return cls(scan, fitter.estimator, sample, block_size, null_model(sample, bootstrap))

    def __call__(self, rng: np.random.Generator) -> float:
        drawn = self._draw(shuffled_blocks(len(self.sample), self.block_size, rng))
        try:
            with config_context(skip_parameter_validation=True):  # the first fits checked them
                peak = self.scan.run(make_fitter(self.estimator, drawn))
        except (WindowFitError, ValueError) as error:
            advice = (
                "A resample's training rows may lack a rare category or value: let the estimator "
                "accept that, or pass method='asymptotic'."
                if self.model is None
                else "Shuffled residuals may give values of y that the estimator or the loss "
                "rejects, such as negative ones: transform y beforehand, or pass bootstrap='rows'."
            )
            kind = WindowFitError if isinstance(error, WindowFitError) else ValueError
            raise kind(f"{advice} On one resample, {error}") from error.__cause__
        return 0.0 if peak is None else peak.value

    def _draw(self, order: np.ndarray) -> Sample:
        if self.model is not None:
            return self.model.simulate(self.sample, order)
        drawn, index = self.sample.rows(order), self.sample.index
        return Sample(_relabelled(drawn.X, index), index, drawn.y, _relabelled(drawn.target, index))


def _relabelled(data: Any, index: pd.Index | None) -> Any:
    """Resampled rows under the original labels, which are in time order."""
    return data.set_axis(index) if isinstance(data, pd.DataFrame | pd.Series) else data
