"""Messages that let a dashboard draw an array with no site file at hand. The source is the array's id."""

from collections.abc import Sequence
from datetime import timedelta
from typing import ClassVar, Self

from pydantic import Field, model_validator

from pvbus.messages.base import ID_PATTERN, LONGEST_INTERVAL, Message, Quantity


class ArrayInfo(Message):
    """What the site file says of an array. Retained, and sent again every ten minutes."""

    KIND: ClassVar[str] = "array"
    DURABLE: ClassVar[bool] = True
    RETAINED: ClassVar[bool] = True

    name: str = Field(max_length=2000)
    """The site's name and the array's, for titles."""
    timezone: str = Field(pattern=r"^[\w/+-]{1,64}$")
    """The IANA time zone that its days follow."""
    peak_power: Quantity
    """[W]"""
    meter: str = Field(pattern=f"^{ID_PATTERN}$")
    """The source of its readings."""
    behind_meter: str = Field(pattern=rf"^{ID_PATTERN}(\|{ID_PATTERN})*$")
    """The ids of all the arrays that this meter measures, joined by |."""


class PowerStep(Message):
    """Stored, never sent: one step of a `DayPower`."""

    KIND: ClassVar[str] = "power"

    interval: Quantity
    measured: Quantity | None = None
    expected: Quantity | None = None


class DayPower(Message):
    """Mean power through one local day. It comes with the day's ledger, and is stored as a point for each step."""

    KIND: ClassVar[str] = PowerStep.KIND
    DURABLE: ClassVar[bool] = True

    interval: float = Field(ge=1, le=LONGEST_INTERVAL)
    """Length of a step [s]; the first starts at `time`."""
    measured: list[Quantity | None] = Field(max_length=1500)
    """The array's share of its meter's production [W]; null in a gap."""
    expected: list[Quantity | None]
    """What the healthy array should have delivered [W]; null in a gap."""

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        if len(self.measured) != len(self.expected):
            raise ValueError("measured and expected must have the same length")
        return self

    def points(self) -> Sequence[PowerStep]:
        step = timedelta(seconds=self.interval)
        return [
            PowerStep.model_construct(
                site=self.site,
                source=self.source,
                time=self.time + n * step,
                interval=self.interval,
                measured=measured,
                expected=expected,
            )
            for n, (measured, expected) in enumerate(zip(self.measured, self.expected, strict=True))
            if measured is not None or expected is not None
        ]
