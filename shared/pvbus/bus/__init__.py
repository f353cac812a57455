"""The runtime that every service shares."""

from pvbus.bus.runtime import Runtime
from pvbus.bus.service import Delivery, Feed, Foreign, Service

__all__ = ["Delivery", "Feed", "Foreign", "Runtime", "Service"]
