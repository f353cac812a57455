"""The runtime that every service shares."""

from pvbus.bus.runtime import Runtime
from pvbus.bus.service import Delivery, Feed, Service

__all__ = ["Delivery", "Feed", "Runtime", "Service"]
