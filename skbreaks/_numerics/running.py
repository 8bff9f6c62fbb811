"""One least-squares factor that takes rows as they come."""

import numpy as np

from skbreaks._numerics.givens import add_row, rotate, solve
from skbreaks._numerics.jit import kernel

_STEPS_PER_CALL = 3e8
# A column that has been identified stays so, however long ago its rows were.
_SMALLEST = 1e-200


def add_rows(
    factor: np.ndarray, discount: float, data: np.ndarray, weights: np.ndarray, anchor: np.ndarray
) -> np.ndarray:
    """A new factor, with the old one's rows discounted and these rows added."""
    factor, m = factor.copy(), data.shape[1]
    diagonal = factor.diagonal()
    np.fill_diagonal(factor, np.maximum(discount * diagonal, _SMALLEST) * (diagonal > 0))
    factor[m] *= discount
    size = int(_STEPS_PER_CALL / m**2) + 1
    for at in range(0, len(data), size):
        _add_rows(factor, data[at : at + size], weights[at : at + size], anchor.copy())
    return factor


def penalised_coefficients(factor: np.ndarray, anchor: np.ndarray, penalty: float) -> np.ndarray:
    """``[intercept, slopes]`` of a factor, with ridge's penalty on the slopes."""
    return _solve(factor.copy(), anchor.copy(), penalty)


@kernel
def _add_rows(
    factor: np.ndarray, data: np.ndarray, weights: np.ndarray, anchor: np.ndarray
) -> None:
    row = np.empty(len(anchor))
    for t in range(len(data)):
        add_row(factor, data, t, weights[t], anchor, row)


@kernel
def _solve(factor: np.ndarray, anchor: np.ndarray, penalty: float) -> np.ndarray:
    m = len(anchor)
    for j in range(1, m - 1 if penalty > 0.0 else 0):
        row = np.zeros(m)
        row[j] = 1.0
        rotate(factor, row, penalty, anchor)
    coef = np.zeros(m - 1)
    solve(factor, anchor, coef)
    return coef
