"""Least squares, or ridge, on one wide window through LAPACK, where updates would be slower.

The answers are those of ``givens``: the rank does not depend on the columns' units, and slopes that
the rows do not identify are the shortest that fit.
"""

import numpy as np
from scipy.linalg import qr, solve_triangular, svd
from scipy.linalg.lapack import dormqr

from skbreaks._numerics.givens import LEVEL_TOLERANCE, SPREAD_TOLERANCE

# From so many columns on, LAPACK can be quicker than our own loops.
WIDE = 48
# With no pivot below this, a triangular factor of columns of length one has full rank.
_CLEAR_PIVOT = 1e-7


def fit_directly(
    data: np.ndarray, weights: np.ndarray, penalty: float
) -> tuple[np.ndarray, float, int]:
    """``[intercept, slopes]``, the weighted SSR and the rank, for rows ``[1 or 0, x, y]``."""
    has_intercept = bool(data[0, 0])
    anchor = data[np.flatnonzero(weights)[-1], 1:] * has_intercept
    rows = np.subtract(data[:, 1:], anchor, order="F")
    means = weights @ rows / weights.sum() * has_intercept
    rows -= means
    rows *= np.sqrt(weights)[:, None]
    squares = np.einsum("ij,ij->j", rows, rows)[:-1]
    varies = np.flatnonzero(squares > LEVEL_TOLERANCE * weights.sum() * anchor[:-1] ** 2)
    if len(varies) < len(squares):
        rows = rows[:, np.r_[varies, -1]]
    slopes, rank = np.zeros(len(squares)), len(squares) if penalty else 0
    if len(varies):
        small = _triangle(rows) if len(rows) > rows.shape[1] else rows
        X, y = small[:, :-1], small[:, -1]
        if penalty:
            slopes[varies] = _ridge(X, y, penalty)
        else:
            slopes[varies], rank = _shortest(X, y, np.sqrt(squares[varies]), small is not rows)
    residuals, centre = rows @ np.r_[-slopes[varies], 1.0], anchor + means
    coef = np.r_[centre[-1] - centre[:-1] @ slopes, slopes]
    return coef, float(residuals @ residuals), rank + has_intercept


def _triangle(rows: np.ndarray) -> np.ndarray:
    return qr(rows, mode="raw", check_finite=False)[1]


def _ridge(X: np.ndarray, y: np.ndarray, penalty: float) -> np.ndarray:
    """The shortest solution of ``[X, sqrt(penalty) I] v = y`` begins with the slopes."""
    wider = np.c_[X, np.sqrt(penalty) * np.eye(len(X))]
    return shortest_solution(wider, y)[: X.shape[1]]


def _shortest(
    X: np.ndarray, y: np.ndarray, norms: np.ndarray, is_triangle: bool
) -> tuple[np.ndarray, int]:
    if is_triangle and (np.abs(np.diag(X)) > _CLEAR_PIVOT * norms).all():
        return solve_triangular(X[: len(norms)], y[: len(norms)], check_finite=False), len(norms)
    _, values, left = svd(_triangle((X / norms).T), full_matrices=False, check_finite=False)
    left = left[values**2 > SPREAD_TOLERANCE]
    return shortest_solution(left @ X, left @ y), len(left)


def shortest_solution(A: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The shortest v with ``A v = b``, for independent rows. Large columns go first, for digits."""
    order = np.argsort(-np.einsum("ij,ij->j", A, A))
    (reflectors, scales), triangle = qr(A[:, order].T, mode="raw", check_finite=False)
    columns = b.reshape(len(b), -1)
    padded = np.zeros((A.shape[1], columns.shape[1]), order="F")
    padded[: len(b)] = solve_triangular(triangle, columns, trans="T", check_finite=False)
    solution = np.empty_like(padded)
    solution[order] = dormqr("L", "N", reflectors, scales, padded, 64 * padded.shape[1])[0]
    return solution.reshape(-1, *b.shape[1:])
