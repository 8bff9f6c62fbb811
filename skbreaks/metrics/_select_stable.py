"""Choose, from a search, the most accurate candidate that did not break down."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from skbreaks._base.arguments import check_number
from skbreaks._base.state import Versioned
from skbreaks.exceptions import SkbreaksWarning, warn


@dataclass(frozen=True)
class StableSelector(Versioned):
    """``deviation`` is that of the sum of the scores of ``n_splits`` folds, if they were given."""

    accuracy: str | None
    breakdown: str
    alpha: float
    n_splits: int | None
    deviation: float | None

    def __call__(self, cv_results: Mapping[str, Any]) -> int:
        accuracy = np.asarray(cv_results[f"mean_test_{self._accuracy(cv_results)}"], dtype=float)
        pvalues = self.pvalues(cv_results)
        scored = ~np.isnan(accuracy + pvalues)
        if not scored.any():
            raise ValueError("No candidate has both scores. Pass error_score='raise' to see why.")
        stable = scored & (pvalues >= self.alpha)
        if not stable.any():
            warn(
                f"Every candidate broke down at alpha={self.alpha:g} (the largest p-value is "
                f"{pvalues[scored].max():.2g}), so the most accurate of all was chosen.",
                SkbreaksWarning,
            )
        eligible = np.flatnonzero(stable if stable.any() else scored)
        return int(eligible[np.argmax(accuracy[eligible])])

    def pvalues(self, cv_results: Mapping[str, Any]) -> np.ndarray:
        """Each candidate's p-value against a breakdown, from its scores on all the folds."""
        self._require(self.breakdown, cv_results)
        suffix = f"_test_{self.breakdown}"
        scores = [
            cv_results[key]
            for key in cv_results
            if key.removeprefix("split").removesuffix(suffix).isdigit()
        ]
        if self.n_splits not in (None, len(scores)):
            raise ValueError(f"splits has {self.n_splits} folds, but the search has {len(scores)}.")
        return special.ndtr(np.sum(scores, axis=0) / (self.deviation or np.sqrt(len(scores))))

    def _accuracy(self, cv_results: Mapping[str, Any]) -> str:
        self._require(self.breakdown, cv_results)
        if self.accuracy is not None:
            self._require(self.accuracy, cv_results)
            return self.accuracy
        others = [name for name in _metrics(cv_results) if name != self.breakdown]
        if len(others) != 1:
            raise ValueError(
                f"select_stable needs one accuracy score beside {self.breakdown!r}, and the search "
                f"has {others}. Name it with accuracy=."
            )
        return others[0]

    def _require(self, name: str, cv_results: Mapping[str, Any]) -> None:
        if name not in _metrics(cv_results):
            raise ValueError(
                f"The search has no score named {name!r}; it has {_metrics(cv_results)}. Pass "
                "scoring as a dict, with an accuracy score and make_breakdown_scorer()."
            )


def _metrics(cv_results: Mapping[str, Any]) -> list[str]:
    return [key.removeprefix("mean_test_") for key in cv_results if key.startswith("mean_test_")]


def select_stable(
    accuracy: str | None = None,
    breakdown: str = "breakdown",
    *,
    alpha: float = 0.05,
    splits: Iterable[tuple[Any, Any]] | None = None,
) -> StableSelector:
    """A ``refit`` for a search: the most accurate candidate among those that did not break down.

    Use it when a model's in-sample loss must be a guide to its later loss. A candidate broke down
    if the sum of its breakdown scores over the folds is significantly negative. If all did, the
    most accurate is chosen, with a warning.

    Parameters
    ----------
    accuracy : str, optional
        The key of the accuracy score in ``scoring``. It may be left out if there is one other key.
    breakdown : str, default="breakdown"
        The key of :func:`make_breakdown_scorer`.
    alpha : float, default=0.05
        The level of each candidate's test.
    splits : iterable of (train, test), optional
        The search's folds, ``cv.split(X)``, from which the scores' correlation follows. Without
        them they count as independent. That is right for expanding windows and cautious for rolling
        ones, but with several folds of ``FixedSplit`` it finds too many breakdowns.

    Returns
    -------
    callable
        It maps ``cv_results_`` to a candidate's position. Its method ``pvalues(cv_results_)`` gives
        each candidate's p-value.

    See Also
    --------
    make_breakdown_scorer : Gives the breakdown scores.

    Examples
    --------
    >>> from skbreaks.metrics import select_stable
    >>> results = {
    ...     "mean_test_accuracy": [-1.0, -1.2, -3.0],
    ...     "mean_test_breakdown": [-4.0, 0.1, 0.5],
    ...     "split0_test_breakdown": [-4.0, 0.1, 0.5],
    ... }
    >>> select_stable()(results)
    1
    """
    if isinstance(accuracy, Mapping):
        raise TypeError("Pass refit=select_stable(), with the parentheses.")
    alpha = check_number("alpha", alpha)
    if splits is None:
        return StableSelector(accuracy, breakdown, alpha, None, None)
    return StableSelector(accuracy, breakdown, alpha, *_deviation_of_sum(splits))


def _deviation_of_sum(splits: Iterable[tuple[Any, Any]]) -> tuple[int, float]:
    """Count the folds. Each score is a contrast of row losses of length 1: add them up."""
    if not isinstance(splits, Iterable):
        raise TypeError(f"splits must be the folds themselves, cv.split(X); got {splits!r}.")
    weights, count = np.zeros(0), 0
    for train, test in splits:
        n_rows = max(np.max(train), np.max(test)) + 1
        weights = np.pad(weights, (0, max(n_rows - len(weights), 0)))
        length = np.sqrt(1 / len(train) + 1 / len(test))
        weights[train] += 1 / len(train) / length
        weights[test] -= 1 / len(test) / length
        count += 1
    return count, float(np.linalg.norm(weights))
