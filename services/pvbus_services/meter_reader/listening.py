"""Turn what a device publishes on MQTT into readings."""

from datetime import datetime

from pvbus.clock import Clock
from pvbus.devices import MqttProfile
from pvbus.devices.device import Values
from pvbus.devices.mapping import numbers_in
from pvbus.messages import MessageError, Reading
from pvbus.site import Meter
from pvbus_services.meter_reader.presence import Presence
from pvbus_services.meter_reader.readings import reading_fields

BURST = 0.8
"""[s] Values on several topics that come within this time make one reading."""

_UNAVAILABLE = (b"0", b"false", b"offline")


class Listener:
    """A reading has the time of its arrival, since these devices' clocks state no zone. No value is used twice."""

    def __init__(self, site_id: str, meter: Meter, clock: Clock, presence: Presence) -> None:
        assert meter.topic
        assert isinstance(meter.profile, MqttProfile)
        self._site_id = site_id
        self._meter = meter
        self._profile = meter.profile
        self._clock = clock
        self._presence = presence
        self._sources = meter.profile.sources_under(meter.topic)
        self._availability = meter.profile.available and f"{meter.topic}/{meter.profile.available}"
        self._is_available = True
        self._gathered: Values = {}
        self._heard = self._burst_began = clock.now()
        self.topics = {*self._sources, *filter(None, [self._availability])}

    def hear(self, topic: str, payload: bytes) -> list[Reading]:
        """Raises `MessageError` for a payload that holds nothing of the profile."""
        if topic == self._availability:
            self._is_available = payload.strip().lower() not in _UNAVAILABLE
            return []
        if not self._is_available:
            return []
        if not (numbers := numbers_in(payload, self._sources[topic])):
            keys = ", ".join(source.key or "the payload" for source in self._sources[topic].values())
            raise MessageError(f"meter {self._meter.id} finds no number in {keys}")
        earlier = self._take() if numbers.keys() & self._gathered.keys() else []
        if not self._gathered:
            self._burst_began = self._clock.now()
        self._gathered |= numbers
        self._heard = self._clock.now()
        return earlier + self._take() if len(self._sources) == 1 else earlier

    def tick(self) -> list[Reading]:
        """The reading of a burst that is over. It also notices silence."""
        if self._gathered:
            return self._take() if self._since(self._burst_began) >= BURST else []
        timeout = self._meter.timeout or self._profile.timeout
        if not self._is_available:
            self._presence.failed(self._meter.id, f"{self._availability} says so.", self._profile.sleeps)
        elif self._since(self._heard) > timeout:
            problem = (
                f"No value came on {self._meter.topic} for {timeout:g} s. Check the topic, and the device's broker."
            )
            self._presence.failed(self._meter.id, problem, self._profile.sleeps)
        return []

    def _take(self) -> list[Reading]:
        values, self._gathered = self._gathered, {}
        fields = reading_fields(self._meter, values, self._profile.sleeps)
        if not fields.keys() - {"power_limit"}:  # a setting, which is repeated whether or not the device answers
            return []
        self._presence.answered(self._meter.id, values, sleeps=False)
        return [Reading.from_fields(self._site_id, self._meter.id, self._burst_began, fields)]

    def _since(self, time: datetime) -> float:
        return abs((self._clock.now() - time).total_seconds())
