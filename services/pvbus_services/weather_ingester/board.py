"""How each weather source fares, as retained device statuses."""

import logging
import time
from collections.abc import Iterator

import pandas as pd

from pvbus.clock import Clock
from pvbus.messages import Status

HEARTBEAT = 60.0
"""[s] A dashboard shows the last status within a recent window, so an unchanged one is repeated."""


class StatusBoard:
    """The sources' threads post their state, and the service's thread takes the statuses that are due."""

    def __init__(self, site_id: str, clock: Clock, log: logging.Logger) -> None:
        self._site_id = site_id
        self._clock = clock
        self._log = log
        self._states: dict[str, tuple[bool, str]] = {}
        self._announced: dict[str, tuple[tuple[bool, str], float]] = {}

    def online(self, source: str, doubt: str = "") -> None:
        self._post(source, True, doubt)

    def offline(self, source: str, problem: str) -> None:
        self._post(source, False, problem)

    def repeat(self) -> None:
        """Make every status due, as when the broker may have lost them."""
        self._announced.clear()

    def due(self, now: float | None = None) -> Iterator[Status]:
        """`now` is in seconds on the monotonic clock."""
        now = time.monotonic() if now is None else now
        for source, state in list(self._states.items()):
            announced, at = self._announced.get(source, (None, now))
            if state != announced or now - at >= HEARTBEAT:
                self._announced[source] = state, now
                is_online, detail = state
                yield Status(
                    site=self._site_id,
                    source=source,
                    time=self._clock.now(),
                    role="device",
                    state="online" if is_online else "offline",
                    detail=detail[:2000],
                )

    def _post(self, source: str, is_online: bool, detail: str) -> None:
        if self._states.get(source) != (is_online, detail):
            self._states[source] = is_online, detail
            level = logging.WARNING if detail else logging.INFO
            self._log.log(level, "Weather source %s is %s. %s", source, "online" if is_online else "offline", detail)


def flags_in_words(rows: pd.DataFrame) -> str:
    """What the last of these rows is flagged for, as a status tells it."""
    flags = rows["flags"].iloc[-1] if len(rows) else ""
    return f"Doubtful values are not used: {flags}. Check the sensor and its cable." if flags else ""
