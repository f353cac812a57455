"""A long record out of a store, a page at a time."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from pvbus.store.interface import MessageT, Store

PAGE = 10_000
WINDOW = timedelta(days=2)
"""A query costs InfluxDB time for each week in its range, however few rows it asks for."""


def read_pages(
    store: Store, kind: type[MessageT], site: str, source: str, start: datetime, end: datetime
) -> Iterator[list[MessageT]]:
    """All the messages of a period, in order. Memory does not grow with their number, nor time with their gaps."""
    while start < end:
        until = min(start + WINDOW, end)
        if page := store.read(kind, site, source, start, until, PAGE):
            yield page
            start = page[-1].time + timedelta(microseconds=1) if len(page) == PAGE else until
        else:
            following = store.read(kind, site, source, until, end, 1)
            start = following[0].time if following else end
