"""The adaptive strategy for one series as the manual states it, with explicit normal equations."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np


@dataclass(eq=False)
class Candidate:
    """The full sample or a break, with ``Z'WZ`` and ``Z'Wy``; or a shift, with a Kalman filter."""

    start: int
    weight: float
    gram: np.ndarray = None
    moments: np.ndarray = None
    directions: np.ndarray = None
    covariance: np.ndarray = None
    size: np.ndarray = field(default_factory=lambda: np.zeros(2))
    tested: float = 0.0
    leverage: float = 0.0
    path: dict = field(default_factory=dict)  # the coefficients after each row


class Reference:
    """Rows must identify the coefficients as early as they can, and fit them imperfectly."""

    def __init__(self, p, horizon=1, penalty=0.0, sensitivity=1.0, robust=True):
        self.p, self.horizon, self.sensitivity, self.robust = p, horizon, sensitivity, robust
        self.penalty = penalty * np.diag(np.arange(p) > 0)
        self.identified = 0 if penalty else p - 1
        self.full = Candidate(0, 1.0, self.penalty.copy(), np.zeros(p), tested=1.0)
        self.shifts, self.breaks, self.template = [], [], None
        self.t, self.squares_of_y, self.centre, self.average = 0, 0.0, np.zeros(p), {}
        self.errors, self.usual, self.recent, self.last = [], 0.0, 0.0, 0.0
        self.skew, self.skew_sums, self.products, self.squares = 0.0, np.zeros(4), 0.0, 0.0

    @property
    def candidates(self):
        return [self.full, *self.shifts, *self.breaks]

    def step(self, z, y, w):
        t, full, origin = self.t, self.full, self.t - self.horizon
        scored = origin >= self.identified
        running = scored and len(self.errors) >= 8
        error = y - z @ self.average[origin][0] if scored else 0.0
        bound, calm, variance = np.inf, 1.0, (self.usual + self.recent) / 2
        if running and self.robust:
            bound = max(25 * max(self.usual, self.recent), 4 * sorted(self.errors)[-2])
            calm = np.sqrt(self.usual / variance)
        counts = outlier_weight(error**2, bound)
        if running:
            self.enter(counts)
        weights = {}
        for one in self.candidates:
            own = (y - z @ one.path[t - 1]) ** 2 if t - 1 in one.path else 0.0
            spread = (1 + one.leverage) / (1 + full.leverage)
            weights[one] = w * calm * outlier_weight(own, bound * spread)
        self.learn(z, y, w, weights)
        if running:
            self.score(z, y, error, counts, variance)
            self.try_older(z, y, bound)
            self.last = error**2 / (1 + full.leverage) / variance
        if scored:
            square = error**2 / (1 + full.leverage)
            capped = min(square, max(self.errors, default=0.0))
            self.errors.append(square)
            self.usual += (capped - self.usual) / len(self.errors)
            self.recent += (capped - self.recent) / min(len(self.errors), 8)
        self.centre += (z - self.centre) * counts / (1 + full.leverage) / min(t + 1, 28)
        mixed = sum(weight * one.path[t] for one, weight in self.forecast_weights().items())
        self.average[t] = mixed, (mixed - full.path[t]) @ self.centre
        self.t += 1

    def enter(self, counts):
        t, full = self.t, self.full
        entry, in_level = self.sensitivity * 0.04 / np.sqrt(t + 1) / self.horizon, 0.05 / t
        full.weight += entry / 2
        entry /= max(counts, 0.1)
        total, coef = full.gram[0, 0], full.path[t - 1]
        means, mean_y = full.gram[0] / total, full.moments[0] / total
        level, spread = np.eye(self.p)[0], self.squares_of_y - total * mean_y**2
        shift = Candidate(t, entry / 2, directions=np.array([level, coef - level * (coef @ means)]))
        shift.covariance = np.diag([1 / total, 1 / spread]) / in_level
        if not self.penalty.any() or t % self.p == 0 or self.template is None:
            fraction = min(in_level * self.p**2 / 5, 1.0)
            about_mean = full.gram - self.penalty - total * np.outer(means, means)
            with_y = full.moments - total * means * mean_y
            self.template = fraction * about_mean + self.penalty, fraction * with_y, means, mean_y
        gram, moments, means, mean_y = self.template
        old = total * in_level / (1 + in_level)
        gram, moments = gram + old * np.outer(means, means), moments + old * means * mean_y
        for kind, new in (self.shifts, shift), (self.breaks, Candidate(t, entry, gram, moments)):
            if len(kind) == 8:
                merge(kind, t)
            kind.append(new)

    def learn(self, z, y, w, weights):
        t, full = self.t, self.full
        leverage = z @ np.linalg.solve(full.gram, z) if t > self.identified else 0.0
        for one in [full, *self.breaks]:
            one.leverage = w * z @ np.linalg.solve(one.gram, z) if t > self.identified else 0.0
            one.gram = one.gram + weights[one] * np.outer(z, z)
            one.moments = one.moments + weights[one] * z * y
            one.path[t] = np.linalg.lstsq(one.gram, one.moments, rcond=1e-13)[0]
        self.squares_of_y += weights[full] * y**2
        for one in self.shifts:
            u = one.directions @ z
            added = u @ one.covariance @ u
            gain = one.covariance @ u / (1 / weights[one] + leverage + added)
            one.size = one.size + gain * (y - z @ full.path[t - 1] - u @ one.size)
            one.covariance = one.covariance - np.outer(gain, one.covariance @ u)
            one.directions -= np.outer(u, weights[full] * np.linalg.solve(full.gram, z))
            one.leverage = w * (leverage + added)
            one.path[t] = full.path[t] + one.size @ one.directions

    def score(self, z, y, error, counts, variance):
        origin = self.t - self.horizon
        scored = [one for one in self.candidates if origin in one.path]
        total, before = (sum(one.weight for one in group) for group in (self.candidates, scored))
        for one in scored:
            pull = 1 / (1 + 0.3 * one.leverage) if one in self.breaks else 1.0
            own = error + pull * (y - z @ one.path[origin] - error) - self.skew
            one.weight *= (1 + own**2 / (3 * variance)) ** (-2 * counts / self.horizon)
            one.tested = min(one.tested + counts, 1.0)
        after = sum(one.weight for one in scored)
        for one in self.candidates:
            one.weight *= (before / after if one in scored else 1.0) / total
        weight = 1 / (3 + (error - self.skew) ** 2 / variance)
        self.skew_sums += [weight * error, weight, counts * error, counts]
        a, b, c, d = self.skew_sums
        self.skew = (a / b - c / d) * d / (d + 28)

    def try_older(self, z, y, bound):
        origin = self.t - self.horizon
        self.products, self.squares = 0.999 * self.products, 0.999 * self.squares
        for age in range(4, min(28, origin // 10) + 1, 4):
            full = self.full.path[origin - age]
            error, correction = y - z @ full, z @ (self.average[origin - age][0] - full)
            weight = min(1.0, bound / (error**2 + correction**2)) / (7 * self.usual)
            self.products += weight * error * correction
            self.squares += weight * correction**2

    def forecast_weights(self):
        each = {one: one.weight * one.tested / (1 + one.leverage) ** 2 for one in self.candidates}
        return {one: weight / sum(each.values()) for one, weight in each.items()}

    def coefficients(self):
        full, gram = self.full.path[self.t - 1], self.full.gram
        gain = np.clip((1.5 * self.products + 28) / (self.squares + 28), 0, 1)
        level = self.average[self.t - 1][1]
        gain = 1 - (1 - gain) * outlier_weight(level**2, 4 * self.usual)
        correction = gain * (self.average[self.t - 1][0] - full)
        excess = max(self.last / 9, self.recent / (2 * self.usual) if self.usual else 0.0)
        if self.robust and excess > 1:
            size = correction @ gram @ correction - (gram[0] @ correction) ** 2 / gram[0, 0]
            residual = self.squares_of_y - full @ self.full.moments
            held = (1 - 1 / excess) * min(1.0, np.sqrt(residual / size))
            correction = (1 - held) * correction + held * np.eye(self.p)[0] * (
                correction @ self.centre
            )
        return full + correction


def outlier_weight(square, bound):
    return min(1.0, bound / square) ** 2 if square else 1.0


def merge(kind, t):
    """Merge the neighbours whose lesser weight, times their gap against their age, is least."""

    def cost(pair):
        old, new = pair
        return min(old.weight, new.weight) * (new.start - old.start) / (t + 1.001 - new.start)

    old, new = min(pairwise(kind), key=cost)
    winner, loser = (old, new) if old.weight >= new.weight * (1 - 1e-6) else (new, old)
    winner.weight += loser.weight
    kind.remove(loser)


def reference_coefficients(X, y, weights=None, **options):
    """``[intercept, slopes]`` after the last row."""
    weights = np.ones(len(y)) if weights is None else weights
    reference = Reference(X.shape[1] + 1, **options)
    for x, target, weight in zip(X, y, weights, strict=True):
        if weight > 0:
            reference.step(np.r_[1.0, x], target, weight)
    return reference.coefficients()
