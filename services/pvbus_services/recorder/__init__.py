"""Writes what it hears to the store, and publishes a receipt once it is there."""

from pvbus_services.recorder.service import Recorder

__all__ = ["Recorder"]
