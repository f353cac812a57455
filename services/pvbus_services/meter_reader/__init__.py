"""Polls Modbus meters and publishes their readings. It never writes to a device."""

from pvbus_services.meter_reader.service import MeterReader

__all__ = ["MeterReader"]
