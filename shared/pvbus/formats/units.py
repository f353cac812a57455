"""The units that files use, and how each converts to ours."""

import re
import unicodedata
from dataclasses import dataclass

from pvbus.messages.measurements import Reading, Weather


@dataclass(frozen=True)
class Unit:
    """A value in this unit, times `scale`, plus `offset`, is in the unit of its `kind` that messages use."""

    name: str
    kind: str
    scale: float = 1.0
    offset: float = 0.0


_OTHER_SPELLINGS = {
    Unit("W", "power"): "watt watts wac wdc",
    Unit("kW", "power", 1e3): "kilowatt kilowatts kwac kwdc",
    Unit("MW", "power", 1e6): "megawatt megawatts",
    Unit("Wh", "energy"): "whr watthours",
    Unit("kWh", "energy", 1e3): "kwhr",
    Unit("MWh", "energy", 1e6): "",
    Unit("W/m2", "irradiance"): "wm2 wm-2 w/mq w/sqm w/meter2 watts/m2 watts/meter2",
    Unit("kW/m2", "irradiance", 1e3): "kwm2 kwm-2",
    Unit("Wh/m2", "irradiation"): "whm2 whm-2 wh/mq",
    Unit("kWh/m2", "irradiation", 1e3): "kwhm2 kwhm-2 kwhr/m2 kwh/mq",
    Unit("MJ/m2", "irradiation", 1e6 / 3600): "mjm2",
    Unit("kJ/m2", "irradiation", 1e3 / 3600): "kjm2",
    Unit("J/cm2", "irradiation", 1e4 / 3600): "",
    Unit("J/m2", "irradiation", 1 / 3600): "",
    Unit("C", "temperature"): "degc celsius degreesc degreecelsius oc",
    Unit("F", "temperature", 5 / 9, -160 / 9): "degf fahrenheit degreesf",
    Unit("K", "temperature", 1, -273.15): "kelvin",
    Unit("m/s", "speed"): "ms mps ms-1 m/sec meters/second",
    Unit("km/h", "speed", 1 / 3.6): "kmh kph",
    Unit("mph", "speed", 0.44704): "",
    Unit("kn", "speed", 1852 / 3600): "kt kts knots",
    Unit("V", "voltage"): "volt volts vac vdc",
    Unit("kV", "voltage", 1e3): "",
    Unit("mV", "voltage", 1e-3): "",
    Unit("A", "current"): "amp amps",
    Unit("mA", "current", 1e-3): "",
    Unit("Hz", "frequency"): "",
    Unit("VA", "apparent"): "",
    Unit("kVA", "apparent", 1e3): "",
    Unit("var", "reactive"): "",
    Unit("kvar", "reactive", 1e3): "",
    Unit("fraction", "ratio"): "",
    Unit("%", "ratio", 0.01): "percent pct",
    Unit("s", "duration"): "sec seconds",
    Unit("min", "duration", 60): "minutes",
    Unit("h", "duration", 3600): "hours",
}
_BY_SPELLING = {
    word: unit for unit, others in _OTHER_SPELLINGS.items() for word in (unit.name.lower(), *others.split())
}
_MILLI = {"mW": Unit("mW", "power", 1e-3), "mWh": Unit("mWh", "energy", 1e-3)}
_KIND_BY_NAME = {
    "apparent": "apparent",
    "reactive": "reactive",
    "factor": "ratio",
    "power": "power",
    "energy": "energy",
    "voltage": "voltage",
    "current": "current",
    "frequency": "frequency",
    "ghi|dni|dhi|poa": "irradiance",
    "temp": "temperature",
    "speed": "speed",
    "interval": "duration",
}
QUANTITIES = Reading.quantities() + Weather.quantities()
CHANNELS = ["ch1", "ch2", "ch3", "ch4"]
"""A Gallo station's raw signals [mV]. They are read only on request, since other files use these headers too."""
SUMS = {"power": "energy", "irradiance": "irradiation"}
"""A file may give these kinds as sums over each row's interval."""


def find_unit(text: str) -> Unit | None:
    """The unit that is written so, with or without brackets."""
    bare = re.sub(r"[\s\[\]()^°*·_]", "", unicodedata.normalize("NFKC", text))
    return _MILLI.get(bare) or _BY_SPELLING.get(bare.lower())


def units_of(quantity: str) -> list[Unit]:
    """The units in which a file may give a quantity, ours first."""
    if quantity in CHANNELS:
        return [Unit("mV", "voltage"), Unit("V", "voltage", 1e3)]
    kind = next(kind for pattern, kind in _KIND_BY_NAME.items() if re.search(pattern, quantity))
    return [unit for unit in (*_OTHER_SPELLINGS, *_MILLI.values()) if unit.kind in (kind, SUMS.get(kind))]
