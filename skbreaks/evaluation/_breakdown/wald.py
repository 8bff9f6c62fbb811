"""Regressions of surprise losses or errors on indicators: Giacomini and Rossi's section 6."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from skbreaks._base.features import Features
from skbreaks._base.frames import as_container, is_frame
from skbreaks._display.result import TestResult
from skbreaks._display.text import format_pvalue
from skbreaks._distributions.table import LEVELS
from skbreaks._numerics.long_run import long_run_covariance
from skbreaks._time.index import index_of
from skbreaks.evaluation._backtesting.absent import weights_of
from skbreaks.evaluation._backtesting.result import Backtest, folds_behind, source_of
from skbreaks.evaluation._common.linear import orthonormal
from skbreaks.exceptions import InsufficientDataError

_FORECASTS_PER_COEFFICIENT = 5
NO_PANELS = (
    "This regression's standard errors are for one series, whose rows share no shock. Test each "
    "series, or use breakdown_test."
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class WaldResult(TestResult):
    """A ``TestResult`` for the hypothesis that all the coefficients of a regression are zero.

    Attributes
    ----------
    coefficients : pandas.DataFrame
        ``coefficient``, ``standard_error``, ``statistic`` and the two-sided ``pvalue``, for the
        intercept and each indicator.
    covariance : pandas.DataFrame
        Of the coefficients.
    slopes_pvalue : float or None
        Of the Wald test that leaves the intercept free; None if there is no indicator.
    lags : int
    """

    coefficients: pd.DataFrame
    covariance: pd.DataFrame
    slopes_pvalue: float | None
    lags: int

    def _details(self) -> list[tuple[str, str]]:
        return [
            (
                str(row.Index),
                f"{row.coefficient:.4g} (standard error {row.standard_error:.3g}, p-value "
                f"{format_pvalue(row.pvalue)})",
            )
            for row in self.coefficients.itertuples()
        ]


def as_table(name: str, Z: Any) -> pd.DataFrame:
    """Indicators as finite floats, with the names of their columns."""
    container = as_container(np.reshape(Z, (-1, 1)) if _is_vector(Z) else Z)
    features = Features(container, index_of(Z))
    try:
        features.check_values(numeric=True)
    except (TypeError, ValueError) as error:
        message = str(error).replace("X contains", f"{name} contains")
        raise type(error)(message.replace(" of X ", f" of {name} ")) from None
    is_named = is_frame(Z) or (isinstance(Z, pd.Series) and Z.name is not None)
    names = features.names if is_named else [f"z{j}" for j in range(features.n_features)]
    return pd.DataFrame(features.numeric, columns=names)


def _is_vector(Z: Any) -> bool:
    return not isinstance(Z, pd.Series) and not is_frame(Z) and np.ndim(Z) < 2


def indicators_of(backtest: Backtest, Z: Any) -> pd.DataFrame:
    """A row of Z for each forecast that is not absent."""
    table, weights = _aligned(backtest, Z), weights_of(backtest)
    return table if weights is None else table[weights > 0].reset_index(drop=True)


def _aligned(backtest: Backtest, Z: Any) -> pd.DataFrame:
    """The rows of Z that go with a backtest's forecasts: by label if both have labels."""
    labels, source = backtest.losses.index, source_of(backtest)
    if Z is None:
        return pd.DataFrame(index=pd.RangeIndex(len(labels)))
    if (index := index_of(Z)) is not None:
        if not index.is_unique:
            raise ValueError(f"The label {index[index.duplicated()][0]} is repeated in Z.")
        if (missing := ~labels.isin(index)).any():
            raise ValueError(
                f"Z has no row for the forecast of {labels[missing][0]}. Index it like the target, "
                "or pass an array with one row for each forecast."
            )
        return as_table("Z", Z.loc[labels])
    Z = as_container(np.reshape(Z, (-1, 1)) if _is_vector(Z) else Z)
    if (
        source is not None
        and (folds := folds_behind(backtest)) is not None
        and Z.shape[0] == len(source.sample)
    ):
        Z = Z[folds.test_rows]
    elif Z.shape[0] != len(labels):
        other = "" if source is None else f", or for each of the {len(source.sample)} rows of y"
        raise ValueError(
            f"Z has {Z.shape[0]} rows, but needs one for each of {len(labels)} forecasts{other}."
        )
    return as_table("Z", Z)


