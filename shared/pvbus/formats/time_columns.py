"""Find the columns that say when each row was measured, and set aside the rows that do not say."""

import re
from collections.abc import Callable

import pandas as pd

from pvbus.formats.columns import find_header, listing
from pvbus.formats.dates import looks_like_date
from pvbus.formats.headers import is_end_header, is_time_header
from pvbus.formats.options import TableOptions
from pvbus.formats.sheet import Sheet, TableError, counted
from pvbus.formats.stamps import holds_numeric_times
from pvbus.messages.base import EARLIEST, LATEST

_CLOCK = re.compile(r"\d{1,2}([:h]\d\d|\.\d\d\.\d\d$|\s*[ap]m)", re.IGNORECASE)
_TOLERATED_SHARE = 0.002


def find_time_columns(sheet: Sheet, options: TableOptions) -> list[str]:
    """The header of the time stamps, or those of the date and of the clock time."""
    named = {key: find_header(sheet, options.columns[key]) for key in ("date", "time") if key in options.columns}
    if len(named) == 2:
        return list(named.values())
    sample = sheet.cells.head(50)
    headers = sorted(sample, key=lambda name: (name.lower() != "time", not is_time_header(name), is_end_header(name)))
    clocks = [header for header in headers if _mostly(sample[header], _is_clock)]
    dates = [header for header in headers if _mostly(sample[header], looks_like_date)]
    dates += [header for header in headers if is_time_header(header) and holds_numeric_times(sample[header])]
    for header in named.values():
        clocks, dates = ([header], dates) if header in clocks else (clocks, [header])
    if not dates:
        raise TableError(
            f"no column holds dates among {listing(sample)}. "
            "Name it with --column time=HEADER, and with --column date=HEADER if the date stands apart."
        )
    with_clock = [header for header in dates if _has_clock(sample[header])]
    return with_clock[:1] or dates[:1] + clocks[:1]


def time_cells(sheet: Sheet, headers: list[str]) -> pd.Series:
    """The stamps in one column."""
    if len(headers) == 1:
        return sheet.cells[headers[0]]
    day, clock = (sheet.cells[header].astype("str").fillna("").str.strip(' "') for header in headers)
    return (day.str.replace(r"[T ]00:00(:00)?$", "", regex=True) + " " + clock).str.strip()


def rows_with_times(cells: pd.Series, wall: pd.Series, sheet: Sheet, notes: list[str], *, lenient: bool) -> pd.Series:
    """Which rows to keep. Totals and remarks go, and so does a rare damaged row; many of those are an error."""
    margin = pd.Timedelta(days=2)
    timed = wall.between(EARLIEST.replace(tzinfo=None) + margin, LATEST.replace(tzinfo=None) - margin)
    if timed.all():
        return timed
    others = sheet.cells[~timed].astype("str").fillna("")
    _check_repeated_headers(others)
    filled = others.apply(lambda column: column.str.strip() != "").any(axis="columns")
    text = cells[~timed].astype("str").fillna("").str.strip(' "')[filled]
    last_line = timed.index[timed].max() if timed.any() else 0
    damaged = text[
        text.str.match(r"\d") | text.map(looks_like_date).astype(bool) | ((text == "") & (text.index < last_line))
    ]
    if len(damaged) > _TOLERATED_SHARE * len(cells) and not (lenient and timed.any()):
        raise TableError(
            f"{damaged.iloc[0][:60]!r} is not a date and time from {EARLIEST.year} to {LATEST.year - 1}. "
            "Mend the row, or set --date-order or --column time=HEADER.",
            damaged.index[0],
        )
    if len(text):
        example = f"{text.iloc[0][:40]!r} on line {text.index[0]}"
        notes.append(f"Skipped {counted(len(text), 'row')} with no readable time, such as {example}.")
    return timed


def _check_repeated_headers(rows: pd.DataFrame) -> None:
    """Files that were joined may repeat the header, but what is below another header is another table."""
    names = rows.apply(lambda column: column.str.strip(' "'))
    headers = [re.sub(r" #\d+$", "", header) for header in rows]
    changed = names.isin(headers).any(axis="columns") & ((names != headers) & (names != "")).any(axis="columns")
    if changed.any():
        raise TableError("another header starts here, with other columns. Split the file.", changed.idxmax())


def _is_clock(cell: str) -> bool:
    return bool(_CLOCK.match(cell)) and not re.fullmatch(r"(0[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])\.[1-9]\d", cell)


def _mostly(cells: pd.Series, test: Callable[[str], bool]) -> bool:
    filled = [text for cell in cells.dropna() if (text := str(cell).strip(' "')) and re.search(r"\d", text)]
    return bool(filled) and 2 * sum(map(test, filled)) >= len(filled)


def _has_clock(cells: pd.Series) -> bool:
    if holds_numeric_times(cells.astype("str").fillna("")):
        return bool(cells.astype("str").str.contains(r"\d{10}|[.,]\d*[1-9]").any())
    return bool(
        cells.astype("str").str.replace(r"00:00(:00)?", "", regex=True).str.contains(r"\d:\d|\s\d+\.\d\d").any()
    )
