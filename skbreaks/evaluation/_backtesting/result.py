"""The record of a backtest."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_choice, check_int
from skbreaks._base.folds import Folds
from skbreaks._base.horizon import record_lags, record_time, recorded_time, warn_if_shorter
from skbreaks._base.losses import Loss, get_loss
from skbreaks._base.sample import Sample, check_sample, check_vector
from skbreaks._base.state import Versioned
from skbreaks._display.plots import draw_losses
from skbreaks._display.text import html_table, text_table
from skbreaks._fitting import FoldForecasts
from skbreaks._time.axis import TimeAxis
from skbreaks._time.dates import format_label
from skbreaks._time.index import common_index, index_of
from skbreaks._time.order import read_axis, series_axis
from skbreaks.evaluation._backtesting.schemes import SCHEMES, scheme_folds


class Source(NamedTuple):
    """The unfitted estimator and a copy of the data, for the tests that refit."""

    estimator: Any
    sample: Sample
    params: Mapping[str, Any] = {}
    # How the backtest's own in-sample losses were found: "plain" or "cross_fit".
    in_sample: str = "plain"
    # Each row's position in the user's data, if they were sorted.
    order: np.ndarray | None = None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Backtest(Versioned):
    """Out-of-sample forecasts and their losses, from :func:`backtest` or ``from_forecasts``.

    Each Series has one entry for each forecast row, in time order, under its label or position.

    Attributes
    ----------
    actual, predictions : pandas.Series
    errors : pandas.Series
        ``actual - predictions``.
    losses : pandas.Series
    in_sample_losses : pandas.Series or None
        The mean loss over each forecast's training window; in a panel, the mean of its periods'.
    surprise_losses : pandas.Series or None
        ``losses - in_sample_losses``.
    pit : pandas.Series or None
        The probability integral transforms, for an estimator with ``predict_cdf``.
    positions : ndarray of int or None
        Each forecast row's position in X, by which to join a panel's forecasts to its table. None
        for forecasts made elsewhere.
    horizon : int
    loss : str or callable
    update : bool
        Whether the model learned from each outcome between refits.

    See Also
    --------
    compare_forecasts, breakdown_test, skbreaks.plotting.plot_backtest
    """

    actual: pd.Series
    predictions: pd.Series
    losses: pd.Series
    in_sample_losses: pd.Series | None
    pit: pd.Series | None
    horizon: int
    loss: str | Loss
    update: bool = False
    _folds: Folds | None = None
    _source: Source | None = None

    @classmethod
    def from_forecasts(
        cls,
        actual: Any,
        predictions: Any,
        *,
        horizon: int = 1,
        loss: str | Loss = "squared_error",
        in_sample_losses: Any = None,
        pit: Any = None,
        scheme: str | None = None,
        train_size: int | None = None,
    ) -> Self:
        """Wrap forecasts made elsewhere, so that they can be compared and tested.

        Parameters
        ----------
        actual, predictions : array-like
            One entry for each forecast: in time order, or a panel in any order.
        horizon : int, default=1
        loss : str or callable, default="squared_error"
        in_sample_losses : float or array-like, optional
            The mean loss over each forecast's training window.
        pit : array-like, optional
        scheme : {"fixed", "rolling", "recursive"}, optional
        train_size : int, optional
            How the model was refitted, and the periods in its first training window. The
            breakdown tests need both.

        Examples
        --------
        >>> from skbreaks.evaluation import Backtest
        >>> Backtest.from_forecasts([1.0, 2.0], [1.5, 1.0]).losses.tolist()
        [0.25, 1.0]
        """
        sample = check_sample(None, actual, panel=True)
        if np.isscalar(in_sample_losses):
            in_sample_losses = np.full(len(sample), in_sample_losses)
        given = {
            "actual": actual,
            "predictions": predictions,
            "in_sample_losses": in_sample_losses,
            "pit": pit,
        }
        labelled = next((name for name in given if index_of(given[name]) is not None), "actual")
        if labelled != "actual":
            sample = check_sample(None, given[labelled], panel=True)
        vectors: list[Any] = [
            None if values is None else _in_time_order(name, values, labelled, given, sample)
            for name, values in given.items()
        ]
        horizon, folds = check_int("horizon", horizon), None
        warn_if_shorter(horizon, "Backtest.from_forecasts", actual, predictions, pit)
        if (pits := vectors[-1]) is not None and ((pits < 0) | (pits > 1)).any():
            raise ValueError(
                f"pit must lie between 0 and 1, but runs from {pits.min():g} to {pits.max():g}."
            )
        columns = _columns(sample.index, horizon, loss, *vectors)
        if sample.time_level is not None:
            record_time(columns["actual"], sample.time_level)
        if scheme is not None or train_size is not None:
            if scheme is None or train_size is None:
                raise ValueError("Pass both scheme and train_size, or neither.")
            check_choice("scheme", scheme, SCHEMES)
            first = check_int("train_size", train_size)
            folds = scheme_folds(scheme, first, sample.time.n_periods, horizon)
        return cls(**columns, horizon=horizon, loss=loss, _folds=folds)

    @property
    def errors(self) -> pd.Series:
        return (self.actual - self.predictions).rename("error")

    @property
    def surprise_losses(self) -> pd.Series | None:
        if self.in_sample_losses is None:
            return None
        return (self.losses - self.in_sample_losses).rename("surprise_loss")

    @property
    def positions(self) -> np.ndarray | None:
        if self._source is None or self._folds is None:
            return None
        rows = self._folds.in_rows(self._source.sample.time).test_rows
        return rows if self._source.order is None else self._source.order[rows]

    def to_frame(self) -> pd.DataFrame:
        """All the Series as the columns of one DataFrame."""
        columns = [self.actual, self.predictions, self.errors, self.losses]
        optional = [self.in_sample_losses, self.surprise_losses, self.pit]
        return pd.concat(columns + [column for column in optional if column is not None], axis=1)

    def plot(self, ax: Any = None) -> Any:
        """Draw the losses over time, and return the matplotlib Axes."""
        in_sample = self.in_sample_losses
        in_sample = None if in_sample is None else period_means(self, in_sample)
        return draw_losses(ax, period_means(self, self.losses), in_sample)

    def _rows(self) -> list[tuple[str, str]]:
        time = time_of(self)
        count = f"{time.n_rows} in {time.n_periods} periods" if time.is_panel else time.n_rows
        first, last = map(format_label, _period_labels(self, time)[[0, -1]])
        rows = [
            ("forecasts", f"{count}, from {first} to {last}"),
            ("horizon", str(self.horizon)),
            ("loss", str(getattr(self.loss, "__name__", self.loss))),
            ("mean loss", f"{self.losses.mean():.4g}"),
        ]
        if self.update:
            rows.append(("between refits", "updated with each outcome"))
        if self.in_sample_losses is not None:
            rows.append(("mean in-sample loss", f"{self.in_sample_losses.mean():.4g}"))
        return rows

    def __repr__(self) -> str:
        return text_table("Backtest", self._rows())

    def _repr_html_(self) -> str:
        return html_table("Backtest", self._rows())


def build_backtest(
    source: Source, folds: Folds, horizon: int, loss: str | Loss, made: FoldForecasts, update: bool
) -> Backtest:
    """The record of forecasts whose in-sample losses have one entry a forecast period."""
    sample = source.sample
    rows = folds.in_rows(sample.time).test_rows
    if made.in_sample_losses is not None and sample.time.is_panel:
        made = made._replace(in_sample_losses=sample.time.take(rows).repeat(made.in_sample_losses))
    columns = _columns(sample.labels(rows), horizon, loss, sample.y[rows], *made)
    if sample.time_level is not None:
        record_time(columns["actual"], sample.time_level)
    return Backtest(
        **columns, horizon=horizon, loss=loss, update=update, _folds=folds, _source=source
    )


def folds_behind(backtest: Backtest) -> Folds | None:
    """The folds, unless the forecasts were made elsewhere by an unknown scheme."""
    return backtest._folds  # noqa: SLF001 - for our tests, but no part of the public result


def source_of(backtest: Backtest) -> Source | None:
    """The estimator and the data, unless the forecasts were made elsewhere."""
    return backtest._source  # noqa: SLF001 - for our tests, but no part of the public result


def time_of(backtest: Backtest) -> TimeAxis:
    """The time axis of the forecast rows."""
    folds, source, actual = folds_behind(backtest), source_of(backtest), backtest.actual
    if folds is not None and source is not None:
        return source.sample.time.take(folds.in_rows(source.sample.time).test_rows)
    if actual.index.is_unique and actual.index.nlevels == 1:
        return series_axis(actual.index, len(actual))
    return read_axis(actual.index, len(actual), time=recorded_time(actual), panel=True)


def period_means(backtest: Backtest, values: pd.Series) -> pd.Series:
    """One of the backtest's Series, averaged within each period."""
    time = time_of(backtest)
    return pd.Series(time.mean_by_period(values.to_numpy()), _period_labels(backtest, time))


