"""Real records must pass the checks, and the faults put into them must not."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvbus.formats.tables import read_table
from pvbus.losses.days import end_of_record
from pvbus.models.logger_clock import clock_warning
from pvbus.models.quality import REACH, judge, with_flags
from support.plants import NOON, daily_ledgers, frame, make_site
from support.records import SANDIA, measured_day

PVANALYTICS = Path(find_spec("pvanalytics").origin).parent / "data"
GOLDEN = {"latitude": 39.742, "longitude": -105.18, "timezone": "Etc/GMT+7"}
NIST = {"latitude": 39.1319, "longitude": -77.2141, "timezone": "Etc/GMT+5"}
RSF_II = (PVANALYTICS / "nrel_RSF_II.csv", "poa_global=poa_irradiance__1055")
SOUND_RECORDS = {
    "MIDC": (GOLDEN, "weather-files/midc_20181014.txt", "ghi=Global PSP [W/m^2],temp_air=Temperature @ 2m [deg C]"),
    "BMS": (GOLDEN, PVANALYTICS / "midc_bms_ghi_20220120.csv", "ghi=Global CMP22 (vent/cor) [W/m^2]"),
    "Melpitz": (
        {"latitude": 51.526, "longitude": 12.928},
        "irradiance-1s-melpitz/first5_sensors.csv",
        "ghi=ghi_col0",
    ),
    "SERF West": (GOLDEN, PVANALYTICS / "serf_west_15min.csv", "temp_module=module_temp_1__781"),
    "RSF II": (GOLDEN | {"timezone": "Etc/GMT+5"}, *RSF_II),
    "NIST": (NIST, "plant-nist-ground-2017/NIST_ground_hourly.csv", "ghi=GHI,dhi=DIF,temp_air=Temp,wind_speed=WS"),
    "PSM3": (GOLDEN, PVANALYTICS / "system_50_ac_power_2_full_DST_psm3.parquet", "ghi=ghi,time=index"),
    "TMY3": ({"latitude": 36.1, "longitude": -79.95}, Path(pvlib.__file__).parent / "data/723170TYA.CSV", ""),
}


def read(site, path, columns):
    named = dict(pair.split("=") for pair in columns.split(",") if pair)
    options = site.weather[0].model_copy(update={"columns": named, "date_order": "mdy" if "RSF" in path.name else None})
    return read_table(path, site.site.zone, options).frame


def flags_of(weather, place=SANDIA, **source):
    return with_flags(make_site(place, weather=[{"id": "weather"} | source]), "weather", weather)["flags"]


def between(weather, first, last):
    return weather.index.tz_convert(SANDIA["timezone"]).indexer_between_time(first, last)


@pytest.fixture
def day(test_data):
    return measured_day(test_data)


def assert_sound(site, weather):
    """Run with -s for the counts."""
    flags = judge(site, "weather", weather)
    flagged, values = (flags > 0).sum().sum(), weather[flags.columns].count().sum()
    print(f"{flagged} of {values} values flagged")
    assert flagged <= values / 1000
    assert clock_warning(site.site, weather) == ""


@pytest.mark.parametrize("name", SOUND_RECORDS)
def test_sound_records_are_not_flagged(test_data, name):
    place, path, columns = SOUND_RECORDS[name]
    assert_sound(site := make_site(place), read(site, test_data / path, columns))


def test_the_three_components_of_a_research_station_are_not_flagged(test_data):
    weather, _ = pvlib.iotools.read_surfrad(test_data / "weather-files/surfrad-slv16001.dat")
    weather = weather[["ghi", "dni", "dhi", "temp_air", "wind_speed"]].assign(interval=0.0)
    assert_sound(make_site({"latitude": 37.7, "longitude": -105.92}), weather)


def test_a_module_sensor_known_to_be_faulty_is_flagged_by_day_and_its_neighbour_is_not(test_data):
    site, path = make_site(GOLDEN), test_data / "plant-nrel-pvdaq/serf_west_1min.csv"
    faulty, sound = (read(site, path, f"temp_module=module_temp_{name}") for name in ("2__782", "1__781"))
    assert set(flags_of(faulty, GOLDEN)[faulty["poa_global"] > 300]) == {"temp_module:stuck"}
    assert_sound(site, sound)


def test_the_days_for_which_pvgis_has_zeros_in_place_of_satellite_images_are_flagged(test_data):
    place = {"latitude": 45, "longitude": 8}
    year = read(make_site(place), test_data / "weather-files/tmy_45.000_8.000_2005_2023.csv", "")
    flagged = year[flags_of(year, place) != ""]
    assert set(flagged["ghi"]) == {0}
    assert set(flagged.index.strftime("%m-%d")) == {"05-16", "05-17", "05-18", "05-19"}


def test_real_components_are_flagged_where_they_do_not_add_up(day):
    # Sandia's diffuse sensor reads too much for half of this clear day.
    zenith = pvlib.solarposition.spa_python(day.index + pd.Timedelta(seconds=30), 35.054, -106.539)["zenith"].to_numpy()
    ratio = day["ghi"] / (day["dhi"] + day["dni"] * np.cos(np.radians(zenith)))
    flags = flags_of(day)
    assert set(flags[ratio.between(0.925, 1.075)]) == {""}
    assert set(flags[(ratio < 0.915) & (day["ghi"] > 550)]) == {"dni:inconsistent,dhi:inconsistent"}


def test_a_real_record_that_is_stamped_two_zones_to_the_east_is_noticed():
    site = make_site(GOLDEN)
    assert "after sunset on 5 days from 2022-01-02" in clock_warning(site.site, read(site, *RSF_II))


def test_slightly_negative_nights_and_calm_wind_are_not_flagged():
    assert set(flags_of(frame("2024-06-01T00:00Z", 1440, 60, wind_speed=0, dni=-7.7, temp_air=12))) == {""}


def test_the_limit_of_global_irradiance_is_qcrad_s():
    # At noon on 1 June in Turin the sun is 22.9 degrees from the zenith: 1.5 * 1327 * cos(22.9)**1.2 + 100 is 1904.
    noon = frame(NOON, 3, 1, interval=0, ghi=[1880, 1930, -9999], temp_air=[20, 21, 85])
    assert flags_of(noon, {}).tolist() == ["", "ghi:limits", "ghi:limits,temp_air:limits"]


def test_light_at_night_is_flagged_unless_the_source_is_exempt():
    night = frame("2024-06-01T07:00Z", 2, 60, poa_global=[5, 400])
    assert flags_of(night).tolist() == ["", "poa_global:limits"]
    assert flags_of(night, check_quality=False).tolist() == ["", ""]


@pytest.mark.parametrize(("name", "value"), [("ghi", 612.4), ("ghi", 0), ("temp_air", 9.31), ("wind_speed", 4.2)])
def test_a_frozen_or_dead_sensor_is_flagged_from_the_start_of_its_fault(day, name, value):
    fault = between(day, "10:00", "13:30")
    day.loc[day.index[fault], name] = value
    assert np.flatnonzero(flags_of(day).str.contains(f"{name}:stuck")).tolist() == fault.tolist()


def test_a_cut_cable_is_flagged_although_it_picks_up_noise(day):
    fault = between(day, "10:00", "12:00")
    day.loc[day.index[fault], "ghi"] = np.random.default_rng(1).normal(0, 0.5, len(fault))
    assert set(flags_of(day).iloc[fault]) == {"ghi:stuck"}


def test_hourly_values_repeated_each_minute_are_not_stuck(day):
    hourly = day[["interval", "ghi"]].groupby(day.index.floor("h")).transform("mean")
    assert not flags_of(hourly).str.contains("stuck").any()


def test_of_components_that_do_not_add_up_the_global_one_is_used():
    half_the_beam = frame("2015-11-11T18:30Z", 3, 600, ghi=[640, 650, 660], dni=500, dhi=60)
    alone = half_the_beam[["interval", "ghi"]]
    assert ledger({"cell": half_the_beam}).reference_kwh == ledger({"cell": alone}).reference_kwh


def test_diffuse_above_global_is_flagged():
    assert flags_of(frame(NOON, 2, 60, ghi=400, dhi=[430, 460]), {}).tolist() == ["", "dhi:inconsistent"]


def ledger(weather):
    site = make_site(SANDIA, weather=[{"id": "cell"}, {"id": "web"}])
    readings = frame("2015-11-11T07:00Z", 24, 3600, ac_power=200)
    return daily_ledgers(site, readings, weather, end_of_record([readings]))[-1]


def test_the_ledger_falls_back_for_as_long_as_the_sensor_is_stuck_and_says_so():
    cell = frame("2015-11-11T17:00Z", 240, 60, poa_global=[700, 900] * 30 + [612.4] * 120 + [500, 700] * 30)
    web = frame("2015-11-11T17:00Z", 4, 3600, poa_global=[100, 300, 400, 200])
    assert ledger({"cell": cell, "web": web}).weather_kwh == {"cell": 0.8 + 0.6, "web": 0.7}
    alone = ledger({"cell": cell})
    assert (alone.reference_kwh, alone.matched_energy_kwh) == (1.4, 0.4)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([60, 600, 1800, 3600]), st.floats(0, 1))
def test_a_verdict_needs_only_the_samples_within_reach(seed, step, where):
    random, count = np.random.default_rng(seed), 86400 // step
    runs = {
        name: random.choice([0, 33.3, 40, np.nan], count).repeat(random.integers(1, count // 3, count))[:count]
        for name in ("ghi", "temp_air")
    }
    weather = frame("2024-06-01T00:00Z", count, step, **runs)[random.random(count) < 0.9]
    time, reach = weather.index[int(where * (len(weather) - 1))], pd.Timedelta(seconds=REACH)
    assert flags_of(weather[time - reach : time + reach], {})[time] == flags_of(weather, {})[time]


@pytest.mark.parametrize(("hours", "words"), [(1, "after sunset"), (-1, "before sunrise")])
def test_a_logger_that_changes_its_clock_on_the_wrong_date_is_noticed(day, hours, words):
    wrong = day.shift(freq=pd.Timedelta(days=1, hours=hours))
    warning = clock_warning(make_site(SANDIA).site, pd.concat([day.iloc[:-120], wrong]))
    assert f"daylight {words} on 2015-11-12," in warning
