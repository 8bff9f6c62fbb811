"""How far the distribution function of some PITs lies from the uniform one."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

DISTANCES = ("ks", "cvm")
_LEVELS = np.linspace(0, 1, 1002)[1:-1]


@dataclass(frozen=True)
class Distances:
    """The Kolmogorov-Smirnov and Cramér-von Mises statistics, laid out as a ``Battery``'s."""

    key: ClassVar[tuple[str, ...]] = DISTANCES

    def values(self, pits: np.ndarray) -> np.ndarray:
        """An array of shape (series, 1, 2), from one series a row."""
        n = pits.shape[1]
        gaps = np.sort(pits, axis=1) - (np.arange(n) + 0.5) / n
        largest = np.sqrt(n) * (np.abs(gaps).max(axis=1) + 0.5 / n)
        return np.stack([largest, (gaps**2).sum(axis=1) + 1 / (12 * n)], axis=1)[:, None]


class MultiplierBootstrap:
    """Rossi and Sekhposyan's block-weighted bootstrap of both distances, for dependent PITs.

    Estimating the densities' location and scale multiplies the variance of the process by
    ``variance_factor`` along their two scores (West and McCracken, 1998), and leaves the rest.
    """

    def __init__(self, pits: np.ndarray, block_size: int, variance_factor: float = 1.0) -> None:
        self.block_size, self.order = block_size, np.argsort(pits)
        self.counts = np.searchsorted(pits[self.order], _LEVELS, "right")
        edge = 0.5 / (len(pits) + 1)
        normal = special.ndtri(np.clip(pits, edge, 1 - edge))
        normal = (normal - normal.mean()) / (normal.std() or 1.0)
        self.scores = np.array([normal, (normal**2 - normal.var()) / 2])
        quantiles = special.ndtri(_LEVELS)
        density = np.exp(-(quantiles**2) / 2) / np.sqrt(2 * np.pi)
        self.responses = (1 - np.sqrt(variance_factor)) * np.array([density, quantiles * density])

    def __call__(self, rng: np.random.Generator) -> tuple[float, float]:
        size, n_blocks = self.block_size, len(self.order) - self.block_size + 1
        multipliers = rng.standard_normal(n_blocks) / np.sqrt(size * n_blocks)
        weights = np.convolve(multipliers, np.ones(size))
        sums = np.r_[0.0, np.cumsum(weights[self.order])]
        process = sums[self.counts] - _LEVELS * sums[-1] + self.scores @ weights @ self.responses
        return float(np.abs(process).max()), float(np.mean(process**2))
