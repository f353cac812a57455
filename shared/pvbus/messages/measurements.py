"""Messages that carry what an instrument saw. They cannot be repeated, so they are durable."""

from typing import ClassVar, Literal

from pydantic import Field

from pvbus.messages.base import LONGEST_INTERVAL, Message, Quantity

COUNTERS = ("energy_export", "energy_import")
DC_INPUTS = 12
OperatingState = Literal["off", "sleeping", "starting", "producing", "throttled", "stopping", "fault", "standby"]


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
    grid_power: Quantity | None = None
    """At the grid connection, import positive [W]."""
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
    operating_state: OperatingState | None = None
    """What an inverter says that it is doing."""
    power_limit: Quantity | None = None
    """The limit set on an inverter's active power, while one is in force [W]."""
    temp_inverter: Quantity | None = None
    """Inside the inverter [C]."""

    dc_power_1: Quantity | None = None
    """An inverter's first DC input, a string or a tracker; the others follow, up to 12 [W]."""
    dc_voltage_1: Quantity | None = None
    """[V]"""
    dc_current_1: Quantity | None = None
    """[A]"""
    dc_power_2: Quantity | None = None
    dc_voltage_2: Quantity | None = None
    dc_current_2: Quantity | None = None
    dc_power_3: Quantity | None = None
    dc_voltage_3: Quantity | None = None
    dc_current_3: Quantity | None = None
    dc_power_4: Quantity | None = None
    dc_voltage_4: Quantity | None = None
    dc_current_4: Quantity | None = None
    dc_power_5: Quantity | None = None
    dc_voltage_5: Quantity | None = None
    dc_current_5: Quantity | None = None
    dc_power_6: Quantity | None = None
    dc_voltage_6: Quantity | None = None
    dc_current_6: Quantity | None = None
    dc_power_7: Quantity | None = None
    dc_voltage_7: Quantity | None = None
    dc_current_7: Quantity | None = None
    dc_power_8: Quantity | None = None
    dc_voltage_8: Quantity | None = None
    dc_current_8: Quantity | None = None
    dc_power_9: Quantity | None = None
    dc_voltage_9: Quantity | None = None
    dc_current_9: Quantity | None = None
    dc_power_10: Quantity | None = None
    dc_voltage_10: Quantity | None = None
    dc_current_10: Quantity | None = None
    dc_power_11: Quantity | None = None
    dc_voltage_11: Quantity | None = None
    dc_current_11: Quantity | None = None
    dc_power_12: Quantity | None = None
    dc_voltage_12: Quantity | None = None
    dc_current_12: Quantity | None = None

    @classmethod
    def quantities(cls) -> list[str]:
        return [name for name in super().quantities() if name != "operating_state"]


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
