"""The expected classes are those that Home Assistant's documentation gives for its energy dashboard."""

import json
import re
from datetime import timedelta

import pytest
from jinja2 import StrictUndefined, Template

from pvbus.bus import Delivery
from pvbus.clock import ReplayClock
from pvbus.losses.ledger import daily_ledgers
from pvbus.messages import encode
from pvbus_services.home_assistant import HomeAssistant
from support.plants import NOON, frame, make_site, reading


@pytest.fixture
def bridge():
    return HomeAssistant(make_site(), ReplayClock(NOON, NOON, 1))


def published(bridge, *messages):
    for message in messages:
        bridge.receive(Delivery(message, *encode(message)))
    return {topic: json.loads(payload) for topic, payload, _ in bridge.foreign()}


def sensors(topics):
    """What Home Assistant would show, by the sensor's name."""
    configs = [config for topic, config in topics.items() if topic.endswith("/config")]
    return {
        config["name"]: config
        | {
            key: Template(config[key], undefined=StrictUndefined).render(value_json=topics[config["state_topic"]])
            for key in ("value_template", "last_reset_value_template")
            if key in config
        }
        for config in configs
    }


def ledger(time):
    return daily_ledgers(make_site(), "meter", frame(time, 1, 3600, ac_power=800), {}, time)[0]


def test_today_s_energy_suits_the_energy_dashboard(bridge):
    energy = sensors(published(bridge, ledger(NOON)))["south energy today"]
    assert (energy["device_class"], energy["state_class"], energy["unit_of_measurement"]) == ("energy", "total", "kWh")
    assert (energy["value_template"], energy["last_reset_value_template"]) == ("0.8", "2024-05-31T22:00:00+00:00")


def test_a_reading_brings_a_sensor_for_each_quantity_that_it_has(bridge):
    found = sensors(published(bridge, reading(energy_import=1234500.0)))
    assert {name: (one["device_class"], one["state_class"], one["value_template"]) for name, one in found.items()} == {
        "meter power": ("power", "measurement", "500.0"),
        "meter import counter": ("energy", "total_increasing", "1234.5"),
    }


def test_history_a_resend_and_a_sleeping_counter_s_zero_are_held_back(bridge):
    published(bridge, reading(0, energy_export=5000.0))
    late = [reading(-10), reading(-86400), ledger(NOON - timedelta(1)), reading(5, ac_power=None, energy_export=0.0)]
    assert published(bridge, *late) == {}


def test_discovery_is_sent_once_a_connection(bridge):
    assert [len(published(bridge, reading(n))) for n in (0, 1)] == [2, 1]
    bridge.connected()
    assert len(published(bridge, reading(2))) == 2


def test_an_id_with_a_dot_gives_a_valid_discovery_topic():
    bridge = HomeAssistant(make_site({"id": "via.roma"}), ReplayClock(NOON, NOON, 1))
    topic = next(iter(published(bridge, reading(site="via.roma"))))
    assert re.fullmatch(r"homeassistant/sensor/[\w-]+/[\w-]+/config", topic)
