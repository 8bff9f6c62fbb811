"""Write the table behind Boot and Pick's W and S. It takes about four minutes.

For each trimming, break date and forecast, find the break magnitude at which that forecast and the
full-sample one are equally accurate, (21) and (30), and simulate (16) at that magnitude.
"""

import argparse
from collections.abc import Iterator

import numpy as np
from scipy.special import expit, logit

from skbreaks._distributions.equal_accuracy import FORECASTS, QUANTITIES, TABLE_NAME
from skbreaks._distributions.table import Table, upper_quantiles

COMMAND = "python -m skbreaks._distributions.make_equal_accuracy_table"
DRAWS = 200_000
SEED = 2019
TRIMS = (0.05, 0.07, 0.1, 0.15, 0.2, 0.25)
# Dense at both ends, where the critical values bend most.
POSITIONS = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 19)).round(6)

_STEPS = 1000  # as in the paper
_FRACTIONS = np.arange(1, _STEPS) / _STEPS
_PATHS_PER_BATCH = 125
_PILOT_DRAWS = 10_000
_BRACKET = 0.1


def simulate(trim: float, draws: int, seed: int) -> np.ndarray:
    """Quantiles for one trimming, by position, forecast and quantity."""
    fractions = expit(POSITIONS * logit(1 - trim))
    by_forecast = []
    for forecast in FORECASTS:
        magnitudes = equalising_magnitudes(trim, fractions, forecast, draws, seed)
        peaks, dates = map(
            np.concatenate, zip(*_peaks(trim, fractions, magnitudes, draws, seed), strict=True)
        )
        excess = np.abs(peaks) - np.interp(logit(dates), logit(fractions), magnitudes)
        constant = np.broadcast_to(magnitudes, peaks.shape)
        by_forecast.append([upper_quantiles(values) for values in (peaks**2, excess, constant)])
    return np.moveaxis(np.array(by_forecast), 2, 0)


def equalising_magnitudes(
    trim: float, fractions: np.ndarray, forecast: str, draws: int, seed: int
) -> np.ndarray:
    """Bisect on a few paths, then take one secant step on all of them."""
    guess, pilot = np.full(len(fractions), 3.0), min(draws, _PILOT_DRAWS)
    for step in 1.25 / 2 ** np.arange(7):
        guess += step * np.sign(_excess_risk(trim, fractions, guess, forecast, pilot, seed))
    low, high = (
        _excess_risk(trim, fractions, guess + step, forecast, draws, seed)
        for step in (-_BRACKET, _BRACKET)
    )
    return guess + _BRACKET * (low + high) / (low - high)


def _excess_risk(
    trim: float, fractions: np.ndarray, magnitudes: np.ndarray, forecast: str, draws: int, seed: int
) -> np.ndarray:
    """The forecast's MSFE less the full sample's.

    The forecast is the full-sample one less a correction. The full sample's own noise is
    independent of that correction, so it cancels exactly and need not be drawn.
    """
    bias = magnitudes * np.sqrt(fractions / (1 - fractions))
    total = np.zeros(len(fractions))
    for peaks, dates in _peaks(trim, fractions, magnitudes, draws, seed):
        correction = peaks * np.sqrt(dates / (1 - dates))
        if forecast == "combined":
            correction *= peaks**2 / (1 + peaks**2)
        total += np.sum(correction * (correction - 2 * bias), axis=0)
    return total / draws


def _peaks(
    trim: float, fractions: np.ndarray, magnitudes: np.ndarray, draws: int, seed: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of the signed root of (16) at its peak, and the peak's date: paths by breaks."""
    edge = round(trim * _STEPS) - 1
    inside = slice(edge, len(_FRACTIONS) - edge)
    dates = _FRACTIONS[inside]
    decay = np.exp(-np.abs(logit(dates) - logit(fractions)[:, None]) / 2)  # (17), over its maximum
    drifts = (magnitudes[:, None] * decay).astype(np.float32)
    times = dates.astype(np.float32)
    scale = 1 / np.sqrt(_STEPS * times * (1 - times))
    rng = np.random.default_rng(seed)
    for first in range(0, draws, _PATHS_PER_BATCH):
        count = min(_PATHS_PER_BATCH, draws - first)
        motion = rng.standard_normal((count, _STEPS), dtype=np.float32).cumsum(axis=1)
        paths = (motion[:, inside] - times * motion[:, -1:]) * scale
        work = np.empty_like(paths)
        at = np.column_stack(
            [np.abs(np.add(paths, drift, out=work), out=work).argmax(axis=1) for drift in drifts]
        )
        peaks = np.take_along_axis(paths, at, axis=1) + drifts[np.arange(len(fractions)), at]
        yield peaks.astype(np.float64), dates[at]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=DRAWS)
    draws = parser.parse_args().draws
    axes = {
        "trim": TRIMS,
        "position": POSITIONS.tolist(),
        "forecast": FORECASTS,
        "quantity": QUANTITIES,
    }
    quantiles = np.array([simulate(trim, draws, SEED) for trim in TRIMS])
    Table(axes, quantiles, COMMAND, draws, SEED).save(TABLE_NAME)


if __name__ == "__main__":
    main()
