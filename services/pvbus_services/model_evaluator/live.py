"""Expected power at the time of each reading and of each weather sample."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, Generic, TypeVar

import pandas as pd
from sortedcontainers import SortedDict

from pvbus.losses.evaluation import Memory
from pvbus.messages import Expected, Forecast, Reading, Weather
from pvbus.messages.frames import to_frame
from pvbus.models import quality
from pvbus.models.array import AMBIENT_HOLD, LONGEST_MEAN, model_trusted
from pvbus.site import Array, Site
from pvbus_services.model_evaluator.calibrated import calibrated, under_ceiling

HOLD = 900.0
"""[s] How long after its end a sample of irradiance stands in for the next; for a longer mean, its own length."""
REMEMBERED = 2000
"""Samples of each source, and instants of each array, that are kept to meet their late counterparts."""

_REACH = timedelta(seconds=2 * LONGEST_MEAN + AMBIENT_HOLD)
_FLAG_REACH = timedelta(seconds=quality.REACH)

ValueT = TypeVar("ValueT")
Fields = dict[str, Any]


class Recent(Generic[ValueT]):
    """Values in order of time. When it is full, the one that came first goes."""

    def __init__(self) -> None:
        self.by_time: SortedDict[datetime, ValueT] = SortedDict()
        self._arrivals: dict[datetime, None] = {}

    def put(self, time: datetime, value: ValueT) -> None:
        self._arrivals[time] = None
        self.by_time[time] = value

    def remove(self, time: datetime) -> None:
        del self._arrivals[time], self.by_time[time]

    def trim(self) -> None:
        if len(self._arrivals) > REMEMBERED:
            for time in list(self._arrivals)[:-REMEMBERED]:
                self.remove(time)

    def between(self, start: datetime, end: datetime) -> list[datetime]:
        return list(self.by_time.irange(start, end))

    def at_or_before(self, time: datetime) -> datetime | None:
        return next(self.by_time.irange(maximum=time, reverse=True), None)


class LiveModel:
    """The last value for an instant does not depend on the order in which the messages came.

    Weather that comes after a reading which it describes brings a second, corrected `expected` for that instant. So
    does a sample which shows that the sensor was already stuck then.
    """

    def __init__(self, site: Site) -> None:
        self.learned: dict[str, Memory] = {}
        """By meter. It applies to the weather that comes from now on."""
        self._site = site
        self._sources = {source.id: _LiveSource(site, source.id) for source in site.weather}
        self._arrays = [_LiveArray(site, array, self._sources) for array in site.arrays]
        self._behind = {
            meter: [live for live in self._arrays if site.meter_of(live.array) == meter] for meter in site.array_meters
        }

    @property
    def has_new_weather(self) -> bool:
        return any(source.news for source in self._sources.values())

    def add_reading(self, reading: Reading) -> None:
        for live in self._behind.get(reading.source, ()):
            live.asked.add(reading.time)

    def add_weather(self, weather: Weather) -> None:
        if source := self._sources.get(weather.source):
            source.add_weather(weather)

    def add_forecast(self, forecast: Forecast) -> None:
        """A web service tells an hour's weather only after its end. Until then, its forecast is the best there is."""
        if source := self._sources.get(forecast.source):
            source.add_forecast(forecast)

    def recall(self, message: Weather | Forecast) -> None:
        """Take a message from the store, unless the bus has brought it already."""
        source = self._sources[message.source]
        if isinstance(message, Forecast):
            if message.time not in source.samples.by_time:
                source.add_forecast(message)
        elif not source.has_weather(message.time):
            source.add_weather(message)

    def expect(self) -> Iterator[Expected]:
        """What the messages since the last call have brought about."""
        if news := [time for source in self._sources.values() for time in source.news]:
            self._remodel(min(news), max(news))
        for live in self._arrays:
            yield from live.expect()

    def _remodel(self, first: datetime, last: datetime) -> None:
        """New samples can change the flags of their neighbours, and those the temperature or wind of later ones."""
        last += _FLAG_REACH + _REACH
        start = first - _FLAG_REACH - timedelta(seconds=LONGEST_MEAN + AMBIENT_HOLD)
        trusted = {name: source.trusted(start, last) for name, source in self._sources.items()}
        for live in self._arrays:
            if changed := [time for source in live.sources.values() for time in source.news]:
                memory = self.learned.get(self._site.meter_of(live.array))
                live.remodel(trusted, max(min(changed), first - _FLAG_REACH), last, memory)
        for source in self._sources.values():
            source.news = {}
            source.samples.trim()


