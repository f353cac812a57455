"""Publishes the readings of meters and inverters, from Modbus or from their own MQTT. It never writes to a device."""

from pvbus_services.meter_reader.service import MeterReader

__all__ = ["MeterReader"]
