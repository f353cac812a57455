import json
from hashlib import blake2b

import pytest

from pvbus.messages import MessageError, Reading, decode, digest, encode
from support.plants import reading

TOPIC = "pvbus/v1/roof/reading/meter"


def test_a_reading_is_flat_json_with_no_absent_fields():
    topic, payload = encode(reading())
    assert topic == TOPIC
    assert json.loads(payload) == {
        "site": "roof",
        "source": "meter",
        "time": "2024-06-01T11:30:00Z",
        "interval": 0,
        "ac_power": 500,
    }


def test_a_bare_payload_with_an_offset_and_unknown_fields_is_read():
    assert decode(TOPIC, b'{"time": "2024-06-01T13:30:00+02:00", "ac_power": 500, "colour": "blue"}') == reading()


def test_the_topic_wins_over_the_payload():
    message = decode(TOPIC, b'{"site": "other", "source": "x", "time": "2024-06-01T11:30:00Z"}')
    assert (message.site, message.source) == ("roof", "meter")


@pytest.mark.parametrize(
    ("topic", "payload", "fault"),
    [
        (TOPIC, b"\xff\x00", "Invalid JSON"),
        (TOPIC, b"[]", "object"),
        (TOPIC, b'{"ac_power": 1}', "time: Field required"),
        (TOPIC, b'{"time": "2024-06-01T11:30:00"}', "timezone"),
        (TOPIC, b'{"time": "0001-01-01T00:00:00+01:00"}', "must lie between"),
        (TOPIC, b'{"time": "2024-06-01T11:30:00Z", "ac_power": NaN}', "ac_power"),
        (TOPIC, b'{"time": "2024-06-01T11:30:00Z", "ac_power": true}', "ac_power"),
        (TOPIC, b'{"time": "2024-06-01T11:30:00Z", "interval": -1}', "interval"),
        pytest.param(TOPIC, b" " * 300_000, "limit", id="oversized"),
        ("pvbus/v1/roof/reading/a b", b"{}", "topic"),
        ("pvbus/v1/roof/gossip/meter", b"{}", "gossip"),
    ],
)
def test_a_bad_message_names_its_fault(topic, payload, fault):
    with pytest.raises(MessageError, match=fault):
        decode(topic, payload)


def test_a_source_cannot_add_levels_to_its_topic():
    with pytest.raises(MessageError):
        encode(Reading(site="roof", source="a/b", time="2024-06-01T11:30:00Z"))


def test_the_digest_is_as_documented():
    assert digest("a/b", b"{}") == blake2b(b"a/b\n{}", digest_size=8).hexdigest()
