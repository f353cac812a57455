"""Serves recorded power as Modbus meters and inverters, in place of hardware."""

from pvbus_services.simulator.service import Simulator

__all__ = ["Simulator"]
