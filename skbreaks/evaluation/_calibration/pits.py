"""Checks of PITs, and of the statistics and windows that are asked of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_choice, check_int, check_number
from skbreaks._base.features import describe_row
from skbreaks._base.folds import Folds
from skbreaks._base.horizon import recorded_horizon
from skbreaks._base.sample import check_vector
from skbreaks._base.sizes import resolve_size
from skbreaks._fitting.nesting import nested_estimators
from skbreaks._numerics.statistics.autocontours import Battery, Statistic
from skbreaks._time.index import index_of
from skbreaks._time.order import read_axis
from skbreaks.evaluation._backtesting.absent import without_absent
from skbreaks.evaluation._backtesting.result import (
    Backtest,
    Source,
    folds_behind,
    source_of,
    time_of,
)
from skbreaks.evaluation._backtesting.windows import Windows
from skbreaks.exceptions import InsufficientDataError

CONTOURS = (0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
# Closer contours than this make their covariance matrix singular, up to rounding.
_MIN_GAP = 1e-6
_UPDATED = (
    "The test's theory does not cover updates between refits, so it judges the densities as "
    "issued. If the model recalibrates itself, the p-value is only a guide."
)
_ONLINE = (
    'The test\'s theory does not cover calibration="online", which follows the latest errors. '
    'Unless the method is "bootstrap", the p-value is only a guide.'
)
_NO_PANELS = "The PITs of series that share a shock are dependent, and this test would reject them."


def require_one_step(*horizons: int | None) -> None:
    """Raise for forecasts that any of ``horizons`` says are made several steps ahead."""
    if (horizon := max(h or 1 for h in horizons)) > 1:
        raise ValueError(
            f"These forecasts have horizon={horizon}. Multi-step forecasts overlap, so their PITs "
            "are dependent even if the densities are right, and the test would reject them. Use "
            f"calibration_test, or test PITs that do not overlap: pit.to_numpy()[::{horizon}]."
        )


@dataclass(frozen=True, eq=False)
class Pits:
    """Checked PITs, with what is known of how they were made."""

    series: pd.Series
    horizon: int
    folds: Folds | None = None
    source: Source | None = None
    notes: tuple[str, ...] = ()

    @property
    def shortest_window(self) -> int:
        """The fewest training rows behind a forecast; 0 if they are not known."""
        return 0 if self.folds is None else int(min(self.folds.train_stop - self.folds.train_start))

    @property
    def variance_factor(self) -> float:
        """By how much estimating the mean of the errors multiplies the variance of their sum."""
        return 1.0 if self.folds is None else Windows.of(self.folds).variance_factor


def read_pits(pit: Any, horizon: int | None = None) -> Pits:
    """The PITs of a backtest, or those given. ``horizon`` may not be below the one they record."""
    folds, source, known = None, None, recorded_horizon(pit) or 1
    notes: tuple[str, ...] = ()
    if isinstance(pit, Backtest):
        if pit.pit is None:
            raise ValueError(
                "This backtest has no PITs, since its estimator has no predict_cdf. Backtest "
                "DensityRegressor(estimator), or give pit= to Backtest.from_forecasts."
            )
        if time_of(pit).is_panel:
            raise ValueError(f"This backtest is of a panel. {_NO_PANELS} Test each series.")
        pit = without_absent(pit)
        if pit.update:  # the folds do not tell how much the model knew
            notes = (_UPDATED,)
        else:
            folds, source = folds_behind(pit), source_of(pit)
            if source is not None and _is_calibrated_online(source.estimator):
                notes = (_ONLINE,)
        made_from = source_of(pit)
        known, pit = max(pit.horizon, made_from.sample.horizon if made_from else 1), pit.pit
    if horizon is not None and check_int("horizon", horizon) < known:
        raise ValueError(f"These forecasts have horizon={known}, but you passed horizon={horizon}.")
    return Pits(check_pits(pit), int(horizon or known), folds, source, notes)


def _is_calibrated_online(estimator: Any) -> bool:
    return any(
        getattr(one, "calibration", None) == "online" for one in nested_estimators(estimator)
    )


def one_step_pits(pit: Any) -> Pits:
    pits = read_pits(pit)
    require_one_step(pits.horizon)
    return pits


def check_pits(pit: Any) -> pd.Series:
    """One PIT a row, from a vector, or from d conditional PITs a row.

    The largest of d independent uniform numbers, to the power d, is uniform. Its squares are the
    paper's hyper-cubes.
    """
    if isinstance(pit, Backtest):
        return read_pits(pit).series
    read_axis(index_of(pit), len(pit) if np.ndim(pit) else 0, panel=_NO_PANELS)
    index = index_of(pit)
    if isinstance(pit, pd.DataFrame):
        columns = [(f"Column {name!r} of pit", column) for name, column in pit.items()]
    elif np.ndim(pit) == 2:
        columns = [(f"Column {j} of pit", column) for j, column in enumerate(np.asarray(pit).T)]
    elif np.ndim(pit) == 1:
        columns = [("pit", pit)]
    else:
        raise ValueError(
            "pit must be a Backtest, or an array of shape (n,) or (n, d); got "
            f"{type(pit).__name__} of shape {np.shape(pit)}."
        )
    if not columns:
        raise ValueError("pit has no columns.")
    values = [_check_column(name, column, index) for name, column in columns]
    return pd.Series(np.max(values, axis=0) ** len(values), index, name="pit")


def _check_column(name: str, column: Any, index: pd.Index | None) -> np.ndarray:
    values = check_vector(name, column)
    for row in np.flatnonzero((values < 0) | (values > 1))[:1]:
        raise ValueError(
            f"{name} must lie in [0, 1], but it is {values[row]} at {describe_row(row, index)}. A "
            "PIT is the forecast's distribution function at the outcome."
        )
    return values


def check_contours(contours: Any) -> tuple[float, ...]:
    """Rising levels; None means the paper's 13."""
    if contours is None:
        return CONTOURS
    levels = sorted(check_number("Each contour", level) for level in np.ravel(contours).tolist())
    if not levels or (np.diff(levels) < _MIN_GAP).any():
        raise ValueError(f"contours must be one or more distinct levels; got {contours!r}.")
    return tuple(levels)


