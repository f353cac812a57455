"""The site file's `weather`: where irradiance, temperature and wind come from."""

from typing import Self

from pydantic import Field, model_validator

from pvbus.formats.options import TableOptions
from pvbus.site.fields import Azimuth, FilePath, Id, Tilt
from pvbus.yaml_file import Section, WrongKeyError


class WeatherSource(Section, TableOptions):
    """With no `file`, its data come from `pvbus import` or from another publisher."""

    id: Id
    """The source's id in topics and in the store, such as station."""
    file: FilePath | None = None
    """A table to follow as it grows."""
    poll_interval: float = Field(default=5, ge=0.1, le=86400)
    """The time between looks at the source, from 0.1 to 86400 s."""
    tilt: Tilt | None = None
    """The tilt of the sensor of `poa_global`, from 0 to 90 degrees."""
    azimuth: Azimuth | None = None
    """The azimuth of the sensor of `poa_global`, from 0 to 360, east of north."""

    @model_validator(mode="after")
    def _whole_plane(self) -> Self:
        if (self.tilt is None) != (self.azimuth is None):
            missing = "tilt" if self.tilt is None else "azimuth"
            raise WrongKeyError((missing,), "is missing. A sensor's plane needs both tilt and azimuth.")
        return self
