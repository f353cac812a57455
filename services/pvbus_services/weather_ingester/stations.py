"""Weather from Modbus stations, reference cells and pyranometers. It never writes to a device."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import datetime, timedelta
from functools import partial

import pandas as pd

from pvbus.bus.board import StatusBoard
from pvbus.clock import Clock, next_tick
from pvbus.devices import Address
from pvbus.devices.errors import DeviceError
from pvbus.devices.modbus import Line
from pvbus.messages import Weather
from pvbus.messages.frames import merge, to_frame, to_messages
from pvbus.models import quality
from pvbus.models.quality import flags_in_words
from pvbus.models.samples import averaged, samples_of
from pvbus.site import Site, WeatherSource

_REACH = timedelta(seconds=quality.REACH)
_WAITS = ("timeout", "connect_delay", "request_delay")
_EARLY = timedelta(milliseconds=50)
"""A wait may end this much too soon. If it ends sooner still, the clock was set back."""


def open_line(address: Address, sources: Sequence[WeatherSource]) -> Line:
    """The line of these stations, as gentle as the most demanding of them needs."""
    return Line(address, **{key: max(getattr(source.profile, key) for source in sources) for key in _WAITS})


def read_station(line: Line, source: WeatherSource) -> dict[str, float]:
    """The quantities of one poll. Raises `DeviceError`."""
    assert source.profile
    if not (values := source.profile.read(partial(line.read, source.unit))):
        raise DeviceError(f"Unit {source.unit} at {source.connect} has no values. Check the profile.")
    return values


def poll_line(
    site: Site,
    address: Address,
    sources: Sequence[WeatherSource],
    clock: Clock,
    board: StatusBoard,
    stop: threading.Event,
) -> Iterator[list[Weather]]:
    """Poll the stations that share one connection, each at its own pace."""
    stations = [_Station(site, source, board, clock.now()) for source in sources]
    with closing(open_line(address, sources)) as line:
        while clock.wait_until((station := min(stations, key=lambda station: station.due)).due, stop):
            now = clock.now()
            yield station.poll(line, max(now, station.due) if station.due < now + _EARLY else now)
    for station in stations:
        yield station.publish()


class _Station:
    def __init__(self, site: Site, source: WeatherSource, board: StatusBoard, due: datetime) -> None:
        self.source = source
        self.due = due
        self._site = site
        self._board = board
        self._samples: list[Weather] = []
        self._published = quality.with_flags(site, source.id, to_frame([]))

    def poll(self, line: Line, now: datetime) -> list[Weather]:
        source, period = self.source, self.source.mean_period
        self.due = next_tick(now, source.poll_period)
        is_period_over = period and self._samples and next_tick(now, period) != next_tick(self._samples[0].time, period)
        messages = self.publish() if is_period_over else []
        try:
            values = read_station(line, source)
        except DeviceError as error:
            self._board.offline(source.id, str(error))
            return messages
        # In a mean, a sample stands for the time up to the next poll.
        values["interval"] = source.poll_period if period else 0.0
        self._samples.append(Weather.from_fields(self._site.id, source.id, now, values))
        messages += [] if period else self.publish()
        self._board.online(source.id, flags_in_words(self._published))
        return messages

    def publish(self) -> list[Weather]:
        """The samples that wait, or their mean, and the earlier ones whose flags they change."""
        samples, self._samples = self._samples, []
        new = averaged(self.source, samples_of(self.source, to_frame(samples)))
        if new.empty:
            return []
        time = new.index[0]
        # What is later than the new row is from before the clock was set back.
        before = self._published.loc[time - 2 * _REACH : time + _REACH]
        rows = quality.with_flags(self._site, self.source.id, merge([before.drop(columns="flags"), new]))
        flags_before = before["flags"].reindex(rows.index)
        # The oldest rows have lost some of their neighbours, so their old verdict stands.
        rows["flags"] = rows["flags"].where(rows.index >= time - _REACH, flags_before)
        self._published = rows
        changed = (rows["flags"] != flags_before) | pd.Series(rows.index.isin(new.index), rows.index)
        return list(to_messages(Weather, self._site.id, self.source.id, rows[changed]))
