"""Which row each lag reads, for one series or many."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.horizon import record_lags, record_time
from skbreaks._time.calendar import ROWS_REMEDY, infer_calendar, row_calendar
from skbreaks._time.dates import AMBIGUOUS, format_label, readings
from skbreaks.exceptions import SkbreaksWarning, warn
from skbreaks.preprocessing._lag_inputs import LagInputs


@dataclass(frozen=True, eq=False)
class Column:
    """One input column: the keys at which it is ``observed``, and how far ``back`` it is read."""

    name: Any
    values: Any
    observed: np.ndarray
    back: list[int]

    def output_name(self, back: int) -> Any:
        return f"{self.name}_lag{back}" if back else self.name

    def has(self, keys: np.ndarray) -> np.ndarray:
        return _find(self.observed, keys) >= 0


class LagDesign:
    """Rows by key: ``series * stride + tick``, so that a lag is a subtraction within one series.

    ``keys`` increase, and ``rows`` are their positions in the user's data.
    """

    def __init__(
        self, inputs: LagInputs, lags: list[int], exog_lags: list[int], horizon: int, spacing: str
    ) -> None:
        self.inputs, self.horizon, self.by_rows = inputs, horizon, spacing == "rows"
        time, positions = inputs.time, np.arange(len(inputs.index))
        series = np.zeros_like(positions) if time.series is None else time.series
        by_series = np.argsort(series, kind="stable")
        series, self.periods = series[by_series], time.period_of(by_series)
        self.rows = by_series if time.order is None else time.order[by_series]
        if self.by_rows:
            self.calendar = row_calendar(time.n_periods)
            ticks = positions - np.searchsorted(series, series)
        else:
            assert time.labels is not None
            if time.dates is None and len(readings(time.labels)) > 1:
                warn(f"{AMBIGUOUS} Each row is taken to be the next period.", SkbreaksWarning)
            self.calendar = infer_calendar(time.labels if time.dates is None else time.dates)
            ticks = self.calendar.ticks[self.periods]
        self.reach = max([0, *lags, *(exog_lags if inputs.others else [])])
        self.n_series, self.stride = series[-1] + 1, ticks.max() + self.reach + horizon + 1
        self.keys = series * self.stride + ticks

        self.target = self._column(inputs.target, lags)
        columns = [self.target]
        columns += [self._column(column, exog_lags) for column in inputs.others if exog_lags]
        columns += [self._column(column, [0]) for column in inputs.known]
        self.predictors = [(column, back) for column in columns for back in column.back]
        self.reads = [(self.target, 0), *self.predictors]
        names = Counter(column.output_name(back) for column, back in self.predictors)
        for name, count in names.items():
            if count > 1:
                raise ValueError(
                    f"{count} columns would be named {name!r}. Leave the target out of X, and give "
                    "each series its own name."
                )

    def _column(self, column: pd.Series, back: list[int]) -> Column:
        if column.dtype.kind == "f" and np.isinf(column).any():
            at = format_label(self.inputs.index[np.argmax(np.isinf(column))])
            raise ValueError(f"{column.name!r} contains infinity, first at {at}.")
        if column.isna().all():
            raise ValueError(f"{column.name!r} has no values: all {len(column)} are missing.")
        observed = self.keys[column.notna().to_numpy()[self.rows]]
        return Column(column.name, column.array, observed, back)

    def ends(self, column: Column) -> tuple[np.ndarray, np.ndarray]:
        """Each series' first and last key with a value. Without one, the first is the greater."""
        edges = np.searchsorted(column.observed, np.arange(self.n_series + 1) * self.stride)
        padded, has_any = np.append(column.observed, 0), edges[1:] > edges[:-1]
        first = np.where(has_any, padded[edges[:-1]], self.n_series * self.stride)
        return first, np.where(has_any, padded[edges[1:] - 1], -self.stride)

    def span(self) -> tuple[np.ndarray, np.ndarray]:
        """Each series' first and last target key that reads nothing from beyond a column's ends."""
        ends = np.array([np.add(self.ends(column), back) for column, back in self.reads])
        return ends[:, 0].max(axis=0), ends[:, 1].min(axis=0)

    def require_no_holes(self, start: np.ndarray, end: np.ndarray) -> None:
        for column, back in self.reads:
            low, high = np.searchsorted(column.observed, [start - back, end - back + 1])
            for at in np.flatnonzero((start <= end) & (high - low <= end - start))[:1]:
                inside, first = column.observed[low[at] : high[at]], start[at] - back
                hole = first + int(np.sum(inside == first + np.arange(len(inside))))
                raise ValueError(
                    f"{self.describe_hole(column, hole)}, and a lag cannot reach across it. Fill "
                    "it in, or pass missing='drop' to drop the rows that need it."
                    + ("" if hole in self.keys else f" {ROWS_REMEDY}")
                )

    def places(self, keys: np.ndarray) -> np.ndarray:
        """The place of each key among ``keys``, or -1 where it has no row."""
        return _find(self.keys, keys)

    def describe_hole(self, column: Column, key: int) -> str:
        (place,) = self.places(np.array([key]))
        if place >= 0:
            row = format_label(self.inputs.index[self.rows[place]])
            return f"{column.name!r} is missing (NaN) at {row}"
        where = "the index"
        if self.inputs.time.series is not None:
            where = f"the series {self.describe_series([key // self.stride])}"
        return f"The period {self.describe_period(key)} is missing from {where}"

    def describe_period(self, key: int) -> str:
        return format_label(self.calendar.label(key % self.stride))

    def describe_series(self, series: Any) -> str:
        labels: Any = self.inputs.time.series_labels
        listed = ", ".join(format_label(label) for label in labels[series[:5]])
        return listed + (f" and {len(series) - 5} more" if len(series) > 5 else "")

    def features(self, keys: np.ndarray, index: pd.Index) -> pd.DataFrame:
        backs = {back for _, back in self.predictors}
        rows = {back: self.rows[self.places(keys - back)] for back in backs}
        columns = {
            column.output_name(back): column.values.take(rows[back])
            for column, back in self.predictors
        }
        if self.inputs.fixed:
            own = self.rows[np.searchsorted(self.keys, keys, side="right") - 1]
            columns |= {column.name: column.array.take(own) for column in self.inputs.fixed}
        return self.recorded(pd.DataFrame(columns, index=index))

    def recorded(self, output: Any) -> Any:
        target_lags = {self.target.output_name(back): back for back in self.target.back}
        record_lags(output, self.horizon, target_lags)
        if self.inputs.time_level is not None:
            record_time(output, self.inputs.time_level)
        return output

    def future_index(self, keys: np.ndarray) -> pd.Index:
        """The labels of periods that need not have a row, with the levels of the input's index."""
        index, time, places = self.inputs.index, self.inputs.time, self.places(keys)
        if (self.inputs.known or time.series is not None) and (places >= 0).all():
            return index[self.rows[places]]
        dates = self.calendar.labels_at(keys % self.stride)
        labels: Any = time.labels
        if time.dates is not None and labels.dtype.kind in "iu" and not self.by_rows:
            digits = len(str(labels[0]))  # yyyymm, yyyymmdd or yyyymmddhh
            dates = dates.strftime("%Y%m%d%H"[: digits - 2]).astype(np.int64)  # type: ignore
        if time.series_labels is None:
            return dates
        series = time.series_labels[keys // self.stride]
        levels = [*map(series.get_level_values, range(series.nlevels)), dates.rename(labels.name)]
        joined = pd.MultiIndex.from_arrays(levels)
        if len(set(joined.names)) == index.nlevels and set(joined.names) == set(index.names):
            return joined.reorder_levels(index.names)
        is_date_first = index.get_level_values(0).isin(labels).all()
        return pd.MultiIndex.from_arrays([levels[-1], *levels[:-1]]) if is_date_first else joined


def _find(increasing: np.ndarray, keys: np.ndarray) -> np.ndarray:
    places = np.minimum(np.searchsorted(increasing, keys), len(increasing) - 1)
    return np.where(increasing[places] == keys, places, -1)
