"""Perron and Yamamoto's statistics, written straight from their section 2 with plain loops."""

from functools import cache

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LinearRegression


def squared(y, forecast):
    return (y - forecast) ** 2


class Forecaster:
    """A scikit-learn fit for each training window, and the losses that follow from them."""

    def __init__(self, X, y, horizon=1, loss=squared, estimator=None, n_folds=None, test_size=1):
        self.X, self.y, self.horizon, self.loss = X, y, horizon, loss
        self.estimator = LinearRegression() if estimator is None else estimator
        self.n_folds, self.test_size = n_folds, test_size
        self.losses_from = cache(self.losses_from)

    def losses_from(self, train):
        """Every row's loss under the fit on the rows ``train``."""
        model = clone(self.estimator).fit(self.X[list(train)], self.y[list(train)])
        return self.loss(self.y, model.predict(self.X))

    def in_sample(self, window):
        if self.n_folds is None:
            return self.losses_from(window)[window]
        losses = []
        for fold in np.array_split(window, self.n_folds):
            train = tuple(t for t in window if np.abs(t - fold).min() >= self.horizon)
            losses.extend(self.losses_from(train)[fold])
        return np.array(losses)

    def windows(self, scheme, size):
        """Each forecast's row and training window."""
        for number, row in enumerate(range(size + self.horizon - 1, len(self.y))):
            moved = 0 if scheme == "fixed" else number - number % self.test_size
            yield row, range(moved if scheme == "rolling" else 0, size + moved)

    def out_of_sample(self, scheme, size):
        return np.array([self.losses_from(w)[row] for row, w in self.windows(scheme, size)])

    def total(self, scheme, size):
        return np.r_[self.in_sample(range(size)), self.out_of_sample(scheme, size)]


def variance(residuals, robust):
    """The Bartlett estimate with the AR(1) bandwidth of Andrews (1991), or the mean square."""
    n, total = len(residuals), residuals @ residuals
    if robust:
        rho = residuals[1:] @ residuals[:-1] / (residuals[:-1] @ residuals[:-1])
        rho = np.clip(rho, -0.97, 0.97)
        bandwidth = 1.1447 * (n * 4 * rho**2 / ((1 - rho) ** 2 * (1 + rho) ** 2)) ** (1 / 3)
        for lag in range(1, n):
            total += 2 * max(1 - lag / bandwidth, 0) * residuals[lag:] @ residuals[:-lag]
    return total / n


def best_breaks(losses, n_breaks, min_size):
    """The breaks of least SSR, by recursion on the last regime; None if they do not fit."""

    @cache
    def ssr(start, stop):
        return np.sum((losses[start:stop] - losses[start:stop].mean()) ** 2)

    @cache
    def best(stop, count):
        if not count:
            return ssr(0, stop), ()
        tried = [
            (best(at, count - 1)[0] + ssr(at, stop), (*best(at, count - 1)[1], at))
            for at in range(count * min_size, stop - min_size + 1)
        ]
        return min(tried, default=(np.inf, None))

    return best(len(losses), n_breaks)[1]


def wald(losses, breaks, robust):
    """The fall in the SSR for each break, over the variance within the regimes."""
    residuals = np.concatenate([part - part.mean() for part in np.split(losses, breaks)])
    explained = np.sum((losses - losses.mean()) ** 2) - residuals @ residuals
    return explained / len(breaks) / variance(residuals, robust)


def ud_max(losses, max_breaks, trim, robust):
    """The statistic and its breaks. With one break at most it is sup-Wald."""
    min_size = int(trim * len(losses) + 1e-9)
    found = (best_breaks(losses, count, min_size) for count in range(1, max_breaks + 1))
    return max((wald(losses, breaks, robust), breaks) for breaks in found if breaks)


def giacomini_rossi(forecaster, scheme, size, robust):
    """Their statistic, with the variance of their Corollary 3 on the total loss series."""
    losses, weights = forecaster.out_of_sample(scheme, size), np.zeros(len(forecaster.y))
    surprises = []
    for loss, (row, window) in zip(losses, forecaster.windows(scheme, size), strict=True):
        surprises.append(loss - forecaster.in_sample(window).mean())
        weights[row] += 1
        weights[window] -= 1 / len(window)
    total = forecaster.total(scheme, size)
    kept = np.delete(weights, range(size, size + forecaster.horizon - 1))
    terms = kept * (total - total.mean())
    spread = len(total) * variance(terms - robust * terms.mean(), robust)
    return np.sum(surprises) / np.sqrt(spread * (weights @ weights) / (kept @ kept))


def at_split(forecaster, statistic, scheme, size, robust=True, trim=0.1, max_breaks=5):
    """The statistic with ``size`` training rows, and the first row of each new regime."""
    first = size + forecaster.horizon - 1
    if statistic == "sgr":
        return abs(giacomini_rossi(forecaster, scheme, size, robust)), [first]
    if statistic == "dsw":
        value, (at,) = ud_max(forecaster.out_of_sample(scheme, size), 1, trim, robust)
        return value, [first + at]
    most = max_breaks if statistic == "tlud" else 1
    value, breaks = ud_max(forecaster.total(scheme, size), most, trim, robust)
    rows = [*range(size), *range(first, len(forecaster.y))]
    return value, [rows[at] for at in breaks]
