"""The one reader of users' tables."""

from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd

from pvbus.errors import InputError
from pvbus.formats.options import TableOptions
from pvbus.messages.measurements import Reading, Weather


@dataclass(frozen=True)
class Table:
    """A file's measurements, and what was understood of the file."""

    frame: pd.DataFrame
    notes: list[str]


def read_table(
    path: Path,
    timezone: ZoneInfo,
    options: TableOptions = TableOptions(),  # noqa: B008
    *,
    growing: bool = False,
) -> Table:
    """Read a CSV file whose first column is the time."""
    try:
        cells = pd.read_csv(path).rename(columns={header: name for name, header in options.columns.items()})
        times = pd.DatetimeIndex(pd.to_datetime(cells["time"] if "time" in cells else cells.iloc[:, 0]), name="time")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from error
    times = (times if times.tz else times.tz_localize(timezone, ambiguous="infer")).tz_convert("UTC")
    frame = cells.filter(Reading.quantities() + Weather.quantities()).astype(float).set_axis(times).sort_index()
    step = 0.0 if options.label == "instant" else frame.index.to_series().diff().median().total_seconds()
    frame.insert(0, "interval", step)
    if options.label == "end":
        frame.index -= pd.Timedelta(seconds=step)
    return Table(frame, [f"Read {len(frame)} rows of CSV."])
