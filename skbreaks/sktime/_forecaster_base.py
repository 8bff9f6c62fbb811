"""What both forecasters share: the series seen so far, and the steps to forecast."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skbreaks._base.state import Versioned
from skbreaks._time.calendar import Calendar, infer_calendar
from skbreaks._time.dates import format_label

_UNDATED = "rows of an array"


class Forecaster(Versioned, BaseForecaster):
    """Keeps the data of ``fit`` and ``update``, since choosing a window needs the whole past."""

    _tags = {  # noqa: RUF012
        "authors": "skbreaks",
        "maintainers": "skbreaks",
        "requires-fh-in-fit": False,
        "capability:insample": False,
        "capability:pred_int:insample": False,
        "capability:update": True,
    }

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> Self:
        _require_no_gaps(y.index)
        self._frequency = getattr(self.cutoff, "freq", None)
        self._seen_y, self._seen_X = y.astype(np.float64), None if X is None else X.copy()
        self._refit()
        return self

    def _update(self, y: pd.Series, X: Any = None, update_params: bool = True) -> Self:
        seen_y = _merge(self._seen_y, y.astype(np.float64).rename(self._seen_y.name))
        _require_no_gaps(seen_y.index)
        self._seen_y, self._seen_X = seen_y, self._exogenous(X)
        if isinstance(seen_y.index, pd.DatetimeIndex):  # a row or two do not tell the frequency
            seen_y.index = pd.DatetimeIndex(seen_y.index, freq=self._frequency or "infer")
            self._set_cutoff_from_y(self._known_y())
        if update_params:
            self._catch_up()
        else:
            self._advance(y, X)
        return self

    def _refit(self) -> None:
        """Estimate everything anew from ``_known_y()``."""
        raise NotImplementedError

    def _catch_up(self) -> None:
        """Reach what ``_refit`` would give, by a quicker way if there is one."""
        self._refit()

    def _advance(self, y: pd.Series, X: pd.DataFrame | None) -> None:
        """Move to a new cutoff without estimating anything."""

    def _known_y(self) -> pd.Series:
        """The series up to the cutoff, which an update with earlier data moves back."""
        return self._seen_y.loc[: self.cutoff[0]]

    def _exogenous(self, X: pd.DataFrame | None) -> pd.DataFrame | None:
        """All the exogenous rows seen so far, with those of X. None if ``fit`` had none."""
        if self._seen_X is None or X is None:
            return self._seen_X
        if set(X.columns) != set(self._seen_X.columns):
            raise ValueError(
                f"X had the columns {list(self._seen_X.columns)} in fit, and now has "
                f"{list(X.columns)}."
            )
        return _merge(self._seen_X, X[self._seen_X.columns])

    def _check_X(self, X: Any = None) -> Any:
        """sktime numbers an array's rows from 0, although they are those of the future."""
        seen = getattr(self, "_seen_X", None)
        if isinstance(X, np.ndarray) and seen is not None and X.ndim <= 2:
            X = pd.DataFrame(X).rename_axis(_UNDATED)
            X = X.set_axis(seen.columns, axis=1) if X.shape[1] == seen.shape[1] else X
        return super()._check_X(X=X)

    def _dated(self, X: pd.DataFrame | None, steps: list[int]) -> pd.DataFrame | None:
        """Give dates to rows that came as an array: the steps asked for, or each next one."""
        if X is None or X.index.name != _UNDATED:
            return X
        past = self._seen_X.loc[: self.cutoff[0]]  # type: ignore[union-attr]
        if len(X) >= len(past) and np.array_equal(X.iloc[: len(past)], past):
            X = X.iloc[len(past) :]
        elif len(X) == len(steps):
            return X.set_axis(self._dates(steps))
        return X.set_axis(self._dates(range(1, len(X) + 1))) if len(X) else None

    def _steps(self, fh: ForecastingHorizon | None) -> list[int]:
        """The periods from the cutoff to each date of ``fh`` that is still ahead."""
        if fh is None:
            return []
        if fh.is_relative or self._seen_y.index.dtype.kind in "iu":
            return [int(step) for step in fh.to_relative(self.cutoff).to_numpy() if step > 0]
        dates, reach = self._asked_dates(fh), 8
        dates = dates[dates > self.cutoff[0]]
        while len(dates) and self._dates([reach])[0] < dates.max():
            reach *= 2
        steps = self._dates(range(1, reach + 1)).get_indexer(dates) + 1
        if not steps.all():
            raise ValueError(
                f"fh asks for {format_label(dates[np.argmin(steps)])}, which is not one of the "
                f"periods of y. The next one is {format_label(self._dates([1])[0])}."
            )
        return steps.tolist()

    def _asked_dates(self, fh: ForecastingHorizon) -> pd.Index:
        dates, own = fh.to_pandas(), self._seen_y.index
        if isinstance(own, pd.PeriodIndex) and isinstance(dates, pd.DatetimeIndex):
            return dates.to_period(own.freq)
        if isinstance(own, pd.DatetimeIndex) and isinstance(dates, pd.PeriodIndex):
            return self._dates(fh.to_relative(self.cutoff).to_numpy())
        return dates

    def _dates(self, steps: Any) -> pd.Index:
        """The dates some steps past the cutoff, on the calendar that the lags were built on."""
        index, steps = self._seen_y.index, np.array(list(steps), dtype=np.int64)
        if index.dtype.kind in "iu":
            return pd.Index(self.cutoff[0] + steps, name=index.name)
        return infer_calendar(index).labels_at(len(self._known_y()) - 1 + steps)

    def _forecast_index(self, fh: ForecastingHorizon) -> pd.Index:
        index = self._dates(self._steps(fh))
        if getattr(self.cutoff, "freq", None) is None:
            return index
        usual = fh.to_absolute_index(self.cutoff)  # it has a frequency, where sktime gives one
        return usual if usual.equals(index) else index

    def _as_series(self, values: Any, fh: ForecastingHorizon) -> pd.Series:
        return pd.Series(values, self._forecast_index(fh), name=self._seen_y.name)

    def _as_quantiles(self, values: Any, fh: ForecastingHorizon, alpha: Any) -> pd.DataFrame:
        columns = self._get_columns(method="predict_quantiles", alpha=alpha)
        return pd.DataFrame(values, self._forecast_index(fh), columns)


