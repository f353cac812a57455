"""Expected power at the time of each reading and of each weather sample."""

import math
from collections import deque
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, Generic, TypeVar

from sortedcontainers import SortedDict

from pvbus.messages import Expected, Reading, Weather
from pvbus.messages.frames import to_frame
from pvbus.models.array import AMBIENT_HOLD, LONGEST_MEAN, model_array
from pvbus.site import Array, Site

HOLD = 900.0
"""[s] How long after its end a sample of irradiance stands in for the next; for a longer mean, its own length."""
REMEMBERED = 2000
"""Samples of each source, and instants of each array, that are kept to meet their late counterparts."""

_REACH = timedelta(seconds=2 * LONGEST_MEAN + AMBIENT_HOLD)
_PUBLISHED = ("ac_power", "dc_power", "poa_global", "temp_module")

ValueT = TypeVar("ValueT")
Fields = dict[str, Any]


class Recent(Generic[ValueT]):
    """Values in order of time. When it is full, the one that came first goes."""

    def __init__(self) -> None:
        self.by_time: SortedDict[datetime, ValueT] = SortedDict()
        self._arrivals: deque[datetime] = deque()

    def put(self, time: datetime, value: ValueT) -> None:
        if time not in self.by_time:
            self._arrivals.append(time)
        self.by_time[time] = value

    def trim(self) -> None:
        while len(self._arrivals) > REMEMBERED:
            del self.by_time[self._arrivals.popleft()]

    def between(self, start: datetime, end: datetime) -> list[datetime]:
        return list(self.by_time.irange(start, end))

    def at_or_before(self, time: datetime) -> datetime | None:
        return next(self.by_time.irange(maximum=time, reverse=True), None)


class LiveModel:
    """The last value for an instant does not depend on the order in which the messages came.

    Weather that comes after a reading which it describes brings a second, corrected `expected` for that instant.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        self._weather: dict[str, Recent[Weather]] = {source.id: Recent() for source in site.weather}
        self._new_weather: dict[str, list[datetime]] = {}
        self._arrays = [_LiveArray(site, array) for array in site.arrays]
        self._behind = {
            meter: [live for live in self._arrays if site.meter_of(live.array) == meter] for meter in site.array_meters
        }

    @property
    def has_new_weather(self) -> bool:
        return bool(self._new_weather)

    def add_reading(self, reading: Reading) -> None:
        for live in self._behind.get(reading.source, ()):
            live.asked.add(reading.time)

    def add_weather(self, weather: Weather) -> None:
        if (recent := self._weather.get(weather.source)) is None:
            return
        if earlier := recent.by_time.get(weather.time):
            weather = earlier.model_copy(update=weather.to_fields())
        recent.put(weather.time, weather)
        self._new_weather.setdefault(weather.source, []).append(weather.time)

    def recall(self, weather: Weather) -> None:
        """Take weather from the store, unless the bus has brought it already."""
        if weather.time not in self._weather[weather.source].by_time:
            self.add_weather(weather)

    def expect(self) -> Iterator[Expected]:
        """What the messages since the last call have brought about."""
        news, self._new_weather = self._new_weather, {}
        for live in self._arrays:
            sources = self._site.weather_of(live.array)
            if times := [time for source in sources for time in news.get(source, ())]:
                live.remodel({source: self._weather[source] for source in sources}, times)
            yield from live.expect()
        for source in news:
            self._weather[source].trim()


class _LiveArray:
    def __init__(self, site: Site, array: Array) -> None:
        self.array = array
        self.asked: set[datetime] = set()
        self._site = site
        self._models: dict[str, Recent[tuple[float, Fields]]] = {source: Recent() for source in site.weather_of(array)}
        self._published: Recent[Fields | None] = Recent()
        self._in_doubt: list[datetime] = []

    def remodel(self, weather: dict[str, Recent[Weather]], new_times: list[datetime]) -> None:
        """Model the new samples, and the later ones that may take their temperature or wind from them."""
        first, last = min(new_times), max(new_times) + _REACH
        frames = {
            source: to_frame([recent.by_time[time] for time in recent.between(first - _REACH, last)])
            for source, recent in weather.items()
        }
        for source, model in model_array(self._site, self.array, frames).items():
            changed = model.iloc[model.index.searchsorted(first) :]
            for time, interval, *values in changed[["interval", *_PUBLISHED]].itertuples():
                fields = {name: round(v, 1) for name, v in zip(_PUBLISHED, values, strict=True) if not math.isnan(v)}
                self._models[source].put(time.to_pydatetime(), (interval, fields | {"weather": source}))
        self.asked.update(new_times)
        self._in_doubt = self._published.between(first, last)

    def expect(self) -> Iterator[Expected]:
        asked, in_doubt, self.asked, self._in_doubt = self.asked, self._in_doubt, set(), []
        if not asked:
            return
        for time in sorted(asked.union(in_doubt)):
            fields = self._at(time)
            if fields and fields != self._published.by_time.get(time):
                yield Expected.from_fields(self._site.id, self.array.id, time, fields)
            self._published.put(time, fields)
        self._published.trim()
        for model in self._models.values():
            model.trim()

    def _at(self, time: datetime) -> Fields | None:
        for model in self._models.values():
            if start := model.at_or_before(time):
                sample: tuple[float, Fields] = model.by_time[start]
                interval, fields = sample
                if (time - start).total_seconds() <= interval + max(interval, HOLD):
                    return fields
        return None
