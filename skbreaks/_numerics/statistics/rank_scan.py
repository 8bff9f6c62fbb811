"""Moving sums of rank scores: the monitor's statistic, and its simulation under GARCH errors.

``scores[k, r]`` is the k-th score of a value that exceeds r of the reference values.
"""

import numpy as np

from skbreaks._numerics.jit import inline_kernel, kernel


@inline_kernel
def _count_below(reference: np.ndarray, value: float) -> int:
    """A binary search without branches, which random values would mispredict."""
    low, size = 0, len(reference)
    while size > 1:
        half = size >> 1
        low += half * (reference[np.uint64(low + half)] < value)
        size -= half
    return low + (reference[np.uint64(low)] < value)


@kernel
def garch_variances(squares: np.ndarray, garch: np.ndarray) -> np.ndarray:
    """For each row of ``garch``, the variance before each of these squares, whose mean is 1."""
    variances = np.ones((len(garch), len(squares)))
    for row in range(len(garch)):
        persistence, response = garch[row, 0], garch[row, 1]
        for t in range(1, len(squares)):
            last = variances[row, t - 1]
            variances[row, t] += persistence * (last - 1) + response * (squares[t - 1] - last)
    return variances


@kernel
def simulate_peaks(
    noise: np.ndarray,
    garch: np.ndarray,
    scores: np.ndarray,
    windows: np.ndarray,
    peaks: np.ndarray,
    n_periods: int,
) -> None:
    """``peaks[draw, k, window]``: the largest moving sum of score k over ``n_periods``.

    Each row of ``noise`` holds a burn-in, a reference sample and the watched periods. Each row of
    ``garch`` holds the persistence of the variance and its response to a shock.
    """
    length, pad = noise.shape[1], windows[-1]
    first = length - n_periods
    values = np.empty(length)
    sums = np.zeros((2, pad + n_periods))
    for draw in range(len(noise)):
        persistence, response, variance = garch[draw, 0], garch[draw, 1], 1.0
        for t in range(length):
            shock = noise[draw, t]
            values[t] = shock * np.sqrt(variance)
            variance = 1 - persistence + variance * (persistence + response * (shock * shock - 1))
        reference = np.sort(values[first - scores.shape[1] + 1 : first])
        for t in range(n_periods):
            rank = _count_below(reference, values[first + t])
            sums[0, pad + t] = sums[0, pad + t - 1] + scores[0, rank]
            sums[1, pad + t] = sums[1, pad + t - 1] + scores[1, rank]
        for w in range(len(windows)):
            level, size = 0.0, 0.0
            now, then = sums[:, pad:], sums[:, pad - windows[w] :]
            for t in range(n_periods):
                level = max(level, abs(now[0, t] - then[0, t]))
                size = max(size, now[1, t] - then[1, t])
            peaks[draw, 0, w], peaks[draw, 1, w] = level, size
