"""When to send again what no receipt has covered."""

from collections.abc import Iterable

from pvbus.bus.outbox import Entry, Outbox

PATIENCE = 5.0  # s that a receipt may take
WINDOW = 400
"""Unconfirmed messages of a backlog in flight. Mosquitto drops what goes over 1000 queued for one subscriber."""


class Resender:
    """Sweeps the outbox from the oldest overdue entry to the newest, a window at a time.

    While no receipt comes it sends one entry a round, so that an absent recorder costs the bus next to nothing.
    The sweep moves on past entries that stay unconfirmed, so those that the store refuses hold up no others.
    """

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._in_flight: set[str] = set()
        self._cursor = 0
        self._overdue_id = 0
        self._newest_id = 0
        self._next_round = 0.0
        self._recorder_heard = False
        self.restart()

    def restart(self) -> None:
        """After a new connection, everything is overdue."""
        self._newest_id = self._outbox.newest_id()
        self._cursor = 0
        self._next_round = 0.0

    def confirmed(self, digests: Iterable[str]) -> None:
        self._in_flight.difference_update(digests)
        self._recorder_heard = True

    def due(self, now: float) -> list[Entry]:
        """What to send now. `now` is in seconds on a monotonic clock."""
        if now >= self._next_round:
            return self._start_round(now)
        if self._recorder_heard and len(self._in_flight) <= WINDOW // 2 and self._cursor < self._overdue_id:
            return self._take(WINDOW - len(self._in_flight), now)
        return []

    def _start_round(self, now: float) -> list[Entry]:
        if self._cursor >= self._overdue_id:
            self._cursor = 0
        self._overdue_id, self._newest_id = self._newest_id, self._outbox.newest_id()
        self._next_round = now + PATIENCE
        self._in_flight.clear()
        self._recorder_heard = False
        return self._take(1, now)

    def _take(self, limit: int, now: float) -> list[Entry]:
        entries = self._outbox.between(self._cursor, self._overdue_id, limit)
        self._cursor = entries[-1].id if len(entries) == limit else self._overdue_id
        self._in_flight.update(entry.digest for entry in entries)
        if entries:
            self._next_round = now + PATIENCE
        return entries
