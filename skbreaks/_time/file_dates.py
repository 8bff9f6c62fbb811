"""A column of monthly or quarterly dates, in any common spelling.

One date such as 1/2/1959 is ambiguous, but a column is not: only one order of day and month
makes the rows successive months or quarters.
"""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from skbreaks._time.text import MONTH_NAMES

_FIELD_ORDERS = ("mdy", "dmy", "my")
_TIME_OF_DAY = re.compile(r"[ t]+\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([ap]m)?\s*(z|utc|[-+][\d:]+)?$")
_SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30)
# The FRED files begin in 1959, so a two-digit year from 50 on is in the twentieth century.
_FIRST_YEAR = 1950


def parse_periods(cells: Sequence[str], lines: Sequence[int]) -> pd.PeriodIndex:
    """Return each cell's month or quarter. They may be in any order, but leave none out."""
    fields = [_split_fields(cell) for cell in cells]
    readings = [_read_until_failure(fields, order) for order in _FIELD_ORDERS]
    complete = [np.array(months) for months in readings if len(months) == len(cells)]
    if not complete:
        at = max(len(months) for months in readings)
        raise ValueError(
            f"Line {lines[at]} begins with {cells[at]!r}, which is not a date in the file's "
            "notation. Write the dates like 1959-01-01, and remove any notes below the data."
        )
    candidates = [_as_periods(months) for months in complete]
    periods = max(candidates, key=lambda candidate: np.sum(_steps(candidate) == 1))
    _check_successive(periods, lines)
    return periods


def _split_fields(cell: str) -> list[int]:
    """Return the numbers in a date, with a month's name or a quarter as a month's number."""
    text = _TIME_OF_DAY.sub("", cell.lower())
    if re.fullmatch(r"\d{5}([.,]0*)?", text):
        date = _SPREADSHEET_DAY_ZERO + datetime.timedelta(days=int(text[:5]))
        return [date.year, date.month, date.day]
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?", text):
        return [int(field) for field in compact.groups() if field]
    text = re.sub(r"q([1-4])", lambda quarter: f" {3 * int(quarter[1])} ", text)
    fields = []
    for token in re.findall(r"[0-9]+|[a-z]+", text):
        if token.isdigit():
            fields.append(int(token))
        elif token[:3] in MONTH_NAMES:
            fields.append(MONTH_NAMES.index(token[:3]) + 1)
        elif token != "m":  # as in 1959M01
            return []
    return fields


def _read_until_failure(rows: list[list[int]], order: str) -> list[int]:
    """Return months since January 1970. A date led by a four-digit year needs no `order`."""
    months = []
    for fields in rows:
        year_first = bool(fields) and fields[0] > 999
        row_order = "ymd"[: len(fields)] if year_first else order
        if len(fields) != len(row_order) or len(fields) < 2:
            break
        named = dict(zip(row_order, fields, strict=True))
        year = named["y"]
        if year < 100:
            year = _FIRST_YEAR + (year - _FIRST_YEAR) % 100
        try:
            datetime.date(year, named["m"], named.get("d", 1))
        except (ValueError, OverflowError):
            break
        months.append(12 * (year - 1970) + named["m"] - 1)
    return months


def _as_periods(months: np.ndarray) -> pd.PeriodIndex:
    if np.all(np.diff(months) % 3 == 0):
        return pd.PeriodIndex.from_ordinals(months // 3, freq="Q")
    return pd.PeriodIndex.from_ordinals(months, freq="M")


def _steps(periods: pd.PeriodIndex) -> np.ndarray:
    return np.diff(np.sort(periods.asi8))


def _check_successive(periods: pd.PeriodIndex, lines: Sequence[int]) -> None:
    faults = np.flatnonzero(_steps(periods) != 1)
    if faults.size == 0:
        return
    before, after = np.argsort(periods.asi8, kind="stable")[faults[0] : faults[0] + 2]
    where = f"lines {lines[before]} and {lines[after]}"
    if periods[before] == periods[after]:
        raise ValueError(f"{periods[before]} stands twice, on {where}. Remove one of them.")
    raise ValueError(
        f"{periods[before] + 1} is missing between {where}. Restore the row; its values may be "
        "empty."
    )
