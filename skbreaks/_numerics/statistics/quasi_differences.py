"""The quadratic form behind Elliott and Müller's qLL statistic."""

import numpy as np

DRIFT = 10  # the size of the variation against which the test is best


def qll(scores: np.ndarray) -> float:
    """The statistic, from scores whose long-run covariance is the identity."""
    return float(np.sum(_filtered(scores) ** 2) - np.sum(scores**2))


def qll_matrix(n_rows: int) -> np.ndarray:
    """The matrix A for which ``u @ A @ u`` is ``qll`` of the series u less its mean."""
    centring = np.eye(n_rows) - 1 / n_rows
    filtered = _filtered(centring)
    return filtered.T @ filtered - centring


def _filtered(scores: np.ndarray) -> np.ndarray:
    """Differences cumulated with decay r, less their fit on ``r**t``, times the root of r."""
    from scipy.signal import lfilter  # slow to import, and seldom needed

    decay = 1 - DRIFT / len(scores)
    cumulated = lfilter([1.0, -1.0], [1.0, -decay], scores, axis=0)
    powers = decay ** np.arange(len(scores))
    return np.sqrt(decay) * (cumulated - np.outer(powers, powers @ cumulated / (powers @ powers)))
