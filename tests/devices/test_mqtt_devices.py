"""Tasmota's and OpenDTU's own topics and payloads, through both brokers."""

import pytest

from pvbus.devices import load_mqtt_profile
from pvbus.devices.mapping import Source, numbers_in
from pvbus.messages import MessageError
from pvbus_cli.stack import Stack, choose_services
from support.clients import Subscriber
from support.devices import ShiftedClock
from support.plants import make_site

PLUG, INVERTER = "tele/plug/SENSOR", "solar/116180000001"
ENERGY = {"Total": 235.755, "Today": 0.014, "Power": 412, "ApparentPower": 420, "Factor": 0.98, "Voltage": 231}
METERS = [
    {"id": "dtu", "profile": "opendtu", "topic": INVERTER},
    {"id": "plug", "profile": "tasmota", "topic": PLUG, "role": "load"},
]


def fields(message):
    return {name: value for name, value in message.items() if name not in ("site", "source", "time", "interval")}


def test_both_are_mapped_in_and_nothing_stale_is(settings):
    site, clock = make_site(meters=METERS), ShiftedClock("2024-06-01T11:30Z")
    with Subscriber(settings.broker) as tool, Stack(site, settings, clock) as stack:
        tool.client.publish(f"{INVERTER}/0/power", "999.0", qos=1, retain=True).wait_for_publish(10)
        stack.start(*choose_services(site, ["meter-reader"]))
        stack.require_broker()
        tool.publish(PLUG, b"Offline")
        tool.publish(PLUG, {"Time": "2024-06-01T13:30:00", "ENERGY": ENERGY})
        assert fields(tool.wait_for("pvbus/v1/roof/reading/plug")) == {
            "load_power": 412,
            "apparent_power": 420,
            "power_factor": 0.98,
            "ac_voltage": 231,
            "energy_import": 235755,
        }
        burst = {"status/reachable": "1", "0/power": "581.3", "0/yieldtotal": "1204.518", "2/voltage": "33.1"}
        for topic, payload in burst.items():
            tool.client.publish(f"{INVERTER}/{topic}", payload, retain=True)
        tool.wait_for("pvbus/v1/roof/status/dtu", state="online")
        for topic, payload in {"status/reachable": "0", "0/power": "581.3"}.items():
            tool.publish(f"{INVERTER}/{topic}", payload)
        tool.wait_for("pvbus/v1/roof/status/dtu", state="offline")
        clock.set("2024-06-01T22:00Z")
        tool.wait_for("pvbus/v1/roof/status/dtu", state="asleep")
        assert (
            "No value came on tele/plug/SENSOR" in tool.wait_for("pvbus/v1/roof/status/plug", state="offline")["detail"]
        )
        assert stack.running["meter-reader"].service.health.rejected == 1
    readings = {reading["time"]: fields(reading) for reading in tool.on("pvbus/v1/roof/reading/dtu")}
    assert list(readings.values()) == [{"ac_power": 581.3, "energy_export": 1204518, "dc_voltage_2": 33.1}]


def test_tasmota_s_channels_are_summed_where_a_sum_means_something():
    payload = b'{"ENERGY": {"Total": 1.5, "Power": [100, 20], "Factor": [0.9, 0.5], "Voltage": 230}}'
    assert numbers_in(payload, load_mqtt_profile("tasmota").values) == {
        "ac_power": 120,
        "ac_voltage": 230,
        "energy_import": 1500,
    }
    assert numbers_in(payload, {"ac_power": Source(key="ENERGY.Power.1")}) == {"ac_power": 20}


@pytest.mark.parametrize("value", ["null", "true", "NaN", "1e999", "9" * 5000, '"off"', "[]", "[1, null]", "{}"])
def test_what_is_no_number_is_absent(value):
    assert numbers_in(f'{{"W": {value}}}'.encode(), {"ac_power": Source(key="W")}) == {}


@pytest.mark.parametrize("payload", [b"", b"\xff\xfe\xfd", b"[" * 100_000, b" " * 300_000], ids=len)
def test_a_payload_that_is_no_json_is_rejected(payload):
    with pytest.raises(MessageError):
        numbers_in(payload, {"ac_power": Source()})
