"""The site file's `weather`: where irradiance, temperature and wind come from."""

import glob
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, HttpUrl, ValidationInfo, field_validator, model_validator

from pvbus.devices import Address, Profile, load_profile
from pvbus.errors import InputError
from pvbus.formats.options import TableOptions
from pvbus.messages import Weather
from pvbus.site.fields import Azimuth, FilePath, Id, Tilt
from pvbus.yaml_file import Section, WrongKeyError

_FEEDS = ("file", "connect", "open_meteo")
_NEEDS = {"profile": "connect", "connect": "profile", "unit": "connect", "url": "open_meteo"}
_OPEN_METEO_POLLS = {"recent": 900.0, "archive": 21_600.0}


class Gallo(Section):
    """The signal of each of the station's cells at 1000 W/m2. A cell with none is not used."""

    ch2: float = Field(default=71.7, ge=1, le=2048)
    """The reference cell's certified signal at 1000 W/m2, in mV, such as 71.7."""
    ch3: float | None = Field(default=None, ge=1, le=2048)
    """The horizontal cell's signal at 1000 W/m2, in mV, from `pvbus weather calibrate`."""
    ch4: float | None = Field(default=None, ge=1, le=2048)
    """The vertical cell's signal at 1000 W/m2, in mV, from `pvbus weather calibrate`."""
    alpha_isc: float = Field(default=0, ge=0, le=0.2)
    """The cells' temperature coefficient of current in %/K, from 0 to 0.2, such as 0.05."""


class WeatherSource(Section, TableOptions):
    """With no `file`, `connect` or `open_meteo`, its data come from `pvbus import` or from another publisher."""

    id: Id
    """The source's id in topics and in the store, such as station."""
    file: FilePath | None = None
    """A table to follow as it grows. A * in the file's name follows several."""
    connect: Annotated[Address, BeforeValidator(lambda url: Address.parse(str(url)))] | None = None
    """Where the Modbus station is, such as tcp://192.0.2.10:502."""
    profile: Profile | None = None
    """The name of a built-in station profile, such as imt_si, or the path of your own."""
    unit: int = Field(default=1, ge=0, le=255)
    """The Modbus unit id runs from 0 to 255."""
    open_meteo: Literal["recent", "archive"] | None = None
    """Write `recent` for the last three months and the forecast, or `archive` for earlier years."""
    url: HttpUrl | None = None
    """The address of your own Open-Meteo server, such as http://192.0.2.10:8080/v1/forecast."""
    gallo: Gallo | None = None
    """The calibration of a Gallo station's cells, such as {ch2: 71.7}."""
    poll_interval: float | None = Field(default=None, ge=0.1, le=86400)
    """The time between looks at the source, from 0.1 to 86400 s."""
    average: int | None = Field(default=None, ge=0, le=3600)
    """The length of the means to make of the samples, up to 3600 s; 0 keeps each sample."""
    tilt: Tilt | None = None
    """The tilt of the sensor of `poa_global`, from 0 to 90 degrees."""
    azimuth: Azimuth | None = None
    """The azimuth of the sensor of `poa_global`, from 0 to 360, east of north."""
    check_quality: bool = True
    """Set it to false for a sensor that is not under the sky, such as one under a lamp."""

    @property
    def has_feed(self) -> bool:
        """Whether the weather ingester has work to do for it."""
        return any(getattr(self, key) for key in _FEEDS)

    @property
    def poll_period(self) -> float:
        """[s]"""
        return self.poll_interval or (_OPEN_METEO_POLLS[self.open_meteo] if self.open_meteo else 10.0)

    @property
    def mean_period(self) -> int:
        """[s] 0 if samples are published as they are."""
        return self.average if self.average is not None else 3600 if self.gallo else 0

    @property
    def plane(self) -> tuple[float, float] | None:
        """Tilt and azimuth of the sensor of `poa_global`, if they are known."""
        if self.tilt is None:
            return (90.0, 180.0) if self.gallo else None
        return self.tilt, self.azimuth or 0.0

    def files(self) -> list[Path]:
        """The files that `file` now names."""
        return list(self.file.parent.glob(glob.escape(self.file.name).replace("[*]", "*"))) if self.file else []

    @field_validator("profile", mode="before")
    @classmethod
    def _station_profile(cls, name: object, info: ValidationInfo) -> Profile:
        try:
            return load_profile(str(name), (info.context or {}).get("folder", Path()), Weather)
        except InputError as error:
            raise ValueError(str(error)) from None

    @field_validator("url")
    @classmethod
    def _no_secret_in_url(cls, url: HttpUrl) -> HttpUrl:
        if url.username or url.password or "apikey" in (url.query or ""):
            raise ValueError("Addresses are logged, so the key goes in PVBUS_OPEN_METEO_KEY.")
        return url

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if len(feeds := [key for key in _FEEDS if getattr(self, key)]) > 1:
            raise WrongKeyError((feeds[1],), f"cannot go with `{feeds[0]}`. List a source for each.")
        for key, needed in _NEEDS.items():
            if key in self.model_fields_set and not getattr(self, needed):
                hint = type(self).model_fields[needed].description
                raise WrongKeyError((needed,), f"is missing, and `{key}` needs it. {hint}")
        if self.gallo and (self.connect or self.open_meteo):
            raise WrongKeyError(("gallo",), f"cannot go with `{feeds[0]}`: its millivolts come in files.")
        if self.open_meteo and self.poll_period < 60:
            raise WrongKeyError(("poll_interval",), "is under 60 s. Open-Meteo's data change once an hour at most.")
        if self.average and (3600 % self.average or self.open_meteo):
            fault = (
                "has no use: Open-Meteo gives hourly means" if self.open_meteo else "must divide an hour, as 600 does"
            )
            raise WrongKeyError(("average",), f"{fault}.")
        if self.connect and self.average and self.average < self.poll_period:
            raise WrongKeyError(("average",), f"is shorter than the {self.poll_period:g} s of `poll_interval`.")
        if (self.tilt is None) != (self.azimuth is None) and self.tilt != 0:
            missing = "tilt" if self.tilt is None else "azimuth"
            raise WrongKeyError((missing,), "is missing. A sensor's plane needs both tilt and azimuth.")
        return self
