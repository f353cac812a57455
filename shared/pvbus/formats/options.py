"""What a user may say about a table that does not speak for itself."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

Label = Literal["start", "end", "instant"]


class TableOptions(BaseModel):
    """The same names serve as keys of the site file and, with dashes, as options of the command line."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    label: Label | None = None
    """A row's time is the `start` or the `end` of its mean, or an `instant`."""
    columns: dict[str, str] = {}
    """For each quantity, the header of its column, such as `ac_power: Pac [kW]`."""
