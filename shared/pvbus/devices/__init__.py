"""Devices: where they are and what their numbers mean. `pvbus.devices.modbus` talks to those on Modbus."""

from pvbus.devices.address import Address
from pvbus.devices.catalog import load_modbus_profile, load_mqtt_profile, load_profile, profile_names
from pvbus.devices.mapping import MqttProfile
from pvbus.devices.profile import Profile
from pvbus.devices.sunspec import SunSpec

__all__ = [
    "Address",
    "MqttProfile",
    "Profile",
    "SunSpec",
    "load_modbus_profile",
    "load_mqtt_profile",
    "load_profile",
    "profile_names",
]
