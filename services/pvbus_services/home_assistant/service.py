"""The Home Assistant bridge: a sensor for each quantity that the site really has."""

import json
from collections.abc import Iterable
from datetime import datetime

from pvbus.bus import Delivery, Foreign, Service
from pvbus.clock import Clock
from pvbus.messages import Expected, Ledger, Measurement, Message
from pvbus.site import Site
from pvbus_services.home_assistant.sensors import SENSORS, SERVICE, base_topic, discovery

FRESH = 1200.0
"""[s] How long after its end a sample still describes the present; for a longer mean, twice its length."""


class HomeAssistant(Service):
    """Home Assistant takes each state as of now, so history, resends and revised days must not reach it."""

    name = SERVICE
    NEEDS_RECEIPTS = False

    def __init__(self, site: Site, clock: Clock) -> None:
        super().__init__(site.id)
        self._place = site.site
        self._clock = clock
        self._sources = {part.id for parts in (site.meters, site.weather, site.arrays) for part in parts}
        self._latest: dict[str, datetime] = {}
        self._announced: set[str] = set()
        self._outgoing: dict[str, Foreign] = {}

    def kinds(self) -> list[type[Message]]:
        return list(SENSORS)

    def connected(self) -> None:
        self._announced.clear()  # the broker may have lost what it retained

    def receive(self, delivery: Delivery) -> Iterable[Message]:
        message = delivery.message
        assert isinstance(message, Measurement | Expected | Ledger)
        lifetime = max(FRESH, 2 * message.interval)
        age = (self._clock.now() - message.time).total_seconds()
        is_current = -60 <= age < message.interval + (0 if isinstance(message, Ledger) else lifetime)
        if is_current and message.source in self._sources:
            for field in SENSORS[type(message)]:
                self._forward(message, field, lifetime)
        return ()

    def foreign(self) -> list[Foreign]:
        outgoing, self._outgoing = self._outgoing, {}
        return list(outgoing.values())

    def _forward(self, message: Message, field: str, lifetime: float) -> None:
        sensor, topic, value = SENSORS[type(message)][field], base_topic(message, field), getattr(message, field)
        if value is None or message.time < self._latest.get(topic, message.time):
            return
        if sensor.state_class == "total_increasing" and value <= 0:
            return  # a sleeping inverter's zero would pass for a reset, and its next reading for a lifetime's yield
        self._latest[topic] = message.time
        if topic not in self._announced:
            self._announced.add(topic)
            self._queue(f"{topic}/config", discovery(self._place, message, field, lifetime), retain=True)
        state = {"value": round(value * sensor.factor, 3)}
        if sensor.state_class == "total":
            state["last_reset"] = message.time.isoformat()
        self._queue(f"{topic}/state", state, retain=sensor.state_class != "measurement")

    def _queue(self, topic: str, payload: object, retain: bool) -> None:
        self._outgoing[topic] = Foreign(topic, json.dumps(payload).encode(), retain)
