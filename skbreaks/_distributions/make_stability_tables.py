"""Write the tables of the tests for constant coefficients.

    python -m skbreaks._distributions.make_stability_tables {one_break,several_breaks,qll}

The limits are those of tests for shifts in the mean of q independent standard normal series whose
variance is known. A search for dates is simulated on long walks, and on 100 points of the same
walks: the gap shows how its distribution depends on the number of rows.
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from skbreaks._distributions.stability import AGGREGATES, MAX_BREAKS, WEIGHT_LEVELS
from skbreaks._distributions.table import TABLE_FOLDER, Table, upper_quantiles
from skbreaks._numerics.jit import kernel
from skbreaks._numerics.statistics.quasi_differences import qll_matrix

COEFFICIENTS = (1, 2, 3, 4, 5, 7, 10, 14, 20, 28, 40, 60)
ONE_BREAK_TRIMS = (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.45, 0.48, 0.5)
# k breaks fit up to a trim of 1 / (k + 1), so each such limit is a node.
SEVERAL_BREAKS_TRIMS = tuple(
    1 / parts for parts in (100 / 3, 20, 14, 10, 9, 8, 7, 20 / 3, 6, 5.5, 5, 4.5, 4, 10 / 3, 3)
)
STEPS = (100, 1000)
SEVERAL_BREAKS_STEPS = (100, 500)  # the cost is quadratic
SEED = 1998

_QLL_TERMS = 100


def one_break_draws(draws: int, coefficients: Sequence[int], seed: int) -> np.ndarray:
    """Axes: draw, aggregate, steps, coefficients, trim."""
    shape = (draws, len(AGGREGATES), len(STEPS), len(coefficients), len(ONE_BREAK_TRIMS))
    out = np.empty(shape, np.float32)
    fraction, stride = np.arange(1, STEPS[1]) / STEPS[1], STEPS[1] // STEPS[0]
    for draw, walk in zip(out, _walks(draws, coefficients[-1], STEPS[1], seed), strict=True):
        squares = (walk[:, 1:-1] - fraction * walk[:, -1:]) ** 2
        blocks = np.add.reduceat(squares, [0, *coefficients[:-1]])
        wald = np.cumsum(blocks, axis=0) / (STEPS[1] * fraction * (1 - fraction))
        for which, path in enumerate((wald[:, stride - 1 :: stride], wald)):
            edges = np.round(STEPS[which] * np.array(ONE_BREAK_TRIMS)).astype(np.int64)
            _aggregate(path, np.exp(path / 2), edges, draw[:, which])
    return out


def several_breaks_draws(draws: int, coefficients: Sequence[int], seed: int) -> np.ndarray:
    """supF(k). Axes: draw, steps, coefficients, trim, k from 1; NaN where k breaks do not fit."""
    trims, steps = np.array(SEVERAL_BREAKS_TRIMS), SEVERAL_BREAKS_STEPS
    stride = steps[1] // steps[0]
    out = np.empty((draws, len(steps), len(coefficients), len(trims), MAX_BREAKS), np.float32)
    # The walks' lengths vary a little, so that each trim is a whole number of steps.
    sizes = np.round(np.outer(steps, trims)).astype(np.int64)
    ends = np.round(sizes / trims).astype(np.int64)
    longest = max(stride * ends[0].max(), ends[1].max())
    counts = np.array(coefficients)
    for draw, walk in zip(out, _walks(draws, coefficients[-1], longest, seed), strict=True):
        for which, sums in enumerate((walk[:, ::stride] / np.sqrt(stride), walk)):
            _best_partitions(
                sums.astype(np.float32), counts, sizes[which], ends[which], draw[which]
            )
    return out


def qll_draws(draws: int, coefficients: Sequence[int], seed: int) -> np.ndarray:
    """Minus qLL, a weighted sum of chi-squared variables. Axes: draw, coefficients.

    The weights fall with the square of their rank, so the small ones are replaced by their means.
    """
    weights = np.linalg.eigvalsh(-qll_matrix(STEPS[1]))[::-1]
    rng = np.random.default_rng(seed)
    added = np.diff(coefficients, prepend=0)
    total = np.tile(weights[_QLL_TERMS:].sum() * added, (draws, 1))
    for weight in weights[:_QLL_TERMS]:
        total += weight * rng.chisquare(added, total.shape)
    return np.cumsum(total, axis=1)


def one_break_table(draws: int = 200_000, coefficients: Sequence[int] = COEFFICIENTS) -> Table:
    simulated = one_break_draws(draws, coefficients, SEED)
    quantiles = np.stack([upper_quantiles(simulated[:, i]) for i in range(len(AGGREGATES))])
    axes = {"aggregate": AGGREGATES, "steps": STEPS, "coefficients": coefficients}
    return _table("one_break", {**axes, "trim": ONE_BREAK_TRIMS}, quantiles, draws)


def several_breaks_table(draws: int = 20_000, coefficients: Sequence[int] = COEFFICIENTS) -> Table:
    simulated = several_breaks_draws(draws, coefficients, SEED)
    cells = [
        [_double_maxima(simulated[:, steps, count]) for count in range(len(coefficients))]
        for steps in range(len(SEVERAL_BREAKS_STEPS))
    ]
    axes = {
        "steps": SEVERAL_BREAKS_STEPS,
        "coefficients": coefficients,
        "statistic": ["supF", "UDmax", *(f"WDmax {level}" for level in WEIGHT_LEVELS)],
        "trim": SEVERAL_BREAKS_TRIMS,
        "breaks": range(2, MAX_BREAKS + 1),
    }
    return _table("several_breaks", axes, np.array(cells), draws)


def qll_table(draws: int = 200_000, coefficients: Sequence[int] = range(1, 61)) -> Table:
    quantiles = upper_quantiles(qll_draws(draws, coefficients, SEED))
    return _table("qll", {"coefficients": coefficients}, quantiles, draws)


def _table(name: str, axes: dict, quantiles: np.ndarray, draws: int) -> Table:
    command = f"python -m skbreaks._distributions.make_stability_tables {name} --draws {draws}"
    return Table(axes, quantiles, command, draws, SEED)


def _double_maxima(sup_f: np.ndarray) -> np.ndarray:
    """Quantiles of supF, UDmax and each WDmax, by trim and by breaks from 2."""
    statistics = [sup_f, np.maximum.accumulate(sup_f, axis=-1)]
    for level in WEIGHT_LEVELS:
        critical = np.quantile(sup_f, 1 - level, axis=0)
        statistics.append(np.maximum.accumulate(sup_f * critical[:, :1] / critical, axis=-1))
    return np.stack([upper_quantiles(values[..., 1:]) for values in statistics])


def _walks(draws: int, dimension: int, steps: int, seed: int) -> Iterator[np.ndarray]:
    rng = np.random.default_rng(seed)
    for _ in range(draws):
        walk = np.zeros((dimension, steps + 1))
        np.cumsum(rng.standard_normal((dimension, steps)), axis=1, out=walk[:, 1:])
        yield walk


@kernel
def _aggregate(paths: np.ndarray, powers: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    """Sup, ave and exp of each path, over ranges that widen from the middle to each edge."""
    for row in range(len(paths)):
        low = high = paths.shape[1] // 2
        highest, total, power = paths[row, low], paths[row, low], powers[row, low]
        for trim in range(len(edges) - 1, -1, -1):
            while low >= edges[trim]:
                low, high = low - 1, high + 1
                highest = max(highest, paths[row, low], paths[row, high])
                total += paths[row, low] + paths[row, high]
                power += powers[row, low] + powers[row, high]
            out[0, row, trim] = highest
            out[1, row, trim] = total / (high - low + 1)
            out[2, row, trim] = np.log(power / (high - low + 1))


@kernel
def _best_partitions(
    sums: np.ndarray, counts: np.ndarray, sizes: np.ndarray, ends: np.ndarray, out: np.ndarray
) -> None:
    """The dynamic programme of ``mean_shifts``, for the first ``counts[c]`` walks at each trim.

    ``best[trim, k, j]`` is the most that k + 1 regimes ending at j explain.
    """
    width, most = sums.shape[1], out.shape[2]
    inverse = (1 / np.arange(width)).astype(np.float32)
    squares, offer = np.zeros((width, width), np.float32), np.empty(width, np.float32)
    best = np.empty((len(sizes), most + 1, width), np.float32)
    for c in range(len(counts)):
        best[:] = -np.inf
        for i in range(width - sizes[0]):
            # Unsigned indices let the loops vectorise.
            start, first, last = np.uint64(i), np.uint64(i + sizes[0]), np.uint64(width)
            distance = squares[i]
            for column in range(counts[c - 1] if c else 0, counts[c]):
                walk, before = sums[column], sums[column, i]
                for j in range(first, last):
                    distance[j] += (walk[j] - before) * (walk[j] - before)
            for j in range(first, last):
                offer[j] = distance[j] * inverse[j - start]
            for trim in range(len(sizes)):
                size, end = sizes[trim], ends[trim]
                if i + size > end:
                    continue
                low, high = np.uint64(i + size), np.uint64(end - size + 1)
                for k in range(min(i, 1), min(i // size, most) + 1):
                    base, target = best[trim, k - 1, i] if k else np.float32(0), best[trim, k]
                    target[end] = max(target[end], base + offer[end])
                    if k < most:
                        for j in range(low, high):
                            target[j] = max(target[j], base + offer[j])
        for trim in range(len(sizes)):
            for k in range(1, most + 1):
                gain = best[trim, k, ends[trim]] - best[trim, 0, ends[trim]]
                out[c, trim, k - 1] = gain / k if gain > -np.inf else np.nan


def main(arguments: Sequence[str] | None = None) -> None:
    makers = {
        "one_break": one_break_table,
        "several_breaks": several_breaks_table,
        "qll": qll_table,
    }
    parser = argparse.ArgumentParser(description="Write a table of null distributions.")
    parser.add_argument("table", choices=makers)
    parser.add_argument("--draws", type=int)
    parser.add_argument("--folder", type=Path, default=TABLE_FOLDER)
    options = parser.parse_args(arguments)
    make = makers[options.table]
    (make(options.draws) if options.draws else make()).save(options.table, options.folder)


if __name__ == "__main__":
    main()
