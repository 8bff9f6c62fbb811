"""What both forecasters share: the series seen so far, and the steps to forecast."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skbreaks._base.state import Versioned
from skbreaks._time.calendar import infer_calendar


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
        _refuse_gaps(y.index)
        self._frequency = getattr(self.cutoff, "freq", None)
        self._seen_y, self._seen_X = y.astype(np.float64), None if X is None else X.copy()
        self._refit()
        return self

    def _update(self, y: pd.Series, X: Any = None, update_params: bool = True) -> Self:
        seen_y = _merge(self._seen_y, y.astype(np.float64).rename(self._seen_y.name))
        _refuse_gaps(seen_y.index)
        self._seen_y, self._seen_X = seen_y, self._exogenous(X)
        if isinstance(seen_y.index, pd.DatetimeIndex):  # a row or two do not tell the frequency
            seen_y.index = pd.DatetimeIndex(seen_y.index, freq=self._frequency or "infer")
            self._set_cutoff_from_y(self._known_y())
        if update_params:
            self._refit()
        else:
            self._advance(y, X)
        return self

    def _refit(self) -> None:
        """Estimate everything anew from ``_known_y()``."""
        raise NotImplementedError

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

    def _steps(self, fh: ForecastingHorizon | None) -> list[int]:
        """The periods from the cutoff to each date of ``fh`` that is still ahead."""
        steps = [] if fh is None else fh.to_relative(self.cutoff).to_numpy()
        return [int(step) for step in steps if step > 0]

    def _dates(self, steps: Any) -> pd.Index:
        return ForecastingHorizon(list(steps), freq=self.cutoff).to_absolute_index(self.cutoff)

    def _as_series(self, values: Any, fh: ForecastingHorizon) -> pd.Series:
        return pd.Series(values, fh.to_absolute_index(self.cutoff), name=self._seen_y.name)

    def _as_quantiles(self, values: Any, fh: ForecastingHorizon, alpha: Any) -> pd.DataFrame:
        columns = self._get_columns(method="predict_quantiles", alpha=alpha)
        return pd.DataFrame(values, fh.to_absolute_index(self.cutoff), columns)


def require_rows(X: pd.DataFrame, dates: pd.Index) -> None:
    """Refuse exogenous data that lack one of these dates."""
    if len(missing := dates[~dates.isin(X.index)]):
        raise ValueError(
            f"The forecaster was fitted with X, and needs its row for {missing[0]}. Pass X for "
            f"every period up to {dates[-1]}."
        )


def _merge(old: Any, new: Any) -> Any:
    """The rows of both in time order, with the new values where they overlap."""
    return pd.concat([old[~old.index.isin(new.index)], new]).sort_index()


def _refuse_gaps(index: pd.Index) -> None:
    calendar = infer_calendar(index)
    if index.dtype.kind in "iu" and calendar.step != 1:
        raise ValueError(
            f"The index of y rises by {calendar.step} a row, but sktime takes one step ahead to be "
            "the next integer. Use dates, or a RangeIndex that rises by 1."
        )
    if len(late := np.flatnonzero(calendar.ticks != np.arange(len(index)))):
        raise ValueError(
            f"The period {calendar.label(late[0])} is missing from y, and a lag cannot reach "
            "across it. Fill it in; or, if each row is simply the next period, use a RangeIndex."
        )
