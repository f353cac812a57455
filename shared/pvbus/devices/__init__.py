"""Modbus devices: where they are and what their registers mean. `pvbus.devices.modbus` talks to them."""

from pvbus.devices.address import Address
from pvbus.devices.profile import Profile, load_profile, profile_names

__all__ = ["Address", "Profile", "load_profile", "profile_names"]
