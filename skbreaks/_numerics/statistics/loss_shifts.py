"""Wald statistics for shifts in the mean of many loss series, with their long-run variances.

The variance is that of ``long_run.long_run_variance`` with the Bartlett kernel and Andrews'
bandwidth. It is computed from running sums here, so its cost does not grow with the bandwidth.
"""

import numpy as np

from skbreaks._numerics.dating.mean_shifts import allocate, mean_shifts
from skbreaks._numerics.jit import kernel
from skbreaks._numerics.long_run import MAX_AUTOCORRELATION

# Values that differ by less than this fraction of their size differ by rounding.
_CONSTANT = 1e-10
# The least fraction of a series' variance that counts as noise: a noiseless step stays finite.
_NOISE_FLOOR = 1e-12


@kernel
def shift_statistics(
    losses: np.ndarray,
    firsts: np.ndarray,
    min_sizes: np.ndarray,
    max_dates: int,
    robust: bool,
    statistics: np.ndarray,
    dates: np.ndarray,
) -> None:
    """Write the UDmax statistic of each series ``losses[i, firsts[i]:]``, or NaN if it is constant.

    ``dates`` starts as zeros, with a column for each break allowed, so one column gives sup-Wald.
    It receives the breaks at the maximum, as columns of ``losses``. A series longer than
    ``max_dates`` is searched in runs of equally many values.
    """
    width, max_breaks = losses.shape[1], dates.shape[1]
    work, ssr, breaks = allocate(min(width, max_dates), max_breaks)
    centred, residuals, runs = np.empty(width), np.empty(width), np.empty(width)
    levels, sums = np.empty(width + 1), np.empty(width + 1)
    for i in range(len(losses)):
        n = width - firsts[i]
        statistics[i] = np.nan
        if _standardise(losses[i, firsts[i] :], centred) == 0.0:
            continue
        step = (n + max_dates - 1) // max_dates
        total = running = levels[0] = 0.0
        for t in range(n):
            running += centred[t]
            total += centred[t] * centred[t]
            levels[t + 1] = running
        for j in range(n // step):
            runs[j] = levels[(j + 1) * step] - levels[j * step]
        mean_shifts(runs[: n // step], (min_sizes[i] + step - 1) // step, work, ssr, breaks)

        best = -1.0
        for count in range(1, max_breaks + 1):
            if ssr[count] == np.inf:
                break
            explained, start = 0.0, 0
            for regime in range(count + 1):
                stop = breaks[count, regime] * step if regime < count else n
                mean = (levels[stop] - levels[start]) / (stop - start)
                explained += mean * mean * (stop - start)
                for t in range(np.uint64(start), np.uint64(stop)):
                    residuals[t] = centred[t] - mean
                start = stop
            variance = max(_variance(residuals[:n], robust, sums), _NOISE_FLOOR * total / n)
            if explained / (count * variance) > best:
                best = statistics[i] = explained / (count * variance)
                for j in range(count):
                    dates[i, j] = firsts[i] + breaks[count, j] * step


@kernel
def sum_deviations(losses: np.ndarray, weights: np.ndarray, robust: bool, out: np.ndarray) -> None:
    """Write the standard deviation of each row's weighted sum, or NaN if the row is constant."""
    n = losses.shape[1]
    terms, sums = np.empty(n), np.empty(n + 1)
    for i in range(len(losses)):
        scale = _standardise(losses[i], terms)
        for t in range(n):
            terms[t] *= weights[i, t]
        # Under a break the terms' mean is the statistic's numerator. Left in, it would drive
        # Andrews' bandwidth up, and the power to zero.
        if robust:
            terms -= terms.mean()
        out[i] = scale * (n * _variance(terms, robust, sums)) ** 0.5 if scale else np.nan


@kernel
def _standardise(values: np.ndarray, out: np.ndarray) -> float:
    """Write the demeaned values over their range, and return the range: 0 for a constant."""
    low = high = values[0]
    total = 0.0
    for t in range(len(values)):
        low, high = min(low, values[t]), max(high, values[t])
        total += values[t] - values[0]
    if high - low <= _CONSTANT * max(high, -low):
        return 0.0
    mean, inverse = values[0] + total / len(values), 1.0 / (high - low)
    for t in range(len(values)):
        out[t] = (values[t] - mean) * inverse
    return high - low


@kernel
def _variance(residuals: np.ndarray, robust: bool, sums: np.ndarray) -> float:
    """The variance, or long-run variance, about a mean of zero. ``sums`` is scratch space."""
    n = len(residuals)
    past = products = running = previous = sums[0] = 0.0
    for t in range(n):
        past += previous * previous
        products += previous * residuals[t]
        previous = residuals[t]
        running += previous
        sums[t + 1] = running
    plain = (past + previous * previous) / n
    if not robust or past == 0.0:
        return plain
    rho = min(abs(products) / past, MAX_AUTOCORRELATION)
    bandwidth = 1.1447 * (n * (2 * rho / (1 - rho * rho)) ** 2) ** (1 / 3)
    if bandwidth <= 1.0:
        return plain
    # The squared sums of all windows of b values add up to the sum over lags j of (b - |j|) times
    # the j-th autocovariance, which is linear in b between whole numbers.
    size = int(bandwidth)
    shorter = longer = 0.0
    for stop in range(1, n + size + 1):
        end = sums[min(stop, n)]
        shorter += (end - sums[max(stop - size, 0)]) ** 2
        longer += (end - sums[max(stop - size - 1, 0)]) ** 2
    return (shorter + (bandwidth - size) * (longer - shorter)) / (bandwidth * n)
