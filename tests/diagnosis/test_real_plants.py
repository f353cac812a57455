"""Real records, untouched and with faults laid on them. benchmarks/diagnosis.py lays the same faults on many dates."""

from datetime import date, timedelta

import pandas as pd
import pytest

from pvbus.losses.summary import summarize
from support.plants import daily_ledgers, make_site
from support.real_plants import PVANALYTICS, means, median_error, nist, scaled, serf_east, snowy_week, system_50, table


def summary(site, readings, weather):
    return summarize(site, daily_ledgers(site, readings, weather)).arrays[0]


def of_kind(array, kind):
    return [found for found in array.findings if found.kind == kind]


def altered(site, **keys):
    return site.model_copy(update={"arrays": [site.arrays[0].model_copy(update=keys)]})


@pytest.fixture(scope="module")
def nist_summer(test_data):
    site, readings, weather = nist(test_data)
    return site, readings["2017-07-10":"2017-09-10"], {"weather": weather["weather"]["2017-07-10":"2017-09-10"]}


def test_a_year_of_the_nist_plant_is_predicted_and_raises_only_what_happened(test_data):
    array = summary(*nist(test_data))
    assert median_error(array.days) <= 0.015
    assert [f"{found.start:%m-%d}" for found in of_kind(array, "outage")] == [
        "05-28"
    ]  # the file has 0 kW until the 30th
    assert {found.start.month for found in of_kind(array, "snow")} <= {1, 3, 12}
    assert {found.kind for found in array.findings} <= {"outage", "snow", "silent_device", "sensor_drift"}
    # From 10 October the plant's ratio to this sensor is 6 % higher, and its ratio to the weather station is not.
    assert [found.start.month for found in of_kind(array, "sensor_drift")] == [10]


def test_serf_east_is_predicted_from_satellite_weather_with_no_alarm():
    array = summary(*serf_east())
    assert median_error(array.days) <= 0.045
    assert array.findings == []
    assert "low_light" not in array.losses_kwh


def test_a_day_s_expectation_owes_nothing_to_that_day_s_power_or_any_later(nist_summer):
    site, readings, weather = nist_summer
    later, _ = scaled(readings, "2017-08-01T00:00-05:00", "2018-01-01T00:00Z", 1.2)
    before, after = (
        [day.expected_kwh for day in daily_ledgers(site, rows, weather) if day.date >= date(2017, 8, 1)][:2]
        for rows in (readings, later)
    )
    assert before[0] == after[0]
    assert before[1] != after[1]


def test_an_outage_of_two_hours_is_found_while_it_lasts_and_priced(nist_summer):
    site, readings, weather = nist_summer
    faulty, lost = scaled(readings, "2017-08-09T10:30-05:00", "2017-08-09T12:30-05:00", 0)
    array = summary(site, faulty, weather)
    (outage,) = array.findings
    assert (outage.kind, outage.open) == ("outage", False)
    assert outage.lost_kwh == pytest.approx(lost, rel=0.1) == array.losses_kwh["outage"]
    assert 0.99 < array.availability < 1
    so_far = summary(site, faulty[:"2017-08-09T16:00Z"], {"weather": weather["weather"][:"2017-08-09T16:00Z"]})
    assert [(found.kind, found.open) for found in so_far.findings] == [("outage", True)]


def test_a_drop_of_a_tenth_is_found_in_three_days_is_not_learned_and_closes(nist_summer):
    site, readings, weather = nist_summer
    start = pd.Timestamp("2017-08-08T00:00-05:00")
    faulty, lost = scaled(readings, start, start + timedelta(days=21), 0.9)
    (drop,) = summary(site, faulty, weather).findings
    assert (drop.kind, drop.open) == ("underperformance", False)
    assert drop.found - start <= timedelta(days=3)
    assert drop.lost_kwh == pytest.approx(lost, rel=0.1)


def test_a_drop_of_one_string_in_four_is_called_so(nist_summer):
    site, readings, weather = nist_summer
    faulty, _ = scaled(readings, "2017-08-20T00:00-05:00", "2018-01-01T00:00Z", 0.75)
    (drop,) = summary(altered(site, strings=4), faulty, weather).findings
    assert (drop.kind, drop.open) == ("lost_string", True)
    assert "1 of its 4 strings" in drop.message
    assert summary(altered(site, changed=date(2017, 8, 20)), faulty, weather).findings == []


def test_a_sensor_that_reads_low_for_a_time_is_blamed_and_the_plant_is_not(nist_summer):
    site, readings, weather = nist_summer
    dirty = weather["weather"].copy()
    dirty.loc["2017-08-15":"2017-08-31", "poa_global"] *= 0.9
    (drift,) = summary(site, readings, {"weather": dirty}).findings
    assert (drift.kind, drift.open) == ("sensor_drift", False)


def test_dirt_that_builds_up_is_named_until_it_is_washed_off(nist_summer):
    site, readings, weather = nist_summer
    days = (readings.index - pd.Timestamp("2017-07-20T00:00Z")).days
    dirt = 0.003 * days * ((days > 0) & (days < 42))
    array = summary(site, readings.assign(ac_power=readings["ac_power"] * (1 - dirt)), weather)
    (soiling,) = array.findings
    assert (soiling.kind, soiling.open) == ("soiling", False)
    lost = (readings["ac_power"] * dirt).sum() / 1000
    assert soiling.lost_kwh == pytest.approx(lost, rel=0.3)
    assert 0 < array.losses_kwh["soiling"] < soiling.lost_kwh  # the ledger names it from the day on which it is found


def test_a_wrong_azimuth_and_rating_are_noticed_with_what_would_fit():
    site, readings, weather = serf_east()
    array = summary(altered(site, azimuth=220, peak_power=12_000), readings[:"2016-08-20"], weather)
    azimuth = float(of_kind(array, "orientation")[0].message.split("azimuth ")[1].split()[0])
    watts = float(of_kind(array, "rating")[0].message.split("like ")[1].split()[0].replace(",", ""))
    assert (azimuth, watts) == (pytest.approx(158, abs=15), pytest.approx(6000, rel=0.15))


def test_the_clock_shifts_of_system_50_are_the_days_of_daylight_saving():
    shifts = of_kind(summary(*system_50()), "clock_shift")
    assert [(f"{found.start:%F}", f"{found.end:%F}") for found in shifts] == [
        ("2011-04-15", "2011-11-06"),  # the record begins in summer time
        ("2012-03-11", "2012-11-04"),
        ("2013-03-10", "2013-11-03"),
    ]
    assert all("60 minutes after" in found.message for found in shifts)


def test_snow_is_found_from_the_day_on_which_it_fell():
    array = summary(*snowy_week())
    snowfall = table(PVANALYTICS / "snow_snowfall.csv")["SNOW"]
    (snow,) = array.findings
    assert (snow.kind, snow.start.date()) == ("snow", snowfall[snowfall > 0].index[0].date())
    assert array.losses_kwh["snow"] == pytest.approx(snow.lost_kwh, abs=0.01)


def test_clipping_is_found_where_the_file_labels_it():
    rows = table(PVANALYTICS / "ac_power_inv_7539.csv")
    site = make_site({"latitude": 35, "longitude": -15, "timezone": "UTC"}, {"peak_power": 1200})
    (clipping,) = of_kind(
        summary(site, means(rows.index, 900, ac_power=1000 * rows["value_normalized"]), {}), "clipping"
    )
    assert abs(clipping.start - rows.index[rows["label"]][0]) <= timedelta(minutes=15)
    assert clipping.end >= rows.index[rows["label"]][-1]
    assert "1,000 W" in clipping.message
