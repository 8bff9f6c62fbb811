"""The simulation design of Pesaran and Timmermann (2007), section 4 and Table 1."""

from typing import NamedTuple

import numpy as np


class Regime(NamedTuple):
    """``y[t] = own * y[t-1] + cross * x[t-1] + sigma * noise``."""

    own: float = 0.9
    cross: float = 1.0
    sigma: float = 1.0


_X_ROOT = 0.9
_BASE = Regime()

# Experiments 1 to 8 have one break, and 9 to 16 have two. In 7, 8, 15 and 16 the paper's text gives
# a deviation of 4 or 0.5, but its tables fit those numbers as variances.
EXPERIMENTS = {
    1: (_BASE, _BASE),
    2: (_BASE, Regime(0.7)),
    3: (_BASE, Regime(0.5)),
    4: (_BASE, Regime(cross=1.5)),
    5: (_BASE, Regime(cross=2.0)),
    6: (_BASE, Regime(0.7, 2.0)),
    7: (_BASE, Regime(sigma=2.0)),
    8: (_BASE, Regime(sigma=0.5**0.5)),
    9: (_BASE, Regime(0.7), _BASE),
    10: (_BASE, Regime(0.7), Regime(0.5)),
    11: (Regime(0.3), Regime(0.5), Regime(0.3)),
    12: (Regime(0.3), Regime(0.5), Regime(0.7)),
    13: (_BASE, Regime(cross=2.0), _BASE),
    14: (_BASE, Regime(cross=2.0), Regime(cross=3.0)),
    15: (_BASE, _BASE, Regime(sigma=2.0)),
    16: (_BASE, _BASE, Regime(sigma=0.5**0.5)),
}


class Draws(NamedTuple):
    """Samples along the first axis. X holds the lags of y and x, and so does ``X_next``."""

    X: np.ndarray
    y: np.ndarray
    X_next: np.ndarray
    mean_next: np.ndarray
    variance: float

    def msfe(self, forecasts: np.ndarray) -> np.ndarray:
        """MSFE of forecasts shaped (..., draws), with the last error integrated out."""
        return np.mean((forecasts - self.mean_next) ** 2, axis=-1) + self.variance


def simulate(
    experiment: int, n_rows: int, breaks: list[int], draws: int, rng: np.random.Generator
) -> Draws:
    """Draw samples that start from the first regime's stationary distribution."""
    regimes = EXPERIMENTS[experiment]
    burn_in = 200
    which = np.searchsorted(breaks, np.arange(-burn_in, n_rows), side="right")
    state = np.zeros((burn_in + n_rows + 1, draws, 2))
    for t, regime in enumerate(regimes[i] for i in which):
        transition = np.array([[regime.own, 0.0], [regime.cross, _X_ROOT]])
        state[t + 1] = state[t] @ transition + rng.normal(size=(draws, 2)) * [regime.sigma, 1.0]
    state, last = state[burn_in:].transpose(1, 0, 2), regimes[-1]
    mean_next = state[:, -1] @ [last.own, last.cross]
    return Draws(state[:, :-1], state[:, 1:, 0], state[:, -1:], mean_next, last.sigma**2)
