import os
import subprocess
import sys

import pytest

from pvbus.devices.modbus import serve
from pvbus.errors import PvbusError
from pvbus.messages import Reading
from pvbus_cli.app import app
from support.clients import pvbus, pvbus_json
from support.devices import Registers, captures, dumped, loopback, wired


@pytest.fixture
def devices(test_data):
    dumps = {2: "eastron_sdm630", 3: "eastron_sdm230", 126: "sma_sb36_2025_day"}
    return {unit: dumped(captures(test_data, name)[0]) for unit, name in dumps.items()} | {4: Registers({})}


def test_read_gives_a_reading_over_a_serial_line_and_a_table_over_tcp(devices):
    with wired("rtu") as (served, address), serve(served, devices):
        message = pvbus_json("meter", "read", "--profile", "sunspec", "--connect", address, "--unit", 126)
    assert (Reading(**message).ac_power, message["energy_export"], message["dc_power_2"]) == (3680, 30388530, 1600)
    with serve(address := loopback(), devices):
        table = pvbus(
            "meter", "read", "--profile", "sdm630", "--connect", address, "--unit", 2, "--role", "grid"
        ).stdout
    assert ["energy_import", "8608", "Wh"] in [line.split() for line in table.splitlines()]
    assert table.startswith("grid_power")


def test_scan_finds_the_units_and_the_profiles_that_fit(devices):
    with serve(address := loopback(), devices):
        found = pvbus_json("meter", "scan", "--connect", address)["devices"]
    assert [device["unit"] for device in found] == [2, 3, 4, 126]
    assert found[0]["profiles"][0] == "eastron_sdm630"
    assert "eastron_sdm230" in found[1]["profiles"]
    assert (found[2]["profiles"], found[3]["profiles"]) == ([], ["sunspec"])
    assert found[3]["device"].startswith("SMA SB3.6-1AV-41")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("read --profile sunspek --connect {}", "Did you mean sunspec?"),
        ("read --profile sunspec --connect {} --unit 300", "--unit is 300. The Modbus unit id runs from 0 to 255."),
        ("read --profile sunspec --connect {}", "has no SunSpec marker"),
        ("read --profile sdm630 --connect {} --unit 9", "does not answer"),
        ("scan --connect 127.0.0.1", "--connect is 127.0.0.1. Write tcp://HOST:PORT"),
        ("scan --connect {} --units 9-1", "--units is 9-1"),
        ("scan --connect rtu://{folder}/ttyUSB0", "Check the port's name"),
    ],
)
def test_bad_input_gives_one_message(arguments, message, tmp_path):
    with serve(address := loopback(), {1: Registers({})}), pytest.raises(PvbusError) as refusal:
        app(["meter", *arguments.format(address, folder=tmp_path).split()], standalone_mode=False)
    assert message in str(refusal.value)
    assert "\n" not in str(refusal.value)


def test_a_device_that_is_off_gives_status_2():
    done = pvbus("meter", "read", "--profile", "sunspec", "--connect", loopback(), "--json", status=2)
    assert (done.stdout, done.stderr[:17]) == ("", "Cannot connect to")


def test_the_reader_loads_no_heavy_library_even_for_sunspec(devices):
    script = (
        "import sys, pvbus_cli.stack; from pvbus_cli.app import app; app(standalone_mode=False); print(*sys.modules)"
    )
    with serve(address := loopback(), devices):
        arguments = ["meter", "read", "--profile", "sunspec", "--connect", str(address), "--unit", "126"]
        loaded = subprocess.check_output([sys.executable, "-c", script, *arguments], env=os.environ, text=True).split()
    assert {"pymodbus", "sunspec2", "numpy", "pandas", "pvlib"} & set(loaded) == {"pymodbus", "sunspec2"}
