"""Whether each device is there, as `status` messages."""

import logging
import math
from datetime import datetime

from pvbus.bus.board import StatusBoard
from pvbus.clock import Clock
from pvbus.devices.device import Values
from pvbus.site import Place

BEDTIME = 6.0
"""[degrees] With the sun below this, an inverter may be off."""


class Presence(StatusBoard):
    """It knows that an inverter may be off in the dark."""

    def __init__(self, place: Place, clock: Clock, log: logging.Logger) -> None:
        super().__init__(place.id, clock, log)
        self._place = place
        self._identities: dict[str, str] = {}

    def identified(self, meter: str, identity: str) -> None:
        if self._identities.get(meter) != identity:
            self._identities[meter] = identity
            self._log.info("Meter %s: %s.", meter, identity)

    def answered(self, meter: str, values: Values, sleeps: bool, problem: str = "") -> None:
        is_idle = sleeps and "ac_power" not in values and self._is_dark()
        self.post(meter, "asleep" if is_idle or values.get("operating_state") == "sleeping" else "online", problem)

    def failed(self, meter: str, problem: str, sleeps: bool) -> None:
        self.post(meter, "asleep" if sleeps and self._is_dark() else "offline", problem)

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
