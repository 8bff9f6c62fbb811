"""Simulated regressions whose breaks are known."""

from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skbreaks._base.arguments import check_choice, check_int, check_number
from skbreaks._base.parallel import get_generator
from skbreaks._base.sizes import resolve_breaks


def make_break_regression(
    n_samples: int = 200,
    n_features: int = 2,
    *,
    breaks: Any = 0.5,
    break_size: Any = 1.0,
    breaking: str = "all",
    noise: Any = 1.0,
    persistence: float = 0.0,
    return_truth: bool = False,
    random_state: Any = None,
) -> tuple[np.ndarray, np.ndarray] | tuple[np.ndarray, np.ndarray, Bunch]:
    """Simulate a linear regression whose coefficients change at known rows.

    Use it to see how a method behaves when the truth is known. The first regime has an intercept
    of 0 and slopes of 1. Predictors are independent of each other and standard normal, and the
    errors are normal.

    Parameters
    ----------
    n_samples : int, default=200
        Number of rows.
    n_features : int, default=2
        Number of predictors. With 0, only the mean breaks; pass ``X=None`` on from there.
    breaks : int, float, list of them or None, default=0.5
        The first row of each new regime, as a position or as a fraction of the rows.
    break_size : float or list of float, default=1.0
        What each break, in time order, adds to the coefficients that change.
    breaking : {"all", "intercept", "slopes"}, default="all"
        The coefficients that change.
    noise : float or list of float, default=1.0
        The errors' standard deviation, or one for each regime.
    persistence : float, default=0.0
        Each predictor's first-order autocorrelation.
    return_truth : bool, default=False
        Also return the true model.
    random_state : int, Generator or RandomState, optional
        Makes the draw repeatable.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
    y : ndarray of shape (n_samples,)
    truth : Bunch
        Only with ``return_truth``: the positions ``breaks``; ``intercept`` and ``coef``, with one
        row for each regime; and ``mean``, which is y without its errors.

    See Also
    --------
    load_nile, load_chicago_transit : Real breaks.

    Examples
    --------
    >>> from skbreaks.datasets import make_break_regression
    >>> X, y, truth = make_break_regression(
    ...     100, breaks=[0.3, 80], break_size=[2, -1], return_truth=True, random_state=0
    ... )
    >>> truth.breaks, truth.intercept
    (array([30, 80]), array([0., 2., 1.]))
    """
    n_samples = check_int("n_samples", n_samples)
    n_features = check_int("n_features", n_features, minimum=0)
    check_choice("breaking", breaking, ("all", "intercept", "slopes"))
    persistence = check_number("persistence", persistence, -1, 1)
    positions = resolve_breaks("breaks", [] if breaks is None else breaks, n_samples, None)
    steps = _one_for_each("break_size", break_size, len(positions), "break")
    scales = _one_for_each("noise", noise, len(positions) + 1, "regime")
    if (scales < 0).any():
        raise ValueError(f"noise must not be negative; got {noise!r}.")

    shifts = np.r_[0.0, np.cumsum(steps)]
    intercept = shifts * (breaking != "slopes")
    coef = 1 + np.outer(shifts * (breaking != "intercept"), np.ones(n_features))

    rng = get_generator(random_state)
    X = rng.standard_normal((n_samples, n_features))
    if persistence:
        for row in range(1, n_samples):
            X[row] = persistence * X[row - 1] + np.sqrt(1 - persistence**2) * X[row]
    regime = np.searchsorted(positions, np.arange(n_samples), side="right")
    mean = intercept[regime] + np.sum(X * coef[regime], axis=1)
    y = mean + scales[regime] * rng.standard_normal(n_samples)
    if return_truth:
        return X, y, Bunch(breaks=positions, intercept=intercept, coef=coef, mean=mean)
    return X, y


def _one_for_each(name: str, values: Any, count: int, thing: str) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or array.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must be a number, or {count} numbers, one for each {thing}; got {values!r}."
        )
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite; got {values!r}.")
    return np.broadcast_to(array.astype(float), count)
