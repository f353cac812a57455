"""What a user may say about a table that does not speak for itself."""

from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field

from pvbus.messages.base import LONGEST_INTERVAL

Label = Literal["start", "end", "instant"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]


class TableOptions(BaseModel):
    """The same names serve as keys of the site file and, with dashes, as options of the command line."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    label: Label | None = None
    """A row's time is the `start` or the `end` of its mean, or an `instant`."""
    columns: dict[str, str] = {}
    """For each quantity, or for `time`, `date` and `source`, the header of its column, such as `ac_power: Pac [kW]`."""
    units: dict[str, str] = {}
    """For each quantity, the unit of its column, such as `ac_power: kW`."""
    date_order: DateOrder | None = None
    """The order of day, month and year in a date such as 01/02/2024: `dmy`, `mdy` or `ymd`."""
    decimal: DecimalMark | None = None
    """The decimal mark in a number such as 1,234: a point or a comma, in quotes."""
    timezone: ZoneInfo | None = None
    """The zone of times with no offset, if it is not the site's, such as `UTC` or `Etc/GMT-1` for UTC+1 all year."""
    sheet: str | None = None
    """The name of the sheet to read in a workbook."""
    year: int | None = Field(default=None, ge=1971, le=2198)
    """The year in which to place a typical-year file, such as 2025."""
    interval: float | None = Field(default=None, gt=0, le=LONGEST_INTERVAL)
    """The length of each row's mean in seconds, if it is not the step of the rows, such as 900."""
