"""The reader for FRED-MD and FRED-QD files."""

import csv
import io
import os
import re
from collections import Counter
from importlib.resources import files
from typing import IO, NamedTuple

import numpy as np
import pandas as pd

from skbreaks._time.file_dates import parse_periods
from skbreaks.datasets._text import parse_numbers, read_text

_SEPARATORS = ",;\t|"
_NOTE_ROWS = ("transform", "factors")
# What pandas, R and people call a column of row numbers.
_ROW_NUMBERS = re.compile(
    r"|unnamed: ?[\d.]+|index|level_0|x(\.\d+)?|\.{3}\d+|row|no\.?|id|#", re.I
)


class _Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def label(self) -> str:
        return _as_label(self.cells[0])


def read_fred_md(
    path: str | os.PathLike[str] | IO,
    *,
    transform: bool = True,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a FRED-MD or FRED-QD file, as published or as a spreadsheet has saved it again.

    These are McCracken and Ng's monthly and quarterly panels of US series, from the Federal
    Reserve Bank of St. Louis. The encoding, separator, decimal mark and spelling of dates are
    detected; titles, row numbers and empty rows are passed over; and the published series names
    get their published letter case back.

    Parameters
    ----------
    path : path or open file
        The CSV file.
    transform : bool, default=True
        Make each series stationary by its code in the file: 1 leaves it, 2 and 3 difference it
        once and twice, 4 takes the logarithm, 5 and 6 difference the logarithm once and twice,
        and 7 differences the growth rate. Nothing is multiplied by 100.
    decimal : {".", ","}, optional
        The decimal mark. Needed only if every number can be read both ways.
    encoding : str, optional
        Needed only if a column's name has letters outside ASCII in a legacy code page.

    Returns
    -------
    DataFrame
        One float column for each series, with a monthly or quarterly ``PeriodIndex``. Every date
        is kept: what is missing, or lost to differencing, is NaN.

    See Also
    --------
    load_us_macro : A few such series, bundled.

    References
    ----------
    McCracken and Ng (2016). FRED-MD: a monthly database for macroeconomic research. *Journal of
    Business and Economic Statistics* 34.

    Examples
    --------
    >>> from io import StringIO
    >>> from skbreaks.datasets import read_fred_md
    >>> text = "sasdate,UNRATE\\nTransform:,2\\n1/1/1959,6\\n2/1/1959,5.9\\n3/1/1959,5.6\\n"
    >>> read_fred_md(StringIO(text))
             UNRATE
    date
    1959-01     NaN
    1959-02    -0.1
    1959-03    -0.3
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.', ',' or None; got {decimal!r}.")
    separator, (header, *rows) = _find_table(read_text(path, encoding))
    names = _read_names(header)
    rows = [_fit_to_header(row, len(names) + 1) for row in rows]
    data = [row for row in rows if row.label not in _NOTE_ROWS]
    if len(data) < 2:
        raise ValueError(f"The file needs at least 2 dated rows, and has {len(data)}.")

    periods = parse_periods([row.cells[0] for row in data], [row.line for row in data])
    values = _read_values(data, names, separator, decimal)
    frame = pd.DataFrame(values, index=periods.rename("date"), columns=names).sort_index()
    if not transform:
        return frame
    codes = _read_codes(rows, names)
    return pd.DataFrame({name: _apply_code(frame[name], codes[name]) for name in names})


def _find_table(text: str) -> tuple[str, list[_Row]]:
    """Return the separator, and the rows that are not empty from the header on, dates first."""
    for separator in _SEPARATORS:
        rows = _split_rows(text, separator)
        for at, row in enumerate(rows):
            labels = [_as_label(cell) for cell in row.cells]
            if len(labels) < 2:
                continue
            if "sasdate" in labels:
                return separator, _move_to_front(rows[at:], labels.index("sasdate"))
            if labels[0] in _NOTE_ROWS and at > 0:
                return separator, rows[at - 1 :]
    raise ValueError(
        "This is not a FRED-MD or FRED-QD file: it has no 'sasdate' column or 'Transform:' row "
        "in cells separated by commas, semicolons, tabs or bars."
    )


def _as_label(cell: str) -> str:
    return cell.lower().rstrip(": ")


def _move_to_front(rows: list[_Row], column: int) -> list[_Row]:
    """Put a column first, and drop any empty margin or row numbers that stand before it."""
    kept = [at for at in range(column) if not _is_margin(rows, at)]
    return [
        _Row(line, [cells[at] for at in (column, *kept) if at < len(cells)] + cells[column + 1 :])
        for line, cells in rows
    ]


def _is_margin(rows: list[_Row], column: int) -> bool:
    name, *cells = (row.cells[column] if column < len(row.cells) else "" for row in rows)
    numbers = [cell for cell in cells if cell]
    are_counts = all(map(str.isdigit, numbers)) and len(set(numbers)) == len(numbers)
    return are_counts and bool(_ROW_NUMBERS.fullmatch(name))


def _split_rows(text: str, separator: str) -> list[_Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        rows = [_Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"Line {reader.line_num} cannot be read as CSV: {error}.") from error
    return [row for row in rows if any(row.cells)]


def _read_names(header: _Row) -> list[str]:
    names = header.cells[1:]
    while names and not names[-1]:
        names.pop()
    for column, name in enumerate(names, start=2):
        if not name:
            raise ValueError(f"Column {column} has no name on line {header.line}.")
        if "\ufffd" in name:
            raise ValueError(
                f"The name {name!r} on line {header.line} is in an unknown encoding. Pass the "
                "file's, such as encoding='cp1252'."
            )
    listing = files("skbreaks.datasets").joinpath("data", "fred_names.txt").read_text("ascii")
    published = {name.lower(): name for name in listing.splitlines()}
    names = [published.get(name.lower(), name) for name in names]
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{count} columns are named {name!r} on line {header.line}.")
    return names


def _fit_to_header(row: _Row, width: int) -> _Row:
    if len(row.cells) < width or any(row.cells[width:]):
        raise ValueError(
            f"Line {row.line}, which begins with {row.cells[0]!r}, has {len(row.cells)} cells and "
            f"the header has {width}. The file may be cut short, or hold a note or a stray "
            "separator."
        )
    return _Row(row.line, row.cells[:width])


def _read_values(
    rows: list[_Row], names: list[str], separator: str, decimal: str | None
) -> np.ndarray:
    cells = [cell for row in rows for cell in row.cells[1:]]
    if separator == "," and not any("," in cell for cell in cells):
        decimal = decimal or "."  # the published notation, in which 1.234 is not in doubt

    def place(at: int) -> str:
        return f"Line {rows[at // len(names)].line}, column {names[at % len(names)]!r},"

    return parse_numbers(cells, decimal or ".,", place).reshape(len(rows), len(names))


def _read_codes(rows: list[_Row], names: list[str]) -> dict[str, int]:
    row = next((row for row in rows if row.label == "transform"), None)
    if row is None:
        raise ValueError(
            "The file has no 'Transform:' row. Pass transform=False to read the values as they are."
        )
    codes = {}
    for name, cell in zip(names, row.cells[1:], strict=True):
        if not re.fullmatch(r"[1-7]([.,]0*)?([eE]\+?0+)?", cell):
            raise ValueError(
                f"Line {row.line} gives {name!r} the transformation code {cell!r}; the codes are "
                "1 to 7. Correct it, or pass transform=False."
            )
        codes[name] = int(cell[0])
    return codes


def _apply_code(series: pd.Series, code: int) -> pd.Series:
    if code == 7:
        _reject(series, series.iloc[:-1] == 0, "divides by it")
        return (series / series.shift()).diff()
    if code >= 4:
        _reject(series, series <= 0, "takes its logarithm")
        series = np.log(series)
    for _ in range((code - 1) % 3):
        series = series.diff()
    return series


def _reject(series: pd.Series, unusable: pd.Series, operation: str) -> None:
    if unusable.any():
        date = unusable.idxmax()
        raise ValueError(
            f"{series.name!r} is {series[date]:g} in {date}, and its transformation code "
            f"{operation}. Correct the file, or pass transform=False."
        )
