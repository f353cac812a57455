"""The sections of the site file that describe the plant itself."""

from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from pvbus.site.fields import Azimuth, Id, Tilt, ZoneName
from pvbus.yaml_file import Section


class Place(Section):
    id: Id
    """The site's id in topics and in the store, such as roof."""
    name: str | None = None
    """Any text, for titles."""
    latitude: float = Field(ge=-90, le=90)
    """Latitude runs from -90 to 90 degrees, positive north."""
    longitude: float = Field(ge=-180, le=180)
    """Longitude runs from -180 to 180 degrees, positive east."""
    timezone: ZoneName
    """The IANA time zone that days follow, such as Europe/Rome."""

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


class Inverter(Section):
    efficiency: float = Field(default=0.96, gt=0.5, le=0.995)
    """The nominal efficiency is a fraction up to 0.995, such as 0.96."""
    max_power: float | None = Field(default=None, gt=0)
    """The most AC power that it gives for this array, in W."""


class Array(Section):
    id: Id
    """The array's id in topics and in the store, such as south."""
    name: str | None = None
    """Any text, for titles."""
    tilt: Tilt
    """Tilt runs from 0 (flat) to 90 degrees (vertical)."""
    azimuth: Azimuth
    """Azimuth runs from 0 to 360, east of north; south is 180."""
    peak_power: float = Field(gt=0, le=1e10)
    """The modules' total rated power in W, above 0: 6 kWp is 6000."""
    gamma_pmp: float = -0.4
    """The modules' temperature coefficient of power in %/K, such as -0.4."""
    albedo: float = Field(default=0.2, ge=0, le=1)
    """The fraction of light that the ground reflects, from 0 to 1."""
    inverter: Inverter = Inverter()
    """The inverter's `efficiency` and `max_power`."""
    meter: Id | None = None
    """The id of the meter that measures this array."""
    weather: list[Id] = Field(default_factory=list)
    """The ids of its weather sources, the best first."""

    @field_validator("gamma_pmp")
    @classmethod
    def _in_percent(cls, gamma: float) -> float:
        if -0.02 < gamma < 0:
            raise ValueError(f"It is in %/K, as on a datasheet. Did you mean {100 * gamma:g}?")
        if not -1.5 <= gamma <= 0:
            raise ValueError("It is in %/K and not positive; most modules lie between -0.25 and -0.5.")
        return gamma

    @field_validator("weather", mode="before")
    @classmethod
    def _one_or_many(cls, sources: object) -> object:
        return [sources] if isinstance(sources, str) else sources
