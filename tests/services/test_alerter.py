import json
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from pvbus.messages import Finding, Status
from pvbus.settings import Settings
from pvbus.state import State
from pvbus_cli.stack import Stack
from pvbus_services.alerter import Alerter
from support.clients import Subscriber
from support.plants import NOON, after, daily_ledgers, frame, make_site
from support.servers import eventually

SITE = make_site(tariff={"price": 0.25})


class Hands:
    is_live = True
    time = NOON + timedelta(days=1)

    def now(self):
        return self.time


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.setattr("pvbus_services.alerter.service.LOOK_EVERY", 0)
    with closing(State(tmp_path / "state.sqlite")) as state:
        yield lambda clock=None: Alerter(SITE, ["recorder"], clock or Hands(), state)


def ledger(*findings, day=0):
    (plain,) = daily_ledgers(SITE, frame(NOON + timedelta(day), 1, 60, ac_power=1), {})
    return plain.model_copy(update={"findings": list(findings)})


def outage(start=0, end=3600, kind="outage", **fields):
    times = {"start": after(start), "end": after(end), "found": after(start + 2700)}
    return Finding(kind=kind, source="south", message="Check the breaker.", **times, **fields)


def states(alerter, *ledgers):
    return [alert.state for one in ledgers for alert in alerter.on_ledger(one)]


def test_an_alert_opens_once_with_its_cost_and_closes_once_across_restarts(start):
    alerter = start()
    (opened,) = alerter.on_ledger(ledger(outage(lost_kwh=2.0)))
    assert opened.message == (
        "south: outage since 2024-06-01 13:30. Check the breaker. So far it has cost 2.0 kWh (0.50 EUR)."
    )
    alerter.flush(), alerter.flush()  # and then it is killed
    alerter = start()
    assert states(alerter, ledger(outage(end=5000, lost_kwh=3.0))) == []
    (closed,) = alerter.on_ledger(over := ledger(outage(end=7200, lost_kwh=4.0, open=False)))
    assert (closed.state, closed.lost_kwh, closed.lost_money) == ("closed", 4, 1)
    alerter.last_words()
    assert states(start(), over, ledger(day=1)) == []


def test_a_second_outage_on_the_same_day_is_a_second_alert(start):
    first = outage(open=False)
    both = ledger(first, outage(7200, 11000))
    assert states(start(), ledger(first), both, both) == ["open", "closed", "open"]


def test_a_finding_that_late_data_take_back_closes(start):
    assert states(start(), ledger(outage()), ledger()) == ["open", "closed"]


def test_a_revised_earlier_day_neither_closes_nor_reopens(start):
    today = ledger(outage(end=86400), day=1)
    assert states(start(), today, ledger(), ledger(outage()), ledger(outage(open=False), day=-30), today) == ["open"]


def test_a_day_from_a_wrong_clock_does_not_make_the_present_history(start):
    assert states(start(), ledger(day=4000), ledger(outage())) == ["open"]


def test_an_alert_closes_when_its_array_leaves_the_site_file(tmp_path):
    with closing(State(tmp_path / "state.sqlite")) as state:
        (before := Alerter(SITE, [], Hands(), state)).on_ledger(ledger(outage()))
        before.last_words()
        (closed,) = Alerter(make_site(array={"id": "renamed"}), [], Hands(), state).flush()
    assert (closed.source, closed.state, closed.time.date()) == ("south", "closed", Hands.time.date())


def test_snow_and_clipping_wake_nobody(start):
    assert states(start(), ledger(outage(kind="snow"), outage(kind="clipping"))) == []


def live(alerter, clock, minutes, /, **statuses):
    """The alerts of so many minutes, in each of which these report."""
    alerts = []
    for _ in range(minutes):
        clock.time += timedelta(minutes=1)
        for source, state in statuses.items():
            role = "device" if source == "meter" else "service"
            alerter.on_status(Status(site="roof", source=source, time=clock.time, role=role, state=state))
        alerts += [(alert.source, alert.kind, alert.state) for alert in alerter.flush()]
    return alerts


def test_a_service_that_stops_reporting_is_silent_and_a_short_absence_is_not(start):
    alerter = start(clock := Hands())
    assert live(alerter, clock, 3, alerter="online", recorder="offline") == []
    assert live(alerter, clock, 1, alerter="online", recorder="online") == []
    assert live(alerter, clock, 20) == []  # its own connection is down
    assert live(alerter, clock, 20, alerter="online") == [("recorder", "silent_service", "open")]
    assert live(alerter, clock, 2, alerter="online", recorder="online") == [("recorder", "silent_service", "closed")]


def test_an_inverter_that_is_dead_for_days_is_one_alert_and_a_sleeping_one_is_none(start):
    alerter = start(clock := Hands())
    days = ("asleep", "online", "offline", "asleep", "offline", "online")
    alerts = [live(alerter, clock, 10, alerter="online", meter=state) for state in days]
    assert alerts == [[], [], [("meter", "silent_device", "open")], [], [], [("meter", "silent_device", "closed")]]


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(503 if len(self.server.bodies) == 1 else 204)
        self.end_headers()


def test_a_live_outage_reaches_the_bus_and_a_webhook_that_fails_at_first(mosquitto, tmp_path):
    now = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    longitude = (12 - now.hour + 2 + 12) % 24 * 15 - 180  # it was noon there two hours ago
    site = make_site({"latitude": 0, "longitude": longitude, "timezone": f"Etc/GMT{round(-longitude / 15):+d}"})
    with HTTPServer(("127.0.0.1", 0), Hook) as hook:
        hook.bodies = []
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        settings = Settings(broker=mosquitto.url, data_dir=tmp_path, webhook=f"http://127.0.0.1:{hook.server_port}/key")
        with Subscriber(mosquitto.url) as tool, Stack(site, settings) as stack:
            stack.start("recorder", "alerter", "model-evaluator")
            for hours_ago, watts, state in ((3, 700, None), (2, 0, "open"), (1, 690, "closed")):
                hour = {"time": (now - timedelta(hours=hours_ago)).isoformat(), "interval": 3600}
                tool.publish("pvbus/v1/roof/weather/weather", hour | {"poa_global": 760 + hours_ago})
                tool.publish("pvbus/v1/roof/reading/meter", hour | {"ac_power": watts})
                if state:
                    alert = tool.wait_for("pvbus/v1/roof/alert/south", kind="outage", state=state)
                    assert alert["lost_kwh"] == pytest.approx(0.7, abs=0.05)
            eventually(lambda: len(hook.bodies) == 3)
        hook.shutdown()
    assert [body["state"] for body in hook.bodies] == ["open", "open", "closed"]
    assert hook.bodies[0]["text"].startswith("roof: south: outage since")
