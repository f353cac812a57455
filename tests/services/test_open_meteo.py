"""Against a stand-in that replays a recorded reply. Expected values are read off that reply."""

from datetime import UTC, datetime, timedelta
from itertools import groupby

import pvlib
import pytest
from pydantic import SecretStr

from pvbus.messages import Forecast, Ledger, Weather
from pvbus.models.array import model_array
from pvbus.settings import Settings
from pvbus_cli.stack import Stack
from pvbus_services.weather_ingester.open_meteo import OpenMeteo
from support.clients import Subscriber
from support.ingester import as_stored, ingest, of_kind
from support.open_meteo import RECORDED_PLACE
from support.plants import make_site
from support.servers import eventually

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
MIDNIGHT = datetime(2026, 3, 1, 23, tzinfo=UTC)  # in Berlin
NOW = MIDNIGHT + 12.5 * HOUR


def site_of(server, path="forecast", array=None, **keys):
    source = {"id": "web", "open_meteo": "archive" if path == "archive" else "recent", "url": f"{server.url}/{path}"}
    return make_site(RECORDED_PLACE, array, weather=[source | keys])


@pytest.fixture
def follow(open_meteo, tmp_path):
    def run(start, end, path="forecast", key=None, **keys):
        site = site_of(open_meteo, path, **keys)
        return ingest(site, tmp_path, start, end, lambda clock: setattr(open_meteo, "now", clock.now), key=key)

    return run


