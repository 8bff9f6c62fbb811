"""Write the table of Perron and Yamamoto's double sup-Wald statistic, from their Theorem 1.

python -m skbreaks._distributions.make_dsw_table
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from skbreaks._distributions.table import TABLE_FOLDER, Table, upper_quantiles
from skbreaks._numerics.jit import kernel

TRIMS = (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45)
SPANS = (0.0, 0.01, 0.025, *(round(0.05 * i, 2) for i in range(1, 20)))
STEPS = 5000
SEED = 2018

_WALKS_PER_CALL = 128


def dsw_draws(draws: int, steps: int, seed: int) -> np.ndarray:
    """Axes: draw, trim, and the span mu_bar of the splits."""
    rng = np.random.default_rng(seed)
    lasts = np.round(np.array(SPANS) * steps).astype(np.int64)
    parts = []
    for first in range(0, draws, _WALKS_PER_CALL):
        count = min(_WALKS_PER_CALL, draws - first)
        walks = np.zeros((steps + 1, count), np.float32)
        walks[1:] = np.cumsum(rng.standard_normal((count, steps)), axis=1).T
        highest = np.zeros((lasts[-1] + 1, len(TRIMS), count), np.float32)
        _sup_wald_by_band(walks, np.array(TRIMS), highest)
        by_span = np.stack([band.max(axis=0) for band in np.split(highest, lasts[:-1] + 1)])
        by_trim = np.maximum.accumulate(by_span[:, ::-1], axis=1)[:, ::-1]
        parts.append(np.maximum.accumulate(by_trim, axis=0).T)
    return np.concatenate(parts)


def dsw_table(draws: int = 20_000) -> Table:
    command = f"python -m skbreaks._distributions.make_dsw_table --draws {draws}"
    quantiles = upper_quantiles(dsw_draws(draws, STEPS, SEED))
    return Table({"trim": TRIMS, "span": SPANS}, quantiles, command, draws, SEED)


@kernel
def _sup_wald_by_band(walks: np.ndarray, trims: np.ndarray, out: np.ndarray) -> None:
    """``out[split, band, walk]``: the sup over the dates that one trim allows and no larger one."""
    steps = len(walks) - 1
    for split in range(len(out)):
        n, before, end = steps - split, walks[split], walks[steps]
        for band in range(len(trims)):
            outer, best = max(int(trims[band] * n + 1e-9), 1), out[split, band]
            inner = int(trims[band + 1] * n + 1e-9) if band + 1 < len(trims) else n // 2 + 1
            for date in range(outer, inner):  # and its mirror image, n - date
                fraction, scale = np.float32(date / n), np.float32(n / (date * (n - date)))
                for i in range(len(best)):
                    drift = fraction * (end[i] - before[i])
                    early = walks[split + date, i] - before[i] - drift
                    late = end[i] - walks[steps - date, i] - drift
                    best[i] = max(best[i], max(early * early, late * late) * scale)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Write the table of the DSW statistic.")
    parser.add_argument("--draws", type=int, default=20_000)
    parser.add_argument("--folder", type=Path, default=TABLE_FOLDER)
    options = parser.parse_args(arguments)
    dsw_table(options.draws).save("dsw", options.folder)


if __name__ == "__main__":
    main()
