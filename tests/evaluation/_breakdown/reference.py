"""Giacomini and Rossi's statistics for least squares, written slowly from the paper's formulas.

Dates run from 1 and the letters are the paper's: a forecast made at t is for t + tau.
"""

import numpy as np


def squared(e):
    return e**2


def hac(a, b, p):
    """Bartlett-weighted sum of cross-products, as in (7) to (9), not divided by T."""
    return sum(
        (1 - abs(t - s) / (p + 1)) * np.multiply.outer(a[t], b[s])
        for t in range(len(a))
        for s in range(max(t - p, 0), min(t + p + 1, len(a)))
    )


class Reference:
    def __init__(self, X, y, scheme, m, tau=1, loss=squared, slope=None):
        self.X, self.y = np.column_stack([np.ones(len(y)), X]), y
        self.scheme, self.m, self.tau, self.loss, self.slope = scheme, m, tau, loss, slope
        self.T = len(y)
        self.n = self.T - m - tau + 1
        self.origins = range(m, self.T - tau + 1)
        self.betas = {
            t: np.linalg.lstsq(self.X[self.window(t)], y[self.window(t)], rcond=None)[0]
            for t in self.origins
        }
        self.out = np.array([self.L(t + tau, t) for t in self.origins])
        self.SL = self.out - [loss(self.residuals(t)).mean() for t in self.origins]  # (1)

    def window(self, t):
        return slice(t - self.m if self.scheme == "rolling" else 0, self.end(t))

    def end(self, t):
        return self.m if self.scheme == "fixed" else t

    def e(self, j, t):
        return self.y[j - 1] - self.X[j - 1] @ self.betas[t]

    def L(self, j, t):
        return self.loss(self.e(j, t))

    def residuals(self, t):
        return (self.y - self.X @ self.betas[t])[self.window(t)]

    def weights(self):
        """The printed w^L of Algorithm 1."""
        m, n, tau = self.m, self.n, self.tau
        if self.scheme == "fixed":
            w = [-n / m] * m + [0] * (tau - 1) + [1] * n
        elif self.scheme == "recursive":
            a = [sum(1 / i for i in range(m + j, self.T - tau + 1)) for j in range(n)]
            w = [-a[0]] * m + [-v for v in a[1:tau]] + [1 - v for v in a[tau:]] + [1] * tau
        elif n < m:
            w = [-j / m for j in range(1, n + 1)] + [-n / m] * (m - n)
            w += [-(n - j) / m for j in range(1, tau)]
            w += [1 - (n - j) / m for j in range(tau, n)] + [1] * tau
        else:
            w = [-j / m for j in range(1, m + 1)] + [-1] * (tau - 1) + [0] * (n - m - tau + 1)
            w += [1 - j / m for j in range(m - 1, 0, -1)] + [1] * tau
        return np.array(w, dtype=float)

    def weighted_losses(self):
        m, tau = self.m, self.tau
        middle = [np.nan if self.scheme == "fixed" else self.L(j, j) for j in range(m + 1, m + tau)]
        L = np.array([*(self.L(j, m) for j in range(1, m + 1)), *middle, *self.out])
        return self.weights() * np.nan_to_num(L - np.nanmean(L))

    def weighted_scores(self):
        """w^h h of Algorithm 1: each window passes D B / (its length) to each of its rows."""
        w = np.zeros_like(self.X)
        for t in self.origins:
            X, target = self.X[self.window(t)], t + self.tau
            D = -self.slope(self.e(target, t)) * self.X[target - 1]
            D += self.slope(self.residuals(t)) @ X / len(X)
            w[self.window(t)] += D @ np.linalg.inv(X.T @ X / len(X)) / len(X)
        scores = np.zeros(self.T)
        for j in range(1, self.end(self.origins[-1]) + 1):
            scores[j - 1] = w[j - 1] @ self.X[j - 1] * self.e(j, max(j, self.m))
        return scores

    def variance(self, kind, p):
        if kind == "stationary":  # Corollary 4, with lambda before the limit is taken
            L = self.out - self.out.mean()
            return (self.weights() ** 2).sum() / self.n * hac(L, L, p) / self.n
        L = self.weighted_losses()
        if kind == "general":  # Corollary 3
            return hac(L, L, p) / self.n
        h = self.weighted_scores()  # Theorem 2(b)
        return (hac(L, L, p) + hac(h, h, p) + 2 * hac(L, h, p)) / self.n

    def correction(self, p):
        """The c of (13), with the sum that ln(1 + n/m) approximates."""
        X, T = self.X, self.T
        scores = X * (self.y - X @ np.linalg.lstsq(X, self.y, rcond=None)[0])[:, None]
        bread = np.linalg.inv(X.T @ X / T)
        V = bread @ (hac(scores, scores, p) / T) @ bread
        gamma = np.sqrt(self.n) / self.m
        if self.scheme == "recursive":
            gamma = sum(1 / t for t in self.origins) / np.sqrt(self.n)
        return 2 * gamma * np.trace(X.T @ X / T @ V)

    def statistic(self, kind, p, corrected=False):
        c = self.correction(p) if corrected else 0.0
        return (np.sqrt(self.n) * self.SL.mean() - c) / np.sqrt(self.variance(kind, p))

    def regression(self, z, p, kind="stationary"):
        """delta, Omega / n and W of Proposition 7; z has a row for each forecast."""
        n, r = z.shape
        delta = np.linalg.lstsq(np.column_stack([np.ones(n), z]), self.SL, rcond=None)[0]
        centred, L = z - z.mean(axis=0), self.out - self.out.mean()
        inverse, zL = np.linalg.inv(centred.T @ centred / n), centred * L[:, None]
        Lambda = self.weights()[-n:].mean()
        cross = Lambda * hac(L, zL, p)[None] / n
        middle = np.block([[self.variance("stationary", p), cross], [cross.T, hac(zL, zL, p) / n]])
        if kind == "general":  # with the weighted losses of Algorithm 1 for the intercept
            terms = np.c_[self.weighted_losses(), np.r_[np.zeros((self.T - n, r)), zL]]
            middle = hac(terms, terms, p) / n
        outer = np.block([[1, -z.mean(axis=0)[None] @ inverse], [np.zeros((r, 1)), inverse]])
        omega = outer @ middle @ outer.T
        return delta, omega / n, n * delta @ np.linalg.solve(omega, delta)
