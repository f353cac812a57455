"""Each service in a container of its own, beside a real broker: messages in, messages out."""

import json
import struct
from contextlib import ExitStack
from datetime import UTC, datetime

import pytest
from docker.types import Mount
from pymodbus.client import ModbusTcpClient
from testcontainers.core.container import DockerContainer
from testcontainers.core.network import Network

from pvbus.bus.embedded import free_port
from support.clients import Subscriber
from support.docker import STAND_INS
from support.plants import NOON, SITE_FILE, daily_ledgers, frame, make_site
from support.servers import eventually

SOURCES = """\
meters: [{id: meter, profile: sdm630, connect: "tcp://simulator:5020", poll_interval: 0.2, simulate: power.csv}]
weather: [{id: weather, file: weather.csv}]
"""
HOUR = {"time": "2024-06-01T10:00:00Z", "interval": 3600}


class Bench:
    def __init__(self, image, folder, held):
        self._image, self._folder, self._held = image, folder, held
        self._network = held.enter_context(Network())
        broker = DockerContainer(STAND_INS["PVBUS_MOSQUITTO_IMAGE"], command="mosquitto -c /site/mosquitto.conf")
        self._start("broker", broker, {1883: (port := free_port())})
        eventually(lambda: b" running" in b"".join(broker.get_logs()))
        self.tool = held.enter_context(Subscriber(f"mqtt://127.0.0.1:{port}", "#"))

    def run(self, *services, ports=None, **options):
        """The first service's container. The others share it only where they must share a SQLite store."""
        container = DockerContainer(self._image, command=["pvbus", "run", "/site/site.yaml", *services], **options)
        self._start(services[0], container.with_env("PVBUS_BROKER", "mqtt://broker"), ports or {})
        self.tool.wait_for(f"pvbus/v1/roof/status/{services[0]}", timeout=120, state="online")
        return container

    def _start(self, name, container, ports):
        container.ports = {inside: ("127.0.0.1", outside) for inside, outside in ports.items()}
        container.with_network(self._network).with_network_aliases(name).with_volume_mapping(self._folder, "/site")
        self._held.enter_context(container)


@pytest.fixture
def bench(image, tmp_path):
    now = datetime.now(UTC).replace(microsecond=0)
    tmp_path.chmod(0o755)
    (tmp_path / "mosquitto.conf").write_text("listener 1883\nallow_anonymous true\n")
    (tmp_path / "site.yaml").write_text(SITE_FILE + SOURCES)
    (tmp_path / "power.csv").write_text(f"time,interval,ac_power\n{now.isoformat()},3600,1500\n")
    (tmp_path / "weather.csv").write_text("time,ghi\n2024-06-01 12:00,800\n2024-06-01 12:15,820\n")
    with ExitStack() as held:
        yield Bench(image, tmp_path, held)


def test_the_simulator_answers_a_modbus_client_and_the_meter_reader_publishes_what_it_serves(bench):
    bench.run("simulator", ports={5020: (port := free_port())})
    with ModbusTcpClient("127.0.0.1", port=port) as client:
        assert struct.unpack(">f", struct.pack(">2H", *client.read_input_registers(52, count=2).registers)) == (1500,)
    reader = bench.run("meter-reader")
    assert bench.tool.wait_for("pvbus/v1/roof/reading/meter")["ac_power"] == 1500
    reader.get_wrapped_container().stop(timeout=30)
    assert reader.get_wrapped_container().wait()["StatusCode"] == 0
    assert bench.tool.wait_for("pvbus/v1/roof/status/meter-reader", state="offline")["detail"] == "Stopped."


def test_the_weather_ingester_publishes_its_file(bench):
    bench.run("weather-ingester")
    assert bench.tool.wait_for("pvbus/v1/roof/weather/weather", time="2024-06-01T10:15:00Z")["ghi"] == 820


def test_the_recorder_confirms_a_reading_and_counts_a_malformed_one(bench):
    bench.run("recorder")
    bench.tool.publish("pvbus/v1/roof/reading/meter", "not JSON")
    bench.tool.publish("pvbus/v1/roof/reading/meter", HOUR | {"ac_power": 800})
    assert bench.tool.wait_for("pvbus/v1/roof/stored/meter", kind="reading")["start"] == HOUR["time"]
    assert "reading/meter" in bench.tool.wait_for("pvbus/v1/roof/status/recorder", rejected=1)["last_rejection"]


def test_the_model_evaluator_answers_with_expected_power_and_a_ledger(bench):
    bench.run("model-evaluator", "recorder")
    bench.tool.publish("pvbus/v1/roof/weather/weather", HOUR | {"poa_global": 1000})
    bench.tool.publish("pvbus/v1/roof/reading/meter", HOUR | {"ac_power": 800})
    assert 930 < bench.tool.wait_for("pvbus/v1/roof/expected/south")["ac_power"] < 960  # 96 %, less reflection
    bench.tool.wait_for("pvbus/v1/roof/ledger/south", timeout=90, energy_kwh=0.8, performance_ratio=0.8)


def test_the_alerter_opens_an_alert_for_a_ledger_s_finding(bench):
    bench.run("alerter")
    times = dict.fromkeys(("start", "end", "found"), HOUR["time"])
    (day,) = daily_ledgers(make_site(), frame(NOON, 1, 60, ac_power=0), {})
    findings = [{"kind": "outage", "source": "south", "lost_kwh": 2.5, "message": "Check it."} | times]
    bench.tool.publish("pvbus/v1/roof/ledger/south", day.model_dump(mode="json") | {"findings": findings})
    bench.tool.wait_for("pvbus/v1/roof/alert/south", kind="outage", state="open", lost_kwh=2.5)


def test_the_home_assistant_bridge_announces_a_reading(bench):
    bench.run("home-assistant")
    bench.tool.publish(
        "pvbus/v1/roof/reading/meter", json.dumps({"time": datetime.now(UTC).isoformat(), "ac_power": 9})
    )
    config = bench.tool.wait_for("homeassistant/sensor/pvbus_roof/reading_meter_ac_power/config")
    assert bench.tool.wait_for(config["state_topic"]) == {"value": 9}


def test_a_full_disk_gives_an_alert_and_what_the_outbox_held_is_stored_later(bench):
    reading, alert = "pvbus/v1/roof/reading/meter", "pvbus/v1/roof/alert/meter-reader"
    bench.run("simulator")
    reader = bench.run(
        "meter-reader", env={"PVBUS_DATA_DIR": "/small"}, mounts=[Mount("/small", None, "tmpfs", tmpfs_size="2m")]
    )
    first = bench.tool.wait_for(reading) and bench.tool.on(reading)[0]
    assert reader.exec(["sh", "-c", "cat /dev/zero >/small/filler"]).exit_code
    assert "disk is full" in bench.tool.wait_for(alert, kind="outbox_full", state="open")["message"]
    heard = len(bench.tool.on(reading))
    eventually(lambda: len(bench.tool.on(reading)) > heard + 5)  # it goes on measuring

    reader.exec(["rm", "/small/filler"])
    bench.run("recorder")
    bench.tool.wait_for("pvbus/v1/roof/stored/meter", timeout=60, start=first["time"])
    bench.tool.wait_for(alert, timeout=90, kind="outbox_full", state="closed")
