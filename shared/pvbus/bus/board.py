"""How each of a service's devices fares, as `status` messages."""

import logging
import threading
from typing import Literal

from pvbus.clock import Clock
from pvbus.messages import Status

HEARTBEAT = 60.0
"""[s] A status is repeated this often, so that a recent window of the store always holds it."""

State = Literal["online", "offline", "asleep"]


class StatusBoard:
    """Any thread may post what it saw. The service's main thread takes the messages, so they stay in order."""

    def __init__(self, site_id: str, clock: Clock, log: logging.Logger) -> None:
        self._site_id = site_id
        self._clock = clock
        self._log = log
        self._lock = threading.Lock()
        self._latest: dict[str, Status] = {}
        self._checked = clock.now()
        self._unsent: list[Status] = []

    def online(self, source: str, doubt: str = "") -> None:
        self.post(source, "online", doubt)

    def offline(self, source: str, problem: str) -> None:
        self.post(source, "offline", problem)

    def post(self, source: str, state: State, detail: str) -> None:
        detail = detail[:2000]
        with self._lock:
            last = self._latest.get(source)
            if last and (last.state, last.detail) == (state, detail):
                return
            # The ways of being absent may alternate all night: the next heartbeat is soon enough for the newest.
            if last and last.state == state != "online":
                self._latest[source] = last.model_copy(update={"detail": detail})
                return
            now = self._clock.now()
            self._queue(Status(site=self._site_id, source=source, time=now, role="device", state=state, detail=detail))
        level = logging.WARNING if detail and state != "asleep" else logging.INFO
        self._log.log(level, "%s", f"{source} is {state}. {detail}".rstrip())

    def repeat(self) -> None:
        """Send every status again, as after a broker has lost its retained messages."""
        self._renew(older_than=0)

    def take(self) -> list[Status]:
        """The changes since the last call, and the heartbeats that are due."""
        if abs(((now := self._clock.now()) - self._checked).total_seconds()) >= 1:  # this is called for every burst
            self._checked = now
            self._renew(older_than=HEARTBEAT)
        with self._lock:
            unsent, self._unsent = self._unsent, []
        return unsent

    def _renew(self, older_than: float) -> None:
        with self._lock:
            now = self._clock.now()
            for status in list(self._latest.values()):
                if abs((now - status.time).total_seconds()) >= older_than:
                    self._queue(status.model_copy(update={"time": now}))

    def _queue(self, status: Status) -> None:
        self._latest[status.source] = status
        self._unsent.append(status)
