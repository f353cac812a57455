"""Read a column of time stamps into wall-clock times and their offsets from UTC."""

import re
from contextlib import suppress
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pvbus.formats.dates import are_consecutive, possible_orders, read_date
from pvbus.formats.options import DateOrder
from pvbus.formats.sheet import TableError

_PARTS = (
    r"(?is)^(?P<date>.*?)(?:(?:,?\s+(?:-\s+)?|[T_])"
    r"(?P<clock>\d{1,2}(?:[:h]\d\d(?::\d\d(?:[.,]\d+)?)?|\.\d\d(?:\.\d\d)?)(?:\s*[ap]\.?\s?m\.?)?|\d{1,2}\s*[ap]m)"
    r"\s*(?P<zone>(?:[-+a-z(].*)?))?$"
)
_COMPACT = r"^((?:19|20)\d{6})[T :_]?(\d\d)(\d\d)(\d\d)?(Z|[-+][\d:]+)?$"
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SPREADSHEET_DAYS = (25_600, 80_000)
_SPREADSHEET_DAYS_TO_1970 = 25_569
_UNIX_SECONDS = (6e8, 5e9)
_MOST_OFFSETS = 4


def read_stamps(cells: pd.Series, order: DateOrder | None, zone: ZoneInfo, notes: list[str]) -> pd.DataFrame:
    """Columns `wall`, NaT where a cell is no time, and `offset`, the seconds ahead of UTC or NaN if not stated."""
    if pd.api.types.is_datetime64_any_dtype(cells):
        if cells.dt.tz is None:
            return _stamps(cells, np.nan, cells.index)
        return _stamps(cells.dt.tz_convert(None), 0.0, cells.index)
    if not pd.api.types.is_numeric_dtype(cells):
        for kind, offset in (pa.timestamp("us"), np.nan), (pa.timestamp("us", "UTC"), 0.0):
            with suppress(pa.ArrowInvalid):
                pa.array(cells.head(1)).cast(kind)  # failing on a whole column is slow
                return _stamps(np.asarray(pa.array(cells).cast(kind)), offset, cells.index)
    return _from_numbers(cells, notes) if holds_numeric_times(cells) else _from_text(cells, order, zone, notes)


def holds_numeric_times(cells: pd.Series) -> bool:
    """Whether most of the first cells could be spreadsheet days, Unix times or digits such as 20240601."""
    numbers = _numbers(cells.head(50))
    return bool((numbers.between(*_SPREADSHEET_DAYS) | (numbers > 1.97e7)).mean() >= 0.5)


def read_offset(text: str, zone: ZoneInfo) -> float | None:
    """The seconds ahead of UTC that `Z`, `+01:00`, `CEST+0200` or one of the zone's own abbreviations states."""
    text = text.strip("() ").upper()
    if text in ("Z", "UTC", "GMT"):
        return 0.0
    if found := re.fullmatch(r"[A-Z]* ?([-+])(0?\d|1[0-4])(?::?(00|30|45))?(?: [A-Z]+)?", text):
        return float(f"{found[1]}1") * (3600 * int(found[2]) + 60 * int(found[3] or 0))
    for season in (datetime(2020, month, 1, tzinfo=zone) for month in (1, 7)):
        if season.tzname() == text and (offset := season.utcoffset()) is not None:
            return offset.total_seconds()
    return None


def _stamps(wall: object, offset: object, lines: pd.Index) -> pd.DataFrame:
    return pd.DataFrame({"wall": pd.Series(wall, index=lines).dt.as_unit("us"), "offset": offset})


