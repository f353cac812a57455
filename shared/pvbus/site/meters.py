"""The site file's `meters`: where readings come from."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from pvbus.devices import Address, Profile, load_profile
from pvbus.errors import InputError
from pvbus.site.fields import FilePath, Id
from pvbus.yaml_file import Section, WrongKeyError


def _profile(name: object, info: ValidationInfo) -> Profile:
    if isinstance(name, Profile):
        return name
    try:
        return load_profile(str(name), info.context["folder"] if info.context else Path())
    except InputError as error:
        raise ValueError(str(error)) from None


def _address(url: object) -> Address:
    return url if isinstance(url, Address) else Address.parse(str(url))


class Meter(Section):
    """With no `connect`, its readings come from `pvbus import` or from another publisher."""

    id: Id
    """The meter's id in topics and in the store, such as inverter."""
    profile: Annotated[Profile, BeforeValidator(_profile)] | None = None
    """The name of a built-in device profile, such as sdm630, or the path of your own."""
    connect: Annotated[Address, BeforeValidator(_address)] | None = None
    """Where the device is, such as tcp://192.0.2.10:502."""
    unit: int = Field(default=1, ge=0, le=255)
    """The Modbus unit id runs from 0 to 255."""
    poll_interval: float = Field(default=10, ge=0.1, le=3600)
    """The time between readings, from 0.1 to 3600 s."""
    invert: bool = False
    """Set it to true if the meter is wired so that production reads negative."""
    simulate: FilePath | None = None
    """A table of `ac_power` that the simulator serves at `connect`, in place of a real device."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.connect and not self.profile:
            raise WrongKeyError(("profile",), "is missing. Say which device is at `connect`, such as sdm630.")
        if (self.profile or self.simulate) and not self.connect:
            raise WrongKeyError(("connect",), "is missing. Say where the device is, such as tcp://192.0.2.10:502.")
        return self
