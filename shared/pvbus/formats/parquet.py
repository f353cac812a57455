"""Read the columns of a Parquet file."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from pvbus.formats import limits
from pvbus.formats.layout import distinct
from pvbus.formats.sheet import Sheet, TableError


def read_parquet(data: bytes) -> Sheet:
    """Times and numbers keep their types. A stored pandas index is a column like any other."""
    try:
        with pyarrow.parquet.ParquetFile(pa.BufferReader(data)) as file:
            limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
            table = file.read()
        columns = zip(distinct(table.column_names), table.columns, strict=True)
        cells = pd.DataFrame({name: _plain(column) for name, column in columns if not pa.types.is_nested(column.type)})
    except (pa.ArrowException, OSError, ValueError) as error:
        raise TableError(f"this is not a sound Parquet file ({error}). Export it again.") from error
    return Sheet("Parquet", cells.set_axis(range(1, len(cells) + 1)))


def _plain(column: pa.ChunkedArray) -> pd.Series:
    if pa.types.is_timestamp(column.type):
        return column.to_pandas()
    if pa.types.is_duration(column.type):
        return column.to_pandas().dt.total_seconds()
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return column.to_pandas().astype(float)
    return column.cast(pa.large_string()).fill_null("").to_pandas()
