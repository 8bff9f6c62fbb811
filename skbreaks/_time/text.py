"""Dates written as text or as digits."""

import re
from typing import Any

import numpy as np
import pandas as pd

MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Whole numbers outside this range are taken for counts or identifiers, and not for years.
FIRST_YEAR, LAST_YEAR = 1600, 2260

_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?"
_OFFSET = r"Z|UTC|[-+]\d\d(?::?\d\d)?"
_WITH_TIME = re.compile(rf"^(.*?\d)(?:(?:T|,? +)({_CLOCK}) ?({_OFFSET})?)?$")
_MONTH_NAME = re.compile(rf"(?<![a-z])({'|'.join(MONTH_NAMES)})[a-z]*")
# Zones that change their clocks: text keeps the offsets, but not the zone that they came from.
ZONES = (
    *(f"Europe/{city}" for city in ("London", "Paris", "Athens")),
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles")),
    *(f"America/{city}" for city in ("Anchorage", "Halifax", "Santiago", "Sao_Paulo")),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland", "Asia/Jerusalem"),
)


def monthly(years: Any, months: Any, freq: str = "M") -> pd.PeriodIndex:
    """The months, quarters or years in which some months lie."""
    ordinals = 12 * (np.asarray(years, dtype=np.int64) - 1970) + np.asarray(months, np.int64) - 1
    return pd.PeriodIndex.from_ordinals(ordinals // {"M": 1, "Q": 3, "Y": 12}[freq], freq=freq)


def read_digits(numbers: np.ndarray) -> Any:
    """The dates in whole numbers written as yyyy, yyyymm, yyyymmdd or yyyymmddhh, or None."""
    low, high = int(numbers.min()), int(numbers.max())
    extra = len(str(low)) - 4
    if extra not in (0, 2, 4, 6) or not low // 10**extra >= FIRST_YEAR:
        return None
    if high // 10**extra > LAST_YEAR:
        return None
    if extra == 0:
        return monthly(numbers, 1, "Y")
    months = numbers // 10 ** (extra - 2) % 100
    if months.min() < 1 or months.max() > 12:
        return None
    if extra == 2:
        return monthly(numbers // 100, months)
    notation = "%Y%m%d" if extra == 4 else "%Y%m%d%H"
    dates = pd.to_datetime(numbers.astype(str), format=notation, errors="coerce")
    return None if dates.hasnans else pd.DatetimeIndex(dates)


def read_text(labels: pd.Index) -> list[Any]:
    """Every way to read distinct labels as dates: none, one, or day-first and month-first."""
    if not any(re.search(r"\d\d", label) for label in labels[:3]):
        return []
    text = labels.str.strip()
    if text.str.fullmatch(r"[0-9]{4,10}").all():
        dates = read_digits(text.astype(np.int64).to_numpy())
        return [] if dates is None else [dates]
    if _only_look_like_months(text):
        return []
    clock = offset = None
    if text.str.contains(r"\d:\d\d").any():
        parts = text.str.extract(_WITH_TIME)
        text, clock, offset = (pd.Index(parts[part]) for part in parts)
    readings = _read_days(text.fillna(""))
    if clock is not None:
        days = [reading for reading in readings if isinstance(reading, pd.DatetimeIndex)]
        readings = [_at_times(reading, clock, offset) for reading in days]
    complete = [reading for reading in readings if not reading.hasnans]
    if readings and not complete:
        unread = min((reading.isna() for reading in readings), key=np.sum)
        if unread.mean() <= 0.1:
            raise ValueError(
                f"The rows are labelled by dates, but {labels[np.argmax(unread)]!r} is not a date "
                "in the notation of the others. Correct that label, or remove its row."
            )
    return complete


def _only_look_like_months(text: pd.Index) -> bool:
    """Whether the labels are quarters like 1990.4, or fiscal years like 2011-12."""
    if text.str.fullmatch(r"[0-9]{4}[-/.][1-4]").all():
        return True
    if len(text) < 2 or not text.str.fullmatch(r"[0-9]{4}[-/][0-9]{2}").all():
        return False
    return all((int(label[:4]) + 1) % 100 == int(label[5:]) for label in text)


def _read_days(text: pd.Index) -> list[Any]:
    """The readings in the notation of a typical label; NaT stands for a label that does not fit."""
    typical = text[len(text) // 2].lower()
    if re.fullmatch(r"\d{4}[-: ]?q[1-4]|q[1-4][-/ ]?\d{4}", typical):
        years, quarters = (
            pd.to_numeric(text.str.extract(field, expand=False)).to_numpy(float, na_value=np.nan)
            for field in (r"(\d{4})(?!\d)", r"[Qq]([1-4])")
        )
        known = ~np.isnan(years + quarters)
        periods = monthly(np.where(known, years, 1970), np.where(known, 3 * quarters, 1), "Q")
        return [periods.where(known)]
    if re.fullmatch(r"\d{4}-?w\d\d", typical):
        weeks = text.str.upper().str.replace("-", "") + "1"
        return [_parse(weeks, "%GW%V%u").to_period("W")]
    if re.fullmatch(r"\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d", typical):  # as pandas writes a week
        return [_parse(text.str[:10], "%Y-%m-%d")]
    if _MONTH_NAME.search(typical):
        fields = text.str.lower().str.replace(_MONTH_NAME, r" \1 ", regex=True)
        fields = fields.str.replace(r"[-/., ]+", " ", regex=True).str.strip()
        notations = ["%b %Y", "%Y %b", "%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %y"]
    elif match := re.fullmatch(r"(\d{1,4})([-/.m])(\d{1,4})(?:\2(\d{1,4}))?", typical):
        fields = text.str.lower().str.replace(match[2], "-", regex=False)
        if match[4] is None:
            notations = ["%Y-%m", "%m-%Y"]
        elif len(match[1]) == 4:
            notations = ["%Y-%m-%d"]
        else:
            year = "%Y" if len(match[4]) == 4 else "%y"
            notations = [f"%d-%m-{year}"] + ([] if match[2] == "." else [f"%m-%d-{year}"])
    else:
        return []
    readings = [(_parse(fields, notation), "%d" in notation) for notation in notations]
    return [dates if has_day else dates.to_period("M") for dates, has_day in readings]


def _parse(text: pd.Index, notation: str) -> pd.DatetimeIndex:
    dates = pd.DatetimeIndex(pd.to_datetime(text, format=notation, errors="coerce"))
    years = np.unique(dates.dropna().year)
    if "%y" in notation and len(years) > 1 and years[0] == 1969 and years[-1] == 2068:
        # Two-digit years are read as 1969 to 2068, which cuts a series that began earlier.
        is_early = dates.year > years[np.argmax(np.diff(years))]
        dates = dates.where(~is_early, dates - pd.DateOffset(years=100))
    return dates


def _at_times(days: pd.DatetimeIndex, clock: pd.Index, offset: Any) -> pd.DatetimeIndex:
    codes, times = clock.fillna("0:00").factorize()
    moments = pd.to_datetime("2000-01-01 " + times, format="mixed", errors="coerce")
    local = days + (moments - pd.Timestamp("2000-01-01"))[codes]
    if offset.isna().all():
        return local
    codes, offsets = offset.fillna("Z").factorize()
    zones = [pd.Timestamp(f"2000-01-01 00:00 {each}").tz for each in offsets]
    if len(zones) == 1:
        return local.tz_localize(zones[0])
    shifts = pd.to_timedelta([zone.utcoffset(None) for zone in zones])
    utc = (local - shifts[codes]).tz_localize("UTC")
    for zone in ZONES:
        if (utc.tz_convert(zone).tz_localize(None) == local).all():
            return utc.tz_convert(zone)
    return local if len(times) == 1 else utc
