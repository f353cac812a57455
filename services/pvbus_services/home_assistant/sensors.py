"""Which fields become sensors, and how Home Assistant is told of one."""

from importlib.metadata import version
from typing import Any, NamedTuple

from pvbus.messages import Expected, Ledger, Message, Reading, Status, Weather, topic_filter
from pvbus.site import Place

PREFIX = "homeassistant"
SERVICE = "home-assistant"


class Sensor(NamedTuple):
    name: str
    unit: str
    device_class: str | None
    state_class: str = "measurement"
    factor: float = 1
    """From the field's unit to the sensor's."""


SENSORS: dict[type[Message], dict[str, Sensor]] = {
    Reading: {
        "ac_power": Sensor("power", "W", "power"),
        "grid_power": Sensor("grid power", "W", "power"),
        "load_power": Sensor("load", "W", "power"),
        "dc_power": Sensor("DC power", "W", "power"),
        "energy_export": Sensor("export counter", "kWh", "energy", "total_increasing", 0.001),
        "energy_import": Sensor("import counter", "kWh", "energy", "total_increasing", 0.001),
    },
    Weather: {
        "ghi": Sensor("horizontal irradiance", "W/m²", "irradiance"),
        "poa_global": Sensor("in-plane irradiance", "W/m²", "irradiance"),
        "temp_air": Sensor("air temperature", "°C", "temperature"),
        "temp_module": Sensor("module temperature", "°C", "temperature"),
    },
    Expected: {"ac_power": Sensor("expected power", "W", "power")},
    # A revision may lower a day's energy. `total_increasing` would take that for a new cycle, and count the day twice.
    Ledger: {
        "energy_kwh": Sensor("energy today", "kWh", "energy", "total"),
        "expected_kwh": Sensor("expected energy today", "kWh", "energy", "total"),
        "performance_ratio": Sensor("performance ratio today", "%", None, factor=100),
    },
}


def base_topic(message: Message, field: str) -> str:
    """The sensor's `config` and `state` are under it. A discovery topic may hold no dot."""
    return f"{PREFIX}/sensor/pvbus_{message.site}/{message.KIND}_{message.source}_{field}".replace(".", "_-")


def discovery(place: Place, message: Message, field: str, lifetime: float) -> dict[str, Any]:
    """The sensor's `config`. A momentary value turns unavailable once `lifetime` [s] passes with no other."""
    sensor, topic = SENSORS[type(message)][field], base_topic(message, field)
    config = {
        "name": f"{message.source} {sensor.name}",
        "unique_id": topic.removeprefix(f"{PREFIX}/sensor/"),
        "state_topic": f"{topic}/state",
        "value_template": "{{ value_json.value }}",
        "unit_of_measurement": sensor.unit,
        "device_class": sensor.device_class,
        "state_class": sensor.state_class,
        "last_reset_value_template": "{{ value_json.last_reset }}" if sensor.state_class == "total" else None,
        "expire_after": round(lifetime) if sensor.state_class == "measurement" else None,
        "availability_topic": topic_filter(Status, place.id, SERVICE),
        "availability_template": "{{ value_json.state }}",
        "device": {"identifiers": [f"pvbus_{place.id}"], "name": place.name or place.id, "manufacturer": "pvbus"},
        "origin": {"name": "pvbus", "sw_version": version("pvbus")},
    }
    return {key: value for key, value in config.items() if value is not None}
