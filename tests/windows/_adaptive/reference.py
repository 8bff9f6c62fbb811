"""The adaptive rule for least squares, with each candidate refitted from its rows each time."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy import stats


@dataclass(eq=False)
class Candidate:
    """Rows ``[1, x, y]``, each times the root of its weight, and forecasts that await a target."""

    kind: str
    start: int
    rows: np.ndarray
    weight: float
    variance: float | None = None
    trust: float = 0.0
    made: dict = field(default_factory=dict)

    def fit(self, penalty):
        ridge = np.sqrt(penalty) * np.eye(self.rows.shape[1])[1:-1]
        rows = np.vstack([self.rows, ridge])
        inverse = np.linalg.pinv(rows[:, :-1])
        return inverse @ rows[:, -1], inverse, np.linalg.matrix_rank(rows[:, :-1])


def forget(rows, kind, share):
    """Weigh the rows by ``share``; for a shift in level, only their mean."""
    if kind == "all":
        return np.sqrt(share) * rows
    mean_part = np.outer(rows[:, 0], rows[:, 0] @ rows) / (rows[:, 0] @ rows[:, 0])
    return rows - (1 - np.sqrt(share)) * mean_part


def merge_two(candidates, kind, t):
    same = [c for c in candidates if c.kind == kind]
    if len(same) == 8:
        old, new = min(
            pairwise(same),
            key=lambda p: (
                min(p[0].weight, p[1].weight) * (p[1].start - p[0].start) / (t + 1.001 - p[1].start)
            ),
        )
        winner, loser = (old, new) if old.weight >= new.weight * (1 - 1e-6) else (new, old)
        winner.weight += loser.weight
        candidates.remove(loser)


def shares(candidates):
    raw = np.array([c.weight * c.trust for c in candidates])
    return raw / raw.sum()


def twin_coefficients(X, y, horizon=1, weights=None, penalty=0.0, sensitivity=1.0, robust=True):
    """``[intercept, slopes]`` for noisy data whose first rows identify them."""
    data = np.c_[np.ones(len(y)), X, y]
    weights = np.ones(len(y)) if weights is None else weights
    full = Candidate("full", 0, data[:0], 1.0, trust=1.0)
    candidates, errors, combined, calm = [full], [], {}, {}
    usual = recent = 0.0

    def credence(error, bound):
        return min(1.0, bound / error) ** 2 if robust else 1.0

    for t in range(len(y)):
        weight, bound, counts = weights[t] * (calm.get(t, 1.0) if robust else 1.0), np.inf, 1.0
        running = [c for c in candidates if t in c.made]
        spread = {c: 1 + weight * c.made[t][1] for c in running}
        if weight > 0 and t in combined:
            error = y[t] - combined[t]
            if len(errors) >= 8:
                bound = 25 * max(usual, recent)
                counts = credence(error**2, bound)
                entry = sensitivity * 0.05 / np.sqrt(t + 1) / horizon
                full.weight += 0.4 * entry
                total, share = (sum(c.weight for c in group) for group in (candidates, running))
                for c in running:
                    pull = 1 / (1 + 0.3 * (spread[c] - 1)) if c.kind == "all" else 1
                    own = error - pull * (c.made[t][0] - combined[t])
                    c.variance = c.variance or recent
                    c.weight *= stats.t.pdf(own, 3, scale=c.variance**0.5) ** (1 / horizon)
                    c.variance += 0.15 * counts * (own**2 - c.variance)
                    c.trust = spread[c] ** -2
                rescale = share / sum(c.weight for c in running)
                for c in candidates:
                    c.weight *= (rescale if c in running else 1) / total
                for kind, odds in (("level", 0.5), ("all", 1.0)):
                    merge_two(candidates, kind, t)
                    rows = forget(full.rows, kind, min(0.03 * horizon / t, 1))
                    candidates.append(Candidate(kind, t, rows, odds * entry, recent))
            errors.append(error**2 / spread[full])
            usual = (sum(errors) - max(errors)) / len(errors)
            capped = min(errors[-1], max(errors[:-1], default=0))
            recent += (capped - recent) * max(1 / len(errors), 0.15)
        for c in candidates:
            own = 1.0
            if c in running:
                own = credence((y[t] - c.made[t][0]) ** 2, bound * spread[c] / spread[full])
            c.rows = np.vstack([c.rows, np.sqrt(weight * own) * data[t]])
        if (ahead := t + horizon) < len(y) and full.fit(penalty)[2] == data.shape[1] - 1:
            for c in candidates:
                coef, inverse, _ = c.fit(penalty)
                c.made[ahead] = data[ahead, :-1] @ coef, np.sum((data[ahead, :-1] @ inverse) ** 2)
            combined[ahead] = shares(candidates) @ [c.made[ahead][0] for c in candidates]
            calm[ahead] = 2 * usual / (usual + recent) if len(errors) >= 8 else 1.0
    return shares(candidates) @ [c.fit(penalty)[0] for c in candidates]
