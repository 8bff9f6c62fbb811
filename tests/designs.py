"""Small regressions, well and badly behaved, for tests all over the package."""

import numpy as np


def broken_regression(n=80, k=2, at=0.6, size=2.0, seed=0):
    """A regression whose intercept and slopes all move by ``size`` at the fraction ``at``."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, k))
    after = np.arange(n) >= int(at * n)
    return X, (1 + X.sum(axis=1)) * (1 + size * after) + rng.normal(size=n)


def _levels(n):
    return np.eye(3)[np.arange(n) % 3]


# Each takes a well-behaved X and leaves some coefficients unidentified in some windows.
DEFICIENT = {
    "plain": lambda X: X,
    "early dummy": lambda X: np.c_[np.arange(len(X)) < len(X) // 3, X],
    "late dummy": lambda X: np.c_[X, np.arange(len(X)) > 0.8 * len(X)],
    "all levels": lambda X: np.c_[_levels(len(X)), X],
    "duplicate": lambda X: np.c_[X, 3 * X[:, 0]],
    "constant": lambda X: np.c_[np.full(len(X), 0.1), X],
    "sum": lambda X: np.c_[X.sum(axis=1) + 0.3, X],
}
