from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from pvbus.errors import InputError, PvbusError
from pvbus.settings import Settings
from pvbus.site import load_site
from pvbus_cli.history import History, warn_of_doubtful_weather
from pvbus_cli.web_weather import with_web_weather
from pvbus_services.weather_ingester.probe import probe
from support.clients import in_process
from support.ingester import as_stored, ingest
from support.plants import SITE_FILE, frame, make_site
from support.records import measured_day

FLAT_SITE = """\
site: {{id: roof, latitude: 50, longitude: 10, timezone: Europe/Berlin}}
arrays: [{{id: flat, tilt: 0, azimuth: 180, peak_power: 1000}}]
weather:
  - {{id: recent, open_meteo: recent, url: "{url}/forecast"}}
  - {{id: archive, open_meteo: archive, url: "{url}/archive"}}
"""
GALLO_SITE = """\
site: {id: roof, latitude: 35.054, longitude: -106.539, timezone: Etc/GMT+7}
arrays: [{id: flat, tilt: 0, azimuth: 180, peak_power: 1000}]
weather:
  - id: gallo
    file: gallo-*.csv
    gallo: {ch2: 71.7}
"""
POWER = "time,ac_power\n" + "".join(f"2026-03-02 {hour:02}:00,100\n" for hour in range(24))
RECORDED_KWH = 3.094  # the sum of the reply's shortwave_radiation on 2 March


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def web_site(open_meteo, folder):
    (folder / "site.yaml").write_text(FLAT_SITE.format(url=open_meteo.url))
    (folder / "power.csv").write_text(POWER.replace("2026-03-02", "2025-03-01"))  # 122 times the reply's three days


def test_analyze_fetches_the_weather_of_a_file_s_days_from_the_archive(web_site, open_meteo):
    (array,) = in_process("analyze", "site.yaml", "power.csv")["arrays"]
    assert array["weather_kwh"] == {"archive": pytest.approx(RECORDED_KWH, rel=0.005)}
    assert [path for _, path, _ in open_meteo.requests] == ["/archive"]


def test_history_gets_no_hour_that_is_still_running_and_is_not_fetched_twice(web_site, open_meteo):
    site, hour = load_site("site.yaml"), pd.Timestamp.now("UTC").floor("h")
    readings = {"meter": frame(hour - timedelta(days=10), 241, 3600, ac_power=100)}
    history = with_web_weather(site, Settings(), History(readings, {}))
    assert list(history.weather) == ["recent", "archive"]
    assert history.weather["recent"].index[-1] <= pd.Timestamp.now("UTC") - timedelta(hours=1)
    assert with_web_weather(site, Settings(), history) is history


def test_the_user_is_told_of_flagged_values_and_of_a_wrong_clock(capsys):
    night = frame("2024-06-01T00:00Z", 3, 600, ghi=[150, 160, 170])
    warn_of_doubtful_weather(make_site(), History({}, {"weather": night}))
    flagged, clock = capsys.readouterr().err.splitlines()
    assert "kept but not used: 3 of ghi (limits)" in flagged
    assert "daylight before sunrise on 2024-06-01" in clock


def test_the_doctor_s_probe_says_how_far_each_service_reaches(web_site, open_meteo):
    site, now = load_site("site.yaml"), datetime(2026, 3, 20, 12, 30, tzinfo=UTC)
    open_meteo.now = lambda: now
    recent, archive = (probe(site, source, None, now) for source in site.weather)
    assert recent.endswith("up to 2026-03-20 12:00 UTC.")
    assert archive.endswith("up to 2026-03-15 11:00 UTC.")


def test_with_open_meteo_away_analyze_still_gives_the_energy(web_site, open_meteo):
    open_meteo.trouble = lambda: (503, b"", {})
    (array,) = in_process("analyze", "site.yaml", "power.csv")["arrays"]
    assert (array["energy_kwh"], array["expected_kwh"]) == (2.4, None)


