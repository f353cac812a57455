"""The meter reader: one thread and one connection for each line."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime
from functools import partial

from pvbus.bus import Feed, Service
from pvbus.clock import Clock, next_tick
from pvbus.devices import Address
from pvbus.devices.modbus import DeviceError, Line
from pvbus.messages import Message, Reading, Status
from pvbus.site import Meter, Site

_REPLAY_BATCH = 100
_SIGNED = ("ac_power", "ac_power_l1", "ac_power_l2", "ac_power_l3")


class MeterReader(Service):
    name = "meter-reader"

    def __init__(self, site: Site, clock: Clock) -> None:
        super().__init__(site.id)
        self._clock = clock
        self._lines: dict[Address, list[Meter]] = defaultdict(list)
        for meter in site.meters:
            if meter.connect:
                self._lines[meter.connect].append(meter)
        self._announced: dict[str, str] = {}

    def feeds(self) -> list[Feed]:
        return [
            Feed(f"Polling {address}", partial(self._poll_line, address), can_wait=not self._clock.is_live)
            for address in self._lines
        ]

    def connected(self) -> None:
        self._announced.clear()  # the broker may have lost the retained statuses

    def _poll_line(self, address: Address, stop: threading.Event) -> Iterator[list[Message]]:
        meters = self._lines[address]
        due: dict[str, datetime] = dict.fromkeys((meter.id for meter in meters), self._clock.now())
        with closing(Line(address)) as line:
            batch: list[Message] = []
            while self._clock.wait_until(min(due.values()), stop):
                meter = min(meters, key=lambda meter: due[meter.id])
                batch += self._poll(line, meter)
                due[meter.id] = next_tick(max(self._clock.now(), due[meter.id]), meter.poll_interval)
                if self._clock.is_live or len(batch) >= _REPLAY_BATCH:
                    yield batch
                    batch = []
            yield batch

    def _poll(self, line: Line, meter: Meter) -> list[Message]:
        assert meter.profile
        try:
            values = meter.profile.read(partial(line.read, meter.unit))
        except DeviceError as error:
            return self._status_if_changed(meter, str(error))
        if meter.invert:
            values |= {name: 0.0 - values[name] for name in _SIGNED if name in values}
        reading = Reading.from_fields(self.site_id, meter.id, self._clock.now(), values)
        return [reading, *self._status_if_changed(meter, "")]

    def _status_if_changed(self, meter: Meter, problem: str) -> list[Message]:
        if self._announced.get(meter.id) == problem:
            return []
        self._announced[meter.id] = problem
        self.log.info("Meter %s is %s", meter.id, f"offline. {problem}" if problem else "online.")
        status = Status(
            site=self.site_id,
            source=meter.id,
            time=self._clock.now(),
            role="device",
            state="offline" if problem else "online",
            detail=problem,
        )
        return [status]
