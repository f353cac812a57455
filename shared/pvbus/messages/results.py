"""Messages that carry what pvbus worked out. The source is an array's id."""

import datetime as dt
import json
from typing import Any, ClassVar, Self

from pydantic import Field, field_validator

from pvbus.messages.base import ID_PATTERN, FieldValue, Message, Quantity

CAUSES = (
    "reflection",
    "temperature",
    "low_light",
    "inverter",
    "clipping",
    "shading",
    "snow",
    "soiling",
    "outage",
    "tracking",
    "baseline",
    "no_data",
    "unexplained",
)


class Expected(Message):
    """What the array should deliver at an instant. Better weather data for that instant brings a new message."""

    KIND: ClassVar[str] = "expected"

    interval: Quantity = 0.0
    """Always 0: an instant [s]."""
    ac_power: Quantity
    """Expected power after the inverter [W]."""
    dc_power: Quantity | None = None
    """Expected power before the inverter [W]."""
    poa_global: Quantity | None = None
    """Irradiance in the array's plane [W/m2]."""
    temp_module: Quantity | None = None
    """Measured or modelled [C]; absent where the weather gives no temperature."""
    weather: str | None = Field(default=None, pattern=f"^{ID_PATTERN}$")
    """The weather source that gave the irradiance."""
    forecast: bool = False
    """True while that irradiance is the source's forecast, because its past weather does not reach this far yet."""


class Ledger(Message):
    """One local day of one array: `reference_kwh` minus the losses is `energy_kwh`. The time is the day's start."""

    KIND: ClassVar[str] = "ledger"
    DURABLE: ClassVar[bool] = True

    interval: Quantity
    """Length of the day [s]: 23 to 25 hours."""
    date: dt.date
    """In the site's time zone."""
    complete: bool
    """False while the record ends inside this day. Late data revises a complete day too."""
    energy_kwh: Quantity
    """What the meter saw produced."""
    reference_kwh: Quantity
    """Peak power times unshaded in-plane irradiation."""
    expected_kwh: Quantity | None = None
    """What the healthy plant should have made; absent on a day with no weather."""
    losses_kwh: dict[str, Quantity]
    """By cause; a gain is negative. A cause that the inputs cannot reveal is left out."""
    final_yield: Quantity
    """Energy over peak power [kWh/kWp]."""
    reference_yield: Quantity
    """In-plane irradiation over 1000 W/m2 [h]."""
    performance_ratio: Quantity | None = None
    """`matched_energy_kwh` over `matched_reference_kwh`; absent where the latter is zero."""
    matched_energy_kwh: Quantity
    """The part of `energy_kwh` made while there was weather data too."""
    matched_reference_kwh: Quantity
    """The part of `reference_kwh` that fell while there was meter data too."""
    weather_kwh: dict[str, Quantity] = Field(default_factory=dict)
    """`reference_kwh` by the weather source that gave the irradiance, the best first."""

    @field_validator("losses_kwh")
    @classmethod
    def _known_causes_in_order(cls, losses: dict[str, float]) -> dict[str, float]:
        return {cause: losses[cause] for cause in CAUSES if cause in losses}

    def to_fields(self) -> dict[str, FieldValue]:
        # A store overwrites field by field and cannot erase one. So a revised day writes every cause, with 0 for
        # those left out, and lists what it really holds in `present`.
        fields = super().to_fields() | {"date": self.date.isoformat(), "weather_kwh": json.dumps(self.weather_kwh)}
        del fields["losses_kwh"]
        fields["present"] = ",".join([*fields, *self.losses_kwh])
        return fields | {f"loss_{cause}_kwh": self.losses_kwh.get(cause, 0.0) for cause in CAUSES}

    @classmethod
    def from_fields(cls, site: str, source: str, time: dt.datetime, fields: dict[str, Any]) -> Self:
        present = fields["present"].split(",")
        losses = {cause: fields[f"loss_{cause}_kwh"] for cause in CAUSES if cause in present}
        kept = {name: value for name, value in fields.items() if name in present}
        by_source = json.loads(kept.get("weather_kwh", "{}"))
        return super().from_fields(site, source, time, kept | {"losses_kwh": losses, "weather_kwh": by_source})