def test_backfill_waits_out_a_short_limit_and_keeps_what_came_before_a_long_one(web_site, open_meteo, monkeypatch):
    monkeypatch.setattr("pvbus_services.weather_ingester.open_meteo.LONGEST_REQUEST", timedelta(days=1))
    limits = {1: (429, b"", {"Retry-After": "0"}), 3: (429, b"", {"Retry-After": "9000"})}
    open_meteo.trouble = lambda: limits.get(len(open_meteo.requests))
    with pytest.raises(PvbusError, match=r"answers 429.*Stored 24 hours"):
        in_process("weather", "backfill", "site.yaml", "--from", "2025-03-01", "--to", "2025-03-02")
    (day, *_) = in_process("report", "site.yaml")["arrays"][0]["days"]
    assert (day["date"], day["reference_kwh"]) == ("2025-03-01", pytest.approx(RECORDED_KWH, rel=0.005))


def test_a_gallo_station_is_calibrated_and_then_gives_the_same_hours_followed_or_analysed(test_data, folder):
    day = measured_day(test_data)
    signals = {"CH1 [V]": (1034 - 5.5 * day["temp_air"]) / 1000, "CH2 [mV]": day["ghi"] * 0.0717}
    table = pd.DataFrame(signals | {"CH3": day["ghi"] * 0.09675, "CH4": day["dni"] * 0.05}).round(4)
    table[:700].to_csv("gallo-1.csv")
    table[700:].to_csv("gallo-2.csv")
    (folder / "site.yaml").write_text(GALLO_SITE)
    cells = in_process("weather", "calibrate", "site.yaml", "gallo-1.csv", "gallo-2.csv")
    assert {name: cell["signal_mv"] for name, cell in cells.items()} == {"ch3": 96.75}

    (folder / "site.yaml").write_text(GALLO_SITE.replace("ch2: 71.7", "ch3: 96.75"))
    hours = as_stored(ingest(load_site("site.yaml"), folder, *[datetime(2015, 11, 13, tzinfo=UTC)] * 2))
    noon, minutes = hours[datetime(2015, 11, 11, 19, tzinfo=UTC)], day["2015-11-11 19:00":"2015-11-11 19:59"].mean()
    assert (noon.interval, noon.ghi, noon.temp_air) == pytest.approx((3600, minutes.ghi, minutes.temp_air), abs=0.02)
    (folder / "power.csv").write_text(POWER.replace("2026-03-02", "2015-11-11"))
    (array,) = in_process("analyze", "site.yaml", "power.csv", "gallo-2.csv", "gallo-1.csv")["arrays"]
    followed = sum(max(hour.ghi, 0) for hour in hours.values()) / 1000
    assert array["reference_kwh"] == pytest.approx(followed, abs=0.005)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("open_meteo: true", "open_meteo is true. Write `recent`"),
        ("open_meteo: recent, file: a.csv", "open_meteo cannot go with `file`"),
        ("open_meteo: recent, poll_interval: 5", "poll_interval is under 60 s"),
        ("open_meteo: recent, url: 'http://127.0.0.1/?apikey=x'", "the key goes in PVBUS_OPEN_METEO_KEY"),
        ("url: 'http://127.0.0.1/'", "open_meteo is missing, and `url` needs it"),
        ("connect: 'tcp://127.0.0.1'", "profile is missing"),
        ("connect: 'tcp://127.0.0.1', profile: sdm630", "the profile of a meter"),
        ("connect: 'rtu:///dev/ttyUSB0', profile: imt_si", "is a meter's serial port"),
        ("average: 700", "must divide an hour"),
        ("gallo: {ch3: 0.09}", "gallo.ch3 is 0.09. The horizontal cell's signal at 1000 W/m2, in mV"),
    ],
)
def test_a_wrong_weather_source_is_refused_with_its_key(folder, source, message):
    meters = "meters: [{id: meter, profile: sdm630, connect: 'rtu:///dev/ttyUSB0'}]"
    (folder / "site.yaml").write_text(f"{SITE_FILE}{meters}\nweather: [{{id: w, {source}}}]")
    with pytest.raises(InputError, match=rf"site.yaml:8: weather\[0\].*{message}"):
        load_site("site.yaml")
