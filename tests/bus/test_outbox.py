from contextlib import closing

import pytest

from pvbus.bus.outbox import Outbox, OutboxFullError
from pvbus.bus.resender import PATIENCE, WINDOW, Resender
from pvbus.errors import PvbusError
from pvbus.messages import decode
from support.plants import reading, weather


@pytest.fixture
def outbox(tmp_path):
    with closing(Outbox(tmp_path / "outbox.sqlite", 10**6)) as opened:
        yield opened


def contents(outbox):
    return [decode(entry.topic, entry.payload) for entry in outbox.between(0, outbox.newest_id(), 10**6)]


def confirm(outbox, resender, entries):
    digests = [entry.digest for entry in entries]
    outbox.confirm(digests)
    resender.confirmed(digests)


def test_what_is_unconfirmed_survives_a_restart(tmp_path):
    with closing(Outbox(tmp_path / "o", 10**6)) as outbox:
        first, _ = outbox.add([reading(0), reading(10)])
        outbox.confirm([first.digest])
    with closing(Outbox(tmp_path / "o", 10**6)) as outbox:
        assert (len(outbox), contents(outbox)) == (1, [reading(10)])


def test_the_receipt_of_a_value_does_not_cover_its_correction(outbox):
    (first,) = outbox.add([weather(ghi=1.0, temp_air=20.0)])
    outbox.add([weather(ghi=2.0)])
    outbox.confirm([first.digest])
    assert (len(outbox), contents(outbox)) == (1, [weather(ghi=2.0, temp_air=20.0)])


def test_a_full_outbox_refuses_and_keeps_what_it_has(outbox):
    outbox.add([reading(0)])
    with pytest.raises(OutboxFullError):
        outbox.add([reading(seconds) for seconds in range(1, 10_000)])
    assert (len(outbox), contents(outbox)) == (1, [reading(0)])


def test_two_services_cannot_share_an_outbox(outbox, tmp_path):
    with pytest.raises(PvbusError, match="already runs"):
        Outbox(tmp_path / "outbox.sqlite", 10**6)


def test_with_no_recorder_one_message_is_resent_a_round(outbox):
    outbox.add([reading(seconds) for seconds in range(1000)])
    resender = Resender(outbox)
    assert sum(len(resender.due(now / 10)) for now in range(int(PATIENCE * 10 * 3))) == 3


def test_a_backlog_drains_a_window_at_a_time(outbox):
    outbox.add([reading(seconds) for seconds in range(1000)])
    resender, sizes = Resender(outbox), []
    while entries := resender.due(0):
        sizes.append(len(entries))
        assert resender.due(0) == [] or len(entries) <= WINDOW // 2
        confirm(outbox, resender, entries)
    assert sizes == [1, WINDOW, WINDOW, 999 - 2 * WINDOW]
    assert len(outbox) == 0


def test_a_message_that_is_never_confirmed_holds_up_no_other(outbox):
    refused, *_ = outbox.add([reading(seconds) for seconds in range(1000)])
    resender = Resender(outbox)
    for now in range(30):
        confirm(outbox, resender, [entry for entry in resender.due(now) if entry != refused])
    assert contents(outbox) == [reading(0)]


def test_a_fresh_message_is_given_time_for_its_receipt(outbox):
    resender = Resender(outbox)
    resender.due(0)
    (entry,) = outbox.add([reading()])
    assert resender.due(PATIENCE) == []
    assert resender.due(2 * PATIENCE) == [entry]