def require_rows(X: pd.DataFrame, dates: pd.Index) -> None:
    """Reject exogenous data that lack one of these dates."""
    if len(missing := dates[~dates.isin(X.index)]):
        raise ValueError(
            f"The forecaster was fitted with X, and needs its row for {format_label(missing[0])}. "
            f"Pass X for every period up to {format_label(dates[-1])}."
        )


def _merge(old: Any, new: Any) -> Any:
    """The rows of both in time order, with the new values where they overlap."""
    return pd.concat([old[~old.index.isin(new.index)], new]).sort_index()


def _require_no_gaps(index: pd.Index) -> None:
    if index.dtype.kind in "iu":  # sktime reads any integer as a count, 200701 too
        steps = np.diff(index)
        if len(steps) and steps.min() != 1:
            raise ValueError(
                f"The index of y rises by {steps.min()} a row, but sktime takes one step ahead to "
                "be the next integer. Use dates, or a RangeIndex that rises by 1."
            )
        calendar = Calendar(index, np.asarray(index - index[0]), 1)
    else:
        calendar = infer_calendar(index)
    if len(late := np.flatnonzero(calendar.ticks != np.arange(len(index)))):
        raise ValueError(
            f"The period {format_label(calendar.label(late[0]))} is missing from y, and a lag "
            "cannot reach across it. Fill it in; or, if each row is simply the next period, use a "
            "RangeIndex."
        )
