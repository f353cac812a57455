"""What all profiles of Modbus devices share, however they find their registers."""

from collections.abc import Callable
from typing import Annotated, Literal, Protocol

from pydantic import Field

from pvbus.devices.registers import Table, WordOrder
from pvbus.yaml_file import Section

Role = Literal["production", "grid", "load"]
ReadRegisters = Callable[[Table, range], list[int]]
Values = dict[str, float | str]
"""Fields of a message, with the device's own signs."""

Timeout = Annotated[float, Field(ge=0.05, le=86400)]
Delay = Annotated[float, Field(ge=0, le=30)]


class Device(Protocol):
    """A device that has been identified. It holds until the device stops answering."""

    identity: str
    """What it is, in words."""
    sleeps: bool
    """Whether it is off at night, as an inverter is."""
    missing: list[str]
    """The quantities whose registers it refused in the last reading."""

    def read(self, read_registers: ReadRegisters) -> Values:
        """Its quantities now. Those for which it has no number are absent. Raises `DeviceError`."""


class ModbusProfile(Section):
    name: str
    """The maker and the model, such as Eastron SDM630."""
    checked_against_dump: bool = False
    """It is true if the profile decodes a register dump of the real device."""
    sleeps: bool = False
    """It is true for a device that is off at night, as an inverter is."""
    word_order: WordOrder = "high_first"
    """A number's words come `high_first` or `low_first`."""
    timeout: Timeout = 1
    """The longest wait for an answer, from 0.05 s."""
    connect_delay: Delay = 0
    """The pause that the device needs after a connection opens, from 0 to 30 s."""
    request_delay: Delay = 0
    """The pause that the device needs between requests, from 0 to 30 s."""
