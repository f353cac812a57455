"""The time that measurements are stamped with: the wall's, or a replay's."""

import threading
from datetime import UTC, datetime, timedelta
from typing import Protocol

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Clock(Protocol):
    is_live: bool
    """False in a replay, where nobody waits for a message and batches are worth more than promptness."""

    def now(self) -> datetime: ...

    def wait_until(self, time: datetime, stop: threading.Event) -> bool:
        """Block until that time. False means give up: `stop` is set, or a replay is over."""


class WallClock:
    is_live = True

    def now(self) -> datetime:
        now = datetime.now(UTC)
        return now.replace(microsecond=now.microsecond // 1000 * 1000)

    def wait_until(self, time: datetime, stop: threading.Event) -> bool:
        # One wait on the monotonic clock: if the wall clock is set back meanwhile, the caller still wakes.
        return not stop.wait(max(0.0, (time - self.now()).total_seconds()))


class ReplayClock:
    """Time that jumps to the next wake-up as soon as all of its users wait: as fast as they go, and in step."""

    is_live = False

    def __init__(self, start: datetime, end: datetime, users: int) -> None:
        self._now = start
        self._end = end
        self._users = users
        self._wake_ups: list[datetime] = []
        self._moved = threading.Condition()

    def now(self) -> datetime:
        return self._now

    def wait_until(self, time: datetime, stop: threading.Event) -> bool:
        with self._moved:
            if self._now >= self._end:
                return False
            time = min(time, self._end)  # every user gets a last turn
            self._wake_ups.append(time)
            if len(self._wake_ups) == self._users and min(self._wake_ups) > self._now:
                self._now = min(self._wake_ups)
                if self._now < time or self._wake_ups.count(time) > 1:  # it is not our turn alone
                    self._moved.notify_all()
            while self._now < time and not stop.is_set():
                self._moved.wait(0.2)
            self._wake_ups.remove(time)
            return not stop.is_set()


def next_tick(time: datetime, period: float) -> datetime:
    """The first whole multiple of the period [s] after `time`, so that the samples of all devices line up."""
    step = timedelta(seconds=period)
    return time + step - (time - _EPOCH) % step
