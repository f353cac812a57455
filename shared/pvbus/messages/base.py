"""What every message has, and the types of its fields."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field

ID_PATTERN = r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}"
"""Ids become topic levels, tags and file names, so they hold nothing that any of those treats specially."""

EARLIEST = datetime(1970, 1, 3, tzinfo=UTC)
LATEST = datetime(2200, 1, 1, tzinfo=UTC)
LONGEST_INTERVAL = 25 * 3600
LARGEST_QUANTITY = 1e15

FieldValue = float | bool | str


def _in_utc(time: datetime) -> datetime:
    if not EARLIEST <= time < LATEST:
        raise ValueError(f"the time must lie between {EARLIEST:%Y-%m-%d} and {LATEST:%Y-%m-%d}")
    return time.astimezone(UTC)


Time = Annotated[AwareDatetime, AfterValidator(_in_utc)]
Quantity = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=-LARGEST_QUANTITY, lt=LARGEST_QUANTITY)]


class Message(BaseModel):
    """One JSON object on the topic `pvbus/v1/<site>/<kind>/<source>`."""

    model_config = ConfigDict(frozen=True, extra="ignore", use_attribute_docstrings=True)

    KIND: ClassVar[str]
    DURABLE: ClassVar[bool] = False
    """Whether its producer keeps it in an outbox until a `stored` receipt covers it."""
    RETAINED: ClassVar[bool] = False

    site: str = ""
    """The site's id. A publisher may leave it out: the topic decides."""
    source: str = ""
    """The id of the device, array or service. A publisher may leave it out: the topic decides."""
    time: Time
    """UTC. For a mean, the start of its interval."""

    def points(self) -> Sequence["Message"]:
        """What the recorder writes for it."""
        return (self,)

    def to_fields(self) -> dict[str, FieldValue]:
        """The flat values that a store keeps beside site, source and time."""
        return {
            name: value
            for name, value in self.__dict__.items()
            if value is not None and name not in ("site", "source", "time")
        }

    @classmethod
    def from_fields(cls, site: str, source: str, time: datetime, fields: dict[str, Any]) -> Self:
        """The inverse of `to_fields`."""
        return cls.model_validate(fields | {"site": site, "source": source, "time": time})
