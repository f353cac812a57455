"""Expected values are from pvlib's own chain, with its slower and more exact sun, or worked by hand."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from pvbus.models.array import model_array
from pvbus.models.irradiance import sun_at
from pvbus.models.series import seconds
from support.plants import NOON, frame, make_site


def model(site, weather):
    return model_array(site, site.arrays[0], {"weather": weather})["weather"]


def clear_day(site, day="2024-03-20T00:00Z"):
    """Instants of a clear sky, and pvlib's irradiance on the array."""
    place, array, weather = site.site, site.arrays[0], frame(day, 144, 600, interval=0)
    location = pvlib.location.Location(place.latitude, place.longitude, altitude=0)
    sky, sun = location.get_clearsky(weather.index, "simplified_solis"), location.get_solarposition(weather.index)
    sky["ghi"] = sky["dhi"] + sky["dni"] * np.cos(np.radians(sun["apparent_zenith"]))  # Solis's own is 2 % off this
    poa = pvlib.irradiance.get_total_irradiance(
        *(array.tilt, array.azimuth, sun["apparent_zenith"], sun["azimuth"], sky["dni"], sky["ghi"], sky["dhi"]),
        dni_extra=pvlib.irradiance.get_extra_radiation(weather.index),
        albedo=0.2,
        model="perez",
    )
    return weather.join(sky), poa["poa_global"].fillna(0)


def test_the_sun_is_where_nrel_s_algorithm_puts_it():
    times = frame("2001-01-01T00:00Z", 3000, 350_001)
    exact = pvlib.solarposition.spa_python(times.index, 45.06, 7.66)
    sun, up = sun_at(make_site().site, seconds(times)), exact["elevation"].between(5, 60)
    assert np.abs(sun.zenith - exact["apparent_zenith"])[up].max() < 0.02
    assert np.abs(sun.azimuth - exact["azimuth"])[up].max() < 0.03


@pytest.mark.parametrize(("latitude", "azimuth"), [(45, 180), (45, 90), (-34, 0)])
@pytest.mark.parametrize(
    ("given", "tolerance"),
    [("ghi dni dhi", 0.01), ("ghi dhi", 0.01), ("ghi dni", 0.01), ("dni dhi", 0.01), ("ghi", 0.04)],
)
def test_any_components_give_pvlib_s_irradiation(latitude, azimuth, given, tolerance):
    site = make_site({"latitude": latitude}, {"azimuth": azimuth})
    weather, poa = clear_day(site)
    modelled = model(site, weather[["interval", *given.split()]])["poa_global"]
    assert modelled.sum() == pytest.approx(poa.sum(), rel=tolerance)


def test_a_sensor_in_the_plane_is_taken_as_it_is():
    assert model(make_site(), frame(NOON, 1, 60, ghi=100, poa_global=777))["poa_global"].item() == 777


def test_a_sensor_in_another_plane_is_transposed():
    weather, on_sensor = clear_day(make_site())
    site = make_site(array={"azimuth": 250, "tilt": 15}, weather=[{"id": "weather", "tilt": 30, "azimuth": 180}])
    modelled = model(site, weather[["interval"]].assign(poa_global=on_sensor))["poa_global"]
    assert modelled.sum() == pytest.approx(clear_day(site)[1].sum(), rel=0.03)


def test_a_mean_sees_the_sun_of_its_middle():
    site, start = make_site(array={"azimuth": 90}), pd.Timestamp("2024-06-01T06:00Z")
    mean = model(site, frame(start, 1, 3600, ghi=400))
    instant = model(site, frame(start + pd.Timedelta(minutes=30), 1, 1, interval=0, ghi=400))
    assert mean["poa_global"].item() == instant["poa_global"].item()


def test_module_temperature_follows_faiman_unless_it_is_measured():
    weather = frame(NOON, 2, 60, poa_global=800, temp_air=20, wind_speed=3, temp_module=[np.nan, 50])
    assert model(make_site(), weather)["temp_module"].tolist() == pytest.approx([20 + 800 / (25 + 6.84 * 3), 50])


def test_air_temperature_may_come_from_another_source():
    site = make_site(weather=[{"id": "cell"}, {"id": "web"}])
    weather = {"cell": frame(NOON, 1, 60, poa_global=800), "web": frame("2024-06-01T11:00Z", 1, 3600, temp_air=20)}
    assert model_array(site, site.arrays[0], weather)["cell"]["temp_module"].item() == pytest.approx(20 + 800 / 31.84)


def test_twenty_kelvin_cost_twenty_times_gamma():
    row = model(make_site(array={"gamma_pmp": -0.5}), frame(NOON, 1, 60, poa_global=1000, temp_module=45)).iloc[0]
    assert row["temperature"] / (row["reference"] - row["reflection"]) == pytest.approx(0.10)
    assert 0 < row["reflection"] < 20  # the sun is within 10 degrees of the normal
    assert row["ac_power"] / row["dc_power"] == pytest.approx(0.96, abs=0.004)


def test_the_inverter_clips_at_its_limit():
    site = make_site(array={"inverter": {"max_power": 600}})
    row = model(site, frame(NOON, 1, 60, poa_global=1000, temp_module=25)).iloc[0]
    assert row["ac_power"] == pytest.approx(600)
    assert row["clipping"] == pytest.approx(0.96 * row["dc_power"] - 600)


def test_a_negative_night_is_dark_and_a_sentinel_is_absent():
    rows = model(make_site(), frame("2024-06-01T00:00Z", 3, 60, ghi=[-3, -9999, 2], temp_air=10))
    assert rows["ac_power"].tolist() == [0, 0]
