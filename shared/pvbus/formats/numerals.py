"""Read numbers in any country's spelling, and the many ways of writing that there is none."""

import re
import unicodedata
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from pvbus.formats.options import DecimalMark
from pvbus.formats.sheet import Sheet, TableError, counted
from pvbus.messages.base import LARGEST_QUANTITY

_MISSING = r"(?i)[-–—?*.\s]*|[-+]?(nan\w*|inf(inity)?)|n[./]?[adcv]\.?|null|none|nil|missing|no ?data|err(or)?|#.*"  # noqa: RUF001
_SENTINELS = [
    *(-99, -99.9, -99.99, -999, -999.9, -999.99, -6999, -7999, -9900, -9999, -9999.9, -9999.99, -99999, -999999),
    *(9999, 9999.9, 99999, 999999, -(2**15), 2**15 - 1, 2**16 - 1, -(2**31), 2**31 - 1, 2**32 - 1),
]
_SPELLINGS: dict[DecimalMark, str] = {
    ".": r"[-+]?(([0-9]+|[1-9][0-9]{0,2}(,[0-9]{3})+)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?",
    ",": r"[-+]?(([0-9]+|[1-9][0-9]{0,2}(\.[0-9]{3})+)(,[0-9]*)?|,[0-9]+)([eE][-+]?[0-9]+)?",
}
_TOLERATED_SHARE = 0.01


def looks_like_number(cell: str) -> bool:
    """Whether a cell is a number in some spelling."""
    return bool(re.fullmatch(r"[-+]?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?", cell))


def means_missing(cell: str) -> bool:
    """Whether a cell is empty, or one of the words for that."""
    return bool(re.fullmatch(_MISSING, cell))


def read_numbers(
    sheet: Sheet, header: str, decimal: DecimalMark | None, notes: list[str], *, lenient: bool = False
) -> pd.Series:
    """A column as floats, NaN where there is no value. A rare damaged cell is skipped; many are an error."""
    cells = sheet.cells[header]
    if pd.api.types.is_numeric_dtype(cells):
        return cells.astype(float)
    cells = cells.astype("str").fillna("")
    if decimal == "." or (decimal is None and sheet.point_is_decimal):
        with suppress(pa.ArrowInvalid):
            return _floats(cells.where(cells != ""))
    text = _tidy(cells)
    mark = decimal or _evident_mark(text) or _mark_of_other_columns(sheet, header, text)
    if mark == ",":
        notes.append("Numbers have a decimal comma.")
    valid = text.str.fullmatch(_SPELLINGS[mark])
    damaged = cells[~valid][~text[~valid].str.fullmatch(_MISSING)]
    if len(damaged):
        example = f"{damaged.iloc[0][:40]!r} in column {header!r}"
        if not lenient and len(damaged) > _TOLERATED_SHARE * len(cells):
            raise TableError(
                f"{example} is not a number with the decimal mark {mark!r}. "
                "Mend or empty the cell, or set --decimal or --column.",
                damaged.index[0],
            )
        notes.append(f"Skipped {counted(len(damaged), 'unreadable cell')}, such as {example}, line {damaged.index[0]}.")
    digits = text.where(valid).str.replace("," if mark == "." else ".", "", regex=False)
    return _floats(digits.str.replace(",", ".", regex=False))


def without_sentinels(values: pd.Series, header: str, notes: list[str]) -> pd.Series:
    """Blank out codes such as -9999. One that lies among the column's other values is a measurement."""
    values = values.where(values.abs() < LARGEST_QUANTITY)
    suspect = values.isin(_SENTINELS)
    for code in values[suspect].unique():
        if not (values[~suspect] / code > 0.5).any():
            notes.append(f"{code:.10g} in column {header!r} is taken to mean no value.")
            values = values.mask(values == code)
    return values


def _floats(text: pd.Series) -> pd.Series:
    return pd.Series(np.asarray(pa.array(text).cast(pa.float64())), index=text.index)


def _tidy(cells: pd.Series) -> pd.Series:
    """Without padding, quotes, spaces between thousands and typographic characters."""
    text = cells.str.strip(' \t"')
    unusual = text.str.contains(r"[^!-~]|'")
    if unusual.any():
        plain = text[unusual].map(lambda cell: unicodedata.normalize("NFKC", cell).strip().replace("\u2212", "-"))
        text[unusual] = plain.str.replace(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", regex=True)
    return text


def _evident_mark(text: pd.Series) -> DecimalMark | None:
    """The mark of most of the numbers that can be read in only one way."""
    point, comma = (text.str.fullmatch(spelling).sum() for spelling in _SPELLINGS.values())
    return None if point == comma else "." if point > comma else ","


def _mark_of_other_columns(sheet: Sheet, header: str, text: pd.Series) -> DecimalMark:
    doubtful = text[text.str.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")]
    if doubtful.empty or (sheet.point_is_decimal and not doubtful.str.contains(",").any()):
        return "."
    marks = {_evident_mark(_tidy(column)) for _, column in sheet.cells.select_dtypes("str").items()}
    if len(evident := [mark for mark in marks if mark]) == 1:
        return evident[0]
    raise TableError(
        f"{doubtful.iloc[0]} in column {header!r} may have a decimal mark or a thousands mark. "
        "Say which is the decimal mark with --decimal . or --decimal ,",
        doubtful.index[0],
    )
