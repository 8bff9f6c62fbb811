"""Rows that follow those already seen: the check of their dates, and joining them on."""

from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from scipy import sparse

from skbreaks._base.frames import is_frame
from skbreaks._base.sample import Sample, check_sample
from skbreaks._time.dates import as_years, format_label


def last_date(sample: Sample) -> Any:
    """The last of the ``period_dates``, or None."""
    dates = period_dates(sample)
    return None if dates is None else dates[-1]


def require_later(last: Any, sample: Sample) -> None:
    """Raise unless the sample begins after ``last``, a ``last_date``. Undated rows pass."""
    dates = None if last is None else period_dates(sample)
    if dates is None:
        return
    first = dates[0]
    try:
        is_later = first > last
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The new rows begin at {first!r}, which cannot be compared with the last date seen, "
            f"{last!r}. Give dates of the same kind, frequency and time zone."
        ) from error
    if not is_later:
        raise ValueError(
            f"The new rows begin at {format_label(first)}, but rows up to {format_label(last)} "
            "have already been seen. Pass only later dates, and all the rows of a date together."
        )


def require_joinable(seen: Sample, new: Sample) -> None:
    """Raise unless ``new`` can follow ``seen`` in one sample."""
    require_later(last_date(seen), new)
    if (seen.time.dates is not None or seen.time.is_panel) and period_dates(new) is None:
        is_text = new.index is not None and new.index.inferred_type == "string"
        hint = " Text such as '03/04/2020' has two readings in few rows: use pd.to_datetime."
        raise ValueError(
            "The rows seen so far have dates, so the new rows need them too." + hint * is_text
        )
    before, now = (list(getattr(sample.index, "names", [None])) for sample in (seen, new))
    if _has_time(seen) and before != now and max(len(before), len(now)) > 1:
        raise ValueError(f"The index had the levels {before}, but the new rows have {now}.")


def join_samples(samples: Sequence[Sample]) -> Sample:
    """Consecutive samples as one, in the container of the first. See ``require_joinable``."""
    first = samples[0]
    if len(samples) == 1:
        return first
    X, y = join_rows([sample.X for sample in samples]), np.concatenate([s.y for s in samples])
    indexes = [sample.index for sample in samples]
    index = None
    if first.index is not None and all(each is not None for each in indexes):
        index = first.index.append(indexes[1:]).set_names(first.index.names)
        if not _has_time(first) and not (index.is_monotonic_increasing and index.is_unique):
            index = None  # row numbers that start again in each batch
    target = pd.Series(y, index, name=getattr(first.target, "name", None))
    target.attrs = getattr(first.target, "attrs", {})
    if isinstance(X, pd.DataFrame):
        X.index, X.attrs = target.index, first.X.attrs
    joined = check_sample(
        X, y if index is None else target, numeric=False, time=first.time_level, panel=True
    )
    vars(joined)["horizon"] = first.horizon
    return joined


def join_rows(parts: Sequence[Any]) -> Any:
    """Containers of rows as one, of the first one's kind. Categories are united."""
    first = parts[0]
    if sparse.issparse(first):
        return type(first)(sparse.vstack([type(first)(part) for part in parts]))
    parts = [part.toarray() if sparse.issparse(part) else part for part in parts]
    if not is_frame(first):
        return np.concatenate([np.asarray(part) for part in parts])
    if not isinstance(first, pd.DataFrame):
        return _join_other_frames(parts)
    frames = [
        part if isinstance(part, pd.DataFrame) else pd.DataFrame(np.asarray(part)).infer_objects()
        for part in parts
    ]
    joined = pd.concat([one.set_axis(first.columns, axis=1) for one in frames], ignore_index=True)
    for at, dtype in enumerate(first.dtypes):
        column = joined.iloc[:, at]
        if isinstance(dtype, pd.CategoricalDtype) and column.dtype != dtype:
            found = pd.Index(column.dropna().unique().tolist())
            categories = [*dtype.categories, *found.difference(dtype.categories)]
            joined.isetitem(at, pd.Categorical(column, categories, dtype.ordered))
    return joined


def _join_other_frames(parts: Sequence[Any]) -> Any:
    first = nw.from_native(parts[0], eager_only=True)
    frames: list[Any] = [
        nw.from_native(part, eager_only=True)
        if is_frame(part) and not isinstance(part, pd.DataFrame)
        else nw.from_numpy(np.asarray(part), first.columns, backend=first.implementation)
        for part in parts
    ]
    types: dict[str, Any] = {
        name: nw.Float64 if dtype.is_numeric() else dtype
        for name, dtype in first.schema.items()
        if any(frame.schema[name] != dtype for frame in frames)
    }
    casts = [nw.col(name).cast(dtype) for name, dtype in types.items()]
    return nw.concat([frame.with_columns(casts) for frame in frames]).to_native()


def _has_time(sample: Sample) -> bool:
    time = sample.time
    return time.dates is not None or time.is_panel or sample.time_level is not None


def period_dates(sample: Sample) -> Any:
    """Each period's date, or its number where periods are numbered; None if rows have none."""
    time = sample.time
    if time.dates is not None or time.labels is None:
        return time.dates
    is_numbered = _has_time(sample) or time.series is not None
    is_years = not isinstance(time.labels, pd.RangeIndex) and as_years(time.labels) is not None
    return time.labels if (is_numbered or is_years) and time.labels.dtype.kind in "iuf" else None
