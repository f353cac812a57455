"""The simulator: a Modbus server for each line that has simulated meters."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from pvbus.bus import Service
from pvbus.clock import Clock
from pvbus.devices import Address
from pvbus.devices.modbus import SimulatedDevice, serve
from pvbus.errors import InputError
from pvbus.formats.tables import read_table
from pvbus.site import Site
from pvbus_services.simulator.meter import RecordedMeter


class Simulator(Service):
    name = "simulator"
    NEEDS_RECEIPTS = False

    def __init__(self, site: Site, clock: Clock) -> None:
        super().__init__(site.id)
        self._lines: dict[Address, dict[int, SimulatedDevice]] = defaultdict(dict)
        for meter in site.meters:
            if meter.simulate and meter.connect and meter.profile:
                record = read_table(meter.simulate, site.site.zone).frame
                if "ac_power" not in record:
                    raise InputError(f"{meter.simulate} has no ac_power for the simulator to serve.")
                self._lines[meter.connect][meter.unit] = RecordedMeter(meter.profile, record, clock)

    @contextmanager
    def serving(self) -> Iterator[None]:
        with ExitStack() as servers:
            for address, devices in self._lines.items():
                servers.enter_context(serve(address, devices))
            yield
