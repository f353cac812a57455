"""The sizes past which a file is refused before it is parsed."""

from pvbus.formats.sheet import TableError

MEGABYTE = 1_000_000
FILE_BYTES = 1000 * MEGABYTE
JSON_BYTES = 100 * MEGABYTE
UNPACKED_WORKBOOK_BYTES = 300 * MEGABYTE
ROWS = 12_000_000
COLUMNS = 2000
CELLS = 150_000_000


def check_bytes(size: int, limit: int, what: str) -> None:
    """Refuse a file of more than `limit` bytes."""
    if size > limit:
        raise TableError(
            f"{what} is {size / MEGABYTE:,.0f} MB, and the limit is {limit // MEGABYTE:,} MB. "
            "Split it into several files, such as one a year."
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too long or too wide."""
    for count, limit, what in (rows, ROWS, "rows"), (columns, COLUMNS, "columns"), (rows * columns, CELLS, "cells"):
        if count > limit:
            raise TableError(
                f"the table has {count:,} {what}, and the limit is {limit:,}. Split it into several files."
            )
