"""Whether each device is there, as `status` messages."""

import logging
import math
import threading
from datetime import datetime
from typing import Literal

from pvbus.clock import Clock
from pvbus.devices.device import Values
from pvbus.messages import Status
from pvbus.site import Place

HEARTBEAT = 60.0
"""[s] A status is repeated this often, so that a recent window of the store always holds it."""
BEDTIME = 6.0
"""[degrees] With the sun below this, an inverter may be off."""

State = Literal["online", "offline", "asleep"]


class Presence:
    """Any thread may tell it what it saw. The service's main thread takes the messages, so they stay in order."""

    def __init__(self, place: Place, clock: Clock, log: logging.Logger) -> None:
        self._place = place
        self._clock = clock
        self._log = log
        self._lock = threading.Lock()
        self._latest: dict[str, Status] = {}
        self._checked = clock.now()
        self._identities: dict[str, str] = {}
        self._unsent: list[Status] = []

    def identified(self, meter: str, identity: str) -> None:
        if self._identities.get(meter) != identity:
            self._identities[meter] = identity
            self._log.info("Meter %s: %s.", meter, identity)

    def answered(self, meter: str, values: Values, sleeps: bool, problem: str = "") -> None:
        is_idle = sleeps and "ac_power" not in values and self._is_dark()
        self._set(meter, "asleep" if is_idle or values.get("operating_state") == "sleeping" else "online", problem)

    def failed(self, meter: str, problem: str, sleeps: bool) -> None:
        self._set(meter, "asleep" if sleeps and self._is_dark() else "offline", problem)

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

    def _set(self, meter: str, state: State, detail: str) -> None:
        detail = detail[:2000]
        with self._lock:
            last = self._latest.get(meter)
            # The ways of being absent may alternate all night: the next heartbeat is soon enough for the newest.
            if last and last.state == state:
                if last.detail != detail:
                    self._latest[meter] = last.model_copy(update={"detail": detail})
                return
            now = self._clock.now()
            self._queue(Status(site=self._place.id, source=meter, time=now, role="device", state=state, detail=detail))
        level = logging.WARNING if state == "offline" else logging.INFO
        self._log.log(level, "%s", f"Meter {meter} is {state}. {detail}".rstrip())

    def _queue(self, status: Status) -> None:
        self._latest[status.source] = status
        self._unsent.append(status)

    def _is_dark(self) -> bool:
        return sun_elevation(self._place, self._clock.now()) < BEDTIME


def sun_elevation(place: Place, time: datetime) -> float:
    """[degrees] To within 2, from Cooper's declination and a short equation of time; pvlib is too heavy here."""
    day = time.timetuple().tm_yday
    season = 2 * math.pi * (day - 81) / 365
    declination = math.radians(23.45 * math.sin(season))
    minutes_ahead = 9.87 * math.sin(2 * season) - 7.53 * math.cos(season) - 1.5 * math.sin(season)
    hour_angle = math.radians((time.timestamp() % 86400 / 60 + minutes_ahead) / 4 + place.longitude - 180)
    latitude = math.radians(place.latitude)
    sine = math.sin(latitude) * math.sin(declination)
    sine += math.cos(latitude) * math.cos(declination) * math.cos(hour_angle)
    return math.degrees(math.asin(max(-1.0, min(1.0, sine))))
