"""Local days, which last 23 to 25 hours."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from pvbus.errors import InputError
from pvbus.messages.base import EARLIEST, LATEST

ONE_DAY = timedelta(days=1)


def day_start(day: date, zone: ZoneInfo) -> datetime:
    """The first instant of a local day, in UTC; also where a clock change skips or repeats midnight."""
    return datetime.combine(day, time(), zone).astimezone(UTC)


def days_between(start: datetime, end: datetime, zone: ZoneInfo) -> list[date]:
    """The local days from the one that holds `start` to the one that holds `end`."""
    first, last = start.astimezone(zone).date(), end.astimezone(zone).date()
    return [first + ONE_DAY * n for n in range((last - first).days + 1)]


def span_of(first: date | None, last: date | None, zone: ZoneInfo) -> tuple[datetime, datetime]:
    """From the start of one local day to the end of another; with no limit where a day is not given."""
    if first and last and last < first:
        raise InputError(f"The last day, {last}, is before the first, {first}.")
    first, last = (day and min(max(day, EARLIEST.date()), LATEST.date()) for day in (first, last))
    return day_start(first, zone) if first else EARLIEST, day_start(last + ONE_DAY, zone) if last else LATEST
