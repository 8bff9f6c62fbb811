"""Recursive residuals, and an orthonormal basis of the columns that the rows identify."""

import numpy as np

from skbreaks._numerics.givens import rotate
from skbreaks._numerics.jit import kernel


def recursive_residuals(shifted: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The standardised errors of forecasting each row from those before it, and their rows.

    ``shifted`` holds rows ``[1 or 0, x, y]`` less ``levels``. A row that identifies a coefficient
    cannot be forecast, and is left out.
    """
    errors = _rotate_rows(np.ascontiguousarray(shifted), levels)[1]
    rows = np.flatnonzero(~np.isnan(errors))
    return errors[rows], rows


def orthonormal_basis(shifted: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal columns that span the predictors in order, and the predictors that add one."""
    factor = _rotate_rows(np.ascontiguousarray(shifted), levels)[0]
    kept = np.flatnonzero(np.diagonal(factor)[:-1])
    return np.linalg.qr(shifted[:, kept])[0], kept


@kernel
def _rotate_rows(shifted: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    n, m = shifted.shape
    factor, row, errors = np.zeros((m + 1, m)), np.empty(m), np.empty(n)
    for t in range(n):
        for j in range(m):
            row[j] = shifted[t, j]
            factor[m, j] += row[j] * row[j]
        weight = rotate(factor, row, 1.0, levels)
        errors[t] = np.sqrt(weight) * row[m - 1] if weight > 0.0 else np.nan
    return factor, errors
