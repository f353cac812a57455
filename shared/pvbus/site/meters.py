"""The site file's `meters`: where readings come from."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from pvbus.devices import Address, MqttProfile, Profile, SunSpec, load_modbus_profile, load_mqtt_profile
from pvbus.devices.device import Delay, Role, Timeout
from pvbus.devices.mapping import Topic
from pvbus.devices.registers import WordOrder
from pvbus.errors import InputError
from pvbus.site.fields import FilePath, Id
from pvbus.yaml_file import Section, WrongKeyError

Quirk = Literal[
    "off_at_night",
    "counter_zero",
    "counter_all_ones",
    "counter_steps_back",
    "counter_restarts",
    "short_common_model",
    "power_factor_percent",
    "one_connection",
]
AnyProfile = Profile | SunSpec | MqttProfile

_OVERRIDES = ("word_order", "timeout", "connect_delay", "request_delay")
_MODBUS_ONLY = ("connect", "unit", "poll_interval", "word_order", "connect_delay", "request_delay", "simulate")


def _profile(name: object, info: ValidationInfo) -> AnyProfile | None:
    if name is None or isinstance(name, AnyProfile):
        return name
    if "topic" not in info.data:  # it is wrong, and that is reported
        return None
    load = load_mqtt_profile if info.data["topic"] else load_modbus_profile
    try:
        return load(str(name), info.context["folder"] if info.context else Path())
    except InputError as error:
        raise ValueError(str(error)) from None


def _address(url: object) -> Address:
    return url if isinstance(url, Address) else Address.parse(str(url))


class Meter(Section):
    """With neither `connect` nor `topic`, its readings come from `pvbus import` or from another publisher."""

    id: Id
    """The meter's id in topics and in the store, such as inverter."""
    role: Role = "production"
    """It measures `production`, the `grid` connection or a `load`."""
    topic: Topic | None = None
    """The MQTT topic of a device that publishes by itself, such as tele/plug/SENSOR."""
    profile: Annotated[AnyProfile | None, BeforeValidator(_profile)] = None
    """The name of a built-in device profile, such as sunspec or sdm630, or the path of your own."""
    connect: Annotated[Address, BeforeValidator(_address)] | None = None
    """Where the device is, such as tcp://192.0.2.10:502."""
    unit: int = Field(default=1, ge=0, le=255)
    """The Modbus unit id runs from 0 to 255."""
    poll_interval: float = Field(default=10, ge=0.1, le=3600)
    """The time between readings, from 0.1 to 3600 s."""
    invert: bool = False
    """Set it to true if the meter is wired so that production, import or load reads negative."""
    word_order: WordOrder | None = None
    """A number's words come `high_first` or `low_first`, if not as the profile says."""
    timeout: Timeout | None = None
    """The longest wait for the device, from 0.05 s, if not the profile's."""
    connect_delay: Delay | None = None
    """The pause after connecting, from 0 to 30 s, if not the profile's."""
    request_delay: Delay | None = None
    """The pause between requests, from 0 to 30 s, if not the profile's."""
    simulate: FilePath | None = None
    """A table of power that the simulator serves at `connect`, in place of a real device."""
    quirks: list[Quirk] = Field(default_factory=list)
    """How the simulated device misbehaves: off_at_night, counter_zero, counter_all_ones, counter_steps_back,
    counter_restarts, short_common_model, power_factor_percent, one_connection."""

    @property
    def power(self) -> str:
        """The field in which its readings have their active power."""
        return {"production": "ac_power", "grid": "grid_power", "load": "load_power"}[self.role]

    @cached_property
    def modbus(self) -> Profile | SunSpec:
        """The profile of a meter that has `connect`, with the meter's own settings over it."""
        assert isinstance(self.profile, Profile | SunSpec)
        own = {key: getattr(self, key) for key in _OVERRIDES}
        return self.profile.model_copy(update={key: value for key, value in own.items() if value is not None})

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.topic and (key := next((key for key in _MODBUS_ONLY if key in self.model_fields_set), None)):
            raise WrongKeyError((key,), "is for Modbus, and this meter has a `topic`. Keep one of the two.")
        if self.topic and not self.profile:
            raise WrongKeyError(("profile",), "is missing. Say what publishes on `topic`, such as tasmota.")
        if self.connect and not self.profile:
            raise WrongKeyError(("profile",), "is missing. Say which device is at `connect`, such as sdm630.")
        if (self.profile or self.simulate) and not (self.connect or self.topic):
            raise WrongKeyError(("connect",), "is missing. Say where the device is, such as tcp://192.0.2.10:502.")
        if self.quirks and not self.simulate:
            raise WrongKeyError(("quirks",), "are for a simulated device. Give `simulate`, or leave them out.")
        return self


def check_lines(meters: Sequence[Meter]) -> None:
    """Meters on one port share its connection, so they must agree on how it is spoken."""
    first_on: dict[tuple[str, int], Meter] = {}
    for index, meter in enumerate(meters):
        if meter.connect:
            first = first_on.setdefault((meter.connect.host, meter.connect.port), meter)
            if first.connect != meter.connect:
                complaint = f"is {meter.connect}, but meter {first.id} has {first.connect}. A line has one setting."
                raise WrongKeyError(("meters", index, "connect"), complaint)