def make_statistic(kind: Any, lag: Any, contour: Any, contours: Any) -> Statistic:
    """The statistic that these arguments of ``autocontour_test`` name."""
    check_choice("statistic", kind, ("z", "contours", "lags"))
    lag = check_int("lag", lag)
    if kind == "contours":
        if not (isinstance(contour, Real) and contour == 0.5):
            raise ValueError(
                f"statistic='contours' takes its levels from contours=[...]; contour={contour!r} "
                "is the one level of 'z' and 'lags'."
            )
        return Statistic(kind, (lag,), check_contours(contours))
    if contours is not None:
        raise ValueError(f"statistic={kind!r} takes one level, as contour=, and no contours=.")
    lags = (lag,) if kind == "z" else tuple(range(1, lag + 1))
    return Statistic(kind, lags, (check_number("contour", contour),))


def make_battery(statistics: Sequence[Statistic], window: Any, n_pits: int) -> Battery:
    """The statistics on windows that are no shorter, for their size, than the paper's shortest.

    Those hold 8 PITs: 3 pairs at lag 5, and a pair of neighbours for every two of 13 contours.
    """
    if not n_pits:
        raise InsufficientDataError("There are no PITs.")
    whole = isinstance(window, float) and window == 1
    rows = n_pits if whole else resolve_size("window", window, n_pits)
    if rows > n_pits:
        raise InsufficientDataError(f"window={window} is longer than the {n_pits} PITs.")
    needs = {s: max(s.lags[-1] + 3, len(s.squares) // 2 + 2) for s in statistics}
    worst = max(needs, key=needs.__getitem__)
    if rows < needs[worst]:
        raise InsufficientDataError(
            f"A window of {rows} of the {n_pits} PITs is too short for {len(worst.contours)} "
            f"contour(s) at lag {worst.lags[-1]}: it needs at least {needs[worst]}. Use a longer "
            "window, more forecasts, or fewer contours or lags."
        )
    return Battery(statistics, rows)
