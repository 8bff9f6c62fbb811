"""Simulated null distributions, stored as quantiles on a grid of parameters.

A generator module simulates, calls ``upper_quantiles`` at each grid point and saves a ``Table``.
A test then asks ``load_table(name).at(trim=0.15, ...)`` for a ``NullDistribution``, which gives
p-values and critical values. Large statistics reject: negate one that works the other way.
"""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from skbreaks._base.limits import LimitError

LEVELS = (0.10, 0.05, 0.01)
TABLE_FOLDER = Path(__file__).with_name("tables")

_TAILS = np.array(
    [
        *(0.999, 0.99, 0.97, 0.93, 0.87, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15),
        *(0.1, 0.07, 0.05, 0.035, 0.025, 0.016, 0.01, 0.005, 0.0025, 0.0016, 0.001),
        *(0.0005, 0.0002, 0.0001),
    ]
)
_MIN_DRAWS_BEYOND = 20  # a rarer tail is too noisy to quote
_STORED_BITS = 13  # a relative error of 1e-4, far below the noise, and the file compresses well


def tails_for(draws: int) -> np.ndarray:
    """The falling upper-tail probabilities that so many draws can estimate."""
    return _TAILS[_TAILS * draws >= _MIN_DRAWS_BEYOND - 1e-9]


def upper_quantiles(simulated: np.ndarray) -> np.ndarray:
    """Replace the first axis, the draws, by a last axis of quantiles at ``tails_for(draws)``."""
    return np.moveaxis(np.quantile(simulated, 1 - tails_for(len(simulated)), axis=0), 0, -1)


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """Rising ``quantiles`` at falling ``tails``; between them, linear on the normal scale."""

    tails: np.ndarray
    quantiles: np.ndarray

    @classmethod
    def from_draws(cls, simulated: np.ndarray) -> "NullDistribution":
        """The distribution of a continuous statistic that was simulated on the spot."""
        return cls(tails_for(len(simulated)), upper_quantiles(simulated))

    def pvalue(self, statistic: float) -> tuple[float, bool]:
        """The chance of a larger value, and whether that is only an upper bound."""
        return float(self.pvalues(statistic)), bool(statistic > self.quantiles[-1])

    def pvalues(self, statistics: Any) -> np.ndarray:
        """The p-value of each statistic; beyond the table, the smallest tail that it has."""
        inside = ndtr(np.interp(statistics, self.quantiles, ndtri(self.tails), left=np.inf))
        return np.where(statistics > self.quantiles[-1], self.tails[-1], inside)

    def critical_value(self, level: float) -> float:
        """The value that is exceeded with probability ``level``."""
        _check_range("The level", level, self.tails[-1], self.tails[0])
        return float(np.interp(-ndtri(level), -ndtri(self.tails), self.quantiles))

    def critical_values(self, levels: Iterable[float] = LEVELS) -> dict[float, float]:
        """Level to critical value."""
        return {level: self.critical_value(level) for level in levels}

    def judge(self, statistic: float) -> dict[str, Any]:
        """The fields of a ``TestResult`` that follow from the statistic."""
        pvalue, is_bound = self.pvalue(statistic)
        return {
            "statistic": float(statistic),
            "pvalue": pvalue,
            "pvalue_is_bound": is_bound,
            "critical_values": self.critical_values(),
        }


@dataclass(frozen=True, eq=False)
class Table:
    """Quantiles on a grid: an array axis for each of ``axes``, in order, then ``tails_for(draws)``.

    An axis is a rising list of numbers, or a list of names. NaN marks points that do not exist.
    ``generator`` is the command that writes the table.
    """

    axes: Mapping[str, Sequence[Any]]
    quantiles: np.ndarray
    generator: str
    draws: int
    seed: int

    def covers(self, **point: float) -> bool:
        """Whether these numbers lie within their axes."""
        return all(
            _within(value, self.axes[name][0], self.axes[name][-1]) for name, value in point.items()
        )

    def at(
        self, scales: Mapping[str, Callable[[Any], Any]] | None = None, /, **point: Any
    ) -> NullDistribution:
        """The distribution at one value of each axis. Outside the grid this raises.

        Quantiles are interpolated linearly along each numeric axis, or linearly in
        ``scales[axis](value)``, a monotone function, where that is closer to the truth.
        """
        values = self.quantiles
        for name, nodes in self.axes.items():
            if isinstance(nodes[0], str):
                values = values[list(nodes).index(point[name])]
            else:
                values = _interpolate(values, name, nodes, point[name], (scales or {}).get(name))
        if np.isnan(values).any():
            raise LimitError(f"No critical values are tabulated for {point}.")
        return NullDistribution(tails_for(self.draws), values.astype(np.float64))

    def save(self, name: str, folder: Path = TABLE_FOLDER) -> None:
        """Write ``name.npz``, with the generator, the draws and the seed inside."""
        axes = {axis: np.asarray(nodes).tolist() for axis, nodes in self.axes.items()}
        shape = (*map(len, axes.values()), len(tails_for(self.draws)))
        if self.quantiles.shape != shape:
            raise ValueError(f"The quantiles have shape {self.quantiles.shape}, not {shape}.")
        about = {"axes": axes, "generator": self.generator, "draws": self.draws, "seed": self.seed}
        fraction, exponent = np.frexp(self.quantiles)
        rounded = np.ldexp(np.round(fraction * 2**_STORED_BITS), exponent - _STORED_BITS)
        folder.mkdir(parents=True, exist_ok=True)
        np.savez_compressed(
            folder / f"{name}.npz", about=json.dumps(about), quantiles=rounded.astype(np.float32)
        )


def read_table(file: Any) -> Table:
    """A table from a path or an open file."""
    with np.load(file) as stored:
        return Table(quantiles=stored["quantiles"], **json.loads(stored["about"].item()))


@cache
def load_table(name: str) -> Table:
    """A table that ships with the package."""
    with (resources.files(__package__) / TABLE_FOLDER.name / f"{name}.npz").open("rb") as file:
        return read_table(file)


def _within(value: float, low: float, high: float) -> bool:
    return bool(low - 1e-9 <= value <= high + 1e-9)


def _check_range(name: str, value: float, low: float, high: float) -> None:
    if not _within(value, low, high):
        raise LimitError(
            f"{name} is {value:g}, but critical values are tabulated from {low:g} to {high:g}."
        )


def _interpolate(
    values: np.ndarray,
    name: str,
    nodes: Sequence[float],
    value: float,
    scale: Callable[[Any], Any] | None,
) -> np.ndarray:
    """Remove the first axis. On a node, its neighbours play no part: they may be NaN."""
    _check_range(name, value, nodes[0], nodes[-1])
    upper = min(int(np.searchsorted(nodes, value - 1e-9)), len(nodes) - 1)
    if abs(nodes[upper] - value) <= 2e-9:
        return values[upper]
    low, here, high = map(scale or float, (nodes[upper - 1], value, nodes[upper]))
    weight = (here - low) / (high - low)
    return (1 - weight) * values[upper - 1] + weight * values[upper]
