"""Pesaran and Timmermann's trade-off between bias and variance."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skbreaks._base.features import Features
from skbreaks.windows._api.breaks import fittable_breaks, start_range
from skbreaks.windows._api.choices import Choice, WindowPerRow
from skbreaks.windows._api.history import History
from skbreaks.windows._api.names import named
from skbreaks.windows._api.strategy import Selection, WindowStrategy

_RANK_TOLERANCE = 1e-10
_CELLS_PER_BATCH = 2**20


@named("tradeoff")
class TradeOff(WindowStrategy):
    """Keep as many pre-break rows as lower the forecast's variance by more than they bias it.

    Use it when the last break is small or recent. It minimises the estimated mean squared error of
    each row to forecast. Its name is ``"tradeoff"``.

    Parameters
    ----------
    breaks : detector or list, optional
        A detector, or known breaks as positions, fractions or labels. None is ``BaiPerron()``.
        Positions and fractions count in the training rows: in a rolling backtest, give labels.
    lookback : {"all", "last_two"}, default="all"
        Whether the pre-break rows are all those before the last break, or only one regime.

    See Also
    --------
    PostBreak : Keep no earlier row.
    OptimalWeights : Keep them all, with less weight.

    Notes
    -----
    It minimises equation (23) of the paper. The pre-break variance comes from the pre-break
    coefficients; the paper prints the post-break ones there.

    References
    ----------
    Pesaran and Timmermann (2005). Selection of estimation window in the presence of breaks. Working
    paper.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.windows import TradeOff
    >>> model = BreakAwareRegressor(window=TradeOff(["1960"])).fit(None, load_nile())
    >>> model.explain(None)[["start_label", "pre_break_rows"]]
      start_label  pre_break_rows
    0        1956               4
    """

    supports_panels = True

    def __init__(self, breaks: Any = None, *, lookback: str = "all") -> None:
        self.breaks = breaks
        self.lookback = lookback

    def select(self, history: History) -> Selection | Choice:
        breaks = fittable_breaks(self.breaks, history)
        first, last = start_range(breaks, self.lookback)
        if not len(breaks):
            return Selection(0, evidence={"break_index": -1, "pre_break_rows": 0})
        starts = history.candidate_starts(first, last)
        rows, at = slice(history.time.first_row(first), None), history.time.first_row(last)
        return TradeOffChoice(
            breaks=breaks,
            starts=starts,
            n_rows=history.n_periods,
            view=history.to_numeric,
            regimes=TwoRegimes.estimate(history.X[rows], history.y[rows], at - rows.start),
            sizes=(at - history.time.first_row(starts), history.n_rows - at),
        )


@dataclass(frozen=True, eq=False)
class TwoRegimes:
    """Two regimes, in coordinates in which both moment matrices are diagonal.

    There the pre-break matrix is ``share`` and the post-break one ``1 - share``, so (23) needs no
    matrix inverse. ``change`` is the break in the coefficients, and is 0 in any direction that one
    of the regimes does not identify.
    """

    centre: np.ndarray
    basis: np.ndarray
    share: np.ndarray
    change: np.ndarray
    variances: tuple[float, float]

    @classmethod
    def estimate(cls, X: np.ndarray, y: np.ndarray, at: int) -> "TwoRegimes":
        centre, y = X[-1], y - y[-1]
        design = np.c_[np.ones(len(y)), X - centre]
        sizes = at, len(y) - at
        weighted = design / np.sqrt(np.repeat(sizes, sizes))[:, None]
        norms = np.linalg.norm(weighted, axis=0)
        norms[norms == 0] = 1.0
        left, singular, right = np.linalg.svd(weighted / norms, full_matrices=False)
        kept = singular > _RANK_TOLERANCE * singular[0]
        share, rotation = np.linalg.eigh(left[:at, kept].T @ left[:at, kept])
        share[share < _RANK_TOLERANCE] = 0.0
        share[share > 1 - _RANK_TOLERANCE] = 1.0
        basis = (right[kept] / norms).T / singular[kept] @ rotation

        coefs, variances = [], []
        for rows, moment in ((slice(at), share), (slice(at, None), 1 - share)):
            Z, target = design[rows] @ basis, y[rows]
            coef = np.divide(Z.T @ target / len(Z), moment, np.zeros_like(moment), where=moment > 0)
            degrees = max(len(Z) - np.count_nonzero(moment) - 1, 1)
            coefs.append(coef)
            variances.append(float(np.sum((target - Z @ coef) ** 2) / degrees))
        if min(sizes) <= len(share) + 1:  # too few rows for a variance of their own
            variances = [variances[np.argmax(sizes)]] * 2
        change = np.where((share > 0) & (share < 1), coefs[1] - coefs[0], 0.0)
        return cls(centre, basis, share, change, (variances[0], variances[1]))

    def risks(self, X: np.ndarray, before: np.ndarray, after: int) -> np.ndarray:
        """(23) times the post-break variance, for each row and each count of pre-break rows."""
        z = np.c_[np.ones(len(X)), X - self.centre] @ self.basis
        pre, post = np.outer(self.share, before), (1 - self.share)[:, None] * after
        inverse = np.divide(1.0, pre + post, np.zeros_like(pre), where=pre + post > 0)
        bias = (z * self.change) @ (pre * inverse)
        variance = z**2 @ ((self.variances[0] * pre + self.variances[1] * post) * inverse**2)
        # A window that never saw a direction in which the row lies cannot forecast it.
        matters = z**2 > _RANK_TOLERANCE * np.sum(z**2, axis=1, keepdims=True)
        return np.where(matters @ (inverse == 0), np.inf, bias**2 + variance)


@dataclass(frozen=True, eq=False, kw_only=True)
class TradeOffChoice(WindowPerRow):
    regimes: TwoRegimes
    # The rows before the break in each window, and those after it. The first release has None.
    sizes: tuple[np.ndarray, int] | None = None

    def explain(self, rows: Features) -> dict[str, Any]:
        window = super().explain(rows)
        before = self._sizes()[0][np.searchsorted(self.starts, window["start"])]
        return window | {"break_index": self.breaks[-1], "pre_break_rows": before}

    def _sizes(self) -> tuple[np.ndarray, int]:
        return self.sizes or (self.breaks[-1] - self.starts, self.n_rows - self.breaks[-1])

    def _choose(self, X: np.ndarray) -> np.ndarray:
        chosen = np.empty(len(X), dtype=np.int64)
        batch = max(_CELLS_PER_BATCH // len(self.starts), 1)
        for at in range(0, len(X), batch):
            risks = self.regimes.risks(X[at : at + batch], *self._sizes())
            chosen[at : at + batch] = risks.argmin(axis=1)
        return chosen