def every_hour(start, end):
    return [start + n * HOUR for n in range((end - start) // HOUR)]


def recorded_day(server, array=None):
    site = site_of(server, "recorded", array)
    return site, OpenMeteo(site.site, site.weather[0], None).fetch(MIDNIGHT, MIDNIGHT + DAY, NOW)


def test_radiation_is_of_the_hour_before_temperature_of_its_ends_and_wind_in_metres_a_second(follow):
    # The reply is in Berlin's time and km/h. At 10:00 it has 4.9 C and 5.6 km/h; at 11:00, 7.3 C, 9.2 km/h, 407.5 W/m2.
    hour = as_stored(follow(NOW, NOW + HOUR / 60, "recorded"))[datetime(2026, 3, 2, 9, tzinfo=UTC)]
    assert (hour.interval, hour.ghi, hour.dhi, hour.temp_air, hour.wind_speed) == (3600, 407.5, 103.2, 6.1, 2.06)


def test_direct_radiation_is_taken_as_horizontal(open_meteo):
    site, hours = recorded_day(open_meteo, {"tilt": 60})
    # From 12:00 to 13:00 in Berlin the reply has 416.0 W/m2 direct and 103.5 diffuse.
    sun = pvlib.solarposition.spa_python([NOW], 50, 10).iloc[0]
    dni = 416.0 / pvlib.tools.cosd(sun["zenith"])
    poa = pvlib.irradiance.get_total_irradiance(
        60, 180, sun["zenith"], sun["azimuth"], dni, 519.5, 103.5, 1390, albedo=0.2, model="perez"
    )
    modelled = model_array(site, site.arrays[0], {"web": hours})["web"]["poa_global"][NOW - HOUR / 2]
    assert modelled == pytest.approx(poa["poa_global"], rel=0.015)


def test_it_is_asked_for_no_plane_and_no_quarter_hours_so_its_azimuth_and_regions_do_not_matter(open_meteo):
    for azimuth, is_morning in (90, True), (270, False):
        site, hours = recorded_day(open_meteo, {"azimuth": azimuth, "tilt": 60})
        peak = model_array(site, site.arrays[0], {"web": hours})["web"]["poa_global"].idxmax()
        assert (peak < NOW - HOUR) == is_morning
    query = open_meteo.requests[0][2]
    assert not query.keys() & {"azimuth", "tilt", "minutely_15"}
    assert (query["wind_speed_unit"], query["timezone"]) == ("ms", "GMT")


def test_only_hours_that_have_ended_are_weather_and_each_is_sent_once(follow, open_meteo):
    messages = follow(NOW, NOW + 2 * HOUR)
    assert [hour.time for hour in of_kind("weather", messages)] == every_hour(MIDNIGHT, NOW + 2 * HOUR)
    assert all(hour.time + HOUR > hour.issued for hour in of_kind("forecast", messages))
    assert max(hour.time for hour in of_kind("forecast", messages)) >= NOW + 3 * DAY
    assert len(open_meteo.requests) == 9


def test_an_hour_that_a_later_model_run_changes_is_sent_again(follow, open_meteo):
    follow(NOW, NOW + HOUR / 60)
    open_meteo.recorded["hourly"]["shortwave_radiation"][11] = 400.0
    assert as_stored(follow(NOW + HOUR, NOW + 1.1 * HOUR))[MIDNIGHT + 10 * HOUR].ghi == 400


@pytest.mark.parametrize(
    "answer", [(502, b"<html>Bad Gateway", {}), (0, b"", {}), (200, b"<html>Log in", {}), (200, {"hourly": 1}, {})]
)
def test_an_outage_of_two_days_leaves_no_gap_and_sends_no_flood(follow, open_meteo, answer):
    open_meteo.trouble = lambda: NOW < open_meteo.now() < NOW + 2 * DAY and answer
    messages = follow(NOW, NOW + 2 * DAY + HOUR)
    assert list(as_stored(messages)) == every_hour(MIDNIGHT, NOW + 2 * DAY + HOUR)
    assert len(open_meteo.requests) < 2 * 96
    changes = groupby(status.state for status in of_kind("status", messages))  # heartbeats repeat a state
    assert [state for state, _ in changes] == ["online", "offline", "online"]


@pytest.mark.parametrize(
    ("reason", "headers", "retry"),
    [
        ("Minutely API request limit exceeded. Please try again in one minute.", {}, "03-02 11:32"),
        ("Hourly API request limit exceeded. Please try again in the next hour.", {}, "03-02 12:01"),
        ("Daily API request limit exceeded. Please try again tomorrow.", {}, "03-03 00:01"),
        ("Too many concurrent requests", {}, "03-02 11:31"),
        ("Slow down", {"Retry-After": "600"}, "03-02 11:40"),
    ],
)
def test_a_rate_limit_is_waited_out_even_across_a_restart(open_meteo, tmp_path, reason, headers, retry):
    open_meteo.trouble = lambda: len(open_meteo.requests) == 1 and (429, {"error": True, "reason": reason}, headers)
    site, messages = site_of(open_meteo, poll_interval=86400), []
    for start, end in (NOW, NOW + HOUR / 360), (NOW + HOUR / 180, NOW + 13 * HOUR):
        messages += ingest(site, tmp_path, start, end, lambda clock: setattr(open_meteo, "now", clock.now))
    assert f"{open_meteo.requests[1][0]:%m-%d %H:%M}" == retry
    assert reason[:20] in of_kind("status", messages)[0].detail


def test_a_restart_after_weeks_fetches_what_was_missed_and_nothing_else(follow):
    first = follow(NOW, NOW + HOUR / 60)
    later = follow(NOW + 20 * DAY, NOW + 20 * DAY + HOUR / 60)
    assert [hour.time for hour in of_kind("weather", first + later)] == every_hour(MIDNIGHT, NOW + 20 * DAY)


def test_the_archive_follows_as_far_as_it_has_data_and_forecasts_nothing(follow):
    follow(NOW, NOW + HOUR / 60, "archive")
    messages = follow(NOW + 400 * DAY, NOW + 400 * DAY + HOUR, "archive")
    assert list(as_stored(messages)) == every_hour(MIDNIGHT, NOW + 395 * DAY)
    assert of_kind("forecast", messages) == []


def test_the_key_is_sent_and_never_shown(follow, open_meteo):
    open_meteo.trouble = lambda: (400, {"error": True, "reason": "The API key s3cret is invalid."}, {})
    (status,) = follow(NOW, NOW + HOUR / 360, key=SecretStr("s3cret"))
    assert open_meteo.requests[0][2]["apikey"] == "s3cret"
    assert "key *** is invalid. Check `url` and PVBUS_OPEN_METEO_KEY" in status.detail


def test_a_key_chooses_the_commercial_servers_and_the_place_is_blurred():
    site = make_site({"latitude": 45.06789}, weather=[{"id": "web", "open_meteo": "archive"}])
    service = OpenMeteo(site.site, site.weather[0], SecretStr("s3cret"))
    assert service.url == "https://customer-archive-api.open-meteo.com/v1/archive"
    assert service.location == {"latitude": "45.07", "longitude": "7.66"}


def test_with_no_sensor_a_reading_gets_expected_power_and_the_forecast_stays_out_of_the_past(
    open_meteo, mosquitto, influxdb, tmp_path
):
    settings = Settings(broker=mosquitto.url, store=influxdb.url, store_database=tmp_path.name, data_dir=tmp_path)
    # At any hour some zone is well into its day.
    zone = f"Etc/GMT{datetime.now(UTC).hour - 12:+}"
    source = {"id": "web", "open_meteo": "recent", "url": f"{open_meteo.url}/forecast"}
    site = make_site(RECORDED_PLACE | {"timezone": zone}, weather=[source | {"check_quality": False}])
    with Subscriber(mosquitto.url) as tool, Stack(site, settings) as stack:
        stack.start("recorder", "model-evaluator", "weather-ingester")
        tool.wait_for("pvbus/v1/roof/status/web", role="device", state="online")
        now = datetime.now(UTC)
        tool.publish("pvbus/v1/roof/reading/meter", {"time": now.isoformat(), "ac_power": 1})
        tool.wait_for("pvbus/v1/roof/expected/south", time=now.isoformat().replace("+00:00", "Z"), forecast=True)
        tool.wait_for("pvbus/v1/roof/stored/south", kind="ledger")
        (day,) = eventually(lambda: stack.store.read(Ledger, "roof", "south"))
        assert not day.complete
        assert stack.store.latest(Weather, "roof", "web").time <= now - HOUR
        assert eventually(lambda: stack.store.read(Forecast, "roof", "web", now + 2 * DAY))