def _numbers(cells: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    return pd.to_numeric(cells.astype("str").str.replace(",", ".").str.strip(' "'), errors="coerce").astype(float)


def _from_numbers(cells: pd.Series, notes: list[str]) -> pd.DataFrame:
    numbers = _numbers(cells)
    typical = numbers.head(50).median()
    if numbers.head(50).between(*_SPREADSHEET_DAYS).mean() >= 0.5:
        notes.append("Times are a spreadsheet's day numbers.")
        seconds = ((numbers.where(numbers.between(*_SPREADSHEET_DAYS)) - _SPREADSHEET_DAYS_TO_1970) * 86400).round()
        return _stamps(pd.to_datetime(seconds, unit="s"), np.nan, cells.index)
    for digits, spelling in (8, "%Y%m%d"), (12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S"):
        if 1970 <= typical / 10 ** (digits - 4) < 2100:
            wall = pd.to_datetime(numbers.map("{:.0f}".format), format=spelling, errors="coerce")
            return _stamps(wall, np.nan, cells.index)
    notes.append("Times are Unix times.")
    seconds = numbers / next((scale for scale in (1, 1e3, 1e6) if typical / scale < _UNIX_SECONDS[1]), 1e9)
    milliseconds = (seconds.where(seconds.between(*_UNIX_SECONDS)) * 1000).round()
    return _stamps(pd.to_datetime(milliseconds, unit="ms"), 0.0, cells.index)


def _from_text(cells: pd.Series, order: DateOrder | None, zone: ZoneInfo, notes: list[str]) -> pd.DataFrame:
    """Millions of stamps have few different dates, clock times and zones, so each of those is parsed once."""
    text = cells.astype("str").fillna("").str.strip(" \t\"'=")
    if text.head(50).str.match(_COMPACT).any():
        text = text.str.replace(_COMPACT, r"\1 \2:\3:\4\5", regex=True).str.replace(r":($|[-+Z])", r"\1", regex=True)
    parts = pc.extract_regex(pc.replace_substring_regex(pa.array(text), r"[\x{a0}\x{202f}]", " "), _PARTS)
    (date_of_row, dates), (clock_of_row, clocks), (zone_of_row, zones) = (
        pd.factorize(pc.struct_field(parts, name).to_pandas()) for name in ("date", "clock", "zone")
    )
    if order is None:
        days = _days(list(dates), cells.index, date_of_row, notes, several_a_day=len(clocks) > 2)
    else:
        days = [read_date(day, order) for day in dates]
    wall = np.array(days, "datetime64[us]")[date_of_row]
    wall += np.array([_microseconds(clock) for clock in clocks], "timedelta64[us]")[clock_of_row]
    if sum(bool(re.fullmatch(r"-\s*\d+:\d\d", name)) for name in zones) > _MOST_OFFSETS:
        return _stamps(wall, np.nan, cells.index)  # spans such as 10:00-10:15, which only look like offsets
    offsets = np.array([read_offset(name, zone) for name in zones], float)[zone_of_row]
    unknown = np.isnan(offsets) & np.asarray(zones != "")[zone_of_row] & ~np.isnat(wall)
    if unknown.any():
        raise TableError(
            f"the time {text[unknown].iloc[0][:60]!r} ends in a zone that is not one of {zone.key}. "
            "Name the zone with --timezone, such as --timezone America/Denver.",
            cells.index[unknown][0],
        )
    return _stamps(wall, offsets, cells.index)


def _days(
    texts: list[str], lines: pd.Index, text_of_row: np.ndarray, notes: list[str], *, several_a_day: bool
) -> list[date | None]:
    readings = possible_orders(texts)
    reason = ""
    if len(readings) > 1:
        # Rows by the day prove nothing in this way: 01/02 and 01/03 may be two months.
        running = {order: days for order, days in readings.items() if several_a_day and are_consecutive(days)}
        if len(running) != 1:
            first, second, *_ = readings.values()
            position = next(position for position, day in enumerate(first) if day != second[position])
            choices = " or ".join(f"--date-order {order} ({days[position]})" for order, days in readings.items())
            raise TableError(
                f"the date {texts[position]} can be read in more than one way. Say which with {choices}.",
                lines[np.argmax(text_of_row == position)],
            )
        readings, reason = running, ", which makes the days follow one another; --date-order overrules that"
    [(order, days)] = readings.items()
    if any(read_date(text, "dmy") != read_date(text, "mdy") for text in texts):
        notes.append(f"Dates are read {_ORDER_NAMES[order]}{reason}.")
    return days


def _microseconds(clock: str) -> int | None:
    """Since midnight. 24:00 is the end of the day."""
    hours, minutes, seconds, fraction = (*re.findall(r"\d+", clock), "0", "0", "0", "0")[:4]
    hour = int(hours)
    if half := re.search(r"[ap]", clock.lower()):
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (half[0] == "p")
    total = 3600 * hour + 60 * int(minutes) + int(seconds) + float(f"0.{fraction}")
    return round(total * 1e6) if int(minutes) < 60 and int(seconds) <= 60 and total <= 86400 else None
