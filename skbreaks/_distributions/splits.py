"""Limits of statistics that are maximised over the split into training and test rows."""

from collections.abc import Iterable

import numpy as np

from skbreaks._distributions.table import NullDistribution, load_table

MOST_SUMS = 400

_MOST_BINS = 2000
_DRAWS, _DRAWS_PER_BATCH, _SEED = 40_000, 5_000, 2012


def dsw_distribution(trim: float, span: float) -> NullDistribution:
    """Perron and Yamamoto's Theorem 1. ``span`` is their mu_bar."""
    table = load_table("dsw")
    if not table.covers(span=span):
        raise ValueError(
            f"The splits span {span:.1%} of the first one's forecasts, but DSW is tabulated up to "
            f"{table.axes['span'][-1]:.0%}. Lower train_sizes, or use the bootstrap."
        )
    scales = {"trim": lambda t: np.log(1 / t - 1), "span": lambda s: np.sqrt(-np.log1p(-s))}
    return table.at(scales, trim=trim, span=span)


def largest_sum_distribution(weights: Iterable[np.ndarray]) -> NullDistribution:
    """The largest absolute value among standardised sums of one white noise, each with its weights.

    The sums are jointly normal in the limit. Any scheme and grid of splits gives other weights, so
    this is simulated on the spot, from a fixed seed. Pass at most ``MOST_SUMS`` vectors.
    """
    binned = np.array([_binned(vector) for vector in weights])
    binned /= np.linalg.norm(binned, axis=1, keepdims=True)
    # The symmetric root is unique, so the draws do not depend on the linear algebra library.
    values, vectors = np.linalg.eigh(binned @ binned.T)
    root = (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T
    rng = np.random.default_rng(_SEED)
    draws = [
        np.abs(rng.standard_normal((_DRAWS_PER_BATCH, len(root))) @ root).max(axis=1)
        for _ in range(_DRAWS // _DRAWS_PER_BATCH)
    ]
    return NullDistribution.from_draws(np.concatenate(draws))


def _binned(weights: np.ndarray) -> np.ndarray:
    """The weights of runs of rows, which keeps long samples small."""
    return np.add.reduceat(weights, np.arange(0, len(weights), -(-len(weights) // _MOST_BINS)))