def _period_labels(backtest: Backtest, time: TimeAxis) -> pd.Index:
    return backtest.actual.index if time.labels is None else time.labels


def _in_time_order(
    name: str, values: Any, labelled: str, given: dict[str, Any], sample: Sample
) -> np.ndarray:
    common_index(given[labelled], values, names=(labelled, name))
    vector = check_vector(name, values)
    if len(vector) != len(sample):
        raise ValueError(f"{name} has {len(vector)} rows, but {labelled} has {len(sample)}.")
    return sample.in_time_order(name, vector)


def _columns(
    index: pd.Index | None,
    horizon: int,
    loss: str | Loss,
    actual: np.ndarray,
    predictions: Any,
    in_sample_losses: np.ndarray | None,
    pit: np.ndarray | None,
) -> dict[str, Any]:
    named = {
        "actual": ("actual", actual),
        "predictions": ("prediction", predictions),
        "losses": ("loss", get_loss(loss)(actual, predictions)),
        "in_sample_losses": ("in_sample_loss", in_sample_losses),
        "pit": ("pit", pit),
    }
    columns = {
        field: None if values is None else pd.Series(values, index, name=name)
        for field, (name, values) in named.items()
    }
    if pit is not None:
        record_lags(columns["pit"], horizon, {})  # so that the PITs alone tell their horizon
    return columns
