"""The weather ingester's feeds, run with no broker on a clock that never waits."""

import threading
from contextlib import closing

from pvbus.state import State
from pvbus_services.weather_ingester import WeatherIngester


class JumpingClock:
    is_live = False

    def __init__(self, start, end):
        self._now, self._end = start, end
        self.before_jump = lambda: None

    def now(self):
        return self._now

    def wait_until(self, time, _stop):
        self.before_jump()
        self._now = max(self._now, min(time, self._end))
        return time <= self._end


def ingest(site, folder, start, end, with_clock=lambda _clock: None, key=None):
    """Everything that the site's one feed publishes between two times, statuses included."""
    clock, messages = JumpingClock(start, end), []
    with_clock(clock)
    with closing(State(folder / "state.sqlite")) as state:
        service = WeatherIngester(site, clock, state, key)
        clock.before_jump = lambda: messages.extend(service.flush())
        (feed,) = service.feeds()
        for batch in feed.batches(threading.Event()):
            messages.extend(batch)
    return messages


def of_kind(kind, messages):
    return [message for message in messages if kind == message.KIND]


def as_stored(messages):
    """The last weather for each time."""
    return dict(sorted({message.time: message for message in of_kind("weather", messages)}.items()))
