"""The bootstrap of the loss stability tests.

Blocks of rows are drawn without replacement, so that no learner is tested on copies of its training
rows.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import config_context

from skbreaks._base.sample import Sample
from skbreaks._base.sizes import resolve_size
from skbreaks._fitting import Fitter, make_fitter
from skbreaks.evaluation._loss_scan import Peak, Scan
from skbreaks.exceptions import WindowFitError

# Set by simulation: with ARCH errors, blocks must be about twice as long to hold the size.
_GROWTH_WITH_CORRELATION = 8
_FEWEST_AUTO_BLOCKS, _FEWEST_BLOCKS = 8, 4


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


@dataclass(frozen=True, eq=False)
class BlockResampler:
    """Called with a generator, it gives the whole statistic, refits included, of one resample."""

    scan: Scan
    estimator: Any
    sample: Sample
    block_size: int

    @classmethod
    def of(cls, scan: Scan, fitter: Fitter, block_size: int) -> Self:
        sample = fitter.sample
        if fitter.is_cheap:  # it has no use for labels, and arrays are quicker to resample
            sample = Sample(sample.numeric, None, sample.y, sample.y)
        return cls(scan, fitter.estimator, sample, block_size)

    def __call__(self, rng: np.random.Generator) -> float:
        index = self.sample.index
        drawn = self.sample.rows(shuffled_blocks(len(self.sample), self.block_size, rng))
        X, target = (_relabelled(data, index) for data in (drawn.X, drawn.target))
        try:
            with config_context(skip_parameter_validation=True):  # the first fits checked them
                peak = self.scan.run(make_fitter(self.estimator, Sample(X, index, drawn.y, target)))
        except WindowFitError as error:
            raise WindowFitError(
                "A resample's training rows may lack a rare category or value: let the estimator "
                f"accept that, or pass method='asymptotic'. On one resample, {error}"
            ) from error.__cause__
        return 0.0 if peak is None else peak.value


def _relabelled(data: Any, index: pd.Index | None) -> Any:
    """Resampled rows under the original labels, which are in time order."""
    return data.set_axis(index) if isinstance(data, pd.DataFrame | pd.Series) else data
