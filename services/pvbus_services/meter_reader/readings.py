"""From a device's own signs and habits to the fields of a `reading`."""

from pvbus.devices.device import Values
from pvbus.messages.measurements import COUNTERS
from pvbus.site import Meter

_SIGNED = ("ac_power", "ac_power_l1", "ac_power_l2", "ac_power_l3", "reactive_power")


def reading_fields(meter: Meter, values: Values, sleeps: bool) -> Values:
    """Power gets the name and the sign of the meter's role, and what is not a measurement is left out."""
    numbers = {name: value for name, value in values.items() if not isinstance(value, str)}
    counters = {name: abs(numbers.pop(name)) for name in COUNTERS if name in numbers}  # some count export downwards
    if sleeps:  # an inverter's lifetime counter shows 0 until it has booted
        counters = {name: energy for name, energy in counters.items() if energy}
    if "power_factor" in numbers and _is_percentage(numbers):
        numbers["power_factor"] = round(numbers["power_factor"] / 100, 6)
    if meter.invert:
        numbers |= {name: 0.0 - numbers[name] for name in _SIGNED if name in numbers}
        if meter.role != "production":
            other = dict(zip(COUNTERS, reversed(COUNTERS), strict=True))
            counters = {other[name]: energy for name, energy in counters.items()}
    if "ac_power" in numbers:
        numbers[meter.power] = numbers.pop("ac_power")
    return {**numbers, **counters, **{name: value for name, value in values.items() if isinstance(value, str)}}


def _is_percentage(numbers: dict[str, float]) -> bool:
    """SunSpec asks for a percentage, and many makers give a fraction. Up to 1, the powers tell which it is."""
    factor = abs(numbers["power_factor"])
    if factor > 1.05:
        return True
    power, apparent = numbers.get("ac_power"), numbers.get("apparent_power")
    return bool(power and apparent and 0.5 < 100 * abs(power / apparent) / max(factor, 1e-9) < 2)
