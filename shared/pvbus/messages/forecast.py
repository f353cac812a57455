"""Weather that is yet to come. It is no measurement: it has its own topic, and never enters a ledger."""

from typing import ClassVar

from pydantic import Field

from pvbus.messages.base import LONGEST_INTERVAL, FieldValue, Message, Quantity, Time


class Forecast(Message):
    """Means over an interval that had not ended when they were fetched. The source is the weather source's id.

    A newer forecast for the same time replaces this one.
    """

    KIND: ClassVar[str] = "forecast"

    interval: float = Field(gt=0, le=LONGEST_INTERVAL, strict=True)
    """Length of the mean [s]."""
    issued: Time
    """When it was fetched."""
    ghi: Quantity | None = None
    """Global horizontal irradiance [W/m2]."""
    dhi: Quantity | None = None
    """Diffuse horizontal irradiance [W/m2]."""
    temp_air: Quantity | None = None
    """[C]"""
    wind_speed: Quantity | None = None
    """[m/s]"""

    def to_fields(self) -> dict[str, FieldValue]:
        return super().to_fields() | {"issued": self.issued.isoformat()}
