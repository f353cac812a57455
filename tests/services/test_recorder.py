from contextlib import closing

from pvbus.bus import Delivery, Runtime
from pvbus.messages import Alert, Reading, digest, encode
from pvbus.settings import Settings
from pvbus.store import open_store
from pvbus_services.recorder import Recorder
from support.clients import Subscriber
from support.plants import after, reading
from support.servers import InfluxDB, eventually


def deliver(recorder, *messages):
    for message in messages:
        recorder.receive(Delivery(message, *encode(message)))


def test_a_receipt_names_what_is_in_the_store(store):
    recorder = Recorder("roof", store)
    deliver(recorder, reading(10), reading(0))
    (receipt,) = eventually(recorder.flush)
    assert (receipt.source, receipt.kind, receipt.start, receipt.end) == ("meter", "reading", after(0), after(10))
    assert receipt.digests == [digest(*encode(reading(10))), digest(*encode(reading(0)))]
    assert store.read(Reading, "roof", "meter") == [reading(0), reading(10)]


def test_no_receipt_is_given_while_the_store_is_down(tmp_path):
    server = InfluxDB(tmp_path)
    with closing(open_store(Settings(store=server.url))) as store:
        recorder = Recorder("roof", store)
        deliver(recorder, *map(reading, range(200)))
        assert recorder.flush() == []
        assert "Cannot reach InfluxDB" in str(recorder.health.problems)
        deliver(recorder, *map(reading, range(200, 20_000)))
        assert recorder.flush() == []
        assert recorder.health.held + recorder.health.dropped == 20_000
        assert (held := recorder.health.held) == 2000
        with server:
            assert sum(len(receipt.digests) for receipt in eventually(recorder.flush)) == held
            assert not recorder.health.problems


def test_a_point_that_the_store_refuses_costs_no_other(influxdb):
    with closing(open_store(Settings(store=influxdb.url, store_database="conflict"))) as store:
        store.write([reading()])
        store._write_lines(f"reading,site=x,source=y frequency=50i {after(0).timestamp():.0f}000000000")
        recorder = Recorder("roof", store)
        deliver(recorder, reading(1), reading(2, frequency=50.0), reading(3))
        (receipt,) = eventually(recorder.flush)
    assert receipt.digests == [digest(*encode(reading(1))), digest(*encode(reading(3)))]
    assert "conflict" in recorder.health.last_rejection


def test_a_store_that_stays_down_opens_an_alert_which_closes_when_it_is_back(mosquitto, tmp_path, monkeypatch):
    monkeypatch.setattr("pvbus_services.recorder.service.ALERT_AFTER", 1)
    settings = Settings(broker=mosquitto.url, store=(server := InfluxDB(tmp_path)).url, data_dir=tmp_path)
    with closing(open_store(settings)) as store, Subscriber(mosquitto.url) as tool:
        with Runtime(Recorder("roof", store), settings):
            assert "Cannot reach InfluxDB" in tool.wait_for("pvbus/v1/roof/alert/recorder", state="open")["message"]
        with server, Runtime(Recorder("roof", store), settings):
            tool.wait_for("pvbus/v1/roof/alert/recorder", state="closed")
            eventually(lambda: [alert.state for alert in store.read(Alert, "roof", "recorder")] == ["open", "closed"])
