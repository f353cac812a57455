"""Read the cells of an xlsx workbook."""

import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from itertools import islice

import openpyxl

from pvbus.errors import suggest
from pvbus.formats import limits
from pvbus.formats.dates import looks_like_date
from pvbus.formats.sheet import HEAD_ROWS, Grid, TableError, head_of, text_cells


def read_workbook(data: bytes, sheet: str | None) -> Grid:
    """The sheet named, or else the only one that holds dated rows."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_bytes(unpacked, limits.UNPACKED_WORKBOOK_BYTES, "unpacked, the workbook")
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            name = _choose(book, sheet)
            rows = _rows(book, name)
    except TableError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise TableError(f"this is not a sound xlsx workbook ({error}). Unpack it, or save it as CSV.") from error
    width = max(map(len, rows), default=0)
    limits.check_shape(len(rows), width)
    cells = text_cells(rows, width).set_axis(range(1, len(rows) + 1))
    return Grid(f"xlsx (sheet {name})", cells, head_of(cells))


def _choose(book: openpyxl.Workbook, wanted: str | None) -> str:
    names: list[str] = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        if wanted not in names:
            raise TableError(f"--sheet names {wanted!r}, and there is no such sheet. {suggest(wanted, names)}")
        return wanted
    heads = {name: _rows(book, name, HEAD_ROWS) for name in names}
    dated = [name for name in names if sum(any(map(looks_like_date, row)) for row in heads[name]) > 2]
    candidates = dated or [name for name in names if any(heads[name])] or names[:1]
    if len(candidates) > 1:
        raise TableError(f"several sheets hold data: {', '.join(candidates)}. Choose one with --sheet.")
    return candidates[0]


def _rows(book: openpyxl.Workbook, name: str, most: int | None = None) -> list[list[str]]:
    sheet = book[name]
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    return [[_text(value) for value in row] for row in islice(sheet.iter_rows(values_only=True), most)]


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case datetime():
            # A spreadsheet keeps times as fractions of a day, which come back a few milliseconds off.
            rounded = (value + timedelta(milliseconds=500)).replace(microsecond=0)
            value = rounded if abs(rounded - value) < timedelta(milliseconds=10) else value
            return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        case _:
            return str(value)
