"""Messages that carry what an instrument saw. They cannot be repeated, so they are durable."""

from typing import ClassVar

from pydantic import Field

from pvbus.messages.base import LONGEST_INTERVAL, Message, Quantity


class Measurement(Message):
    """Quantities at an instant, or their means over an interval. What was not measured is absent."""

    DURABLE: ClassVar[bool] = True

    interval: float = Field(default=0.0, ge=0, le=LONGEST_INTERVAL, strict=True)
    """Length of the mean [s]; 0 for an instant."""

    @classmethod
    def quantities(cls) -> list[str]:
        """The names of the measured fields."""
        return [name for name in cls.model_fields if name not in Measurement.model_fields]


class Reading(Measurement):
    """What a meter or an inverter measured. The source is the meter's id."""

    KIND: ClassVar[str] = "reading"

    ac_power: Quantity | None = None
    """Active power, production positive [W]."""
    dc_power: Quantity | None = None
    """Power into the inverter [W]."""
    load_power: Quantity | None = None
    """Consumption, positive [W]."""
    energy_export: Quantity | None = None
    """The device's export counter at `time` [Wh]."""
    energy_import: Quantity | None = None
    """The device's import counter at `time` [Wh]."""
    dc_voltage: Quantity | None = None
    """[V]"""
    dc_current: Quantity | None = None
    """[A]"""
    ac_voltage: Quantity | None = None
    """Line to neutral, on a single-phase device [V]."""
    ac_current: Quantity | None = None
    """[A]"""
    apparent_power: Quantity | None = None
    """[VA]"""
    reactive_power: Quantity | None = None
    """[var]"""
    power_factor: Quantity | None = None
    """A fraction, with the device's sign."""
    frequency: Quantity | None = None
    """[Hz]"""
    ac_power_l1: Quantity | None = None
    """Phase 1 [W]."""
    ac_power_l2: Quantity | None = None
    """Phase 2 [W]."""
    ac_power_l3: Quantity | None = None
    """Phase 3 [W]."""
    ac_voltage_l1: Quantity | None = None
    """Phase 1 to neutral [V]."""
    ac_voltage_l2: Quantity | None = None
    """Phase 2 to neutral [V]."""
    ac_voltage_l3: Quantity | None = None
    """Phase 3 to neutral [V]."""
    ac_current_l1: Quantity | None = None
    """Phase 1 [A]."""
    ac_current_l2: Quantity | None = None
    """Phase 2 [A]."""
    ac_current_l3: Quantity | None = None
    """Phase 3 [A]."""


class Weather(Measurement):
    """What a station, a file or a web service says of the weather. The source is its id."""

    KIND: ClassVar[str] = "weather"

    ghi: Quantity | None = None
    """Global horizontal irradiance [W/m2]."""
    dni: Quantity | None = None
    """Direct normal irradiance [W/m2]."""
    dhi: Quantity | None = None
    """Diffuse horizontal irradiance [W/m2]."""
    poa_global: Quantity | None = None
    """Irradiance in the sensor's plane [W/m2]."""
    temp_air: Quantity | None = None
    """[C]"""
    temp_module: Quantity | None = None
    """Back of the module [C]."""
    wind_speed: Quantity | None = None
    """[m/s]"""
    flags: str = Field(default="", max_length=200)
    """The doubtful values, such as `ghi:stuck,temp_air:limits`. Never absent, since a store cannot erase a field."""

    @classmethod
    def quantities(cls) -> list[str]:
        return [name for name in super().quantities() if name != "flags"]
