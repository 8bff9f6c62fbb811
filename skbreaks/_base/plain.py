"""pandas objects as arrays in dicts, for stored state: skops cannot load pandas' own pickles.

What cannot be rebuilt exactly from arrays is left as it is, so that pickle still stores it.
"""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skbreaks._time.axis import TimeAxis

_KIND = "_skbreaks_pandas"


def pack(state: Any) -> Any:
    """``state`` with each pandas object in its dicts, lists and tuples replaced by a plain dict."""
    return _replace(state, _is_pandas, _pack_object, {})


def unpack(state: Any) -> Any:
    """The inverse of ``pack``. State that was never packed is returned as it is."""
    return _replace(state, lambda value: type(value) is dict and _KIND in value, _rebuild, {})


def _replace(
    value: Any, matches: Callable[[Any], bool], convert: Callable[[Any], Any], seen: dict[int, Any]
) -> Any:
    """A container in which nothing matches keeps its identity, and shared objects stay shared."""
    if id(value) in seen:
        return seen[id(value)]
    seen[id(value)] = value
    is_named = isinstance(value, tuple) and hasattr(value, "_fields")
    if matches(value):
        seen[id(value)] = convert(value)
    elif type(value) in (dict, list, tuple) or is_named:
        items = list(value.values() if isinstance(value, dict) else value)
        new = [_replace(item, matches, convert, seen) for item in items]
        if any(one is not other for one, other in zip(new, items, strict=True)):
            if isinstance(value, dict):
                seen[id(value)] = dict(zip(value, new, strict=True))
            else:
                seen[id(value)] = type(value)(*new) if is_named else type(value)(new)
    return seen[id(value)]


def _is_pandas(value: Any) -> bool:
    kinds = (pd.DataFrame, pd.Series, pd.Timestamp, pd.Timedelta, TimeAxis)
    return type(value) in kinds or isinstance(value, pd.Index)


def _pack_object(value: Any) -> Any:
    parts: dict[str, Any]
    if isinstance(value, TimeAxis):
        return {
            _KIND: "axis",
            "values": pack({f.name: getattr(value, f.name) for f in fields(value)}),
        }
    if isinstance(value, pd.DataFrame | pd.Series):
        parts = {"index": _pack_object(value.index), "attrs": pack(value.attrs)}
        if isinstance(value, pd.Series):
            return {_KIND: "series", "values": _pack_array(value), "name": pack(value.name)} | parts
        parts["columns"] = _pack_object(value.columns)
        dtypes = set(value.dtypes)
        if len(dtypes) <= 1 and all(map(_is_numeric, dtypes)):
            return {_KIND: "matrix", "values": value.to_numpy()} | parts
        return {_KIND: "frame", "values": [_pack_array(one) for _, one in value.items()]} | parts
    if not isinstance(value, pd.Index):
        return {_KIND: "scalar", "values": _pack_array(pd.Index([value]))}
    if isinstance(value, pd.MultiIndex):
        parts = {"levels": list(map(_pack_object, value.levels)), "names": list(value.names)}
        return {_KIND: "levels", "codes": list(map(np.asarray, value.codes))} | parts
    if isinstance(value, pd.RangeIndex):
        return {_KIND: "range", "range": (value.start, value.stop, value.step), "name": value.name}
    freq = value.freq if isinstance(value, pd.DatetimeIndex | pd.TimedeltaIndex) else None
    if freq is not None and _is_rebuilt(freq, to_offset, freq.freqstr):
        freq = freq.freqstr
    return {_KIND: "index", "values": _pack_array(value), "name": pack(value.name), "freq": freq}


def _pack_array(values: pd.Series | pd.Index) -> Any:
    dtype, array = values.dtype, values.array
    if isinstance(dtype, np.dtype):
        return values.to_numpy()
    if isinstance(dtype, pd.CategoricalDtype):
        parts = {"codes": np.array(array.codes), "ordered": dtype.ordered}
        return {_KIND: "categories", "categories": _pack_object(dtype.categories)} | parts
    if not _is_rebuilt(dtype, pd.api.types.pandas_dtype, str(dtype)):
        return array
    if isinstance(dtype, pd.PeriodDtype):
        return {_KIND: "periods", "values": array.asi8, "dtype": str(dtype)}
    if isinstance(dtype, pd.DatetimeTZDtype):
        return {_KIND: "zoned", "values": array.tz_convert(None).to_numpy(), "dtype": str(dtype)}
    if isinstance(dtype, pd.StringDtype):
        text = array.to_numpy(dtype=object, na_value=None)
        return {_KIND: "nullable", "values": text, "dtype": str(dtype), "missing": array.isna()}
    if dtype.kind in "biuf" and hasattr(dtype, "numpy_dtype"):
        numbers = array.to_numpy(dtype=dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
        return {_KIND: "nullable", "values": numbers, "dtype": str(dtype), "missing": array.isna()}
    return array


def _is_numeric(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf"


def _is_rebuilt(value: Any, parse: Callable[[str], Any], text: str) -> bool:
    try:
        return bool(parse(text) == value)
    except (LookupError, NotImplementedError, TypeError, ValueError):
        return False


def _rebuild(packed: dict[str, Any]) -> Any:
    parts = {name: unpack(part) for name, part in packed.items()}
    kind = parts[_KIND]
    values: Any = parts.get("values")
    match kind:
        case "axis":
            return TimeAxis(**values)
        case "scalar":
            return pd.Index(values)[0]
        case "levels":
            return pd.MultiIndex(parts["levels"], parts["codes"], names=parts["names"])
        case "range":
            return pd.RangeIndex(*parts["range"], name=parts["name"])
        case "index":
            index = pd.Index(values, values.dtype, name=parts["name"], tupleize_cols=False)
            return index if parts["freq"] is None else type(index)(index, freq=parts["freq"])
        case "categories":
            return pd.Categorical.from_codes(parts["codes"], parts["categories"], parts["ordered"])
        case "periods":
            freq = pd.api.types.pandas_dtype(parts["dtype"]).freq
            return pd.PeriodIndex.from_ordinals(values, freq=freq).array
        case "zoned":
            return pd.DatetimeIndex(values, tz="UTC").astype(parts["dtype"]).array
        case "nullable":
            array = pd.array(values, dtype=parts["dtype"])
            array[parts["missing"]] = None
            return array
    if kind == "series":
        table = pd.Series(values, dtype=values.dtype, name=parts["name"])
    else:
        if kind == "frame":
            values = {at: pd.Series(one, dtype=one.dtype) for at, one in enumerate(values)}
        table = pd.DataFrame(values)
        table.columns = parts["columns"]
    table.index, table.attrs = parts["index"], parts["attrs"]
    return table
