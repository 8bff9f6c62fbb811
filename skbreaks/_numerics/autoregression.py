"""Yule and Walker's autoregressions, which are always stable, as lag polynomials."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_toeplitz


def autoregression(
    values: np.ndarray, orders: Sequence[int] | None = None, penalty: float = 2.0
) -> np.ndarray:
    """``[1, -a_1, ..., -a_p]`` for values of mean zero. A lag costs ``penalty``: 2 is AIC."""
    n = len(values)
    orders = usual_orders(n) if orders is None else orders
    if not orders or not values.any():
        return np.ones(1)
    products = np.array([values[lag:] @ values[: n - lag] for lag in range(max(orders) + 1)])
    products /= products[0]
    fits = [np.append(1, -solve_toeplitz(products[:p], products[1 : p + 1])) for p in orders]
    return min(fits, key=lambda fit: n * np.log(fit @ products[: len(fit)]) + penalty * len(fit))


def usual_orders(n_rows: int) -> range:
    return range(1, min(round(2 * n_rows ** (1 / 3)), n_rows // 4) + 1)


def filtered(values: np.ndarray, polynomial: np.ndarray) -> np.ndarray:
    """The polynomial applied along the first axis, less the rows whose lags are not there."""
    order, kept = len(polynomial) - 1, max(len(values) - len(polynomial) + 1, 0)
    terms = (a * values[order - lag :][:kept] for lag, a in enumerate(polynomial))
    return sum(terms, np.zeros(1))
