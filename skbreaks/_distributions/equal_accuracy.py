"""Boot and Pick's W and S when modelling a break and ignoring it are equally accurate.

With an estimated date the distribution depends on that date. The table's ``position`` is the date's
log odds over those of the last date searched, so it runs from -1 to 1 at every trimming. Its
quantity "magnitude", the standardised break of equal accuracy, is a constant: all its quantiles are
equal.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import logit, ndtr, ndtri

from skbreaks._distributions.table import LEVELS, NullDistribution, load_table

TABLE_NAME = "equal_accuracy"
FORECASTS = ("post_break", "combined")
STATISTICS = ("wald", "s")
QUANTITIES = (*STATISTICS, "magnitude")
MIN_TRIM, MAX_TRIM = 0.05, 0.25

_SMALLEST_PVALUE = 1e-16


@dataclass(frozen=True)
class EstimatedDateDistribution:
    """One statistic's distribution, given the fraction of the rows before the estimated date."""

    statistic: str
    forecast: str
    trim: float

    def magnitude(self, fraction: float) -> float:
        """The standardised break at which the two forecasts are equally accurate."""
        return float(self._at("magnitude", fraction).quantiles[0])

    def distribution(self, fraction: float) -> NullDistribution:
        return self._at(self.statistic, fraction)

    def value(self, wald: Any, fraction: float) -> Any:
        """The statistic, from the largest W."""
        return wald if self.statistic == "wald" else wald**0.5 - self.magnitude(fraction)

    def judge(self, wald: float, fraction: float) -> dict[str, Any]:
        """The fields of a ``TestResult``, from the largest W."""
        return self.distribution(fraction).judge(self.value(wald, fraction))

    def critical_wald(self, level: float, fractions: np.ndarray) -> np.ndarray:
        """The value of W beyond which the test rejects, at each fraction."""
        nodes, critical, magnitudes = _critical_nodes(self, level)
        if self.statistic == "wald":
            return np.interp(self._position(fractions), nodes, critical)
        return (
            np.maximum(np.interp(self._position(fractions), nodes, critical + magnitudes), 0) ** 2
        )

    def _position(self, fraction: Any) -> Any:
        # Rounding the trimmed rows down can put a date just outside the nominal range.
        return np.clip(logit(fraction) / logit(1 - self.trim), -1.0, 1.0)

    def _at(self, quantity: str, fraction: float) -> NullDistribution:
        return _look_up(self.trim, float(self._position(fraction)), self.forecast, quantity)


@dataclass(frozen=True)
class KnownDateDistribution:
    """At a known date W is non-central chi-squared, and S gives the same p-value."""

    statistic: str
    forecast: str

    def magnitude(self, fraction: float) -> float:
        return 1.0 if self.forecast == "post_break" else _combined_magnitude()

    def judge(self, wald: float, fraction: float) -> dict[str, Any]:
        centre = self.magnitude(fraction)

        def scaled(root: float) -> float:
            return float(root**2 if self.statistic == "wald" else root - centre)

        pvalue = _folded_tail(np.sqrt(wald), centre)
        return {
            "statistic": scaled(np.sqrt(wald)),
            "pvalue": max(pvalue, _SMALLEST_PVALUE),
            "pvalue_is_bound": pvalue < _SMALLEST_PVALUE,
            "critical_values": {level: scaled(_folded_root(level, centre)) for level in LEVELS},
        }


@lru_cache(maxsize=4096)
def _look_up(trim: float, position: float, forecast: str, quantity: str) -> NullDistribution:
    point = {"trim": trim, "position": position, "forecast": forecast, "quantity": quantity}
    return load_table(TABLE_NAME).at({"trim": logit}, **point)


@lru_cache(maxsize=256)
def _critical_nodes(null: EstimatedDateDistribution, level: float) -> np.ndarray:
    """The table's positions, with the critical value and the magnitude at each."""
    return np.transpose(
        [
            (
                node,
                _look_up(null.trim, node, null.forecast, null.statistic).critical_value(level),
                _look_up(null.trim, node, null.forecast, "magnitude").quantiles[0],
            )
            for node in load_table(TABLE_NAME).axes["position"]
        ]
    )


def _folded_tail(root: float, centre: float) -> float:
    return float(ndtr(centre - root) + ndtr(-centre - root))


@cache
def _folded_root(level: float, centre: float) -> float:
    return brentq(lambda root: _folded_tail(root, centre) - level, 0.0, centre - ndtri(level / 2))


@cache
def _combined_magnitude() -> float:
    """The root of (30) when the date is known, by quadrature."""
    noise, weights = np.polynomial.hermite_e.hermegauss(120)

    def excess_risk(magnitude: float) -> float:
        root = magnitude + noise
        correction = root**3 / (1 + root**2)
        return float(weights @ (correction * (correction - 2 * magnitude)))

    return brentq(excess_risk, 0.1, 2.0)
