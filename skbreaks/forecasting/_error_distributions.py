"""Continuous distributions of a forecast's error, fitted to a sample of errors."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import betaln, digamma, ndtr, ndtri, stdtr, stdtrit

DISTRIBUTIONS = ("normal", "t", "empirical")

# Estimated degrees of freedom: the variance stays finite, and the top is as good as normal.
_MIN_DF, _MAX_DF = 2.1, 200.0
_ROUNDING = 64 * np.finfo(np.float64).eps
_SMALLEST_SCALE = 1e-100


@dataclass(frozen=True, eq=False)
class Normal:
    scale: Any

    def cdf(self, errors: np.ndarray) -> np.ndarray:
        return ndtr(errors / self.scale)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        return self.scale * ndtri(levels)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        return self.scale * rng.standard_normal(shape)

    def crps(self, errors: np.ndarray) -> np.ndarray:
        z = errors / self.scale
        twice_density = math.sqrt(2 / math.pi) * np.exp(-z * z / 2)
        return errors * (2 * ndtr(z) - 1) + self.scale * (twice_density - 1 / math.sqrt(math.pi))


@dataclass(frozen=True, eq=False)
class StudentT:
    scale: Any
    df: float

    @classmethod
    def fit(cls, errors: np.ndarray, weights: np.ndarray, df: float | None) -> Self:
        """Maximum likelihood around zero, over the scale, and over ``df`` unless it is given."""
        unit = weights @ np.abs(errors)
        squares = (errors / unit) ** 2

        def cost(point: np.ndarray) -> tuple[float, list[float]]:
            log_scale, nu = point[0], 1 / point[1]
            ratio = squares * (math.exp(-2 * log_scale) / nu)
            spread, pull = weights @ np.log1p(ratio), (nu + 1) * (weights @ (ratio / (1 + ratio)))
            value = log_scale + (math.log(nu) + (nu + 1) * spread) / 2 + betaln(nu / 2, 0.5)
            by_nu = ((1 - pull) / nu + spread + digamma(nu / 2) - digamma((nu + 1) / 2)) / 2
            return value, [1 - pull, -by_nu * nu**2]

        low, high = (1 / _MAX_DF, 1 / _MIN_DF) if df is None else (1 / df, 1 / df)
        best = minimize(
            cost,
            [0.0, (low + high) / 2],
            jac=True,
            method="L-BFGS-B",
            bounds=[(-20, 2), (low, high)],
            options={"ftol": 1e-13, "gtol": 1e-8},
        ).x
        return cls(unit * math.exp(best[0]), float(df or 1 / best[1]))

    def cdf(self, errors: np.ndarray) -> np.ndarray:
        return stdtr(self.df, errors / self.scale)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        return self.scale * stdtrit(self.df, levels)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        return self.scale * rng.standard_t(self.df, shape)

    def crps(self, errors: np.ndarray) -> np.ndarray:
        z, nu = errors / self.scale, self.df
        log_beta = betaln(0.5, nu / 2)
        factor = 2 * math.sqrt(nu) / (nu - 1) * math.exp(-log_beta)
        shape = (1 + z * z / nu) ** ((1 - nu) / 2) - math.exp(betaln(0.5, nu - 0.5) - log_beta)
        return errors * (2 * stdtr(nu, z) - 1) + self.scale * factor * shape


@dataclass(frozen=True, eq=False)
class Empirical:
    """A distribution function that is linear between ``knots``, with exponential tails.

    The i-th smallest of n errors has level i / (n + 1): the chance that a new error is smaller.
    """

    scale: float
    knots: np.ndarray
    levels: np.ndarray
    tails: tuple[float, float]

    @classmethod
    def fit(cls, errors: np.ndarray, weights: np.ndarray, scale: float) -> Self:
        knots, which = np.unique(errors, return_inverse=True)
        mass, count = np.bincount(which, weights), 1 / (weights @ weights)
        levels = ((np.cumsum(mass) - mass / 2) * count + 0.5) / (count + 1)
        outer = math.isqrt(len(knots) - 1)
        lower = (knots[outer] - knots[:outer]).mean()
        upper = (knots[-outer:] - knots[-outer - 1]).mean()
        return cls(scale, knots, levels, (float(lower), float(upper)))

    def cdf(self, errors: np.ndarray) -> np.ndarray:
        below, above = self._beyond(errors)
        inside = np.interp(errors, self.knots, self.levels)
        return inside * np.exp(-below) - (1 - inside) * np.expm1(-above)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        below = np.log(np.minimum(levels / self.levels[0], 1))
        above = np.log(np.minimum((1 - levels) / (1 - self.levels[-1]), 1))
        inside = np.interp(levels, self.levels, self.knots)
        return inside + self.tails[0] * below - self.tails[1] * above

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        return self.quantiles(rng.uniform(_SMALLEST_SCALE, 1, shape))

    def crps(self, errors: np.ndarray) -> np.ndarray:
        """The score at the first knot, plus the integral of its slope, 2 F - 1, from there."""
        knots, levels, (lower, upper) = self.knots, self.levels, self.tails
        widths, left, right = np.diff(knots), 1 - levels[:-1], 1 - levels[1:]
        at_first = widths @ (left**2 + left * right + right**2) / 3
        at_first += (lower * levels[0] ** 2 + upper * right[-1] ** 2) / 2

        inside = np.clip(errors, knots[0], knots[-1])
        last = np.searchsorted(knots, inside, side="right") - 1
        area = np.r_[0, np.cumsum(widths * (levels[:-1] + levels[1:]) / 2)][last]
        area += (inside - knots[last]) * (levels[last] + self.cdf(inside)) / 2
        below, above = self._beyond(errors)
        area += lower * levels[0] * np.expm1(-below)
        area += upper * (above + right[-1] * np.expm1(-above))
        return at_first + 2 * area - (errors - knots[0])

    def _beyond(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each error lies in the lower and in the upper tail, in units of that tail."""
        return (
            np.maximum(self.knots[0] - errors, 0) / self.tails[0],
            np.maximum(errors - self.knots[-1], 0) / self.tails[1],
        )


ErrorDistribution = Normal | StudentT | Empirical


def rounding_scale(y: np.ndarray) -> float:
    """The scale below which errors in forecasts of ``y`` are only rounding."""
    return max(_ROUNDING * float(np.abs(y).max()), _SMALLEST_SCALE)


def fit_distribution(
    distribution: str, df: float | None, errors: np.ndarray, weights: np.ndarray, floor: float
) -> ErrorDistribution:
    """Fit to errors whose positive weights sum to one. A perfect fit gets the scale ``floor``."""
    scale = math.sqrt(weights @ errors**2)
    if distribution == "t" and scale > floor:
        return StudentT.fit(errors, weights, df)
    if distribution == "empirical" and np.ptp(errors) > floor:
        return Empirical.fit(errors, weights, scale)
    return Normal(max(scale, floor))
