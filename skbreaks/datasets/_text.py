"""Text and numbers of a CSV file, however a spreadsheet has saved it."""

import codecs
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO

import numpy as np

# UTF-32's little-endian mark begins with UTF-16's, so it has to be tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# East Asian keyboards type numbers in full-width characters.
_PLAIN = {ord(character) + 0xFEE0: character for character in "0123456789.-"}
_MISSING = frozenset({"", ".", "na", "n/a", "#n/a", "nan", "null", "none"})


def read_text(source: str | os.PathLike[str] | IO, encoding: str | None) -> str:
    """Return a file's text. Bytes that the encoding does not cover become U+FFFD."""
    content: str | bytes
    if isinstance(source, str | os.PathLike):
        content = Path(source).expanduser().read_bytes()
    else:
        content = source.read()
    if isinstance(content, bytes):
        if content.startswith(_WORKBOOK_MARKS):
            raise ValueError("The file is a workbook or an archive, not text. Save it as CSV.")
        content = content.decode(encoding or _detect_encoding(content), errors="replace")
    return content.lstrip("\ufeff").rstrip("\x1a").translate(_PLAIN)


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Mostly ASCII text in UTF-16 has a zero in every other byte.
    if content[1::2].count(0) > len(content) / 4:
        return "utf-16-le"
    if content[::2].count(0) > len(content) / 4:
        return "utf-16-be"
    return "utf-8"


def parse_numbers(
    cells: Sequence[str], decimal_marks: str, place: Callable[[int], str]
) -> np.ndarray:
    """Read cells as floats, with the one of `decimal_marks` that makes sense of them all.

    `place` describes the cell at a position, for error messages.
    """
    readings = [_read_until_failure(cells, mark) for mark in decimal_marks]
    complete = [np.array(values) for values in readings if len(values) == len(cells)]
    if not complete:
        at = max(len(values) for values in readings)
        raise ValueError(
            f"{place(at)} holds {cells[at]!r}, which is not a number in the file's notation. "
            "Correct it, or leave it empty if it is missing."
        )
    first, last = complete[0], complete[-1]
    differ = np.flatnonzero((first != last) & ~np.isnan(first))
    if differ.size:
        at = differ[0]
        raise ValueError(
            f"{place(at)} holds {cells[at]!r}, which may be {first[at]:g} or {last[at]:g}, and no "
            "other cell settles it. Pass decimal='.' or decimal=','."
        )
    return first


def _read_until_failure(cells: Sequence[str], decimal: str) -> list[float]:
    grouping = " \u00a0\u202f'\u2019" + ("," if decimal == "." else ".")
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+)"
    number = re.compile(
        rf"[-+\u2212]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )
    to_python = str.maketrans({"\u2212": "-", decimal: "."} | dict.fromkeys(grouping, ""))
    values = []
    for cell in cells:
        if number.fullmatch(cell):
            values.append(float(cell.translate(to_python)))
        elif cell.lower() in _MISSING:
            values.append(np.nan)
        else:
            break
    return values
