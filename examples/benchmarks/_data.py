"""The data of the speed benchmarks."""

import numpy as np


def regression(n_rows, n_features=2):
    """X and y, with slopes that double halfway."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, n_features))
    return X, X.sum(axis=1) * (1 + (np.arange(n_rows) > n_rows // 2)) + rng.normal(size=n_rows)