@dataclass(frozen=True, eq=False)
class Design:
    """An intercept and indicators, which are standardised so that their units cannot matter."""

    names: list[Hashable]
    means: np.ndarray
    scales: np.ndarray

    @classmethod
    def of(cls, indicators: pd.DataFrame) -> Self:
        n_rows, n_columns = indicators.shape
        if n_rows < (needed := _FORECASTS_PER_COEFFICIENT * (n_columns + 1)):
            raise InsufficientDataError(
                f"Too few forecasts: {n_columns + 1} coefficients need at least {needed}, and "
                f"there are {n_rows}."
            )
        values = indicators.to_numpy(dtype=np.float64)
        kept = orthonormal(np.column_stack([np.ones(n_rows), values]))[1]
        for column in np.setdiff1d(np.arange(n_columns), kept - 1)[:1]:
            raise ValueError(
                f"The indicator {indicators.columns[column]!r} is constant over the forecasts, or "
                "a combination of those before it. Leave it out; an intercept is always added."
            )
        return cls(list(indicators.columns), values.mean(axis=0), values.std(axis=0))

    def __call__(self, indicators: Any) -> np.ndarray:
        values = (np.asarray(indicators, dtype=np.float64) - self.means) / self.scales
        return np.column_stack([np.ones(len(values)), values])

    def to_original(self) -> np.ndarray:
        """The matrix that turns coefficients of standardised columns into those of the user's."""
        matrix = np.diag(np.r_[1.0, 1 / self.scales])
        matrix[0, 1:] = -self.means / self.scales
        return matrix


def moment_covariance(
    columns: np.ndarray,
    fitted_part: np.ndarray,
    centred: np.ndarray,
    lags: int,
    variance_factor: float,
    covariance_factor: float,
) -> np.ndarray:
    """The covariance of the mean of ``columns`` times a series: the middle matrix of (16).

    The ``fitted_part`` of the columns is shared with the training windows, and so takes the
    scheme's factors, lambda and Lambda. In the paper it is the intercept.
    """
    parts = np.hstack([fitted_part, columns - fitted_part]) * centred[:, None]
    size = columns.shape[1]
    blocks = long_run_covariance(parts, lags=lags, demean=False).reshape(2, size, 2, size)
    factors = np.array([[variance_factor, covariance_factor], [covariance_factor, 1.0]])
    return np.einsum("ab,aibj->ij", factors, blocks) / len(columns)


def intercept_part(columns: np.ndarray) -> np.ndarray:
    return columns * (np.arange(columns.shape[1]) == 0)


@dataclass(frozen=True, eq=False)
class Regression:
    """Least squares on a design's standardised columns, with its sandwich covariance."""

    design: Design
    coef: np.ndarray
    covariance: np.ndarray

    @classmethod
    def fit(
        cls, design: Design, columns: np.ndarray, response: np.ndarray, moments: np.ndarray
    ) -> Self:
        inverse = np.linalg.pinv(columns)
        bread = len(columns) * inverse @ inverse.T
        spectrum = np.linalg.eigvalsh(moments)
        if spectrum[0] <= 1e-14 * spectrum[-1]:
            raise InsufficientDataError(
                "The coefficients' covariance is singular: too few forecasts vary for so many "
                "indicators. Leave some out."
            )
        return cls(design, inverse @ response, bread @ moments @ bread)

    def predict(self, indicators: Any) -> tuple[np.ndarray, np.ndarray]:
        """Fitted values, and their standard errors."""
        columns = self.design(indicators)
        return columns @ self.coef, np.sqrt(((columns @ self.covariance) * columns).sum(axis=1))

    def fields(self) -> dict[str, Any]:
        """What a ``WaldResult`` holds."""
        matrix, size = self.design.to_original(), len(self.coef)
        coef, covariance = matrix @ self.coef, matrix @ self.covariance @ matrix.T
        errors, names = np.sqrt(np.diag(covariance)), pd.Index(["intercept", *self.design.names])
        table = {"coefficient": coef, "standard_error": errors, "statistic": coef / errors}
        table["pvalue"] = 2 * special.ndtr(-np.abs(coef / errors))
        statistic = self._wald(0)
        return {
            "statistic": statistic,
            "pvalue": float(special.chdtrc(size, statistic)),
            "critical_values": {level: float(special.chdtri(size, level)) for level in LEVELS},
            "coefficients": pd.DataFrame(table, names),
            "covariance": pd.DataFrame(covariance, names, names),
            "slopes_pvalue": float(special.chdtrc(size - 1, self._wald(1))) if size > 1 else None,
        }

    def _wald(self, first: int) -> float:
        coef = self.coef[first:]
        return float(coef @ np.linalg.solve(self.covariance[first:, first:], coef))
