import os
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from pvbus.bus.embedded import embedded_broker, free_port
from pvbus.settings import Settings
from pvbus.store import open_store
from support.open_meteo import OpenMeteoServer
from support.servers import InfluxDB, Mosquitto

hypothesis_settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
hypothesis_settings.load_profile("seeded")

# A developer's own deployment must never be the target of a test.
for name in [name for name in os.environ if name.startswith("PVBUS_") and not name.startswith("PVBUS_TEST_")]:
    del os.environ[name]


def pytest_collection_modifyitems(items):
    """The longest files start first, so that parallel workers end together."""
    slow = ["test_compose.py", "test_demo.py", "test_nothing_is_lost.py", "test_each_service.py", "test_real_plants.py"]
    items.sort(key=lambda item: slow.index(item.path.name) if item.path.name in slow else len(slow))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("PVBUS_TEST_NO_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session")
def test_data():
    if not (folder := os.environ.get("PVBUS_TEST_DATA")):
        pytest.skip("PVBUS_TEST_DATA does not name the folder of public measurements")
    return Path(folder)


@pytest.fixture
def open_meteo(test_data, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with OpenMeteoServer(test_data) as server:
        yield server


@pytest.fixture
def mosquitto(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")) as server:
        yield server


@pytest.fixture(scope="session")
def influxdb(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influxdb")) as server:
        yield server


@pytest.fixture(params=["amqtt", "mosquitto"])
def settings(request, tmp_path):
    """Each of the two brokers in turn, with SQLite."""
    if request.param == "mosquitto":
        yield Settings(broker=request.getfixturevalue("mosquitto").url, data_dir=tmp_path)
        return
    with embedded_broker(port := free_port()):
        yield Settings(broker=f"mqtt://127.0.0.1:{port}", data_dir=tmp_path)


@pytest.fixture(params=["sqlite", "influxdb"])
def store(request, tmp_path):
    """Each of the two stores in turn, empty."""
    url = request.getfixturevalue("influxdb").url if request.param == "influxdb" else None
    with closing(open_store(Settings(store=url, store_database=tmp_path.name, data_dir=tmp_path))) as opened:
        yield opened
