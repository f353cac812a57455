"""Modbus devices on real sockets and pseudo-terminals, and the meter reader around them."""

import json
import os
import select
import threading
import tty
from contextlib import closing, contextmanager
from datetime import UTC, datetime

from pvbus.bus.embedded import free_port
from pvbus.clock import WallClock
from pvbus.devices import Address
from pvbus.devices.modbus import Line, RefusedError, serve
from pvbus.site import Meter
from pvbus_services.meter_reader import MeterReader
from pvbus_services.meter_reader.polling import read_once
from support.plants import make_site


def loopback(scheme="tcp"):
    return Address.parse(f"{scheme}://127.0.0.1:{free_port()}")


@contextmanager
def line_to(device):
    with serve(address := loopback(), {1: device}), closing(Line(address)) as line:
        yield line


def reading_of(device, profile, **keys):
    """The fields of one reading, taken over a socket."""
    with serve(address := loopback(), {1: device}):
        return read_once(Meter(id="meter", profile=profile, connect=address, **keys))[1]


class Registers:
    """A device that has these words. It refuses all other addresses, unless they have a `default`."""

    def __init__(self, words, table="holding", default=None, max_request=125):
        self.words, self.table, self.default, self.max_request = words, table, default, max_request
        self.asked = []

    def __call__(self, table, span):
        self.asked.append(span)
        found = [self.words.get(address, self.default) for address in span]
        if table != self.table or None in found or len(span) > self.max_request:
            raise RefusedError
        return found


def captures(test_data, name):
    return json.loads((test_data / "modbus-dumps" / f"{name}.json").read_text())["captures"]


def dumped(capture):
    """A device that has a dump's measurements: its input registers if it has any."""
    blocks = [block for block in capture["blocks"] if block["table"] == "ir"] or capture["blocks"]
    words = {at: word for block in blocks for at, word in enumerate(block["words"], block["start"])}
    return Registers(words, {"ir": "input", "hr": "holding"}[blocks[0]["table"]])


@contextmanager
def wired(scheme):
    """The address to serve at, and the one to connect to. A serial cable is two pseudo-terminals back to back."""
    if scheme != "rtu":
        yield (loopback(scheme),) * 2
        return
    (near, near_port), (far, far_port) = os.openpty(), os.openpty()
    tty.setraw(near_port)
    tty.setraw(far_port)
    stop = threading.Event()

    def carry():
        while not stop.is_set():
            for end in select.select([near, far], [], [], 0.05)[0]:
                os.write(near + far - end, os.read(end, 4096))

    (cable := threading.Thread(target=carry)).start()
    try:
        yield tuple(Address.parse(f"rtu://{os.ttyname(port)}?baud=19200") for port in (near_port, far_port))
    finally:
        stop.set()
        cable.join()
        for descriptor in near, near_port, far, far_port:
            os.close(descriptor)


class ShiftedClock(WallClock):
    """It runs at the wall's pace, from any time."""

    def __init__(self, time):
        self.set(time)

    def set(self, time):
        self._shift = datetime.fromisoformat(time) - datetime.now(UTC)

    def now(self):
        return datetime.now(UTC) + self._shift


class Reader:
    """The meter reader's feeds on their threads, with no broker."""

    def __init__(self, meters, clock=None):
        site = make_site(array={"meter": meters[0]["id"]}, meters=meters)
        self._service = MeterReader(site, clock or WallClock())
        self._stop = threading.Event()
        self._threads = [threading.Thread(target=self._run, args=(feed,)) for feed in self._service.feeds()]
        self._readings, self._statuses = [], []

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self.join()

    def join(self):
        for thread in self._threads:
            thread.join()

    def _run(self, feed):
        for batch in feed.batches(self._stop):
            self._readings += batch

    def readings(self, meter="meter"):
        return [reading for reading in self._readings if reading.source == meter]

    def statuses(self, meter="meter"):
        self._statuses += self._service.flush()
        return [status for status in self._statuses if status.source == meter]

    def states(self, meter="meter"):
        return [status.state for status in self.statuses(meter)]
