from functools import partial

import pytest

from pvbus.devices import load_profile
from pvbus.devices.modbus import DeviceError, RefusedError
from support.devices import Registers, captures, dumped, line_to

SDM230 = {
    "ac_voltage": "Line to neutral volts",
    "ac_current": "Current",
    "ac_power": "Active power",
    "apparent_power": "Apparent power",
    "reactive_power": "Reactive Power",
    "power_factor": "Power Factor",
    "frequency": "Frequency",
    "energy_import": "Import active energy",
    "energy_export": "Export active energy",
}
SDM630 = {
    **{f"ac_voltage_l{n}": f"Phase {n} Line To Neutral Volts" for n in (1, 2, 3)},
    **{f"ac_current_l{n}": f"Phase {n} Current" for n in (1, 2, 3)},
    **{f"ac_power_l{n}": f"Phase {n} Power" for n in (1, 2, 3)},
    "ac_power": "Total System Power",
    "apparent_power": "Total System Volt Amps",
    "reactive_power": "Total System VAr",
    "power_factor": "Total System Power Factor",
    "frequency": "Frequency Of Supply Voltages",
    "energy_import": "Total Import KWh",
    "energy_export": "Total Export KWh",
}


@pytest.mark.parametrize(("model", "names"), [("sdm230", SDM230), ("sdm630", SDM630)])
def test_a_real_dump_on_a_socket_decodes_to_its_listed_values(test_data, model, names):
    dumps, device = captures(test_data, f"eastron_{model}"), Registers({}, "input")
    assert dumps
    with line_to(device) as line:
        decoded = []
        for capture in dumps:
            device.words = dumped(capture).words
            decoded.append(load_profile(model).read(partial(line.read, 1)))
    for capture, values in zip(dumps, decoded, strict=True):
        in_listed_units = {name: value / 1000 if "energy" in name else value for name, value in values.items()}
        listed = {name: float(capture["expected"]["measurements"][label][0]) for name, label in names.items()}
        assert in_listed_units == pytest.approx(listed, rel=1e-6, abs=6e-4)


@pytest.mark.parametrize("model", ["sdm120", "SDM220", "eastron_sdm230", "Eastron SDM630"])
def test_a_meter_is_read_in_few_requests_of_at_most_50_registers(model):
    requests = load_profile(model).requests
    assert len(requests) == 2
    assert max(map(len, requests)) <= 50


def test_a_float_has_no_spurious_digits_and_nan_is_absent():
    words = {0: 0x4366, 1: 0x3333, 12: 0x7FC0}
    values = load_profile("sdm120").read(lambda _table, span: [words.get(address, 0) for address in span])
    assert values["ac_voltage"] == 230.2
    assert "ac_power" not in values


def test_a_refusal_and_an_absent_device_are_told_apart():
    with line_to(Registers({})) as line, pytest.raises(RefusedError, match="Check the profile"):
        line.read(1, "input", range(2))
    with pytest.raises(DeviceError, match="Cannot connect"):
        line.read(1, "input", range(2))
