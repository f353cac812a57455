"""Does the meter reader miss a poll of many meters, each read every second?

Run `python benchmarks/poll_meters.py [SECONDS [METERS [GATEWAYS]]]` on Linux, with Mosquitto installed. The reader and
the recorder are each a `pvbus run` process, and polls are counted in the store. Half of the meters are SunSpec
inverters and half SDM630s; each gateway also has one unit that never answers. The gateways repeat the simulator's
first answer to each request, so as to take little of the processor that real ones would not share. The peer is a bare
pymodbus loop that makes the same requests afterwards, and neither decodes nor publishes.
"""

import getpass
import os
import re
import shutil
import socketserver
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

import yaml
from pymodbus.client import ModbusTcpClient
from pymodbus.framer import FramerRTU

from pvbus.bus.embedded import free_port
from pvbus.clock import WallClock
from pvbus.devices.modbus import Line
from pvbus.formats.tables import read_table
from pvbus.messages import Reading
from pvbus.settings import Settings
from pvbus.site import Meter, load_site
from pvbus.store import open_store
from pvbus_services.simulator.meter import RecordedMeter

WARM_UP = 20  # s
PEER_ROUNDS = 10


def write_site(folder: Path, meters: int, gateways: int) -> Path:
    now = datetime.now(UTC)
    rows = (f"{(now + timedelta(minutes=n)).isoformat()},{3000 + n}" for n in range(-1, 1440))
    (folder / "power.csv").write_text("\n".join(["time,ac_power", *rows]))
    # RTU over TCP, where a dead unit is silent and costs a whole timeout.
    urls = [f"rtu+tcp://127.0.0.1:{free_port()}" for _ in range(gateways)]
    dead = [{"id": f"dead{n}", "profile": "sdm630", "connect": url, "unit": 247} for n, url in enumerate(urls)]
    live = [
        {"id": f"m{n}", "profile": "sunspec" if 2 * n < meters else "sdm630", "simulate": "power.csv"}
        | {"connect": urls[n % gateways], "unit": 1 + n // gateways}
        for n in range(meters)
    ]
    site = {
        "site": {"id": "bench", "latitude": 45, "longitude": 8, "timezone": "UTC"},
        "arrays": [{"id": "m0", "tilt": 30, "azimuth": 180, "peak_power": 5000}],
        "meters": [meter | {"poll_interval": 1} for meter in dead + live],
    }
    (path := folder / "site.yaml").write_text(yaml.safe_dump(site))
    return path


@contextmanager
def running(*command: object, **environment: str) -> Iterator[int]:
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PVBUS_")}
    process = subprocess.Popen(list(map(str, command)), env=inherited | environment, stderr=subprocess.DEVNULL)
    try:
        yield process.pid
    finally:
        process.terminate()
        process.wait()


@contextmanager
def gateway(meters: list[Meter]) -> Iterator[None]:
    """Answer for these meters, which share a line, in RTU over TCP."""
    record = read_table(meters[0].simulate, ZoneInfo("UTC")).frame
    devices = {meter.unit: RecordedMeter(meter, record, WallClock()) for meter in meters}

    @cache
    def answer(request: bytes) -> bytes:
        unit, function, start, count = struct.unpack(">BBHH", request[:6])
        if unit not in devices:
            return b""
        words = devices[unit]("input" if function == 4 else "holding", range(start, start + count))
        frame = struct.pack(f">BBB{count}H", unit, function, 2 * count, *words)
        return frame + FramerRTU.compute_CRC(frame).to_bytes(2)

    class Handler(socketserver.StreamRequestHandler):
        def handle(self) -> None:
            while request := self.rfile.read(8):
                self.wfile.write(answer(request))

    with socketserver.ThreadingTCPServer(("127.0.0.1", meters[0].connect.port), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield
        finally:
            server.shutdown()


def processor_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def requests_of(meter: Meter) -> list[tuple[str, range]]:
    """What one poll asks, once the device is identified."""
    asked = []
    with closing(Line(meter.connect)) as line:

        def read(table, span):
            asked.append((table, span))
            return line.read(meter.unit, table, span)

        device = meter.modbus.identify(read, meter.role)
        asked.clear()
        device.read(read)
    return asked


def peer_seconds_a_poll(meters: list[Meter]) -> float:
    plan = [(meter.connect.port, meter.unit, *request) for meter in meters for request in requests_of(meter)]
    with ExitStack() as stack:
        ports = {port for port, *_ in plan}
        clients = {port: stack.enter_context(ModbusTcpClient("127.0.0.1", port=port, framer="rtu")) for port in ports}
        started = time.thread_time()
        for port, unit, table, span in plan * PEER_ROUNDS:
            read = clients[port].read_input_registers if table == "input" else clients[port].read_holding_registers
            assert len(read(span.start, count=len(span), device_id=unit).registers) == len(span)
        return (time.thread_time() - started) / PEER_ROUNDS / len(meters)


def main(seconds: int = 600, count: int = 200, gateways: int = 10) -> None:
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder, port = Path(name), free_port()
        site_file = write_site(folder, count, gateways)
        meters = [meter for meter in load_site(site_file).meters if meter.simulate]
        (folder / "conf").write_text(f"user {getpass.getuser()}\nlistener {port} 127.0.0.1\nallow_anonymous true\n")
        stack.enter_context(running(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", folder / "conf"))
        run, broker = (sys.executable, "-m", "pvbus_cli", "run", site_file), f"mqtt://127.0.0.1:{port}"
        stack.enter_context(running(*run, "recorder", PVBUS_BROKER=broker))
        for first in range(gateways):
            stack.enter_context(gateway(meters[first::gateways]))
        with running(*run, "meter-reader", PVBUS_BROKER=broker) as reader:
            time.sleep(WARM_UP)
            time.sleep(1 - time.time() % 1)
            start, used = datetime.now(UTC).replace(microsecond=0), processor_seconds(reader)
            time.sleep(seconds)
            used, load = processor_seconds(reader) - used, os.getloadavg()[1]
            time.sleep(WARM_UP)  # for the last readings to reach the store
            memory = int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{reader}/status").read_text())[0]) / 1000
        peer = peer_seconds_a_poll(meters)
        missed, delays = 0, []
        with closing(open_store(Settings.model_construct(data_dir=folder / "pvbus-data"))) as store:
            for meter in meters:
                readings = store.read(Reading, "bench", meter.id, start, start + timedelta(seconds=seconds))
                missed += seconds - len({reading.time.replace(microsecond=0) for reading in readings})
                delays += [reading.time.microsecond / 1000 for reading in readings]
    delays.sort()
    polls = seconds * count
    print(f"{count} meters on {gateways} gateways for {seconds} s: {polls} polls due, {missed} missed.")
    print(f"After its second begins, a reading takes {delays[len(delays) // 2]:.0f} ms, at most {delays[-1]:.0f} ms.")
    print(f"Processor time a poll: {1000 * used / polls:.2f} ms, {used / polls / peer:.1f} times bare pymodbus's.")
    print(f"Peak resident memory of the reader: {memory:.0f} MB. Load average: {load:.1f} on {os.cpu_count()} cores.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
