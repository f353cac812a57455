"""The ways in which a device fails to give a reading."""

from pvbus.errors import PvbusError


class DeviceError(PvbusError):
    """A device gave no usable answer."""


class UnreachableError(DeviceError):
    """The line itself cannot be opened."""


class SilentError(DeviceError):
    """The line is open, and nothing came back in time."""


class RefusedError(DeviceError):
    """A device is there, but does not have what was asked for."""
