"""Find the header, the units and the data among titles and remarks."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from pvbus.formats.dates import looks_like_date
from pvbus.formats.headers import is_time_header, read_header
from pvbus.formats.numerals import looks_like_number, means_missing
from pvbus.formats.sheet import Grid, Sheet, TableError, TooFewRowsError, counted
from pvbus.formats.units import find_unit


def find_table(grid: Grid, named_headers: Collection[str]) -> Sheet:
    """The table in a grid of no known format. `named_headers` are those that the user's options mention."""
    start = first_data_row(grid)
    above = [position for position in range(start) if any(grid.head[position])]
    if not above:
        raise TableError("there is no header. Add a first row that names the columns, such as time,ac_power.", 1)
    header = max(above, key=lambda position: (*_header_score(grid.head[position], named_headers), position))
    units = next((position for position in above if position > header and _holds_units(grid.head[position])), None)
    skipped = len(above) - 1 - (units is not None)
    remarks = (f"Skipped {counted(skipped, 'row')} of titles above the data.",) if skipped else ()
    return sheet_from(grid, header, units, start, remarks)


def sheet_from(grid: Grid, header: int, units: int | None, start: int, remarks: tuple[str, ...] = ()) -> Sheet:
    """The sheet whose header, units and first data are in the rows at these positions."""
    if len(grid.head) <= max(header, units or 0):
        raise TooFewRowsError("the file ends inside its header.")
    headers = distinct(grid.head[header])
    cells = grid.cells.iloc[start:].set_axis(headers, axis="columns")
    width = max((position + 1 for position, name in enumerate(grid.head[header]) if name), default=0)
    if width < len(headers) and grid.separator == ",":
        surplus = cells.iloc[:, width].str.fullmatch(r"\d+")
        if surplus.any():
            raise TableError(
                "this row has more cells than the header, as when commas both separate cells and mark decimals. "
                "Save the file with semicolons, or give every column a header.",
                surplus.idxmax(),
            )
    stated = {} if units is None else dict(zip(headers, grid.head[units], strict=True))
    return Sheet(grid.format, cells, stated, point_is_decimal=grid.separator in (",", None), remarks=remarks)


def distinct(headers: Sequence[str]) -> list[str]:
    """Headers by which each column can be named: a second `Power` is `Power #2`, and a blank one `column 3`."""
    names: dict[str, None] = {}
    for position, header in enumerate(headers, start=1):
        name = first = " ".join(header.split()) or f"column {position}"
        repeat = 1
        while name in names:
            repeat += 1
            name = f"{first} #{repeat}"
        names[name] = None
    return list(names)


def first_data_row(grid: Grid) -> int:
    """The position of the first row of measurements."""
    rows = grid.head
    dated = Counter(position for row in rows for position, cell in enumerate(row) if looks_like_date(cell))
    numeric = [position for position, row in enumerate(rows) if sum(map(looks_like_number, row)) > 1]
    if dated and dated.most_common(1)[0][1] * 2 > len(numeric):
        column = dated.most_common(1)[0][0]
        for position, row in enumerate(rows):
            if looks_like_date(row[column]) and _holds_values(row, below_text=any(map(any, rows[:position]))):
                return position
    if numeric:
        return numeric[0]
    if dated:
        return next(position for position, row in enumerate(rows) if any(map(looks_like_date, row)))
    raise TooFewRowsError(
        "found no rows with a date and a number. The first rows should be like 2024-06-01 12:00,1500."
    )


def _holds_values(row: list[str], *, below_text: bool) -> bool:
    """Tells a row of data, even an empty one, from a dated title."""
    others = [cell for cell in row if not looks_like_date(cell)]
    if any(map(looks_like_number, others)):
        return True
    return below_text and all(means_missing(cell) or cell[0].isdigit() for cell in others)


def _header_score(row: list[str], named_headers: Collection[str]) -> tuple[int, int]:
    words = [cell for cell in row if cell and not looks_like_number(cell) and not find_unit(cell)]
    known = sum(cell in named_headers or is_time_header(cell) or bool(read_header(cell).quantity) for cell in words)
    return known, len(words)


def _holds_units(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return any(map(find_unit, filled)) or all(re.fullmatch(r"[\[(].*[\])]|\S{1,5}", cell) for cell in filled)
