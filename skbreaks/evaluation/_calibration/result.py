"""The result of an autocontour test."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skbreaks._display.result import TestResult
from skbreaks._numerics.statistics.autocontours import Statistic
from skbreaks._time.dates import format_label


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class AutocontourResult(TestResult):
    """What :func:`autocontour_test` found, and when and where in the distribution.

    Attributes
    ----------
    path : pandas.Series
        The statistic on each window, under the label of the window's last PIT.
    aggregate : {"sup", "ave"}
        Whether ``statistic`` is the path's peak or its mean.
    window : int
        PITs in a window.
    peak_window : tuple of int
        The positions ``[start, stop)``, among the PITs, of the window where the path peaks.
    peak_start, peak_end : label
        The labels of that window's first and last PIT.
    peak_shares : pandas.DataFrame
        One row for each ``lag`` and ``contour``: the ``share`` of that window's pairs inside the
        contour, and its signed ``z``. Under the null, the fraction is near the contour's level.
    pit : pandas.Series
        The PITs; for d columns, each row's largest to the power d.
    method : str
    n_resamples : int or None
        Draws behind the p-value; None for the asymptotic method.

    See Also
    --------
    skbreaks.TestResult, skbreaks.plotting.plot_autocontours
    """

    aggregate: str
    window: int
    peak_window: tuple[int, int]
    peak_shares: pd.DataFrame
    pit: pd.Series
    method: str
    n_resamples: int | None

    @property
    def peak_start(self) -> Hashable:
        return self.pit.index[self.peak_window[0]]

    @property
    def peak_end(self) -> Hashable:
        return self.pit.index[self.peak_window[1] - 1]

    def _details(self) -> list[tuple[str, str]]:
        worst = self.peak_shares.iloc[int(self.peak_shares["z"].abs().argmax())]
        draws = f", {self.n_resamples:,} draws" if self.n_resamples else ""
        return [
            ("method", self.method + draws),
            ("window", f"{self.window} of {len(self.pit)} PITs"),
            ("peak", f"{format_label(self.peak_start)} to {format_label(self.peak_end)}"),
            (
                "largest gap",
                f"the {worst['contour'] * 100:g}% contour at lag {worst['lag']:g} holds "
                f"{worst['share']:.0%} of that window's pairs",
            ),
        ]


def peak_of(path: np.ndarray) -> int:
    """The first window at the path's highest value, up to rounding."""
    return int(np.argmax(path >= path.max() * (1 - 1e-10)))


def fractions_table(pit: np.ndarray, statistic: Statistic) -> pd.DataFrame:
    """The fraction of one window's pairs in each of a statistic's squares, with its z."""
    lags, levels = map(np.array, zip(*statistic.squares, strict=True))
    fractions = np.array(
        [np.mean(np.maximum(pit[k:], pit[:-k]) <= np.sqrt(a)) for k, a in statistic.squares]
    )
    z = (fractions - levels) * np.sqrt((len(pit) - lags) / np.diag(statistic.covariance))
    return pd.DataFrame({"lag": lags, "contour": levels, "share": fractions, "z": z})
