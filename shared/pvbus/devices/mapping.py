"""The profile of a device that publishes on MQTT by itself: which topics and keys hold which quantities."""

import json
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from pvbus.devices.device import Timeout
from pvbus.devices.registers import Scaled, scaled
from pvbus.errors import suggest
from pvbus.messages import Reading
from pvbus.messages.wire import MAX_PAYLOAD_BYTES, PREFIX, MessageError
from pvbus.yaml_file import Section, WrongKeyError

_ADDITIVE = ("ac_power", "dc_power", "apparent_power", "reactive_power", "energy_import", "energy_export")


def _one_topic(topic: str) -> str:
    topic = topic.removesuffix("/")
    if not 0 < len(topic) <= 1000 or "+" in topic or "#" in topic or not topic.isprintable():
        raise ValueError("Give one device's topic with no + or #, such as tele/plug/SENSOR.")
    if topic.startswith(PREFIX):
        raise ValueError(f"Messages under {PREFIX} are read as they are. Leave out `topic` and `profile`.")
    return topic


Topic = Annotated[str, AfterValidator(_one_topic)]


class Source(Scaled):
    """Where a device publishes one quantity."""

    topic: Topic | None = None
    """The topic below the meter's own, such as 0/power; leave it out for the meter's own."""
    key: str | None = None
    """The way to the number in a JSON payload, such as ENERGY.Power; leave it out for a bare number."""


class MqttProfile(Section):
    name: str
    """The firmware or the device, such as Tasmota."""
    sleeps: bool = False
    """It is true for a device that is off at night, as an inverter is."""
    timeout: Timeout = 900
    """The silence after which the device counts as offline, from 0.05 s."""
    available: Topic | None = None
    """The topic below the meter's own that says 0, false or offline while the values are not fresh."""
    values: dict[str, Source] = Field(min_length=1)
    """For each quantity, its topic, key and scale."""

    @model_validator(mode="after")
    def _known_quantities(self) -> Self:
        for name in self.values:
            if name not in Reading.quantities():
                raise WrongKeyError(("values", name), f"is not a quantity. {suggest(name, Reading.quantities())}")
        return self

    def sources_under(self, topic: str) -> dict[str, dict[str, Source]]:
        """By the full topic, the quantities in it."""
        by_topic: dict[str, dict[str, Source]] = {}
        for name, source in self.values.items():
            by_topic.setdefault(f"{topic}/{source.topic}" if source.topic else topic, {})[name] = source
        return by_topic


def numbers_in(payload: bytes, sources: Mapping[str, Source]) -> dict[str, float]:
    """The quantities that a payload has. Power and energy that come as a list, by phase or channel, are summed."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise MessageError(f"the payload has {len(payload)} bytes, and the limit is {MAX_PAYLOAD_BYTES}")
    try:
        document = json.loads(payload, parse_int=float)
    except (ValueError, RecursionError):
        raise MessageError("the payload is neither JSON nor a number") from None
    values = {}
    for name, source in sources.items():
        found = _follow(document, source.key.split(".") if source.key else [])
        parts = found if isinstance(found, list) and name in _ADDITIVE else [found]
        numbers = [number for part in parts if (number := _number(part)) is not None]
        if numbers and len(numbers) == len(parts) and (value := scaled(sum(numbers), source.scale)) is not None:
            values[name] = value
    return values


def _follow(node: object, path: list[str]) -> object:
    for step in path:
        if isinstance(node, list):
            node = {str(index): item for index, item in enumerate(node)}
        node = node.get(step) if isinstance(node, dict) else None
    return node


def _number(value: object) -> float | None:
    try:
        return float(value) if isinstance(value, float | str) else None
    except ValueError:
        return None
