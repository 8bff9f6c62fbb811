"""Write the table of the MOSUM monitor's critical values.

python -m skbreaks._distributions.make_mosum_table

The statistic is the largest |B(u) - B(u - window)| / sqrt(2 max(1, log u)) over 1 < u <= period,
where B(u) = W(u) - u W(1) for a Brownian motion W.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from skbreaks._distributions.table import TABLE_FOLDER, Table, upper_quantiles

WINDOWS = (0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.75, 0.9, 1.0)
PERIODS = (1.25, 1.375, 1.5, 1.75, 2.0, 2.5, 3.0, 4.0, 6.0, 8.0, 10.0, 20.0)
STEPS = 1000  # to a unit of u
SEED = 2005

_WALKS_PER_CALL = 16


def mosum_draws(draws: int, steps: int, seed: int) -> np.ndarray:
    """Axes: draw, window, period."""
    rng = np.random.default_rng(seed)
    u = np.arange(round(PERIODS[-1] * steps) + 1, dtype=np.float32) / steps
    scale = 1 / np.sqrt(2 * steps * np.maximum(1, np.log(u[steps + 1 :])))
    firsts = np.round((np.array([1.0, *PERIODS[:-1]]) - 1) * steps).astype(np.int64)
    peaks = np.empty((draws, len(WINDOWS), len(PERIODS)))
    for part in np.split(peaks, range(_WALKS_PER_CALL, draws, _WALKS_PER_CALL)):
        walks = np.zeros((len(part), len(u)), np.float32)
        walks[:, 1:] = rng.standard_normal((len(part), len(u) - 1), np.float32).cumsum(axis=1)
        bridges = walks - u * walks[:, [steps]]
        for at, lag in enumerate(round(window * steps) for window in WINDOWS):
            sums = np.abs(bridges[:, steps + 1 :] - bridges[:, steps + 1 - lag : -lag])
            part[:, at] = np.maximum.reduceat(sums * scale, firsts, axis=1)
    return np.maximum.accumulate(peaks, axis=2)


def mosum_table(draws: int = 100_000) -> Table:
    command = f"python -m skbreaks._distributions.make_mosum_table --draws {draws}"
    quantiles = upper_quantiles(mosum_draws(draws, STEPS, SEED))
    return Table({"window": WINDOWS, "period": PERIODS}, quantiles, command, draws, SEED)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Write the table of the MOSUM monitor.")
    parser.add_argument("--draws", type=int, default=100_000)
    parser.add_argument("--folder", type=Path, default=TABLE_FOLDER)
    options = parser.parse_args(arguments)
    mosum_table(options.draws).save("mosum", options.folder)


if __name__ == "__main__":
    main()