class _LiveSource:
    def __init__(self, site: Site, name: str) -> None:
        self.samples: Recent[Weather] = Recent()
        self.forecast_times: set[datetime] = set()
        self.news: dict[datetime, bool] = {}
        """The times at which something changed, and whether each is that of a new sample of past weather."""
        self._site = site
        self._name = name
        self._flagged: set[tuple[datetime, str]] = set()

    def has_weather(self, time: datetime) -> bool:
        return time in self.samples.by_time and time not in self.forecast_times

    def add_weather(self, weather: Weather) -> None:
        if self.has_weather(weather.time):
            weather = self.samples.by_time[weather.time].model_copy(update=weather.to_fields())
        self.forecast_times.discard(weather.time)
        self.samples.put(weather.time, weather)
        self.news[weather.time] = True

    def add_forecast(self, forecast: Forecast) -> None:
        if not self.has_weather(forecast.time):
            self.forecast_times.add(forecast.time)
            self.samples.put(forecast.time, Weather.model_validate(forecast, from_attributes=True))
            self.news[forecast.time] = False

    def trusted(self, start: datetime, end: datetime) -> pd.DataFrame:
        """The values of a period that pass the checks. A changed verdict is added to the news."""
        times = self.samples.between(start - _FLAG_REACH, end + _FLAG_REACH)
        frame = to_frame([self.samples.by_time[time] for time in times])
        flags = quality.judge(self._site, self._name, frame)
        rows, columns = flags.to_numpy().nonzero()
        found = {(times[row], name) for row, name in zip(rows, flags.columns[columns].tolist(), strict=True)}
        changed = {flag for flag in found ^ self._flagged if start <= flag[0] <= end}
        if len(self.samples.by_time) >= REMEMBERED:  # forgetting the evidence for a flag does not clear it
            horizon = self.samples.by_time.keys()[0] + _FLAG_REACH
            changed = {flag for flag in changed if flag in found or flag[0] > horizon}
        self._flagged = {flag for flag in self._flagged ^ changed if flag[0] in self.samples.by_time}
        self.news = {time: False for time, _ in changed if time in self.samples.by_time} | self.news
        return quality.without_flagged(frame, flags)[start:end]


class _LiveArray:
    def __init__(self, site: Site, array: Array, sources: dict[str, _LiveSource]) -> None:
        self.array = array
        self.asked: set[datetime] = set()
        self.sources = {name: sources[name] for name in site.weather_of(array)}
        self._site = site
        self._models: dict[str, Recent[tuple[float, Fields]]] = {name: Recent() for name in self.sources}
        self._published: Recent[Fields | None] = Recent()
        self._in_doubt: list[datetime] = []

    def remodel(self, trusted: dict[str, pd.DataFrame], first: datetime, last: datetime, memory: Memory | None) -> None:
        weather = {name: trusted[name].loc[first - _REACH :] for name in self.sources}
        for name, model in model_trusted(self._site, self.array, weather).items():
            source, rows = self.sources[name], self._models[name]
            for time in rows.between(first, last):
                if time in source.samples.by_time:
                    rows.remove(time)
            changed = model.iloc[model.index.searchsorted(first) :]
            leader, table = calibrated(self._site.site, self.array, changed, memory)
            if memory and (ceiling := memory.limit.ceiling):
                table = under_ceiling(table, self._sharing_the_meter(name, weather, memory), ceiling)
            keys, about = table.columns.tolist(), {"weather": name, "model": leader}
            for interval, (stamp, *values) in zip(changed["interval"], table.itertuples(), strict=True):
                time = stamp.to_pydatetime()
                fields = {key: round(v, 1) for key, v in zip(keys, values, strict=True) if not math.isnan(v)}
                rows.put(time, (interval, fields | about | {"forecast": time in source.forecast_times}))
            self.asked.update(time for time, is_sample in source.news.items() if is_sample)
            rows.trim()
        self._in_doubt = self._published.between(first, last)

    def expect(self) -> Iterator[Expected]:
        asked, in_doubt, self.asked, self._in_doubt = self.asked, self._in_doubt, set(), []
        for time in sorted(asked.union(in_doubt)):
            fields = self._at(time)
            if fields and fields != self._published.by_time.get(time):
                yield Expected.from_fields(self._site.id, self.array.id, time, fields)
            self._published.put(time, fields)
        self._published.trim()

    def _sharing_the_meter(
        self, source: str, weather: dict[str, pd.DataFrame], memory: Memory
    ) -> Iterator[pd.DataFrame]:
        site = self._site
        for other in site.arrays_behind(site.meter_of(self.array)):
            if other is not self.array and (model := model_trusted(site, other, weather).get(source)) is not None:
                yield calibrated(site.site, other, model, memory)[1]

    def _at(self, time: datetime) -> Fields | None:
        for model in self._models.values():
            if start := model.at_or_before(time):
                sample: tuple[float, Fields] = model.by_time[start]
                interval, fields = sample
                if (time - start).total_seconds() <= interval + max(interval, HOLD):
                    return fields
        return None
