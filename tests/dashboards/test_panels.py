"""The committed dashboards, on a real InfluxDB. The compose test runs all their panels on the demo plant."""

import json
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from pvbus.losses.ledger import daily_ledgers
from pvbus.messages import ArrayInfo, Expected, Status
from pvbus.settings import Settings
from pvbus.store import open_store
from support.grafana import DASHBOARDS, View, influxql
from support.plants import frame, make_site, reading


@pytest.fixture
def show(influxdb, tmp_path):
    def show(name, messages, zone="UTC"):
        now = datetime.now(UTC)
        about = {"name": "Roof", "timezone": zone, "peak_power": 1.0, "meter": "meter", "behind_meter": "south|west"}
        with closing(open_store(Settings(store=influxdb.url, store_database=tmp_path.name))) as store:
            store.write([ArrayInfo(site="roof", source="south", time=now, **about), *messages])
        return View(name, partial(influxql, influxdb.url, database=tmp_path.name), now - timedelta(3), now)

    return show


@pytest.mark.parametrize("path", sorted(DASHBOARDS.iterdir()), ids=lambda path: path.stem)
def test_every_panel_has_a_unit_a_description_and_a_place_of_its_own(path):
    cells = []
    for panel in json.loads(path.read_text())["panels"]:
        assert panel["description"]
        assert panel["fieldConfig"]["defaults"]["unit"]
        x, y, w, h = (panel["gridPos"][key] for key in "xywh")
        cells += [(column, row) for column in range(x, x + w) for row in range(y, y + h)]
    assert len(cells) == len(set(cells))
    assert max(column for column, _ in cells) == 23


def test_a_meter_is_compared_with_all_the_arrays_behind_it(show):
    time = datetime.now(UTC) - timedelta(minutes=1)
    powers = {"south": 300.0, "west": 200.0, "south-2": 999.0}
    expected = [Expected(site="roof", source=array, time=time, ac_power=watts) for array, watts in powers.items()]
    overview = show("overview", [reading(time=time, ac_power=480.0), *expected])
    assert (overview.value("Power now"), overview.value("Expected now")) == (480, 500)
    assert {name: rows[0][1] for name, rows in overview.series("Live power").items()} == {
        "measured": 480,
        "expected": 500,
    }


def test_an_old_reading_is_not_shown_as_the_power_now(show):
    assert show("overview", [reading(time=datetime.now(UTC) - timedelta(hours=1))]).series("Power now") == {}


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
@pytest.mark.parametrize(("days_ago", "shown"), [(0, 0.001), (1, None)])
def test_today_is_the_site_s_today(show, zone, days_ago, shown):
    time = datetime.now(UTC) - timedelta(days_ago, 2)
    days = daily_ledgers(make_site({"timezone": zone}), "meter", frame(time, 1, 1, ac_power=3600), {}, time)
    series = show("overview", days, zone).series("Energy today")
    assert series.get("measured", [[0, None]])[-1][1] == shown


def test_health_shows_the_latest_status_of_each_service(show):
    def status(source, age, **fields):
        return Status(site="roof", source=source, time=datetime.now(UTC) - timedelta(seconds=age), **fields)

    health = show(
        "health",
        [
            status("recorder", 60, state="online", backlog=70, lag=9.0, rejected=0),
            status("recorder", 30, state="online", backlog=5, lag=2.0, rejected=3),
            status("meter-reader", 20, state="offline", backlog=10, lag=4.0, rejected=1),
            status("meter", 10, state="offline", role="device", detail="No answer."),
        ],
    )
    assert [health.value(title) for title in ("Backlog", "Lag", "Rejected")] == [15, 4, 4]
    assert {row["source"]: row["state"] for row in health.table("Services")} == {
        "recorder": "online",
        "meter-reader": "offline",
    }
    assert [row["detail"] for row in health.table("Devices")] == ["No answer."]
    assert max(backlog or 0 for _, backlog in health.series("Backlog by service")["recorder"]) == 70
