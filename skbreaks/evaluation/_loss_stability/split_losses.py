"""The total loss series of Perron and Yamamoto: one for each split into training and test rows."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skbreaks._base.folds import Folds
from skbreaks._base.frames import Rows
from skbreaks._base.losses import Loss
from skbreaks._fitting import Fitter
from skbreaks.evaluation._common.guards import resolve_lags, rounding_of
from skbreaks.evaluation._common.linear import design_of, orthonormal, overfit_trace


@dataclass(frozen=True, eq=False)
class Splits:
    """Split i first trains on ``train_sizes[i]`` rows, and forecasts all the rows that it may.

    Outside the fixed scheme, each fit forecasts ``test_size`` rows. In-sample losses are
    cross-fitted in ``n_folds`` folds, or plain if that is None.
    """

    n_rows: int
    horizon: int
    scheme: str
    train_sizes: np.ndarray
    test_size: int = 1
    n_folds: int | None = None

    def __len__(self) -> int:
        return len(self.train_sizes)

    def __getitem__(self, splits: Rows) -> "Splits":
        return replace(self, train_sizes=self.train_sizes[splits])

    @property
    def n_losses(self) -> int:
        """The length of a total loss series, which skips the rows inside the horizon."""
        return self.n_rows - self.horizon + 1

    @property
    def n_forecasts(self) -> np.ndarray:
        return self.n_losses - self.train_sizes

    @property
    def n_fits(self) -> np.ndarray:
        if self.scheme == "fixed":
            return np.ones_like(self.train_sizes)
        return -(-self.n_forecasts // self.test_size)

    def rows_of(self, split: int) -> np.ndarray:
        """The row behind each entry of a split's total loss series."""
        entries = np.arange(self.n_losses)
        return entries + (self.horizon - 1) * (entries >= self.train_sizes[split])

    def folds(self) -> Folds:
        """The folds of one split after another."""
        counts = self.n_fits
        block = self.n_rows if self.scheme == "fixed" else self.test_size
        moved = (np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)) * block
        stops = np.repeat(self.train_sizes, counts) + moved
        starts = moved if self.scheme == "rolling" else np.zeros_like(moved)
        firsts = stops + self.horizon - 1
        return Folds(starts, stops, firsts, np.minimum(firsts + block, self.n_rows))


class SplitLosses(NamedTuple):
    """A total loss series for each split; the mean in-sample loss behind each one's forecasts."""

    losses: np.ndarray
    in_sample_means: np.ndarray | None


def split_losses(
    fitter: Fitter,
    splits: Splits,
    loss: Loss,
    *,
    in_sample: bool = True,
    in_sample_means: bool = False,
) -> SplitLosses:
    """Fit and forecast at each split. Without ``in_sample``, its entries are meaningless."""
    y, sizes = fitter.sample.y, splits.train_sizes
    is_fixed, means = splits.scheme == "fixed", None
    if splits.n_folds is None and (in_sample or is_fixed):
        predictions = _from_first_fits(fitter, sizes)
    else:
        predictions = np.tile(y, (len(splits), 1))
    if splits.n_folds is not None and in_sample:
        for series, size in zip(predictions, sizes, strict=True):
            series[:size] = fitter.cross_fit(0, size, splits.horizon, splits.n_folds)
    if splits.n_folds is not None or not is_fixed:
        forecasts, means = _forecasts(
            fitter, splits, loss if in_sample_means and not is_fixed else None
        )
        predictions[np.arange(len(y)) >= sizes[:, None] + splits.horizon - 1] = forecasts

    # The rounding errors of an exact fit have patterns, which must not be taken for shifts.
    np.copyto(predictions, y, where=np.abs(predictions - y) <= rounding_of(y))
    with np.errstate(over="ignore"):
        losses = loss(y, predictions)
    if not np.isfinite(losses).all():
        raise ValueError("The losses overflow. Rescale the target.")
    is_training = np.arange(splits.n_losses) < sizes[:, None]
    if splits.horizon > 1:
        losses = np.where(
            is_training, losses[:, : splits.n_losses], losses[:, splits.horizon - 1 :]
        )
    if in_sample_means and is_fixed:
        means = losses.mean(axis=1, where=is_training)
    return SplitLosses(np.ascontiguousarray(losses), means)


def subtract_overfitting(losses: np.ndarray, fitter: Fitter, splits: Splits) -> None:
    """Lower each forecast's loss in the total loss series by Giacomini and Rossi's (13)."""
    design, sample = design_of(fitter), fitter.sample
    assert design is not None
    lags = resolve_lags("auto", len(sample), splits.horizon)
    trace = overfit_trace(orthonormal(design)[0], sample.y, sample.time, lags)
    folds = splits.folds()
    lengths = np.repeat(folds.train_stop - folds.train_start, folds.test_sizes)
    losses[np.arange(splits.n_losses) >= splits.train_sizes[:, None]] -= 2 * trace / lengths


def _from_first_fits(fitter: Fitter, sizes: np.ndarray) -> np.ndarray:
    """For each size, every row's prediction by the fit on that many leading rows."""
    if fitter.is_cheap:  # the same numbers as walk_forward, by one matrix product
        return np.ascontiguousarray(
            fitter.fit(np.zeros_like(sizes), sizes).predict(fitter.sample).T
        )
    zeros = np.zeros_like(sizes)
    result = fitter.walk_forward(Folds(zeros, sizes, zeros, zeros + len(fitter.sample)))
    return result.predictions.reshape(len(sizes), -1)


def _forecasts(
    fitter: Fitter, splits: Splits, loss: Loss | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """All forecasts, split after split; with ``loss``, each split's mean in-sample loss."""
    # Recursive forecasts made a row at a time do not depend on the split where they began.
    shared = splits.scheme == "recursive" and splits.test_size == 1
    folds = (splits[:1] if shared else splits).folds()
    forecasts, means, _ = fitter.walk_forward(folds, loss if splits.n_folds is None else None)
    if loss is not None and splits.n_folds is not None:
        y, options = fitter.sample.y, (splits.horizon, splits.n_folds)
        windows = zip(folds.train_start, folds.train_stop, strict=True)
        means = np.array(
            [loss(y[a:b], fitter.cross_fit(a, b, *options)).mean() for a, b in windows]
        )

    counts = splits.n_forecasts
    offsets = np.cumsum(counts) - counts
    which = np.arange(counts.sum())
    if shared:
        which -= np.repeat(offsets + counts - counts[0], counts)
    if means is not None:
        means = np.add.reduceat(np.repeat(means, folds.test_sizes)[which], offsets) / counts
    return forecasts[which], means
