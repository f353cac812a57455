"""Services and devices that have gone quiet, from their statuses."""

from collections.abc import Collection, Iterator
from datetime import datetime, timedelta

from pvbus.messages import Finding, Status

GRACE = timedelta(minutes=5)
"""Longer than a restart takes."""
HEARTBEAT_WITHIN = timedelta(seconds=100)
ADVICE = {"service": "Check that it runs, and read its log.", "device": "Check its power and its cable."}


class Silences:
    def __init__(self, own_name: str, services: Collection[str], devices: Collection[str]) -> None:
        self._own = ("service", own_name)
        self._watched = {("service", name) for name in services} | {("device", name) for name in devices}
        self._heard: dict[tuple[str, str], tuple[datetime, Status]] = {}
        self._silent_since: dict[tuple[str, str], datetime] = {}

    def hear(self, status: Status, now: datetime) -> None:
        if (status.role, status.source) in self._watched:
            self._heard[status.role, status.source] = now, status

    def findings(self, now: datetime) -> Iterator[Finding]:
        """An open finding for each that is silent, and a closed one for each that is online."""
        if self._own not in self._heard or now - self._heard[self._own][0] > HEARTBEAT_WITHIN:
            self._silent_since.clear()  # who does not hear themselves cannot say that others are silent
            return
        for key, (heard, status) in self._heard.items():
            is_mute = status.role == "service" and now - heard > HEARTBEAT_WITHIN
            if status.state == "offline" or is_mute:
                since = self._silent_since.setdefault(key, now)
                if now - since >= GRACE:
                    yield _finding(status, since, now, is_open=True)
            else:
                since = self._silent_since.pop(key, now)
                if status.state == "online":  # an inverter that sleeps has not come back
                    yield _finding(status, since, now, is_open=False)


def _finding(status: Status, since: datetime, now: datetime, is_open: bool) -> Finding:
    return Finding(
        kind=f"silent_{status.role}",
        source=status.source,
        start=since,
        end=now,
        found=now,
        open=is_open,
        message=f"{status.detail[:1000] or 'It has stopped reporting.'} {ADVICE[status.role]}",
    )
