"""Exhaustive search for break dates, and the reference outputs of R."""

import itertools
import json

import numpy as np
import pandas as pd

STRUCCHANGE = ["nile", "realint", "durab", "ukdriverdeaths"]


def load_reference(shared_file, name):
    """X (None for an intercept alone), y, and what strucchange and sandwich give for them."""
    data = pd.read_csv(shared_file(f"reference/{name}_design.csv"), index_col=0, parse_dates=True)
    X = data.drop(columns=["y", "const"])
    outputs = json.loads(shared_file(f"reference/{name}.json").read_text())
    return (X if X.shape[1] else None), data["y"], outputs


def partitions(n_rows, n_breaks, min_size, min_last_size=None, step=1):
    """Every allowed tuple of breaks."""
    dates = [b for b in range(min_size, n_rows - (min_last_size or min_size) + 1) if b % step == 0]
    for breaks in itertools.combinations(dates, n_breaks):
        if (np.diff(breaks) >= min_size).all():
            yield breaks


def ssr_at(design, y, breaks, fixed=None):
    """The SSR when ``design`` has new coefficients at each break, and ``fixed`` has not."""
    regime = np.searchsorted(breaks, np.arange(len(y)), side="right")
    blocks = [design * (regime == r)[:, None] for r in range(len(breaks) + 1)]
    full = np.hstack(blocks if fixed is None else [*blocks, fixed])
    return np.sum((y - full @ np.linalg.lstsq(full, y, rcond=1e-10)[0]) ** 2)


def best_partition(design, y, n_breaks, *sizes, fixed=None):
    """The least SSR and its breaks, or infinity if they do not fit."""
    tried = ((ssr_at(design, y, b, fixed), list(b)) for b in partitions(len(y), n_breaks, *sizes))
    return min(tried, default=(np.inf, None))
