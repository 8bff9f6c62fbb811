"""The outcome of a loss stability test."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._display.plots import draw_regimes
from skbreaks._display.result import TestResult, headline
from skbreaks.evaluation._common.guards import format_span


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LossStabilityResult(TestResult):
    """The outcome of :func:`loss_stability_test`: a ``TestResult`` with these further attributes.

    ``path`` is the statistic at each split tried, under the label of the last training row. Losses,
    breaks and regimes are those at its maximum. There is always at least one break: it is evidence
    of a change only if the test rejects.

    Attributes
    ----------
    breaks : ndarray of int
        The first row of each new regime of the loss. For SGR it is the first forecast.
    break_labels : pandas.Index
        Their index labels, or their positions if there is no index.
    regimes : pandas.DataFrame
        One row a regime: the labels of its ``first`` and ``last`` rows, ``n_losses`` and
        ``mean_loss``.
    losses : pandas.Series
        The training rows' losses followed by the forecasts'; for DSW the forecasts' alone.
    train_size : int
        The training rows at the split of the maximum.
    scheme, method : str
    in_sample : {"plain", "cross_fit"} or None
        How the training rows' losses were measured. DSW uses none.
    test_size : int or None
        The rows forecast from each fit; None in the fixed scheme.
    resampled_statistics : ndarray or None
        The bootstrap's draws, which ``null_distribution`` also holds.
    block_size : int or None
        The rows in each of its blocks.
    bootstrap : {"rows", "residuals"} or None
        What those blocks held.

    See Also
    --------
    skbreaks.TestResult, skbreaks.plotting.plot_loss_stability
    """

    breaks: np.ndarray
    break_labels: pd.Index
    regimes: pd.DataFrame
    losses: pd.Series
    train_size: int
    scheme: str
    method: str
    in_sample: str | None
    test_size: int | None
    resampled_statistics: np.ndarray | None
    block_size: int | None
    bootstrap: str | None

    def _details(self) -> list[tuple[str, str]]:
        assert self.path is not None
        scheme = f"{self.scheme}, {len(self.path)} split(s), largest at {self.train_size} rows"
        if self.test_size not in (None, 1):
            scheme += f", refitted every {self.test_size} rows"
        if self.in_sample is not None:
            scheme += f", {'plain' if self.in_sample == 'plain' else 'cross-fitted'} in-sample loss"
        method = self.method
        if self.resampled_statistics is not None:
            method += f", {len(self.resampled_statistics)} resamples in blocks of {self.block_size}"
            method += f" {self.bootstrap}"
        regimes = [
            (
                "" if number else "mean loss",
                f"{row.mean_loss:.4g} {format_span(row.first, row.last)}",
            )
            for number, row in enumerate(self.regimes.itertuples())
        ]
        return [("method", method), ("scheme", scheme), *regimes]

    def plot(self, ax: Any = None) -> Any:
        """Draw the losses with each regime's mean, and return the matplotlib Axes."""
        means = np.repeat(self.regimes["mean_loss"].to_numpy(), self.regimes["n_losses"])
        return draw_regimes(ax, headline(self), self.losses, means)
